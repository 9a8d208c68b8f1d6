//! Equal times, as a coarse clock gives them.

use std::cell::Cell;

use lariat_history::{Builtin, Call, Checker, History, Operation, Reader, Spec};
use serde_json::{Value, json};

use crate::files::verdict;
use crate::generate::{Faults, for_all, history, plan, workloads};

/// The history as intervals, with its times divided by `tick`.
fn coarse(history: &History<Call, Value>, tick: u64) -> String {
    let line = |o: &Operation<Call, Value>| {
        let (call, ret) = (
            o.call_time() / tick,
            o.return_time().map(|time| time / tick),
        );
        let (f, key, value) = (o.op().f(), o.op().key(), o.op().value());
        let entry = json!({"process": o.process(), "f": f, "key": key, "value": value,
                           "result": o.result(), "call": call, "return": ret});
        format!("{entry}\n")
    };
    history.operations().iter().map(line).collect()
}

/// Tries every order that keeps to the coarse times and to each process's own order.
fn by_definition(
    spec: &Builtin,
    state: &<Builtin as Spec>::State,
    rest: &[&Operation<Call, Value>],
    tick: u64,
) -> bool {
    let precedes = |a: &Operation<_, _>, b: &Operation<_, _>| {
        a.return_time().is_some_and(|ret| {
            ret / tick < b.call_time() / tick || (a.process() == b.process() && ret < b.call_time())
        })
    };
    rest.iter().all(|o| o.result().is_none())
        || (0..rest.len())
            .filter(|&next| !rest.iter().any(|o| precedes(o, rest[next])))
            .any(|next| {
                let (op, mut states) = (rest[next].op(), Vec::new());
                match rest[next].result() {
                    Some(result) => spec.step(state, op, result, &mut |state| states.push(state)),
                    None => spec.outcomes(state, op, &mut |_, state| states.push(state)),
                }
                let others = [&rest[..next], &rest[next + 1..]].concat();
                states
                    .iter()
                    .any(|state| by_definition(spec, state, &others, tick))
            })
}

#[test]
fn ordered_ties_agree_with_their_definition() {
    let differs_from_overlap = Cell::new(0);
    for workload in workloads() {
        for_all(
            120,
            (plan(26), 2..12_u64),
            |((processes, mut steps), tick)| {
                // A process that crashes makes no more calls in a file, so let none crash.
                steps.iter_mut().for_each(|step| step[2] = step[2].max(12));
                let (spec, history) = (
                    &workload.spec,
                    history(&workload, &(processes, steps), Faults::Some),
                );
                let (file, all) = (coarse(&history, tick), Vec::from_iter(history.operations()));
                let holds = by_definition(spec, &spec.initial(), &all, tick);
                let check = |reader: Reader, checker: Checker| {
                    let recording = reader.read("file", file.as_bytes()).unwrap();
                    checker
                        .check_recording(spec, &recording)
                        .unwrap()
                        .verdict()
                        .name()
                };
                let expected = if holds { "holds" } else { "violated" };
                for checker in [Checker::new(), Checker::new().plain()] {
                    assert_eq!(
                        check(Reader::new().ties_ordered(), checker),
                        expected,
                        "{spec:?}\n{file}"
                    );
                }
                differs_from_overlap
                    .update(|n| n + u32::from(check(Reader::new(), Checker::new()) != expected));
            },
        );
    }
    assert!(differs_from_overlap.get() > 30, "{differs_from_overlap:?}");
}

#[test]
fn only_strict_ties_order_two_processes() {
    let file = |reader: u8| {
        format!(
            r#"{{"process":0,"f":"write","value":1,"call":0,"return":5}}
               {{"process":{reader},"f":"read","result":null,"call":5,"return":9}}"#
        )
    };
    let readers = [
        Reader::new(),
        Reader::new().ties_ordered(),
        Reader::new().ties_strict(),
    ];
    let verdicts = |process| {
        readers
            .each_ref()
            .map(|reader| verdict(reader, file(process)).unwrap())
    };
    assert_eq!(verdicts(0), ["holds", "violated", "violated"]);
    assert_eq!(verdicts(1), ["holds", "holds", "violated"]);
}

#[test]
fn two_processes_keep_their_order_across_keys() {
    let file = r#"{"process":0,"f":"put","key":"x","value":1,"call":5,"return":5}
                  {"process":0,"f":"get","key":"y","result":null,"call":5,"return":5}
                  {"process":1,"f":"put","key":"y","value":1,"call":5,"return":5}
                  {"process":1,"f":"get","key":"x","result":null,"call":5,"return":5}"#;
    assert_eq!(verdict(&Reader::new().ties_ordered(), file), Ok("violated"));
    assert_eq!(
        verdict(&Reader::new().ties_ordered(), file.replacen("null", "1", 1)),
        Ok("holds")
    );
}
