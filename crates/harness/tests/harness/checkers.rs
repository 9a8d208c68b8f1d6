//! Code over `lariat::sync` under shuttle and loom.

use lariat_harness::Violation::{
    Blocking, DataRace, Deadlock, Hang, NotLinearizable, Panic, StepLimit,
};
use lariat_harness::{Freeze, Loom, MemoryModel, Shuttle, Test};
use lariat_history::{Budget, Scope};
use lariat_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use lariat_sync::atomic::{AtomicBool, AtomicU64, fence};
use lariat_sync::{Mutex, UnsafeCell};

use crate::locks::SpinLocked;
use crate::structures::{TWO, cas_increment, counter, racy_increment, treiber};
use crate::{assert_unknown, failure, under_checkers};

#[test]
fn a_treiber_stack_passes() {
    let test = treiber(Release).scenarios(6).threads(2..=2).calls(1..=2);
    for report in under_checkers(&test) {
        assert_eq!(report.verdict().scope(), Some(Scope::Sampled), "{report}");
        assert!(report.overlapping_runs() > 0);
    }
}

#[test]
fn weak_memory_catches_a_relaxed_publication() {
    let test = treiber(Relaxed);
    let report = test.run(Loom::weak());
    let race = failure(&report, DataRace);
    assert_eq!(report.memory_model(), MemoryModel::Weak);
    assert_eq!(race.calls(), 2, "{report}");
    assert!(race.summary().contains("structures.rs"), "{report}");
    assert_eq!(
        failure(&test.replay(race.token()).unwrap(), DataRace).trace(),
        race.trace()
    );

    let test = test.scenario(race.scenario());
    let report = test.run(Loom::sequentially_consistent().preemptions(None));
    report.assert();
    assert!(
        report
            .to_string()
            .contains("sequentially consistent memory")
    );
}

#[test]
fn a_lost_update_shrinks_and_replays() {
    let test = counter(racy_increment).threads(3..=3).calls(2..=3);
    for report in under_checkers(&test) {
        let lost = failure(&report, NotLinearizable);
        assert_eq!(
            lost.scenario(),
            "; fetch-add(1) | fetch-add(1) ;",
            "{report}"
        );
        let switches = lost
            .trace()
            .windows(2)
            .filter(|pair| pair[0].process() != pair[1].process());
        assert_eq!(switches.count(), 2, "{report}");
        let accesses = lost.trace().iter().filter_map(|step| step.source());
        assert_eq!(
            accesses.filter(|at| at.contains("structures.rs:")).count(),
            4
        );

        let again = test.replay(lost.token()).unwrap();
        assert_eq!(failure(&again, NotLinearizable).trace(), lost.trace());
        counter(cas_increment)
            .replay(lost.token())
            .unwrap()
            .assert();
    }
}

/// Plain data that is handed over through a flag.
#[derive(Default)]
struct Mailbox {
    letter: UnsafeCell<u64>,
    full: AtomicBool,
}

// SAFETY: under a checker only one thread runs at a time.
unsafe impl Sync for Mailbox {}

fn mailbox(fenced: bool) -> Test<Mailbox> {
    let barrier = move |order| {
        if fenced {
            fence(order)
        }
    };
    Test::new(Mailbox::default)
        .op("send", (), move |mailbox, ()| {
            mailbox.letter.with_mut(|_| ());
            barrier(Release);
            mailbox.full.store(true, Relaxed);
        })
        .op("receive", (), move |mailbox, ()| {
            if mailbox.full.load(Relaxed) {
                barrier(Acquire);
                mailbox.letter.with(|_| ());
            }
        })
        .spec_from((), |(), _| ())
        .scenario("; send | receive ;")
}

#[test]
fn fences_order_plain_data() {
    mailbox(true).run(Loom::weak()).assert();
    // With no preemption the calls do not overlap, and the recorder's clock must not hide the race.
    failure(&mailbox(false).run(Loom::weak().preemptions(0)), DataRace);
}

