//! Blocked, cancelled and spuriously failing calls, handles, edges and known faults, with any spec.

use std::collections::VecDeque;
use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use lariat_harness::Violation::{Deadlock, Hang, NotLinearizable, Panic};
use lariat_harness::ready::{Guard, Lock};
use lariat_harness::{Fresh, Role, Shuttle, Test, Threads};
use lariat_history::{Builtin, Scope};
use lariat_sync::atomic::AtomicU64;
use lariat_sync::atomic::Ordering::SeqCst;
use lariat_sync::{Condvar, Mutex};

use crate::{assert_unknown, failure, under_checkers};

type Gate = (Mutex<bool>, Condvar);

#[inline(never)]
fn pass_the_gate((is_open, opened): &Gate) {
    drop(opened.wait_while(is_open.lock().unwrap(), |is_open| !*is_open));
}

fn gate(wake: fn(&Condvar)) -> Test<Gate> {
    Test::new(Gate::default)
        .op("open", (), move |(is_open, opened), ()| {
            *is_open.lock().unwrap() = true;
            wake(opened);
        })
        .op("pass", (), |gate, ()| pass_the_gate(gate))
        .spec_from(false, |is_open, call| {
            *is_open |= call.op() == "open";
            call.wait_if(!*is_open);
        })
}

#[test]
fn threads_that_rightly_wait_are_no_fault() {
    let test = gate(Condvar::notify_all).scenario("; pass | pass ;");
    under_checkers(&test).iter().for_each(|it| it.assert());
    let report = test.run(Shuttle::dfs(None));
    assert!(report.runs() > 1, "the search goes on: {report}");
    let report = test.run(Threads::new().patience(Duration::from_millis(300)));
    assert!(report.witness().is_none(), "{report}");
    crate::assert_no_alarm(&gate(Condvar::notify_all).scenarios(10).run(Threads::new()));
}

#[test]
fn nor_are_they_when_the_budget_runs_out_before_the_spec_is_asked() {
    let budget = lariat_history::Budget::new().max_memory(256);
    let test = gate(Condvar::notify_all).scenario("; pass | pass ;");
    let report = test.budget(budget).run(Shuttle::random().runs(5));
    assert_eq!(report.verdict().name(), "unknown", "{report}");
}

#[test]
fn one_that_should_have_woken_is() {
    let test = gate(Condvar::notify_one).scenario("; pass | pass | open ;");
    for report in under_checkers(&test) {
        let summary = failure(&report, Deadlock).summary();
        assert!(summary.contains("lost wake-up"), "{report}");
    }
}

