//! With or without the `instrument` feature, the types behave as `std`'s on real threads.

use std::thread;
use std::time::Duration;

use lariat_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use lariat_sync::atomic::{AtomicBool, AtomicI8, AtomicPtr, AtomicUsize};
use lariat_sync::{Condvar, Mutex, RwLock, RwLockWriteGuard, TryLockError, UnsafeCell};

#[test]
#[cfg_attr(feature = "instrument", ignore = "it needs `-p lariat-sync` alone")]
fn a_production_build_is_plain_std() {
    use std::any::TypeId;
    assert_eq!(
        TypeId::of::<Mutex<u8>>(),
        TypeId::of::<std::sync::Mutex<u8>>()
    );
    assert_eq!(
        TypeId::of::<AtomicBool>(),
        TypeId::of::<std::sync::atomic::AtomicBool>()
    );
    assert_eq!(size_of::<UnsafeCell<u8>>(), 1);
}

#[test]
fn the_crate_has_no_dependency() {
    assert!(!include_str!("../Cargo.toml").contains("dependencies"));
}

#[test]
fn atomics_and_locks_lose_no_update() {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    static LOCKED: Mutex<usize> = Mutex::new(0);
    let shared = RwLock::new(0);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..1000 {
                    COUNT.update(AcqRel, Acquire, |count| count + 1);
                    *LOCKED.lock().unwrap() += 1;
                    *shared.write().unwrap() += 1;
                }
            });
        }
    });
    assert_eq!(COUNT.load(SeqCst), 4000);
    assert_eq!(*LOCKED.lock().unwrap(), 4000);
    assert_eq!(shared.into_inner().unwrap(), 4000);
}

#[test]
fn methods_return_what_std_returns() {
    let small = AtomicI8::new(-128);
    assert_eq!(small.fetch_sub(1, Relaxed), -128);
    assert_eq!(small.compare_exchange(0, 1, SeqCst, SeqCst), Err(127));
    assert!(!AtomicBool::default().fetch_not(SeqCst));
    assert!(AtomicPtr::<u8>::default().load(SeqCst).is_null());
    let mut cell = UnsafeCell::new(1);
    // SAFETY: nothing else can reach the cell.
    cell.with_mut(|value| unsafe { *value += 1 });
    assert_eq!(*cell.get_mut(), 2);

    let lock = RwLock::new(3);
    let reader = RwLockWriteGuard::downgrade(lock.write().unwrap());
    assert_eq!(*lock.try_read().unwrap(), *reader);
    assert!(matches!(lock.try_write(), Err(TryLockError::WouldBlock)));
}

#[test]
fn a_panic_poisons_a_mutex() {
    let mutex = Mutex::new(7);
    let panicked = std::panic::catch_unwind(|| {
        let _guard = mutex.lock();
        std::panic::resume_unwind(Box::new(()));
    });
    assert!(panicked.is_err());
    assert_eq!(*mutex.lock().unwrap_err().into_inner(), 7);
}

#[test]
fn a_condvar_wakes_and_times_out() {
    let (ready, changed) = (Mutex::new(false), Condvar::new());
    let brief = Duration::from_millis(1);
    let waited = changed.wait_timeout_while(ready.lock().unwrap(), brief, |ready| !*ready);
    assert!(waited.unwrap().1.timed_out());
    thread::scope(|scope| {
        scope.spawn(|| {
            *ready.lock().unwrap() = true;
            changed.notify_one();
        });
        assert!(
            *changed
                .wait_while(ready.lock().unwrap(), |ready| !*ready)
                .unwrap()
        );
    });
}

#[test]
fn the_constant_says_whether_the_types_are_wrappers() {
    let is_wrapped = size_of::<AtomicUsize>() > size_of::<usize>();
    assert_eq!(lariat_sync::INSTRUMENTED, is_wrapped);
    assert_eq!(size_of::<UnsafeCell<u8>>() > 1, is_wrapped);
}

#[test]
fn the_switch_overrides_the_feature() {
    let probe = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("switch.rs");
    let library = probe.with_file_name("liblariat_sync.rmeta");
    let code = "const _: () = assert!(!lariat_sync::INSTRUMENTED);
        pub fn same(it: std::sync::Mutex<u8>) -> lariat_sync::Mutex<u8> { it }";
    std::fs::write(&probe, code).unwrap();
    let rustc = || {
        let mut rustc = std::process::Command::new("rustc");
        rustc.args(["--edition=2024", "--crate-type=lib", "--emit=metadata"]);
        rustc.args(["--out-dir", env!("CARGO_TARGET_TMPDIR")]);
        rustc
    };
    for (flag, is_plain) in [("lariat_sync_std", true), ("other", false)] {
        let built = rustc()
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/src/lib.rs"))
            .args(["--crate-name=lariat_sync", "--cfg", flag])
            .args(["--cfg", "feature=\"instrument\""])
            .status();
        assert!(built.unwrap().success());
        let library = format!("--extern=lariat_sync={}", library.display());
        let checked = rustc().arg(&probe).arg(library).output().unwrap();
        assert_eq!(checked.status.success(), is_plain, "{checked:?}");
    }
}
