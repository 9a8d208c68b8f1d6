//! What the paper says of safety.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use lariat::audit::About::{Algorithm, Proof};
use lariat::audit::{Claim, Effort, Finding};
use lariat::model::{Error, ModelCheck, Report, Violation};

use super::invariants::{self as invariant, EMPTY, Held};
use super::labels::QUEUE;
use crate::audit::checks::{each_scenario, fails_by, subject};

/// Checks clients in which an object is reused under a stalled enqueuer, and under a stalled
/// dequeuer, and in which three processes meet.
pub(super) fn for_each_client(
    effort: &Effort,
    check: impl Fn(ModelCheck) -> Result<Report, Error>,
) -> Result<Finding, Error> {
    let queue = subject(QUEUE)?;
    let usual = [
        "enq deq enq deq | enq deq",
        "enq deq enq | deq deq",
        "enq | enq | enq",
        "enq deq | enq | deq",
    ];
    let deep = [
        "enq deq enq deq | enq enq deq",
        "enq enq deq deq | deq enq deq",
        "enq enq | enq | enq",
        "enq deq enq | enq | deq",
    ];
    each_scenario(effort, &queue, &effort.pick(usual, deep), check)
}

fn goes_wrong(
    effort: &Effort,
    variant: &str,
    is_claimed: fn(&Violation) -> bool,
) -> Result<Finding, Error> {
    let broken = subject(&format!("{QUEUE}/{variant}"))?;
    let check = effort.model(&broken).clients(2, "enq=3,deq=2");
    Ok(fails_by(check.run()?, is_claimed))
}

fn is_use_after_free(violation: &Violation) -> bool {
    matches!(violation, Violation::Fault { cause, .. } if cause == "use after free")
}

fn eight_states(effort: &Effort) -> Result<Finding, Error> {
    let reached = RefCell::new(BTreeSet::new());
    let finding = for_each_client(effort, |check| {
        check.invariant((), |(), _, memory| {
            reached.borrow_mut().insert(invariant::state(memory)?);
            Ok(())
        })
    })?;
    let reached = Vec::from_iter(reached.into_inner().iter().map(u8::to_string));
    let finding = finding.note(format!("States reached: {}.", reached.join(", ")));
    // A state that is missed does not refute the claim, but shows that the clients are too small.
    Ok(match reached.len() {
        8 => finding,
        _ => finding.and(Finding::unknown("some of the eight states are not reached")),
    })
}

fn snapshot_example(effort: &Effort) -> Result<Finding, Error> {
    let search = |name: &str| {
        let check = effort.model(&subject(name)?).scenario("enq deq enq | enq");
        check.invariant(BTreeSet::new(), invariant::no_append_after_mark)
    };
    let without = search("prakash-lee-johnson/no-snapshot")?;
    let is_the_example = |violation: &_| matches!(violation, Violation::Claim { .. });
    Ok(fails_by(without, is_the_example).and(search(QUEUE)?))
}

pub(super) fn claims() -> Vec<Claim> {
    vec![
        Claim::new(
            "prakash-lee-johnson/safety",
            Algorithm,
            "The queue is accessed in FIFO order (IV-D), read as: it is linearizable.",
            |effort| {
                let queue = subject(QUEUE)?;
                let usual = [(3, "enq=2,deq=3"), (3, "enq=3,deq=1"), (2, "enq=3,deq=3")];
                let deep = [(3, "enq=3,deq=4"), (3, "enq=4,deq=2"), (4, "enq=2,deq=2")];
                let check = |(threads, calls)| effort.model(&queue).clients(threads, calls).run();
                effort.pick(usual, deep).into_iter().map(check).collect()
            },
        ),
        Claim::new(
            "prakash-lee-johnson/eight-states",
            Proof,
            "The queue is always in one of the eight states of figure 2 (IV-A).",
            eight_states,
        ),
        Claim::new(
            "prakash-lee-johnson/serial-changes",
            Proof,
            "Changes follow figure 4: they are serial at each end, and all are serial while the \
             head and tail are the same (IV-D, first safety property).",
            |effort| {
                for_each_client(effort, |check| {
                    check.invariant(EMPTY, invariant::serial_changes)
                })
            },
        ),
        Claim::new(
            "prakash-lee-johnson/changes-at-ends",
            Proof,
            "Objects are added only at the tail, and deleted only at the head (IV-D, second \
             safety property).",
            |effort| {
                for_each_client(effort, |check| {
                    check.invariant(Vec::new(), invariant::changes_at_ends)
                })
            },
        ),
        Claim::new(
            "prakash-lee-johnson/decisive-order",
            Proof,
            "Calls are serialized by their decisive operations (IV-D). An empty dequeue has \
             none, and is placed at its last snapshot.",
            |effort| {
                let queue = subject(QUEUE)?;
                let usual = ["enq deq enq | enq deq", "enq | enq | deq"];
                let deep = ["enq deq enq deq | enq deq", "enq | enq deq | deq"];
                each_scenario(effort, &queue, &effort.pick(usual, deep), |check| {
                    check.order(invariant::may_decide, invariant::decisive_order)
                })
            },
        ),
        Claim::new(
            "prakash-lee-johnson/snapshot-simultaneous",
            Proof,
            "A snapshot gives the head and tail at the instant when nextobject is last read \
             (IV-A).",
            |effort| {
                for_each_client(effort, |check| {
                    check.invariant(BTreeMap::new(), invariant::simultaneous)
                })
            },
        ),
        Claim::new(
            "prakash-lee-johnson/snapshot-needed",
            Algorithm,
            "An error can result if the snapshot is not used (IV-D).",
            |effort| goes_wrong(effort, "no-snapshot", |_| true),
        ),
        Claim::new(
            "prakash-lee-johnson/snapshot-example",
            Proof,
            "Without the snapshot, and only then, an enqueuer that saw a marked element can \
             append to it after it has left the queue (IV-D).",
            snapshot_example,
        ),
        Claim::new(
            "prakash-lee-johnson/counts-needed",
            Algorithm,
            "Without counts on its pointers, the queue suffers from A-B-A (II).",
            |effort| goes_wrong(effort, "no-counts", |_| true),
        ),
        Claim::new(
            "prakash-lee-johnson/pool-needed",
            Algorithm,
            "Objects must not be freed, since a process may access one after its dequeue (IV-E).",
            |effort| goes_wrong(effort, "freed-objects", is_use_after_free),
        ),
        Claim::new(
            "prakash-lee-johnson/stale-writes-fail",
            Proof,
            "A late attempt to write to a dequeued object fails (IV-E).",
            |effort| {
                for_each_client(effort, |check| {
                    check.invariant(Held::new(), invariant::stale_writes_fail)
                })
            },
        ),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_fault_confirms_no_use_after_free() -> Result<(), Error> {
        let finding = goes_wrong(&Effort::default(), "no-counts", is_use_after_free)?;
        assert_eq!(finding.verdict().name(), "unknown");
        Ok(())
    }
}
