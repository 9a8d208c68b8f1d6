//! An algorithm from outside the catalogue gets the whole `verify` table, and a chosen schedule.

use std::time::Duration;

use lariat::memory::{Addr, Algorithm, CounterOp, Memory, Reply, Setup, Ticket};
use lariat::model::{Property, Stepper, Subject};
use lariat::verify::{Catalogue, Claim, Clients, Entry, Params, Row, Table, Verification};

/// A counter behind a lock, which it takes only if `locks`.
struct Counter {
    lock: Addr<bool>,
    count: Addr<Ticket>,
    locks: bool,
}

impl Algorithm for Counter {
    type Op = CounterOp;
    type Config = bool;

    fn new(m: &impl Setup, &locks: &bool) -> Self {
        Self {
            lock: m.cell("lock", false),
            count: m.cell("count", Ticket::new(0)),
            locks,
        }
    }

    fn apply(&self, m: &impl Memory, op: CounterOp) -> Reply {
        if self.locks {
            m.lock(self.lock);
        }
        let count = m.label("read").load(self.count);
        if matches!(op, CounterOp::Increment) {
            m.store(self.count, count + 1);
        }
        m.store(self.lock, false);
        count.into()
    }
}

fn counter() -> Entry {
    let build = |params: &Params| Subject::new::<Counter>("", params["locks"] == 1);
    Entry::new("<counter>", "behind a lock", "fetch-add,read", build)
        .param("locks", 1, 0..=1)
        .check(Clients::every(2, "fetch-add=2,read=1"))
        .claim(Claim::new(Property::DeadlockFree, "fetch-add,fetch-add"))
        .claim(Claim::new(Property::LockFree, "fetch-add,fetch-add").slow())
}

fn verification() -> Verification {
    Verification::new(&counter()).on_threads_for(Duration::from_millis(50))
}

fn row<'a>(table: &'a Table, checker: &str) -> &'a Row {
    table
        .rows()
        .iter()
        .find(|row| row.checker() == checker)
        .unwrap()
}

#[test]
fn every_checker_gets_a_row_and_a_false_claim_fails_the_table() {
    let table = verification().run().unwrap();
    let checkers = Vec::from_iter(table.rows().iter().map(Row::checker));
    assert_eq!(
        checkers.join(" "),
        "threads shuttle loom stateright model progress progress"
    );
    // What real threads cover in so short a time depends on the machine.
    assert!(
        table.rows()[1..6].iter().all(|row| row.verdict().holds()),
        "{table}"
    );
    assert_eq!(table.violated().unwrap().property(), "lock-free");
    assert!(
        table
            .to_string()
            .contains("Not lock-free (--processes fetch-add,fetch-add")
    );
    let text = table.to_string();
    assert!(!text.contains("as slow") && !text.contains("No client"));
    assert!(table.to_html().contains("&lt;counter&gt;"));
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| table.assert())).is_err());
}

#[test]
fn a_parameter_reaches_every_checker_and_quick_skips_what_is_slow() {
    let table = verification().param("locks", 0).quick().run().unwrap();
    assert_eq!(table.rows().len(), 6);
    for checker in ["shuttle", "loom", "stateright", "model"] {
        assert!(
            row(&table, checker).verdict().witness().is_some(),
            "{table}"
        );
    }
    assert!(table.violated().unwrap().model_report().is_some());
}

#[test]
fn the_table_says_what_it_did_not_check() {
    let build = |_: &Params| Subject::new::<Counter>("", true);
    let entry = Entry::new("counter", "behind a lock", "read", build)
        .check(Clients::every(1, "fetch=1,read=0"))
        .check(Clients::scenario("fetch | read").slow())
        .claim(Claim::new(Property::LockFree, "read,read").slow());
    let quick = Verification::new(&entry)
        .on_threads_for(Duration::from_millis(1))
        .quick();
    let table = quick.run().unwrap();
    for text in [table.to_string(), table.to_html()] {
        assert!(
            text.contains("Left out as slow: linearizable with --scenario"),
            "{text}"
        );
        assert!(
            text.contains("; lock-free with --processes read,read."),
            "{text}"
        );
        assert!(
            text.contains("No client of the model checker calls read."),
            "{text}"
        );
    }
}

#[test]
fn wrong_names_and_values_are_named() {
    let error = |name, value| {
        verification()
            .param(name, value)
            .run()
            .unwrap_err()
            .to_string()
    };
    assert_eq!(error("locks", 2), "locks is 0 to 1, not 2");
    assert!(error("size", 1).contains("no parameter \"size\"; it has locks"));
    let missing = Catalogue::from_iter([counter()])
        .find("<countr>")
        .unwrap_err();
    assert!(missing.to_string().contains("did you mean `<counter>`?"));
}

#[test]
fn a_stepper_follows_its_schedule_and_refuses_impossible_steps() {
    let mut run = Stepper::new(&counter().subject(&Params::new()).unwrap(), 2).unwrap();
    assert!(
        run.step(0)
            .unwrap_err()
            .to_string()
            .contains("not in an operation")
    );
    assert!(
        run.call(2, "read")
            .unwrap_err()
            .to_string()
            .contains("does not exist")
    );
    run.call(0, "fetch-add").unwrap();
    assert!(
        run.call(0, "read")
            .unwrap_err()
            .to_string()
            .contains("already in")
    );
    assert!(run.step(0).unwrap());
    assert_eq!(run.next_label(0), Some("read"));

    run.call(1, "read").unwrap();
    assert!(!run.step(1).unwrap());
    assert!(
        run.finish(1)
            .unwrap_err()
            .to_string()
            .contains("does not return")
    );
    run.finish(0).unwrap();
    run.finish(1).unwrap();
    assert!(!run.is_busy(1));
}
