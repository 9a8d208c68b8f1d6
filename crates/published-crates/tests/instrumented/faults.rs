//! Each kind of fault is found when it is planted, and not in the repaired twin.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, fence};
use std::sync::{Condvar, Mutex};

use lariat::harness::Violation;
use lariat::{Builtin, Controlled, Freeze, Test};
use lariat_published_crates::{locks, queues};

use crate::support::{Plain, expect, pair};

fn counter<T: Default + Send + Sync + 'static>(increment: fn(&T) -> u64) -> Test<T> {
    Test::new(T::default)
        .op("fetch-add", 1..=1, move |counter, _| increment(counter))
        .spec(Builtin::counter())
}

fn lossy(count: &AtomicU64) -> u64 {
    let old = count.load(SeqCst);
    count.store(old + 1, SeqCst);
    old
}

#[test]
fn every_method_finds_a_lost_update_and_shows_it_with_one_preemption() {
    for runner in [
        Controlled::new(),
        Controlled::random(),
        Controlled::pct(2),
        Controlled::dfs(1),
    ] {
        let report = counter(lossy).run(runner);
        let witness = expect(&report, Violation::NotLinearizable, "faults.rs:");
        assert_eq!(witness.calls(), 2);
        let switches = witness
            .trace()
            .windows(2)
            .filter(|pair| pair[0].process() != pair[1].process());
        assert_eq!(switches.count(), 2);
        assert!(report.to_json().to_string().contains("lossy"));
        let again = counter(lossy).replay(witness.token()).unwrap();
        assert_eq!(again.witness().unwrap().to_string(), witness.to_string());
    }
    let fixed = counter(lossy).scenario("fetch-add(1) | fetch-add(1)");
    assert_eq!(fixed.run(Controlled::dfs(0)).to_json()["scope"], "bounded");
    assert_eq!(
        fixed.run(Controlled::dfs(None).runs(1)).verdict().name(),
        "unknown"
    );
}

#[test]
#[should_panic(expected = "controlled:")]
fn assert_chooses_the_schedules() {
    counter(lossy).assert();
}

#[test]
fn a_token_passes_after_the_repair() {
    let report = counter(lossy).run(Controlled::new());
    let repaired = counter(|count: &AtomicU64| count.fetch_add(1, SeqCst));
    repaired
        .replay(report.witness().unwrap().token())
        .unwrap()
        .assert();
}

fn publishing(store: Ordering, load: Ordering, fences: bool) -> Test<(Plain, AtomicBool)> {
    Test::new(<(Plain, AtomicBool)>::default)
        .op("publish", (), move |(data, flag), ()| {
            data.set(1);
            fences.then(|| fence(Release));
            flag.store(true, store);
        })
        .op("read", (), move |(data, flag), ()| {
            flag.load(load).then(|| {
                fences.then(|| fence(Acquire));
                data.get()
            })
        })
        .unchecked("publish")
        .unchecked("read")
        .scenario("; publish | read ;")
}

#[test]
fn races_follow_the_stated_orderings() {
    publishing(Release, Acquire, false).assert();
    publishing(Relaxed, Relaxed, true).assert();
    for racy in [
        publishing(Relaxed, Acquire, false),
        publishing(Release, Relaxed, false),
    ] {
        expect(&racy.run(Controlled::new()), Violation::DataRace, "Relaxed");
        racy.run(Controlled::new().allow_races()).assert();
    }
}

#[test]
fn a_lock_nearby_hides_no_race() {
    fn beside((lock, data): &(Mutex<()>, Plain)) {
        drop(lock.lock());
        data.set(1);
    }
    expect(
        &pair(beside, beside).run(Controlled::new()),
        Violation::DataRace,
        "support.rs",
    );
}

#[test]
fn spinning_on_a_plain_flag_is_a_race() {
    let test = pair::<Plain>(
        |flag| while black_box(flag).get() == 0 {},
        |flag| flag.set(1),
    );
    expect(&test.run(Controlled::new()), Violation::DataRace, "read");
}

#[test]
fn memory_faults_are_found() {
    let eager = queues::treiber_stack(true);
    let report = eager.run(Controlled::new().allow_races());
    expect(&report, Violation::MemoryFault, "after it was freed");

    struct Owner(AtomicPtr<u64>);
    impl Default for Owner {
        fn default() -> Self {
            Self(AtomicPtr::new(Box::into_raw(Box::new(0))))
        }
    }
    fn free(Owner(pointer): &Owner) {
        let block = pointer.load(SeqCst);
        if !block.is_null() {
            pointer.store(std::ptr::null_mut(), SeqCst);
            // SAFETY: it is not: two threads can get here.
            drop(unsafe { Box::from_raw(block) });
        }
    }
    expect(
        &pair(free, free).run(Controlled::new()),
        Violation::MemoryFault,
        "twice",
    );
}

