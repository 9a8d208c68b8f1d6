//! Locks, condition variables and spin loops under the checkers.

use std::collections::VecDeque;
use std::time::Duration;

use lariat_harness::Violation::{Deadlock, NotLinearizable, StepLimit};
use lariat_harness::{Freeze, Fresh, Loom, Shuttle, Test};
use lariat_history::{Builtin, Scope};
use lariat_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use lariat_sync::atomic::{AtomicBool, AtomicU64};
use lariat_sync::{Condvar, Mutex, RwLock};

use crate::structures::{THREE, TWO, counter, racy_increment};
use crate::{failure, under_checkers};

#[derive(Default)]
pub struct SpinLocked {
    locked: AtomicBool,
    count: AtomicU64,
}

impl SpinLocked {
    pub fn increment(&self) -> u64 {
        while self.locked.swap(true, Acquire) {
            while self.locked.load(Relaxed) {}
        }
        let before = self.count.load(Relaxed);
        self.count.store(before + 1, Relaxed);
        self.locked.store(false, Release);
        before
    }
}

#[test]
#[ignore = "slow; `ci/slow-tests` runs it"]
fn a_three_thread_spin_lock_passes_but_not_exhaustively() {
    let test = counter(SpinLocked::increment).scenario(THREE);
    under_checkers(&test)
        .iter()
        .for_each(|report| report.assert());
    let test = counter(SpinLocked::increment).scenario(TWO);
    for report in [
        test.run(Shuttle::dfs(None)),
        test.run(Loom::sequentially_consistent().preemptions(None)),
    ] {
        assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
    }
}

#[test]
fn a_lock_that_gives_up_after_many_turns_is_caught() {
    let test = counter(|it: &SpinLocked| {
        let _ = (0..10).any(|_| !it.locked.swap(true, SeqCst));
        let before = racy_increment(&it.count);
        it.locked.store(false, SeqCst);
        before
    });
    failure(&test.scenario(TWO).run(Shuttle::random()), NotLinearizable);
}

#[test]
fn an_endless_spin_meets_the_step_limit() {
    let test = counter(|it: &SpinLocked| {
        while it.locked.swap(true, SeqCst) {}
        racy_increment(&it.count)
    });
    let test = test.scenario("; fetch(1) | fetch(1) ;");
    for report in [
        test.run(Shuttle::dfs(1).max_steps(50)),
        test.run(Loom::weak().max_steps(50)),
    ] {
        let token = failure(&report, StepLimit).token();
        assert!(
            failure(&test.replay(token).unwrap(), StepLimit)
                .summary()
                .contains("steps")
        );
    }
}

#[test]
fn a_mutex_excludes_and_a_read_lock_does_not() {
    let exclusive =
        counter(|count: &Mutex<AtomicU64>| racy_increment(&count.lock().unwrap())).scenario(TWO);
    assert_eq!(
        exclusive.run(Shuttle::dfs(None)).verdict().scope(),
        Some(Scope::Exhaustive)
    );
    let written = counter(|count: &RwLock<AtomicU64>| racy_increment(&count.write().unwrap()))
        .scenario(THREE);
    under_checkers(&written)
        .iter()
        .for_each(|report| report.assert());
    let shared = counter(|count: &RwLock<AtomicU64>| racy_increment(&count.read().unwrap()));
    for report in under_checkers(&shared.scenario(TWO)) {
        failure(&report, NotLinearizable);
    }
}

#[test]
fn locks_taken_in_opposite_orders_deadlock() {
    let test = Test::new(<[Mutex<()>; 2]>::default)
        .op("both", 0..2_usize, |locks, first| {
            drop((locks[first].lock(), locks[1 - first].lock()))
        })
        .spec_from((), |(), _| ());
    for report in under_checkers(&test) {
        let deadlock = failure(&report, Deadlock);
        assert_eq!(deadlock.calls(), 2, "{report}");
        assert!(deadlock.summary().contains("locks.rs"), "{report}");
    }
}

#[derive(Default)]
struct Channel {
    items: Mutex<VecDeque<u64>>,
    arrived: Condvar,
}

fn channel(notifies: fn(usize) -> bool, timed: bool) -> Test<Channel> {
    Test::new(Channel::default)
        .op("enqueue", Fresh, move |channel, item| {
            let mut items = channel.items.lock().unwrap();
            items.push_back(item);
            if notifies(items.len()) {
                channel.arrived.notify_one();
            }
        })
        .op("dequeue", (), move |channel, ()| {
            let mut items = channel.items.lock().unwrap();
            while items.is_empty() {
                items = match timed {
                    true => {
                        channel
                            .arrived
                            .wait_timeout(items, Duration::from_secs(60))
                            .unwrap()
                            .0
                    }
                    false => channel.arrived.wait(items).unwrap(),
                };
            }
            items.pop_front()
        })
        .may_wait("dequeue")
        .spec(Builtin::queue())
}

#[test]
fn a_waiting_dequeue_always_gets_an_item() {
    let test = channel(|_| true, false).scenarios(8).calls(1..=2);
    under_checkers(&test)
        .iter()
        .for_each(|report| report.assert());
    crate::assert_no_alarm(&test.run(lariat_harness::Threads::new()));
    channel(|_| true, false)
        .scenario("enq | deq")
        .run(Shuttle::dfs(None))
        .assert();
    assert!(
        test.run(Freeze::new())
            .witness()
            .is_some_and(|failure| failure.scenario().contains("enqueue"))
    );
}

#[test]
fn a_lost_wake_up_deadlocks_unless_the_wait_times_out() {
    let scenario = "deq | deq | enq enq";
    for report in under_checkers(&channel(|length| length == 1, false).scenario(scenario)) {
        failure(&report, Deadlock);
    }
    channel(|length| length == 1, true)
        .scenario(scenario)
        .run(Shuttle::random().runs(200))
        .assert();
}

#[test]
fn a_second_read_lock_deadlocks_with_a_waiting_writer() {
    let test = |reads: usize| {
        Test::new(RwLock::<()>::default)
            .op("get", (), move |lock, ()| {
                drop(Vec::from_iter((0..reads).map(|_| lock.read())))
            })
            .op("set", (), |lock, ()| drop(lock.write()))
            .spec_from((), |(), _| ())
            .scenario("get | set | set")
    };
    under_checkers(&test(1))
        .iter()
        .for_each(|report| report.assert());
    for report in under_checkers(&test(2)) {
        failure(&report, Deadlock);
    }
}
