//! Each check of a proof's claims confirms a true one and refutes a false one.

use lariat_algorithms::michael_scott::Variant;
use lariat_explore::inspect::{Competitiveness, Event, EventKind, Primitive, Quantity};
use lariat_explore::{Error, ModelCheck, ProgressCheck, Violation};
use lariat_history::Scope;

use crate::support::{michael_scott, violation};

fn check(scenario: &str) -> ModelCheck {
    ModelCheck::new(&michael_scott(Variant::Printed)).scenario(scenario)
}

#[test]
fn invariants_of_states() {
    let tail_lags_by_at_most = |lag: usize| {
        check("enq | enq deq").invariant((), |(), _, memory| {
            match memory.chain(memory.cell("Tail").object(), "next").len() - 1 {
                behind if behind > lag => Err(format!("Tail is {behind} behind.")),
                _ => Ok(()),
            }
        })
    };
    tail_lags_by_at_most(1).unwrap().assert();
    let refuted = tail_lags_by_at_most(0).unwrap();
    assert!(
        matches!(violation(&refuted), Violation::Claim { finding, .. } if finding == "Tail is 1 behind.")
    );
}

#[test]
fn invariants_of_steps_with_a_ghost() {
    let written_once = |variable: &'static str| {
        check("enq | enq").invariant(Vec::new(), move |written, event, _| {
            if event.variable() == Some(variable) && event.before() != event.after() {
                if written.contains(&event.object()) {
                    return Err("It is written twice.".into());
                }
                written.push(event.object());
            }
            Ok(())
        })
    };
    written_once("next").unwrap().assert();
    assert!(written_once("Tail").unwrap().verdict().witness().is_some());
}

#[test]
fn a_wrong_name_is_an_error_and_a_fault_is_no_pass() {
    let outcome = check("enq").invariant((), |(), _, memory| {
        memory
            .cell("tail")
            .is_zero()
            .then_some(())
            .ok_or_else(String::new)
    });
    assert!(
        matches!(&outcome, Err(Error::Usage(why)) if why.contains("\"tail\"")),
        "{outcome:?}"
    );
    let broken = ModelCheck::new(&michael_scott(Variant::PlainLink)).scenario("enq deq deq | enq");
    assert!(matches!(
        violation(&broken.invariant((), |(), _, _| Ok(())).unwrap()),
        Violation::Fault { .. }
    ));
    assert_eq!(
        broken
            .ignore_faults()
            .invariant((), |(), _, _| Ok(()))
            .unwrap()
            .verdict()
            .scope(),
        Some(Scope::Bounded)
    );
}

#[test]
fn linearization_points() {
    // Each call takes effect at the last of its steps that has one of these labels.
    let claim = |labels: [&'static str; 3]| {
        let is_point = move |event: &Event| {
            event.succeeded() && event.label().is_some_and(|label| labels.contains(&label))
        };
        check("enq deq | enq deq").order(is_point, |log| {
            let points =
                Vec::from_iter(log.iter().filter(|event| is_point(event)).map(Event::call));
            Ok((0..points.len())
                .filter(|at| !points[at + 1..].contains(&points[*at]))
                .map(|at| points[at])
                .collect())
        })
    };
    claim(["E9", "D4", "D13"]).unwrap().assert();
    assert!(
        claim(["E1", "D4", "D13"])
            .unwrap()
            .to_string()
            .contains("In the claimed order")
    );
    assert!(
        claim(["E13", "D4", "D13"])
            .unwrap()
            .to_string()
            .contains("0 times")
    );
    let backwards = |log: &[Event]| {
        Ok(log
            .iter()
            .rev()
            .filter(|event| event.kind() == EventKind::Call)
            .map(Event::call)
            .collect())
    };
    assert!(
        check("enq enq")
            .order(|_| false, backwards)
            .unwrap()
            .to_string()
            .contains("returned before it was called")
    );
}

#[test]
fn step_bounds() {
    let alone = check("enq").maximum(9, &Quantity::steps("enq")).unwrap();
    assert_eq!(
        (
            alone.most(),
            alone.execution().unwrap().trace().stem().len()
        ),
        (6, 8)
    );
    let turns = Quantity::steps_where("enq", |event| event.label() == Some("E5"));
    let contended = check("enq | enq enq").maximum(5, &turns).unwrap();
    contended.report().assert();
    assert_eq!(contended.most(), 5);
    assert!(
        check("enq | enq enq")
            .maximum(4, &turns)
            .unwrap()
            .report()
            .verdict()
            .witness()
            .is_some()
    );
    assert_eq!(
        check("enq enq")
            .maximum(9, &Quantity::latency())
            .unwrap()
            .most(),
        6
    );
    assert!(
        check("enq | enq")
            .maximum(6, &Quantity::latency())
            .unwrap()
            .report()
            .verdict()
            .witness()
            .is_some()
    );
    let nodes = Quantity::of_memory(|memory| memory.objects("Node").len() as u64);
    assert_eq!(check("enq | enq").maximum(3, &nodes).unwrap().most(), 3);
    assert!(
        check("enq | enq")
            .maximum(2, &nodes)
            .unwrap()
            .report()
            .verdict()
            .witness()
            .is_some()
    );
}

#[test]
fn primitives() {
    let (used, report) = check("enq | deq").primitives().unwrap();
    report.assert();
    assert_eq!(Vec::from_iter(used), [Primitive::Register, Primitive::Cas]);
    assert_eq!(
        [Primitive::Register, Primitive::FetchAdd, Primitive::Cas].map(Primitive::consensus_number),
        [Some(1), Some(2), None]
    );
}

#[test]
fn competitiveness() {
    let class = |operation: &str, environment: &[&str], label| {
        let check = ProgressCheck::new(
            &michael_scott(Variant::Printed),
            &format!("{operation},enq+deq"),
        )
        .horizon(2);
        let competition = check.competitiveness(operation, environment).unwrap();
        competition
            .statements()
            .unwrap()
            .0
            .iter()
            .find(|statement| statement.label() == Some(label))
            .unwrap()
            .class()
    };
    assert_eq!(class("deq", &[], "D13"), Competitiveness::Bounded);
    assert_eq!(class("deq", &["enq"], "D13"), Competitiveness::Absolute);
    assert_eq!(class("enq", &[], "E9"), Competitiveness::Absolute);
    assert_eq!(class("enq", &["deq"], "E17"), Competitiveness::Cooperative);
}

#[test]
fn a_misspelt_record_is_an_error() {
    let most = |name: &'static str| {
        check("enq enq").maximum(
            1,
            &Quantity::of_memory(move |memory| memory.objects(name).len() as u64),
        )
    };
    assert!(most("Node").unwrap().report().witness().is_some());
    assert!(matches!(most("node"), Err(Error::Usage(cause)) if cause.contains("node")));
}
