//! Who can starve, in unmodified code.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{LazyLock, Mutex};

use lariat::Property::{self, DeadlockFree, LockFree, ObstructionFree, StarvationFree, WaitFree};
use lariat::harness::Violation::Starvation;
use lariat::{Starve, Test};
use lariat_published_crates::{locks, queues};

use crate::support::expect;

fn counter(increment: fn(&AtomicU64)) -> Test<AtomicU64> {
    Test::new(AtomicU64::default).op("increment", (), move |count, ()| increment(count))
}

fn try_increment(count: &AtomicU64) -> bool {
    let old = count.load(SeqCst);
    count.compare_exchange(old, old + 1, SeqCst, SeqCst).is_ok()
}

fn update(count: &AtomicU64) {
    _ = count.fetch_update(SeqCst, SeqCst, |old| Some(old + 1));
}

#[track_caller]
fn proves<T>(test: &Test<T>, property: Property, text: &str) {
    let report = test.run(Starve::new(property));
    let witness = expect(&report, Starvation, text);
    assert_eq!(
        report.to_json()["witness"]["violation"]["proved"],
        true,
        "{report}"
    );
    let again = test.replay(witness.token()).unwrap();
    assert_eq!(
        again.witness().map(|again| again.summary()),
        Some(witness.summary())
    );
}

#[test]
fn blocking_is_proved() {
    for property in [ObstructionFree, LockFree] {
        proves(&queues::seg_queue(), property, "seg_queue.rs");
        proves(&queues::array_queue(), property, "array_queue.rs");
        proves(&locks::std_mutex(), property, "waits");
    }
}

#[test]
fn a_static_lock_blocks_and_a_static_initialiser_does_not() {
    static LOCK: Mutex<()> = Mutex::new(());
    proves(&counter(|_| drop(LOCK.lock())), LockFree, "LOCK");

    static ONE: LazyLock<AtomicU64> = LazyLock::new(AtomicU64::default);
    let report = counter(|_| _ = ONE.fetch_add(1, SeqCst)).run(Starve::new(WaitFree));
    report.assert();
    assert!(report.to_string().contains("initialises"), "{report}");
    proves(&locks::std_once_lock(), LockFree, "waits");
}

#[test]
fn a_lock_is_deadlock_free_and_not_starvation_free() {
    locks::std_mutex()
        .scenarios(5)
        .run(Starve::new(DeadlockFree))
        .assert();
    expect(
        &locks::std_mutex().run(Starve::new(StarvationFree)),
        Starvation,
        "lock",
    );
}

#[test]
fn a_retry_loop_is_lock_free_and_not_wait_free() {
    let report = counter(update).run(Starve::new(WaitFree));
    expect(&report, Starvation, "observed, not proved");
    assert_eq!(report.to_json()["witness"]["violation"]["proved"], false);
    counter(update).run(Starve::new(LockFree)).assert();

    let toggle = counter(|bit| _ = bit.fetch_update(SeqCst, SeqCst, |old| Some(old ^ 1)));
    proves(&toggle, WaitFree, "starve.rs");

    let stack = queues::treiber_stack(false);
    expect(&stack.run(Starve::new(WaitFree)), Starvation, "queues.rs");
    expect(
        &stack.run(Starve::new(WaitFree).op("pop")),
        Starvation,
        "in one pop",
    );
    stack.scenarios(5).run(Starve::new(LockFree)).assert();
}

#[test]
fn completions_are_counted_by_thread_and_by_operation() {
    let test = || counter(update).op("add", (), |count, ()| _ = count.fetch_add(1, SeqCst));
    let mixed = test().scenario("; increment | add ;");
    mixed.run(Starve::new(Property::Nonblocking(1))).assert();
    expect(
        &mixed.run(Starve::new(Property::Differentiated(1))),
        Starvation,
        "add",
    );
    mixed.run(Starve::new(WaitFree).op("add")).assert();
    let alike = test().scenario("; increment | increment | increment ;");
    alike.run(Starve::new(Property::Differentiated(1))).assert();
    expect(
        &alike.run(Starve::new(Property::Nonblocking(2))),
        Starvation,
        "increment",
    );
}

#[test]
fn a_livelock_is_obstruction_free_and_not_lock_free() {
    let test = Test::new(AtomicU64::default)
        .op("claim", lariat::Fresh, |owner, me| {
            while {
                owner.store(me, SeqCst);
                owner.load(SeqCst) != me
            } {}
        })
        .scenario("; claim | claim ;");
    test.run(Starve::new(ObstructionFree)).assert();
    proves(&test, LockFree, "claim");
}

#[test]
fn wait_free_code_passes() {
    let report = counter(|count| _ = count.fetch_add(1, SeqCst)).run(Starve::new(WaitFree));
    assert_eq!(report.to_json()["scope"], "sampled", "{report}");
    queues::rtrb().run(Starve::new(WaitFree)).assert();
    let patient = counter(|count| {
        if !(0..5000).any(|_| try_increment(count)) {
            count.fetch_add(1, SeqCst);
        }
    });
    let fixed_too = patient.scenario("increment | increment").scenarios(2);
    fixed_too.run(Starve::new(WaitFree)).assert();
}

#[test]
fn living_off_a_supply_is_no_starvation() {
    let take = |left: &AtomicU64, ()| {
        left.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1))
            .is_ok()
    };
    let test = Test::new(|| AtomicU64::new(5_000_000))
        .op("take", (), take)
        .scenario("; take | take ;");
    let report = test.run(Starve::new(WaitFree).runs(6).laps(20_000));
    assert!(
        report.witness().is_none() && report.to_string().contains("ran out"),
        "{report}"
    );
}

#[test]
fn a_call_that_may_wait_is_the_victim_only_when_it_is_named() {
    let test = locks::std_condvar().scenarios(8);
    let report = test.run(Starve::new(DeadlockFree));
    report.assert();
    assert!(report.to_string().contains("may wait"), "{report}");
    expect(
        &test.run(Starve::new(DeadlockFree).op("pop")),
        Starvation,
        "waits",
    );
}

#[test]
fn a_lock_that_is_seldom_taken_is_found() {
    let test = Test::new(<(AtomicU64, Mutex<()>)>::default).op("count", (), |(count, lock), ()| {
        if count.fetch_add(1, SeqCst) % 100 >= 98 {
            drop(lock.lock());
        }
    });
    expect(
        &test.max_prefix(0).run(Starve::new(LockFree)),
        Starvation,
        "lock",
    );
}

#[test]
fn a_search_that_runs_out_of_time_is_no_pass() {
    let test = counter(update).scenario("; increment | increment ;");
    let report = test.run(Starve::new(WaitFree).duration(std::time::Duration::ZERO));
    assert_eq!(report.verdict().name(), "unknown", "{report}");
}