#[test]
fn unordered_writes_race_under_every_checker() {
    for report in under_checkers(&mailbox(true).scenario("; send | send ;")) {
        assert_eq!(failure(&report, DataRace).calls(), 2);
    }
}

#[test]
fn a_panic_is_a_failure_with_its_place() {
    let test = counter(|count: &AtomicU64| {
        let before = count.load(SeqCst);
        assert!(
            count.swap(before + 1, SeqCst) == before,
            "\u{1b}[31m overtaken"
        );
        before
    });
    for report in under_checkers(&test) {
        let message = failure(&report, Panic).summary();
        assert!(
            message.contains("overtaken") && message.contains("checkers.rs"),
            "{report}"
        );
        assert!(!report.to_string().contains('\u{1b}'));
    }
}

#[test]
fn a_destructor_that_would_panic_after_a_failure_does_not_abort() {
    struct Permit<'a>(&'a Mutex<()>);
    impl Drop for Permit<'_> {
        fn drop(&mut self) {
            drop(self.0.lock().unwrap());
        }
    }
    // Unwinding from the deadlock poisons the mutex.
    let test = counter(|mutex: &Mutex<()>| {
        let _permit = Permit(mutex);
        drop((mutex.lock(), mutex.lock()));
        0
    });
    let test = test.scenario("fetch(1)");
    failure(&test.run(Shuttle::random()), Deadlock);
    failure(&test.run(Loom::weak()), Deadlock);
}

#[test]
fn a_wait_that_the_checker_cannot_see_is_a_hang() {
    let test = counter(|(lock, count): &(std::sync::Mutex<()>, AtomicU64)| {
        let _guard = lock.lock();
        racy_increment(count)
    });
    let token = format!("shuttle/0x2-1x2/{TWO}");
    failure(&test.replay(&token).unwrap(), Hang);
}

#[test]
fn code_without_instrumented_accesses_is_no_pass() {
    let test = counter(|count: &std::sync::atomic::AtomicU64| {
        fence(SeqCst);
        count.fetch_add(1, SeqCst)
    });
    for report in under_checkers(&test.scenario(TWO)) {
        assert_unknown(&report, "no access through `lariat::sync`");
    }
}

#[test]
fn state_that_outlives_a_run_is_no_pass() {
    static RUNS: AtomicU64 = AtomicU64::new(0);
    let test = counter(|count: &AtomicU64| {
        for _ in 0..RUNS.fetch_add(1, SeqCst) % 5 / 2 {
            count.load(SeqCst);
        }
        count.fetch_add(1, SeqCst)
    });
    assert_unknown(
        &test.scenario(TWO).run(Shuttle::dfs(None)),
        "outside the run",
    );
}

#[test]
fn a_spent_budget_is_unknown() {
    let test = counter(cas_increment).budget(Budget::new().max_states(50));
    assert_unknown(&test.run(Shuttle::random()), "limit of 50");
    let report = test.run(Loom::weak());
    assert_unknown(&report, "limit of 50");
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| report.assert())).is_err());
}

#[test]
fn freezing_shows_who_blocks() {
    treiber(Release).scenarios(5).run(Freeze::new()).assert();

    let locked = Test::new(|| Mutex::new(())).op("visit", (), |mutex, ()| drop(mutex.lock()));
    let report = locked.run(Freeze::new());
    let blocked = failure(&report, Blocking);
    assert_eq!(blocked.scenario(), "; visit | visit ;");
    assert_eq!(
        failure(&locked.replay(blocked.token()).unwrap(), Blocking).trace(),
        blocked.trace()
    );

    let report = counter(SpinLocked::increment).run(Freeze::new().max_steps(300));
    let spinning = failure(&report, StepLimit).summary();
    assert!(
        spinning.contains("not a cycle proved") && spinning.contains("locks.rs"),
        "{report}"
    );
    assert!(
        report.to_string().lines().count() < 40,
        "the loop is not folded: {report}"
    );
}
