//! Each entry does what it records of itself under the model checker.

use lariat::Scope;
use lariat::model::{MemoryModel, ProgressCheck, Property, Report, Subject};
use lariat::verify::{Clients, Entry, Flaw, Params};
use lariat_models::{PAPERS, catalogue};

pub fn subject(entry: &Entry) -> Subject {
    entry.subject(&Params::new()).unwrap()
}

/// Stops at the first violation, which is all that a flawed entry has to show.
fn assert_outcome(entry: &Entry, is_flawed: bool, reports: impl Iterator<Item = Report>) {
    for report in reports {
        if is_flawed && report.verdict().witness().is_some() {
            return;
        }
        assert!(report.verdict().holds(), "{}: {report}", entry.name());
    }
    assert!(!is_flawed, "{} is not caught", entry.name());
}

#[test]
fn clients_pass_unless_the_entry_is_unsafe() {
    for entry in catalogue().entries() {
        assert!(
            !entry.clients().is_empty(),
            "{} has no clients",
            entry.name()
        );
        let reports = entry
            .clients()
            .iter()
            .filter(|clients| !clients.is_slow())
            .map(|clients| clients.model_check(&subject(entry)).run().unwrap());
        assert_outcome(entry, entry.flaw() == Some(Flaw::Safety), reports);
    }
}

#[test]
fn claims_hold_unless_the_entry_starves() {
    for entry in catalogue()
        .entries()
        .iter()
        .filter(|entry| entry.flaw() != Some(Flaw::Safety))
    {
        let claims = entry.claims().iter().filter(|claim| !claim.is_slow());
        let reports = claims.map(|claim| {
            claim
                .progress_check(&subject(entry))
                .check(claim.property())
                .unwrap()
        });
        assert_outcome(entry, entry.flaw() == Some(Flaw::Progress), reports);
    }
}

/// `lariat list` shows a claim without an operation as one about the whole algorithm.
#[test]
fn a_claim_for_every_operation_is_checked_on_each() {
    for entry in catalogue().entries() {
        let subject = subject(entry);
        let kinds = |names: &str| {
            Vec::from_iter(
                names
                    .split([',', '+', ';'])
                    .map(|name| subject.kind(name).unwrap()),
            )
        };
        for claim in entry
            .claims()
            .iter()
            .filter(|claim| claim.operation().is_none())
        {
            let checked = Vec::from_iter(
                entry
                    .claims()
                    .iter()
                    .filter(|other| {
                        [claim.property(), Property::WaitFree].contains(&other.property())
                    })
                    .flat_map(|other| kinds(other.operation().unwrap_or(other.processes()))),
            );
            let is_covered = kinds(entry.processes())
                .iter()
                .all(|kind| checked.contains(kind));
            assert!(is_covered, "{}: {}", entry.name(), claim.property());
        }
    }
}

#[test]
fn an_operation_that_never_gets_a_handle_is_no_pass() {
    let check = ProgressCheck::new(
        &subject(catalogue().find("single-stream-repaired").unwrap()),
        "deq,delete",
    );
    let report = check.op("delete").check(Property::WaitFree).unwrap();
    let reason = report.verdict().reason().unwrap();
    assert!(reason.contains("no process ever calls delete"), "{reason}");
}

#[test]
fn the_printed_single_stream_enqueue_follows_a_null_tail() {
    let run = |name| {
        let check = Clients::scenario("enq deq | enq")
            .model_check(&subject(catalogue().find(name).unwrap()));
        check.run().unwrap()
    };
    let printed = run("single-stream");
    let summary = printed.verdict().witness().unwrap().summary();
    assert!(summary.contains("null dereference"), "{summary}");
    run("single-stream-repaired").assert();
}

#[test]
fn names_and_papers_are_sound() {
    let entries = catalogue().entries();
    for (index, entry) in entries.iter().enumerate() {
        assert!(
            entries[..index]
                .iter()
                .all(|earlier| earlier.name() != entry.name()),
            "{} is listed twice",
            entry.name()
        );
        assert!(
            entry
                .paper()
                .is_none_or(|name| PAPERS.iter().any(|paper| paper.name == name))
        );
        assert!(!entry.name().ends_with("-repaired") || entry.flaw().is_none());
    }
    assert!(
        catalogue()
            .find("michael-scot")
            .err()
            .unwrap()
            .to_string()
            .contains("did you mean `michael-scott`?")
    );
}

