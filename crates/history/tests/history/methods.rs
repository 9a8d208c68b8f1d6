//! Which method decides a history, and what its report says.

use lariat_history::{Builtin, Call, Checker, History, Reader};
use serde_json::{Value, json};

/// One call after another; those without a result stay pending.
fn sequence(calls: &[(Call, Option<Value>)]) -> History<Call, Value> {
    let mut history = History::new();
    for (process, (call, result)) in calls.iter().cloned().enumerate() {
        let index = history.invoke(process, call);
        result
            .into_iter()
            .for_each(|result| history.complete(index, result));
    }
    history
}

fn done(
    name: &'static str,
    argument: impl Into<Value>,
    result: impl Into<Value>,
) -> (Call, Option<Value>) {
    (Call::new(name, argument), Some(result.into()))
}

#[test]
fn the_plain_search_uses_no_monitor_and_no_pruning() {
    let spec = Builtin::register();
    let mut calls = vec![(Call::new("write", 1), None); 8];
    calls.push(done("read", (), 2));
    let history = sequence(&calls);
    let recording = Reader::new()
        .read("saved", history.to_jsonl(&spec).as_bytes())
        .unwrap();
    let checker = Checker::new().plain();
    for report in [
        checker.check(&spec, &history),
        checker.check_recording(&spec, &recording).unwrap(),
    ] {
        // Each subset of the pending writes is a configuration.
        assert_eq!((report.method(), report.states()), ("search", 1 << 8));
        assert_eq!((report.operations(), report.witness().is_some()), (9, true));
    }
}

#[test]
fn these_need_no_search() {
    let pending_pop = (Call::bare("pop"), None);
    let cases = [
        (
            Builtin::register(),
            vec![done("write", 1, ()), done("read", (), 1)],
            true,
        ),
        (
            Builtin::register(),
            vec![
                done("write", 1, ()),
                done("cas", json!([1, 2]), true),
                done("read", (), 1),
            ],
            false,
        ),
        (
            Builtin::stack(),
            vec![
                done("push", 1, ()),
                done("push", 2, ()),
                pending_pop,
                done("pop", (), 1),
            ],
            true,
        ),
    ];
    for (spec, calls, holds) in cases {
        let report = Checker::new().check(&spec, &sequence(&calls));
        assert_eq!(
            (report.verdict().holds(), report.states()),
            (holds, 0),
            "{calls:?}"
        );
        assert_eq!(report.linearization(), None);
    }
}

#[test]
#[should_panic = "violated"]
fn assert_fails_on_a_violation() {
    Checker::new()
        .check(&Builtin::register(), &sequence(&[done("read", (), 1)]))
        .assert();
}

#[test]
fn a_witness_cites_the_lines_of_call_and_return() {
    let spec = Builtin::register();
    let mut file = Vec::new();
    sequence(&[done("read", (), 1)])
        .write_jsonl(&mut file, &spec)
        .unwrap();
    let recording = Reader::new().read("saved", &file[..]).unwrap();
    let report = Checker::new().check_recording(&spec, &recording).unwrap();
    let culprit = report.witness().unwrap().culprit();
    assert_eq!((culprit.line(), culprit.return_line()), (Some(2), Some(3)));
}
