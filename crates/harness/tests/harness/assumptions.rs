//! What a pass could take for granted, and must check or print instead.

use std::collections::VecDeque;
use std::future::pending;
use std::time::Duration;

use lariat_harness::Violation::NotLinearizable;
use lariat_harness::ready::{Guard, Lock};
use lariat_harness::{Freeze, Fresh, Loom, Report, Shuttle, Test, Threads};
use lariat_history::{Builtin, Scope};
use lariat_sync::atomic::AtomicU64;
use lariat_sync::atomic::Ordering::SeqCst;
use lariat_sync::{Condvar, Mutex, MutexGuard};

use crate::structures::{TWO, cas_increment, counter};
use crate::{assert_no_alarm, assert_unknown, failure, under_checkers};

type Items = VecDeque<u64>;
type Queue = (Mutex<Items>, Condvar);
type Wait = for<'a> fn(&Condvar, MutexGuard<'a, Items>) -> MutexGuard<'a, Items>;

const WAIT: Wait = |changed, items| changed.wait(items).unwrap();
const WAIT_A_MOMENT: Wait = |changed, items| {
    let moment = Duration::from_micros(10);
    changed.wait_timeout(items, moment).unwrap().0
};

#[track_caller]
fn assert_says(report: &Report, words: &str) {
    report.assert();
    assert!(report.coverage().contains(words), "{report}");
}

/// A queue with `if` for `while` round each wait.
fn waiting_once(capacity: usize, wait: Wait) -> Test<Queue> {
    Test::new(Queue::default)
        .op("enqueue", Fresh, move |(items, changed), item| {
            let mut items = items.lock().unwrap();
            if items.len() == capacity {
                items = wait(changed, items);
            }
            let fits = items.len() < capacity;
            items.extend(fits.then_some(item));
            changed.notify_all();
            fits
        })
        .op("dequeue", (), move |(items, changed), ()| {
            let mut items = items.lock().unwrap();
            if items.is_empty() {
                items = wait(changed, items);
            }
            changed.notify_all();
            items.pop_front()
        })
        .may_wait("dequeue")
}

fn unbounded(wait: Wait) -> Test<Queue> {
    let test = waiting_once(usize::MAX, wait).spec(Builtin::queue());
    test.scenario("; deq | deq | enq enq ;")
}

#[test]
fn a_word_for_empty_is_judged_as_null_is() {
    let in_words = |item: Option<u64>| item.map_or("Empty".into(), serde_json::Value::from);
    let test = |waits_again: bool| {
        Test::new(Queue::default)
            .op("enqueue", Fresh, |(items, changed), item| {
                items.lock().unwrap().push_back(item);
                changed.notify_all();
            })
            .op("dequeue", (), move |(items, changed), ()| {
                let (mut items, mut may_wait) = (items.lock().unwrap(), true);
                while items.is_empty() && may_wait {
                    (items, may_wait) = (WAIT(changed, items), waits_again);
                }
                in_words(items.pop_front())
            })
            .op("poll", (), move |(items, _), ()| {
                in_words(items.lock().unwrap().pop_front())
            })
            .spec(Builtin::queue().with_capacity(2).unwrap())
            .may_wait("dequeue")
    };
    let run = |test: Test<Queue>, scenario| test.scenario(scenario).run(Shuttle::dfs(2));
    failure(
        &run(test(false), "; deq | deq | enq enq ;"),
        NotLinearizable,
    );
    run(test(true), "; deq | poll ;").assert();
}

#[test]
fn a_call_that_was_woken_must_not_answer_empty() {
    let test = unbounded(WAIT);
    for report in under_checkers(&test) {
        let witness = failure(&report, NotLinearizable);
        assert!(witness.summary().contains("no timeout"), "{report}");
        failure(&test.replay(witness.token()).unwrap(), NotLinearizable);
    }
    let allowed = test.may_fail("dequeue", ());
    allowed.run(Shuttle::random().runs(100)).assert();
}

#[test]
fn nor_full() {
    let spec = Builtin::queue().with_capacity(1).unwrap();
    let test = waiting_once(1, WAIT).may_wait("enqueue").spec(spec);
    let report = test
        .scenario("enq ; enq | enq | deq ;")
        .run(Shuttle::dfs(1));
    assert!(
        failure(&report, NotLinearizable)
            .summary()
            .contains("false")
    );
}

#[test]
fn one_that_times_out_may_and_the_pass_says_so() {
    let report = unbounded(WAIT_A_MOMENT).run(Shuttle::random().runs(100));
    assert_says(&report, "dequeue gave up waiting");
    assert_no_alarm(&unbounded(WAIT_A_MOMENT).run(Threads::new().runs(100)));
}

#[test]
fn so_does_one_whose_own_spec_answers_empty() {
    let test = waiting_once(usize::MAX, WAIT).spec_from(Items::new(), |items, call| {
        if call.op() == "dequeue" {
            return serde_json::json!(items.pop_front());
        }
        items.push_back(call.argument());
        true.into()
    });
    let report = test
        .scenario("; deq | deq | enq enq ;")
        .run(Shuttle::dfs(1));
    assert_says(&report, "dequeue need not wait");
}

#[test]
fn a_cancelled_removal_must_not_take_an_item_whatever_its_name() {
    let test = Test::new(Mutex::<Items>::default)
        .op("put", Fresh, |it, item| it.lock().unwrap().push_back(item))
        .op_async("take", (), async |items, ()| {
            items.lock().unwrap().pop_front()?;
            pending::<Option<u64>>().await
        })
        .spec(Builtin::queue())
        .scenario("put ; take(\"cancel\") ; take");
    failure(&test.run(Shuttle::dfs(None)), NotLinearizable);
}

