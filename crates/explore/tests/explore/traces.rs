//! What the trace of a counterexample shows.

use lariat_algorithms::{michael_scott, two_dnb_queue};
use lariat_explore::{ModelCheck, Property, TraceStep};

use crate::support::{michael_scott, progress, two_dnb};

fn switches(steps: &[TraceStep]) -> usize {
    let runs = steps.chunk_by(|one, next| one.process() == next.process());
    runs.count().saturating_sub(1)
}

#[test]
fn a_lasso_is_narrow_and_points_to_what_sets_the_victim_back() {
    let queue = two_dnb(two_dnb_queue::Variant::Printed);
    let report = progress(&queue, "enq,enq,enq", "3-dnb".parse::<Property>().unwrap());
    let (text, full) = (report.to_string(), format!("{report:#}"));
    assert!(full.lines().all(|line| line.chars().count() <= 100));
    assert!(text.lines().count() < full.lines().count(), "{text}");

    let trace = report.witness().unwrap().trace();
    assert!(trace.steps().all(|step| full.contains(step.text())));
    assert!(switches(trace.stem()) <= 3, "{full}");
    // The victim's compare-and-swap of the tail fails too, but it would start over in any case.
    let marked = Vec::from_iter(trace.cycle().iter().filter(|step| step.mark().is_some()));
    let has = |start| marked.iter().any(|step| step.text().starts_with(start));
    assert!(
        has("44: CAS") && has("30: read") && !has("42: CAS"),
        "{text}"
    );
}

#[test]
fn a_race_of_two_takes_few_switches_and_folds_what_came_before() {
    let queue = michael_scott(michael_scott::Variant::PlainHead);
    let report = ModelCheck::new(&queue)
        .scenario("enq deq | deq")
        .run()
        .unwrap();
    let witness = report.witness().unwrap();
    assert!(switches(witness.trace().stem()) <= 3, "{witness:#}");
    assert!(witness.trace().steps().any(|step| step.mark().is_some()));
    assert!(
        witness.to_string().contains("enqueue(1) returns ["),
        "{witness}"
    );
    let again = witness.counterexample().replay(&queue, 0).unwrap();
    assert_eq!(again.trace(), witness.trace());
}