#[test]
fn the_two_queues_have_the_known_verdicts() {
    let rows = [
        (
            "michael-scott",
            "enq,enq",
            &["lock-free", "1-dnb"][..],
            &["2-dnb", "wait-free"][..],
        ),
        ("two-dnb-queue", "enq,enq", &["2-dnb", "wait-free"], &[]),
        ("two-dnb-queue", "deq,deq", &["2-dnb", "wait-free"], &[]),
        ("two-dnb-queue", "deq,deq,deq", &["2-dnb"], &["3-dnb"]),
        (
            "two-dnb-queue/no-altruism",
            "enq,enq",
            &["lock-free"],
            &["2-dnb"],
        ),
        (
            "two-dnb-queue/no-altruism",
            "deq,deq",
            &["lock-free"],
            &["2-dnb"],
        ),
        ("two-dnb-queue/announce-once", "deq,deq", &["2-dnb"], &[]),
        (
            "two-dnb-queue/announce-once",
            "deq,deq,deq",
            &["1-dnb"],
            &["2-dnb"],
        ),
        (
            "michael-scott/no-tail-help",
            "enq,deq",
            &[],
            &["obstruction-free"],
        ),
    ];
    for (name, processes, hold, violated) in rows {
        let table = ProgressCheck::new(&subject(catalogue().find(name).unwrap()), processes)
            .table()
            .unwrap();
        let cells = |property: &str| {
            let property: Property = property.parse().unwrap();
            table
                .cells()
                .iter()
                .filter(move |cell| cell.property() == property)
        };
        for property in hold {
            assert!(
                cells(property).any(|cell| cell.verdict().scope() == Some(Scope::Exhaustive)),
                "{name} {processes} {property}"
            );
        }
        for property in violated {
            assert!(
                cells(property).any(|cell| cell.verdict().witness().is_some()),
                "{name} {processes} {property}"
            );
        }
    }
}

#[test]
fn a_thief_of_the_chase_lev_deque_can_starve() {
    let deque = subject(catalogue().find("chase-lev").unwrap());
    let check = ProgressCheck::new(&deque, "push+pop,steal").op("steal");
    assert!(check.check(Property::WaitFree).unwrap().witness().is_some());
}

/// Otherwise a copy whose helping has been broken would pass `verify`.
#[test]
fn in_the_quick_clients_of_the_two_dnb_queue_each_type_gets_help() {
    let entry = catalogue().find("two-dnb-queue").unwrap();
    // The lines at which the altruistic phase begins and has ended, and the CAS that does the work.
    for (first, after, decisive) in [(2, 5, 44), (14, 19, 66)] {
        let has_help = |clients: &Clients| {
            let check = clients.model_check(&subject(entry));
            let report = check.invariant(0u16, |helpers, event, _| {
                let (own, line) = (1 << event.process(), event.line().unwrap_or(0));
                if line == first {
                    *helpers |= own;
                } else if line == after {
                    *helpers &= !own;
                } else if line == decisive && event.succeeded() && *helpers & own != 0 {
                    return Err("It helps.".into());
                }
                Ok(())
            });
            report.unwrap().witness().is_some()
        };
        assert!(!has_help(&Clients::every(2, "enq=2,deq=2")));
        let mut quick = entry.clients().iter().filter(|clients| !clients.is_slow());
        assert!(quick.any(has_help));
    }
}

#[test]
fn the_chase_lev_deque_needs_its_fence_only_with_store_buffers() {
    let check = |name| {
        let entry = catalogue().find(name).unwrap();
        entry.clients()[0]
            .model_check(&subject(entry))
            .memory(MemoryModel::Tso)
            .run()
            .unwrap()
    };
    check("chase-lev").assert();
    assert!(check("chase-lev/no-fence").witness().is_some());
}

/// `lariat model` checks only an entry's first clients.
#[test]
fn the_default_clients_show_each_fault_of_snark() {
    for (name, says_empty) in [("snark", true), ("snark/popped-twice", false)] {
        let entry = catalogue().find(name).unwrap();
        let report = entry.clients()[0]
            .model_check(&subject(entry))
            .run()
            .unwrap();
        let summary = report.witness().unwrap().summary();
        assert_eq!(
            summary.contains("It returned null"),
            says_empty,
            "{summary}"
        );
    }
}
