//! Bad requests get an error that names the cause.

use lariat_algorithms::michael_scott::Variant;
use lariat_explore::{Error, ModelCheck, ProgressCheck, Property, Report};
use lariat_history::Budget;

use crate::support::michael_scott;

#[track_caller]
fn assert_refused(outcome: Result<Report, Error>, cause: &str) {
    assert!(
        matches!(&outcome, Err(Error::Usage(message)) if message.contains(cause)),
        "{outcome:?}"
    );
}

#[test]
fn malformed_clients() {
    let check = || ModelCheck::new(&michael_scott(Variant::Printed));
    assert_refused(
        check().clients(2, "enq=2,pop=1").run(),
        "no operation \"pop\"; it has enqueue, dequeue",
    );
    assert_refused(check().clients(2, "enq").run(), "NAME=COUNT");
    assert_refused(check().clients(0, "enq=1").run(), "1 to 12 processes");
    assert_refused(check().clients(2, "enq=256").run(), "not 256");
    assert_refused(check().scenario(" | ").run(), "not 0");
}

#[test]
fn malformed_processes() {
    let check = |processes| ProgressCheck::new(&michael_scott(Variant::Printed), processes);
    assert_refused(
        check("enq,,deq").check(Property::LockFree),
        "no operation \"\"",
    );
    assert_refused(
        check("enq").op("deq").check(Property::LockFree),
        "no process calls dequeue",
    );
    assert_refused(
        check("enq").check(Property::Differentiated(0)),
        "K starts at 1",
    );
    assert_refused(
        check("enq").horizon(u32::MAX).check(Property::LockFree),
        "at most 64",
    );
    assert!(
        "fair"
            .parse::<Property>()
            .unwrap_err()
            .to_string()
            .contains("K-dnb")
    );
}

#[test]
fn role_limits_are_enforced() {
    let queue = michael_scott(Variant::PlainLink).at_most("enq", 1);
    ModelCheck::new(&queue)
        .clients(2, "enq=2,deq=2")
        .run()
        .unwrap()
        .assert();
    assert_refused(
        ModelCheck::new(&queue).scenario("enq | enq").run(),
        "at most 1 process enqueue, not 2",
    );
    assert_refused(
        ProgressCheck::new(&queue, "enq,deq")
            .supply()
            .check(Property::LockFree),
        "not 2",
    );
    assert_refused(
        ModelCheck::new(&queue.at_most("offer", 1)).run(),
        "no operation \"offer\"",
    );
}

#[test]
fn the_orders_of_many_pending_calls_stay_within_the_budget() {
    let check = ModelCheck::new(&michael_scott(Variant::Printed)).clients(12, "enq=12");
    let report = check.budget(Budget::new().max_memory(1 << 20)).run();
    assert!(report.unwrap().verdict().reason().is_some());
}

#[test]
fn competitiveness_is_of_an_operation_that_the_first_process_calls() {
    let check = ProgressCheck::new(&michael_scott(Variant::Printed), "enq,deq");
    let refused = check.competitiveness("deq", &["enq"]).unwrap_err();
    assert!(refused.to_string().contains("never calls deq"), "{refused}");
}