#[test]
fn an_operation_that_can_never_be_called_is_no_pass() {
    // Only fresh items are counted, so no scenario is known to have enough for a dequeue.
    let test = Test::new(Mutex::<()>::default)
        .op("enqueue", 1..9_u64, |mutex, _| drop(mutex.lock()))
        .op::<_, u64>("dequeue", (), |_, ()| panic!("broken"))
        .may_wait("dequeue")
        .spec(Builtin::queue());
    assert_unknown(&test.run(Shuttle::random().runs(1)), "could call dequeue");
}

#[test]
fn one_that_was_not_called_or_not_checked_is_named() {
    let test = counter(cas_increment)
        .op("read", (), |_, ()| 99)
        .may_fail("read", 99)
        .op::<_, ()>("write", Fresh, |_, _| panic!("broken"))
        .weight("fetch-add", 60_000)
        .weight("read", 60_000)
        .scenarios(5)
        .max_prefix(0);
    let report = test.run(Shuttle::random().runs(1));
    assert_says(&report, "write never called in parallel");
    assert_says(&report, "no result of read checked");
}

#[test]
fn a_pass_says_how_many_threads_it_had_and_that_items_differed() {
    let test = crate::structures::treiber(SeqCst).threads(2..=2);
    let report = test.scenarios(3).run(Shuttle::random().runs(1));
    assert_says(&report, "at most 2 threads, distinct items");
}

#[test]
fn a_test_that_is_short_of_time_still_runs_two_threads() {
    // `peek` only looks, so the first scenario has one thread.
    let test = Test::new(Mutex::<Items>::default)
        .op("push", Fresh, |it, item| it.lock().unwrap().push_back(item))
        .op("peek", (), |it, ()| it.lock().unwrap().front().copied())
        .spec(Builtin::queue());
    let report = test.run(Threads::new().duration(Duration::ZERO));
    assert_no_alarm(&report);
    assert!(report.scenarios() > 1, "{report}");
}

#[test]
fn freezing_calls_that_may_all_wait_shows_nothing() {
    let test = || {
        Test::new(Mutex::<()>::default)
            .op("receive", (), |mutex, ()| drop(mutex.lock()))
            .waits_for_peer("receive")
            .scenarios(5)
    };
    assert_unknown(&test().run(Freeze::new()), "may wait");
    let beside_another = test().op("idle", (), |_, ()| ());
    assert_says(&beside_another.run(Freeze::new()), "receive may wait");
}

#[test]
fn a_release_that_cannot_be_made_is_not_skipped_in_silence() {
    let lock = Lock::new(|| Mutex::new(0)).try_lock(|it| it.try_lock().ok().map(Guard::write));
    let test = lock.test().scenario("try_lock@1 ; try_lock | release ;");
    assert_unknown(&test.run(Threads::new().runs(1)), "another thread");
}

#[test]
fn real_threads_say_that_they_leave_blocking_out() {
    let test = Test::new(<(Mutex<bool>, Condvar)>::default)
        .op("open", (), |(is_open, _), ()| {
            *is_open.lock().unwrap() = true
        })
        .op("pass", (), |(is_open, opened), ()| {
            drop(opened.wait_while(is_open.lock().unwrap(), |is_open| !*is_open));
        })
        .spec_from(false, |is_open, call| {
            *is_open |= call.op() == "open";
            call.wait_if(!*is_open);
        });
    // With one thread no call ever sleeps, so the missing notification cannot show.
    let report = test
        .threads(1..=1)
        .scenarios(19)
        .run(Threads::new().runs(1));
    assert_says(&report, "no scenario that could rightly stay blocked");
}

#[test]
fn a_checker_says_that_it_tries_no_spurious_failure() {
    let trusting =
        counter(|count: &AtomicU64| count.compare_exchange_weak(0, 1, SeqCst, SeqCst).unwrap());
    let report = trusting.scenario("; fetch(1) ;").run(Shuttle::dfs(None));
    assert_says(&report, "no spurious failure");
    let one_waiter = waiting_once(usize::MAX, WAIT).spec(Builtin::queue());
    let report = one_waiter.scenario("; deq | enq ;").run(Shuttle::dfs(None));
    assert_says(&report, "no spurious wake-up");
}

#[test]
fn weak_memory_says_that_a_call_may_miss_a_store() {
    let report = counter(cas_increment).scenario(TWO).run(Loom::weak());
    assert_says(&report, "may miss a store");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs `/proc`")]
fn a_static_outside_the_wrappers_keeps_a_pass_from_being_exhaustive() {
    macro_rules! counting_in {
        ($atomic:ty, $add_one:expr) => {{
            static COUNT: $atomic = <$atomic>::new(0);
            let make = || {
                COUNT.store(0, SeqCst);
                AtomicU64::default()
            };
            let test = Test::new(make).op("fetch-add", 1..=1, |visits, _| {
                visits.fetch_add(1, SeqCst);
                $add_one(&COUNT)
            });
            test.spec(Builtin::counter()).scenario(TWO)
        }};
    }
    type Std = std::sync::atomic::AtomicU64;
    let lossy = counting_in!(Std, |count: &Std| count
        .swap(count.load(SeqCst) + 1, SeqCst));
    let wrapped = counting_in!(AtomicU64, cas_increment);
    let loom = || Loom::sequentially_consistent().preemptions(None);
    for report in [lossy.run(Shuttle::dfs(None)), lossy.run(loom())] {
        assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
        assert_says(&report, "a static changes");
    }
    for report in [wrapped.run(Shuttle::dfs(None)), wrapped.run(loom())] {
        let scope = report.verdict().scope();
        assert_eq!(scope, Some(Scope::Exhaustive), "{report}");
    }
}
