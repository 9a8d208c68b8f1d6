//! Shapes that the random histories do not reach.

use lariat_history::{Builtin, Call, Checker, History};
use serde_json::{Value, json};

fn holds(spec: &Builtin, history: &History<Call, Value>) -> bool {
    let report = Checker::new().check(spec, history);
    assert_eq!(report.verdict().reason(), None);
    report.verdict().holds()
}

#[test]
fn a_result_cannot_come_from_a_later_call() {
    let cases = [
        (Builtin::register(), "write", "read"),
        (Builtin::kv(), "put", "get"),
        (Builtin::queue(), "enqueue", "dequeue"),
        (Builtin::queue(), "enqueue", "peek"),
        (Builtin::stack(), "push", "pop"),
        (Builtin::stack(), "push", "peek"),
        (Builtin::priority_queue(), "insert", "poll"),
        (Builtin::priority_queue(), "insert", "peek"),
    ];
    for (spec, gives, sees) in cases {
        let keyed = |call: Call| match spec.name() {
            "kv" => call.with_key("k"),
            _ => call,
        };
        for (seen_at, given) in [1, 3].into_iter().flat_map(|at| [(at, true), (at, false)]) {
            let mut history = History::new();
            history.push(0, keyed(Call::bare(sees)), 0, Some((seen_at, json!("x"))));
            let completion = given.then_some((4, Value::Null));
            history.push(1, keyed(Call::new(gives, "x")), 2, completion);
            assert_eq!(holds(&spec, &history), seen_at > 2, "{gives} {sees}");
        }
    }
}

/// The search keeps its pending and its open operations in sets of 64-bit words.
#[test]
fn each_of_many_overlapping_swaps_takes_effect_once() {
    const SWAPS: usize = 150;
    let register = Builtin::register().with_initial(0).unwrap();
    for (do_return, laps) in [(true, 1), (true, 2), (false, 1), (false, 2)] {
        let mut history = History::new();
        // Called against the only order in which they succeed.
        let swap = |old: usize| history.invoke(old, Call::new("cas", json!([old, old + 1])));
        let swaps = Vec::from_iter((0..SWAPS).rev().map(swap));
        let mut alone = |call, result| {
            let index = history.invoke(SWAPS, call);
            history.complete(index, result);
        };
        // A second lap would need the last swap again.
        for _ in 0..laps {
            alone(Call::bare("read"), json!(SWAPS));
            alone(Call::new("write", SWAPS - 1), Value::Null);
        }
        for index in swaps.into_iter().filter(|_| do_return) {
            history.complete(index, json!(true));
        }
        assert_eq!(holds(&register, &history), laps == 1, "{do_return}");
    }
}

#[test]
fn a_pending_read_leaves_a_register_to_its_monitor() {
    let mut history = History::new();
    history.push(0, Call::new("write", 1), 0, Some((1, Value::Null)));
    history.push(1, Call::bare("read"), 2, None);
    let report = Checker::new().check(&Builtin::register(), &history);
    assert!(report.verdict().holds() && report.method() != "search");
}