#[test]
fn it_is_also_when_another_rightly_waits() {
    let test = Test::new(<[Gate; 2]>::default)
        .op("open", (), |gates, ()| *gates[0].0.lock().unwrap() = true)
        .op("pass", 0..2_usize, |gates, gate| {
            pass_the_gate(&gates[gate])
        })
        .spec_from(false, |is_open, call| match call.op() {
            "open" => *is_open = true,
            _ => call.wait_if(!*is_open || call.argument::<usize>() == 1),
        })
        .scenario("; pass(0) | pass(1) | open ;");
    for report in under_checkers(&test) {
        failure(&report, Deadlock);
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux's unwinder")]
fn a_hang_says_where_each_thread_is() {
    let test = Test::new(Gate::default)
        .op("pass", (), |gate, ()| pass_the_gate(gate))
        .unchecked("pass")
        .scenario("; pass ;");
    let report = test.run(Threads::new().patience(Duration::from_millis(300)));
    let summary = failure(&report, Hang).summary();
    assert!(summary.contains("Thread 0, in pass, is in"), "{report}");
    assert!(summary.contains("pass_the_gate"), "{report}");
}

#[test]
#[cfg_attr(not(unix), ignore = "it needs signals")]
fn a_crash_prints_its_scenario() {
    for (test, scenario) in [
        ("waiting::crashes", "scenario: ; crash(1) ;"),
        (
            "waiting::crashes_in_a_stall",
            "scenario: ; crash(1) | crash(2) ;",
        ),
    ] {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child.args(["--ignored", "--exact", test]).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stderr);
        assert!(printed.contains(scenario), "{printed}");
        assert_eq!(output.status.code(), None, "a signal ends it");
    }
}

fn crashing(scenario: &str) -> Test<()> {
    let test = Test::new(|| ()).op::<_, ()>("crash", Fresh, |(), _| std::process::abort());
    test.unchecked("crash").scenario(scenario)
}

#[test]
#[ignore = "`a_crash_prints_its_scenario` runs it"]
fn crashes() {
    _ = crashing("; crash ;").run(Threads::new());
}

#[test]
#[cfg(unix)]
#[ignore = "`a_crash_prints_its_scenario` runs it"]
fn crashes_in_a_stall() {
    _ = crashing("; crash | crash ;").run(lariat_harness::Stall::new());
}

#[test]
fn the_built_in_mutex_waits() {
    let test = Test::new(Gate::default)
        .op("acquire", (), |(is_held, freed), ()| {
            *freed.wait_while(is_held.lock().unwrap(), |it| *it).unwrap() = true;
        })
        .op("release", (), |(is_held, freed), ()| {
            *is_held.lock().unwrap() = false;
            freed.notify_one();
        })
        .spec(Builtin::mutex())
        .scenarios(20);
    test.run(Shuttle::random().runs(20)).assert();
    crate::assert_no_alarm(&test.run(Threads::new()));
}

#[test]
fn the_executor_alone_is_nothing_to_schedule() {
    let test = Lock::new(|| ()).lock_async(async |()| pending::<Guard<'_>>().await);
    let test = test.test().unchecked("lock_async").unchecked("release");
    let test = test.scenario("; lock_async(\"poll cancel\") | lock_async(\"cancel\") ;");
    assert_unknown(&test.run(Shuttle::random()), "nothing to schedule");
}

/// Two halves that an async call raises one after the other, pending in between or not at all.
fn halves(before: u64, after: u64) -> Test<AtomicU64> {
    Test::new(AtomicU64::default)
        .op_async("add", (), async move |count, ()| {
            count.fetch_add(before, SeqCst);
            let mut is_first = true;
            let once = |context: &mut std::task::Context<'_>| {
                context.waker().wake_by_ref();
                match std::mem::take(&mut is_first) {
                    true => std::task::Poll::Pending,
                    false => std::task::Poll::Ready(()),
                }
            };
            std::future::poll_fn(once).await;
            count.fetch_add(after, SeqCst);
        })
        .op("read", (), |count, ()| count.load(SeqCst))
        .spec_from(0, |count, call| match call.op() {
            "add" => {
                *count += 2;
                None
            }
            _ => Some(*count),
        })
}

#[test]
fn a_cancelled_call_takes_effect_wholly_or_not_at_all() {
    for whole in [halves(2, 0), halves(0, 2)] {
        whole.scenarios(30).run(Shuttle::random().runs(10)).assert();
    }
    let torn = halves(1, 1).scenario("; add(\"cancel\") read ;");
    failure(&torn.run(Shuttle::random()), NotLinearizable);
}

#[test]
fn and_not_after_it_has_ended() {
    let test = Test::new(AtomicU64::default)
        .op_async("add", (), async |stage, ()| {
            stage.store(1, SeqCst);
            pending::<()>().await
        })
        .op("read", (), |stage, ()| {
            let seen = stage.compare_exchange(1, 2, SeqCst, SeqCst);
            u64::from(seen == Err(2))
        })
        .spec_from(0, |count, call| {
            *count += u64::from(call.op() == "add");
            *count
        })
        .scenario("; add(\"cancel\") read read ;");
    let report = test.run(Shuttle::random());
    let summary = failure(&report, NotLinearizable).summary();
    assert!(summary.contains("after it had ended"), "{report}");
}

fn impatient_queue(fails_alone: bool) -> Test<Mutex<VecDeque<u64>>> {
    Test::new(Mutex::<VecDeque<u64>>::default)
        .op("enqueue", Fresh, |it, item| {
            it.lock().unwrap().push_back(item)
        })
        .op("dequeue", (), move |queue, ()| {
            let mut queue = queue.try_lock().ok().filter(|_| !fails_alone)?;
            queue.pop_front()
        })
        .spec(Builtin::queue())
        .scenarios(20)
}

#[test]
fn a_spurious_failure_passes_only_where_it_is_allowed() {
    let run = |test: Test<_>| test.run(Shuttle::random().runs(30));
    failure(&run(impatient_queue(false)), NotLinearizable);
    let report = run(impatient_queue(false).may_fail_in_race("dequeue", ()));
    report.assert();
    assert!(report.coverage().contains("in any race"), "{report}");
    let report = run(impatient_queue(true).may_fail_in_race("dequeue", ()));
    failure(&report, NotLinearizable);
    run(impatient_queue(true).may_fail("dequeue", ())).assert();
}

#[test]
fn no_call_is_made_on_a_handle_that_is_gone() {
    let owner = Role::new("owner", |shared: &mut Arc<AtomicU64>| Arc::clone(shared))
        .op_clone("clone")
        .op_drop("drop")
        .op("count", (), |shared, ()| {
            shared.fetch_add(1, SeqCst);
            Arc::strong_count(shared) - 1
        });
    let test = Test::new(Arc::default)
        .role(owner)
        .spec_from(0, |change: &mut i64, call| {
            *change += i64::from(call.op() == "clone") - i64::from(call.op() == "drop");
            let owners = call.handles("owner") as i64 + *change;
            (call.op() == "count").then_some(owners)
        });
    let report = test
        .scenarios(50)
        .keep_histories(200)
        .run(Shuttle::random().runs(5));
    report.assert();
    let names = report.histories().iter().flat_map(|it| it.operations());
    assert!(names.filter(|it| it.op().f() == "drop").count() > 10);
}

#[test]
fn a_fault_at_the_end_of_a_block_is_reached() {
    for seed in 0..5 {
        let test = Test::new(Mutex::<(VecDeque<u64>, u64)>::default)
            .op("push", Fresh, |it, item| {
                it.lock().unwrap().0.push_back(item)
            })
            .op("pop", (), |queue, ()| {
                let mut queue = queue.lock().unwrap();
                let item = queue.0.pop_front()?;
                queue.1 += 1;
                Some(item)
            })
            .op("look", (), |queue, ()| {
                let queue = queue.lock().unwrap();
                assert!(queue.1 != 63 || !queue.0.is_empty());
            });
        let test = test.unchecked("push").unchecked("pop").unchecked("look");
        let report = test
            .seed(seed)
            .scenarios(500)
            .run(Shuttle::random().runs(1));
        failure(&report, Panic);
    }
}

#[test]
fn a_known_fault_does_not_hide_the_next() {
    let test = || {
        impatient_queue(false)
            .op("peek", (), |it, ()| {
                assert!(it.lock().unwrap().len() < 2, "crowded")
            })
            .unchecked("peek")
    };
    let run = |test: Test<_>| test.run(Shuttle::random().runs(30));
    failure(&run(test().set_aside("crowded")), NotLinearizable);
    failure(&run(test().set_aside("not linearizable")), Panic);
    let report = run(test().set_aside("crowded").set_aside("not linearizable"));
    assert_eq!(report.verdict().scope(), Some(Scope::Sampled), "{report}");
    assert!(report.coverage().contains("set aside"), "{report}");
    let only_that = test().scenarios(0).scenario("enq enq ; peek | peek");
    assert_unknown(&run(only_that.set_aside("crowded")), "only 0% of the test");
    assert_unknown(&run(test().set_aside("")), "every fault");
}

#[test]
fn known_faults_that_leave_little_checked_are_no_pass() {
    let wrong_results = impatient_queue(true).set_aside("not linearizable");
    let panics = impatient_queue(false).may_fail_in_race("dequeue", ());
    let panics = panics.op("peek", (), |it, ()| assert!(it.lock().is_err(), "known"));
    let panics = panics
        .unchecked("peek")
        .weight("peek", 2)
        .set_aside("known");
    for test in [wrong_results, panics] {
        let report = test.scenarios(100).run(Shuttle::random().runs(5));
        assert_unknown(&report, "of the test checked");
        assert!(!report.to_string().contains("only 0%"), "{report}");
    }
}