#[test]
fn deadlocks_and_lost_wake_ups_are_found() {
    type Two<L> = (L, L);
    let std = pair::<Two<Mutex<()>>>(
        |(a, b)| drop((a.lock(), b.lock())),
        |(a, b)| drop((b.lock(), a.lock())),
    );
    expect(
        &std.run(Controlled::new()),
        Violation::Deadlock,
        "faults.rs:",
    );
    let parking_lot = pair::<Two<parking_lot::Mutex<()>>>(
        |(a, b)| drop((a.lock(), b.lock())),
        |(a, b)| drop((b.lock(), a.lock())),
    );
    expect(
        &parking_lot.run(Controlled::new()),
        Violation::Deadlock,
        "lock",
    );

    let lost = pair::<(Mutex<()>, Condvar, AtomicBool)>(
        |(lock, changed, flag)| {
            drop(changed.wait_while(lock.lock().unwrap(), |()| !flag.load(SeqCst)))
        },
        |(_, changed, flag)| {
            flag.store(true, SeqCst);
            changed.notify_one();
        },
    );
    expect(
        &lost.run(Controlled::new()),
        Violation::Deadlock,
        "wait_while",
    );
}

fn recurse(depth: u64) -> u64 {
    if black_box(depth) == u64::MAX {
        0
    } else {
        black_box(recurse(depth + 1)) + 1
    }
}

#[test]
fn no_crash_or_hang_ends_the_tests() {
    // SAFETY: it is not; the crash is the point.
    let segfault = || _ = black_box(unsafe { *black_box(16 as *const u64) });
    let cases: [(fn(), _, _); 7] = [
        (|| panic!("oh\u{1b}[2J"), Violation::Panic, "oh\\"),
        (segfault, Violation::Crash, "SIGSEGV"),
        (|| std::process::abort(), Violation::Crash, "abort"),
        (|| std::process::exit(0), Violation::Crash, "status 0"),
        (|| _ = recurse(0), Violation::Crash, "stack"),
        (
            || loop {
                spin_loop()
            },
            Violation::Hang,
            "faults.rs:",
        ),
        (
            || while black_box(&AtomicU64::new(0)).load(SeqCst) == 0 {},
            Violation::StepLimit,
            "faults.rs:",
        ),
    ];
    for (misbehave, violation, text) in cases {
        let test = Test::new(AtomicU64::default)
            .op("meet", (), move |inside, ()| {
                if inside.fetch_add(1, SeqCst) == 1 {
                    misbehave();
                }
                inside.fetch_sub(1, SeqCst);
            })
            .unchecked("meet");
        let report = test.run(Controlled::new().patience(std::time::Duration::from_millis(300)));
        let witness = expect(&report, violation, text);
        assert!(witness.scenario().contains('|') && !witness.trace().is_empty());
    }
}

#[test]
fn atomics_without_a_hook_are_scheduled_and_named() {
    let between = pair::<AtomicU64>(
        |most| _ = (most.fetch_max(1, SeqCst), most.fetch_max(2, SeqCst)),
        |most| assert_ne!(most.load(SeqCst), 1),
    );
    expect(
        &between.run(Controlled::new()),
        Violation::Panic,
        "left != right",
    );

    let wide = counter(|count: &portable_atomic::AtomicU128| {
        let old = count.load(SeqCst);
        count.store(old + 1, SeqCst);
        old as u64
    });
    expect(
        &wide.run(Controlled::new()),
        Violation::NotLinearizable,
        "fetch-add",
    );

    let raise: fn(&AtomicU64) = |most| _ = most.fetch_max(1, SeqCst);
    let report = pair(raise, raise).run(Controlled::new());
    report.assert();
    assert!(report.to_string().contains("fetch_max"), "{report}");
}

#[test]
fn freeze_takes_unmodified_code() {
    expect(
        &locks::std_mutex().run(Freeze::new()),
        Violation::Blocking,
        "frozen",
    );
    expect(
        &queues::seg_queue().run(Freeze::new()),
        Violation::StepLimit,
        "seg_queue.rs",
    );
    queues::treiber_stack(false)
        .scenarios(5)
        .run(Freeze::new())
        .assert();
}

#[test]
fn comparing_freed_bytes_is_a_use_after_free() {
    let stale = |(): &()| {
        let key = black_box(vec![1_u8; 40]);
        let start = key.as_ptr();
        drop(key);
        // SAFETY: it is not; the bytes have been freed.
        black_box(unsafe { std::slice::from_raw_parts(start, 40) } == black_box(&[1; 40][..]));
    };
    expect(
        &pair(stale, |()| ()).run(Controlled::new()),
        Violation::MemoryFault,
        "after it was freed",
    );
}
