//! Saving and replaying.

use lariat_algorithms::michael_scott::Variant;
use lariat_algorithms::two_dnb_queue;
use lariat_explore::{Counterexample, Error, ModelCheck, ProgressCheck, Property, Subject};
use lariat_memory::{Addr, CounterOp};
use proptest::prelude::*;
use serde_json::json;

use crate::support::{for_all, michael_scott, progress, subject, two_dnb};

fn lasso() -> String {
    progress(
        &michael_scott(Variant::Printed),
        "enq,enq",
        Property::WaitFree,
    )
    .verdict()
    .witness()
    .unwrap()
    .counterexample()
    .to_json()
}

#[test]
fn a_saved_lasso_replays_and_reads_well() {
    let witness = Counterexample::from_json(&lasso())
        .unwrap()
        .replay(&michael_scott(Variant::Printed), 1000)
        .unwrap();
    assert!(
        witness.summary().contains("starves: in 1000 laps")
            && witness.summary().contains("completes enqueue 1000 times")
    );
    let cycle = witness.trace().cycle();
    assert!(
        cycle.len() <= 14
            && cycle
                .iter()
                .any(|row| row.text().starts_with("E5: read Tail: Node#")),
        "{witness}"
    );
    assert!(cycle.iter().any(|row| {
        row.source()
            .is_some_and(|source| source.starts_with("michael_scott.rs:"))
    }));
}

fn is_refused(text: &str, subject: &Subject) -> bool {
    let replayed = Counterexample::from_json(text).unwrap().replay(subject, 10);
    matches!(replayed, Err(Error::NotReproduced(_)))
}

#[test]
fn a_counterexample_does_not_reproduce_what_it_does_not_show() {
    let queue = michael_scott(Variant::Printed);
    for weaker in ["lock-free", "1-dnb", "obstruction-free", "deadlock-free"] {
        assert!(
            is_refused(&lasso().replace("wait-free", weaker), &queue),
            "{weaker}"
        );
    }
    let other_victim = if lasso().contains("\"victim\":0") {
        ["\"victim\":0", "\"victim\":1"]
    } else {
        ["\"victim\":1", "\"victim\":0"]
    };
    assert!(is_refused(
        &lasso().replace(other_victim[0], other_victim[1]),
        &queue
    ));
    assert!(is_refused(
        &lasso().replace("\"op\":\"enqueue\"", "\"op\":\"dequeue\""),
        &queue
    ));
    let other = two_dnb(two_dnb_queue::Variant::Printed);
    assert!(is_refused(&lasso(), &other));
    let report = ModelCheck::new(&michael_scott(Variant::PlainHead))
        .run()
        .unwrap();
    let history = report
        .verdict()
        .witness()
        .unwrap()
        .counterexample()
        .to_json();
    assert!(is_refused(&history, &queue));
    let broken = michael_scott(Variant::PlainHead);
    for other in ["deadlock\"", "hang\"", "fault\",\"cause\":\"panic\""] {
        assert!(
            is_refused(&history.replace("not-linearizable\"", other), &broken),
            "{other}"
        );
    }
    let stalled = progress(
        &michael_scott(Variant::NoTailHelp),
        "enq,deq",
        Property::LockFree,
    );
    let unfair = stalled
        .verdict()
        .witness()
        .unwrap()
        .counterexample()
        .to_json()
        .replace("lock-free", "deadlock-free");
    let waiting = michael_scott(Variant::NoTailHelp);
    assert!(is_refused(&unfair, &waiting));
}

#[test]
fn other_files_are_refused_with_the_cause() {
    let cases = [
        ("", "empty"),
        ("{\"lariat\":1,\"spec\":\"queue\"}\n{}", "lariat check"),
        ("{\"lariat\":2}", "version 2"),
        ("{\"lariat\"", "line 1"),
    ];
    for (text, cause) in cases {
        assert!(
            Counterexample::from_json(text)
                .unwrap_err()
                .to_string()
                .contains(cause),
            "{text}"
        );
    }
}

#[test]
fn the_table_names_the_strongest_and_weakest() {
    let table = ProgressCheck::new(&michael_scott(Variant::Printed), "enq,enq")
        .table()
        .unwrap();
    assert_eq!(
        Vec::from_iter(table.strongest().map(|cell| cell.property().to_string())),
        ["1-dnb"]
    );
    assert_eq!(
        Vec::from_iter(
            table
                .weakest_violated()
                .map(|cell| cell.property().to_string())
        ),
        ["2-nb", "starvation-free"]
    );
}

#[test]
fn damaged_files_never_panic() {
    let (text, queue) = (lasso().into_bytes(), michael_scott(Variant::Printed));
    let byte = prop::sample::select(&b"0129\",{}]x"[..]);
    for_all(300, (0..text.len(), byte), |(position, byte)| {
        let mut damaged = text.clone();
        damaged[position] = byte;
        let saved = Counterexample::from_json(&String::from_utf8_lossy(&damaged));
        match saved.and_then(|saved| saved.replay(&queue, 3)) {
            Ok(witness) => assert!(witness.summary().contains("starves")),
            Err(error) => assert!(!matches!(error, Error::Internal(_))),
        }
    });
}

subject! {
    fn spinner(unused: ()) -> CounterOp, m;
    let go: Addr<bool> = m.cell("go", false);
    match op {
        _ => m.retry(|| m.load(go).then_some(true)).into(),
    }
}

#[test]
fn a_victim_has_to_step_and_an_obstructed_one_to_be_alone() {
    let refutes = |property: &str, stepping: &[usize]| {
        let saved = json!({
            "lariat": 1, "kind": "counterexample", "algorithm": "spinner", "processes": 2,
            "violation": {"type": "starvation", "property": property, "victim": 0, "op": "read"},
            "stem": [{"process": 0, "call": "read"}, {"process": 1, "call": "read"}],
            "cycle": Vec::from_iter(stepping.iter().map(|process| json!({"process": process}))),
        });
        !is_refused(&saved.to_string(), &spinner(()))
    };
    assert!(refutes("obstruction-free", &[0]) && !refutes("obstruction-free", &[0, 1]));
    assert!(refutes("lock-free", &[0, 1]) && !refutes("lock-free", &[1]));
}
