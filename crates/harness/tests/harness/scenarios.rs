//! Describing tests and scenarios, and the errors for bad descriptions.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use lariat_harness::Violation::Panic;
use lariat_harness::{Drawn, Fresh, Role, Shuttle, Test, Threads};
use lariat_history::Builtin;
use lariat_sync::Mutex;
use proptest::strategy::Just;

use crate::real_threads::locked_queue;
use crate::{assert_unknown, failure};

fn error<T>(test: Test<T>) -> String {
    test.try_run(Threads::new()).unwrap_err().to_string()
}

#[test]
fn bad_scenarios_name_their_cause() {
    for (scenario, cause) in [
        ("", "no call"),
        (
            "enq | peek",
            "\"peek\" is not one of the operations: enqueue, dequeue",
        ),
        ("enq(1", "expected JSON"),
        ("enq(\"one\")", "bad argument"),
        ("deq(1)", "bad argument"),
        ("enq ; deq ; deq ; deq", "more parts"),
        ("enq | enq ; deq", "no `|`"),
        ("enq@7 ; deq", "no thread 7"),
        ("enq@x ; deq", "thread's number"),
        ("enq@0 | deq", "prefix or suffix"),
        ("boss: enq", "not a role"),
        ("enq € deq", "expected an operation"),
    ] {
        let error = error(locked_queue(VecDeque::pop_front).scenario(scenario));
        assert!(error.contains(cause), "{scenario}: {error}");
    }
    let waiting = locked_queue(VecDeque::pop_front)
        .may_wait("deq")
        .scenario("enq ; deq enq | deq");
    assert!(error(waiting).contains("wait for ever"));
}

#[test]
fn bad_tests_and_tokens_name_their_cause() {
    let queue = || locked_queue(VecDeque::pop_front);
    let bare = || Test::new(|| ());
    for (error, cause) in [
        (error(bare()), "no operation"),
        (error(bare().op("a", (), |(), ()| ())), "no spec"),
        (error(bare().op("a b", (), |(), ()| ())), "letters"),
        (
            error(bare().op("a", 1..1, |(), _| ()).spec_from((), |(), _| ())),
            "generated",
        ),
        (error(queue().op("enqueue", (), |_, ()| ())), "twice"),
        (error(queue().weight("peek", 2)), "not one of"),
        (error(queue().threads(0..=2)), "threads"),
        (error(queue().calls(0..=0)), "calls"),
        (error(queue().scenarios(0)), "no scenario"),
    ] {
        assert!(error.contains(cause), "{error}");
    }
    assert_unknown(&bare().run(Threads::new()), "no operation");
    for token in [
        "",
        "loom/sc/enq",
        "shuttle/1x/enq",
        "shuttle/f1/enq",
        "other/any/enq",
        "threads/any/peek",
    ] {
        assert!(queue().replay(token).is_err(), "{token}");
    }
    assert_unknown(
        &queue().op("shuffle", (), |_, ()| ()).run(Threads::new()),
        "shuffle",
    );
}

#[test]
fn a_token_keeps_roles_threads_and_odd_arguments() {
    let role = Role::new("writer", |_: &mut Mutex<u64>| ()).op(
        "put",
        (Drawn(Just(String::new())), Fresh),
        |(), _| (),
    );
    let test = Test::new(Mutex::default)
        .role(role)
        .op("fail", (), |mutex, ()| assert!(mutex.lock().is_err()));
    let scenario = r#"put("a) ;|/", 4)@2 ; fail | writer: put("", 5) | writer: ; fail@1"#;
    let report = test
        .spec_from((), |(), _| ())
        .replay(&format!("shuttle/0/{scenario}"))
        .unwrap();
    assert_eq!(failure(&report, Panic).scenario(), scenario);
}

#[test]
fn weights_and_seeds_steer_the_scenarios() {
    let calls = |seed| {
        let counts = Arc::new([0, 0, 0].map(AtomicU64::new));
        let mut test = Test::new(|| Mutex::new(())).spec_from((), |(), _| ());
        for (index, name) in ["often", "seldom", "never"].into_iter().enumerate() {
            let counts = Arc::clone(&counts);
            test = test.op(name, Fresh, move |mutex, _| {
                drop((mutex.lock(), counts[index].fetch_add(1, SeqCst)))
            });
        }
        test.weight("often", 9)
            .weight("never", 0)
            .max_prefix(4)
            .seed(seed)
            .scenarios(40)
            .run(Shuttle::random().runs(1))
            .assert();
        counts.each_ref().map(|count| count.load(SeqCst))
    };
    let [often, seldom, never] = calls(1);
    assert!(
        often > 4 * seldom && seldom > 0 && never == 0,
        "{often} {seldom} {never}"
    );
    assert_eq!(calls(1), [often, seldom, never]);
    assert_ne!(calls(2), [often, seldom, never]);
}

#[test]
fn a_lost_item_shows_once_the_drain_is_named() {
    let test = || {
        Test::new(std::sync::Mutex::<Option<u64>>::default)
            .op("offer", Fresh, |slot, item| {
                _ = slot.lock().unwrap().get_or_insert(item)
            })
            .op("take", (), |slot, ()| slot.lock().unwrap().take())
            .spec(Builtin::queue())
            .scenario("offer offer")
    };
    test().run(Threads::new().runs(5)).assert();
    assert!(
        test()
            .drain("take")
            .run(Threads::new().runs(5))
            .witness()
            .is_some()
    );
}

#[test]
fn with_nothing_checked_no_spec_is_needed() {
    let test = |limit| {
        Test::new(Mutex::<()>::default)
            .op("put", Fresh, move |mutex, item| {
                assert!(mutex.lock().is_ok() && item < limit)
            })
            .unchecked("put")
            .scenario("put | put")
            .run(Shuttle::dfs(None))
    };
    test(3).assert();
    failure(&test(2), Panic);
}
