//! The stall test.

use std::alloc::{GlobalAlloc, Layout, System};
use std::collections::VecDeque;
use std::hint::black_box;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use lariat_harness::Violation::{Blocking, Panic};
use lariat_harness::{Stall, Test};
use lariat_history::Scope;

use crate::failure;
use crate::real_threads::{locked_queue, seg_queue};
use crate::structures::{cas_increment, counter};

/// Enough freezes that missing every window is out of the question. A failure ends the test early.
fn patient() -> Stall {
    Stall::new().runs(20_000)
}

#[test]
fn blocking_queues_are_reported() {
    let report = locked_queue(VecDeque::pop_front).run(patient());
    assert!(
        failure(&report, Blocking).summary().contains("frozen"),
        "{report}"
    );
    failure(&seg_queue().run(patient()), Blocking);
}

#[test]
fn a_cas_counter_passes_while_every_core_is_busy() {
    let stop = AtomicBool::new(false);
    let report = std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while !stop.load(SeqCst) {
                    std::hint::spin_loop()
                }
            });
        }
        let report = counter(cas_increment).run(Stall::new().runs(40));
        stop.store(true, SeqCst);
        report
    });
    assert_eq!(report.verdict().scope(), Some(Scope::Sampled), "{report}");
    assert_eq!(report.runs(), 40);
}

/// Serves blocks of one odd size under a lock.
struct Locking(Mutex<()>);

const LOCKED_SIZE: usize = 7777;

// SAFETY: it forwards to the system's allocator.
unsafe impl GlobalAlloc for Locking {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() == LOCKED_SIZE {
            let _guard = self.0.lock();
            (0..100).for_each(|turn| _ = black_box(turn));
        }
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Locking = Locking(Mutex::new(()));

#[test]
fn the_allocators_lock_is_not_blamed_on_the_structure() {
    let test = Test::new(|| ()).op("allocate", (), |(), ()| {
        black_box(Vec::<u8>::with_capacity(LOCKED_SIZE));
        (0..400).for_each(|turn| _ = black_box(turn));
    });
    let met_the_lock = (0..100).any(|_| {
        let report = test.run(Stall::new().runs(10));
        report.assert();
        report.coverage().contains("in the allocator")
    });
    assert!(met_the_lock);
}

#[test]
fn a_panic_ends_a_stall_test() {
    failure(&locked_queue(|_| panic!("broken")).run(Stall::new()), Panic);
}

#[test]
fn a_panic_in_the_destructor_is_reported() {
    struct Fragile;
    impl Drop for Fragile {
        fn drop(&mut self) {
            panic!("freed twice");
        }
    }
    let test = Test::new(|| Fragile).op("idle", (), |_, ()| ());
    failure(&test.run(Stall::new().runs(2)), Panic);
}

#[test]
fn a_lock_held_around_a_call_into_the_c_library_blocks() {
    let source = vec![1_u8; 256 << 10];
    let copying =
        Test::new(|| Mutex::new(vec![0_u8; 256 << 10])).op("copy", (), move |target, ()| {
            target.lock().unwrap().copy_from_slice(&source)
        });
    let allocating = Test::new(|| Mutex::new(())).op("allocate", (), |mutex, ()| {
        let _guard = mutex.lock();
        black_box(vec![0_u8; 100 << 10]);
    });
    for report in [copying.run(patient()), allocating.run(patient())] {
        failure(&report, Blocking);
        assert!(!report.coverage().contains("not counted"), "{report}");
    }
}
