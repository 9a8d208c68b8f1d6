//! Histories that only the right method can decide. Effort is counted in states, not in time.

use lariat_history::{Budget, Builtin, Call, Checker, History, Spec};
use serde_json::{Value, json};

use crate::oracle::{brute_force, is_linearization, witness_history};

/// Rounds of eight overlapping operations, which take effect in the reverse of call order.
fn rounds(spec: &Builtin, operations: usize, call: impl Fn(usize) -> Call) -> History<Call, Value> {
    let (mut history, mut state) = (History::new(), spec.initial());
    for round in (0..operations).step_by(8) {
        let open: Vec<usize> = (0..8)
            .map(|process| history.invoke(process, call(round + process)))
            .collect();
        for index in open.into_iter().rev() {
            let mut outcome = None;
            spec.outcomes(
                &state,
                history.operations()[index].op(),
                &mut |result, next| outcome = Some((result, next)),
            );
            let (result, next) = outcome.unwrap();
            history.complete(index, result);
            state = next;
        }
    }
    history
}

fn scatter(n: usize) -> usize {
    n.wrapping_mul(2_654_435_761) % 1_000_003
}

fn run(history: &mut History<Call, Value>, call: Call, result: Value) -> usize {
    let index = history.invoke(99, call);
    history.complete(index, result);
    index
}

#[test]
fn long_collection_histories_need_no_search_and_shrink_to_a_few_operations() {
    let call = |n| match scatter(n) % 9 {
        0..4 => Call::new("push", scatter(n)),
        4 => Call::bare("peek"),
        _ => Call::bare("pop"),
    };
    for (spec, wrong) in [
        (Builtin::queue(), 2_000_002),
        (Builtin::stack(), 2_000_001),
        (Builtin::priority_queue(), 2_000_001),
    ] {
        let mut history = rounds(&spec, 20_000, call);
        let report = Checker::new().linearize().check(&spec, &history);
        assert_eq!(report.states(), 0);
        assert!(is_linearization(
            &spec,
            &history,
            report.linearization().unwrap()
        ));

        run(&mut history, Call::new("push", 2_000_001), Value::Null);
        run(&mut history, Call::new("push", 2_000_002), Value::Null);
        let fault = run(&mut history, Call::bare("pop"), json!(wrong));
        let report = Checker::new().check(&spec, &history);
        let violation = report.verdict().witness().unwrap();
        assert_eq!(
            (violation.culprit().index(), violation.operations().len()),
            (fault, 3),
            "{report}"
        );
        assert!(!brute_force(&spec, &witness_history(&history, violation)));
    }
}

/// Trying the open pops in every order would use up the effort for finding the culprit.
#[test]
fn a_late_fault_among_many_open_pops_is_located() {
    let mut history = History::new();
    for item in 0..6_000 {
        run(&mut history, Call::new("push", item), Value::Null);
    }
    let open = Vec::from_iter((0..12).map(|process| history.invoke(process, Call::bare("pop"))));
    let fault = run(&mut history, Call::bare("pop"), json!(5_000));
    for (index, item) in open.into_iter().zip(5_988..) {
        history.complete(index, json!(item));
    }
    let report = Checker::new().check(&Builtin::stack(), &history);
    let first = report.witness().unwrap().first_failure();
    assert_eq!(first.map(|cited| cited.index()), Some(fault), "{report}");
}

#[test]
fn a_late_fault_in_a_long_set_history_shrinks() {
    let call = |n| Call::new(["insert", "remove", "contains"][scatter(n) % 3], 1);
    let mut history = rounds(&Builtin::set(), 20_000, call);
    run(&mut history, Call::new("insert", 1), json!(true));
    run(&mut history, Call::new("insert", 1), json!(true));
    let report = Checker::new().check(&Builtin::set(), &history);
    assert!(
        report.verdict().witness().unwrap().operations().len() < 20,
        "{report}"
    );
}

#[test]
fn the_search_of_an_easy_history_takes_linear_memory() {
    let call = |n| {
        if scatter(n).is_multiple_of(2) {
            Call::new("write", n % 5)
        } else {
            Call::bare("read")
        }
    };
    let history = rounds(&Builtin::register(), 50_000, call);
    let report = Checker::new()
        .budget(Budget::new().max_memory(32 << 20))
        .check(&Builtin::register(), &history);
    report.assert();
    assert_eq!(report.method(), "search");
}

#[test]
fn crashed_writes_do_not_multiply_the_search() {
    for is_good in [true, false] {
        let mut history = History::new();
        (0..64).for_each(|n| _ = history.invoke(n, Call::new("write", n)));
        for n in (0..64).rev().step_by(2) {
            run(&mut history, Call::bare("read"), json!(n));
            run(&mut history, Call::new("cas", json!([n, "x"])), json!(true));
            run(
                &mut history,
                Call::new("cas", json!(["y", "z"])),
                json!(false),
            );
        }
        run(
            &mut history,
            Call::bare("read"),
            json!(if is_good { 0 } else { 63 }),
        );
        let report = Checker::new()
            .budget(Budget::new().max_states(20_000))
            .check(&Builtin::register(), &history);
        assert_eq!(
            report.verdict().name(),
            if is_good { "holds" } else { "violated" },
            "{report}"
        );
    }
}
