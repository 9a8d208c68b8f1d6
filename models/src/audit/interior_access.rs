//! The claims of "Non-blocking algorithms for concurrent data structures".

use lariat::audit::About::{Algorithm, Proof};
use lariat::audit::{Claim, Effort, Finding, Outcome};
use lariat::model::Error;
use lariat::model::Property::LockFree;
use lariat::model::inspect::{CallId, Event, EventKind, Quantity, View};

use super::checks::{by_last_point, explained, subject};
use super::contest::{self, Rules};
use super::progress::holds;

const SINGLE: &str = "single-stream";
const SINGLE_REPAIRED: &str = "single-stream-repaired";
const MULTI: &str = "multi-stream";
const MULTI_REPAIRED: &str = "multi-stream-repaired";
/// The length of a queue whose ends are far apart.
const DISTANT: usize = 4;

fn serializable(effort: &Effort, name: &str) -> Result<Finding, Error> {
    let operations = effort.pick(
        "enq=1,deq=1,insert=1,delete=1",
        "enq=2,deq=1,insert=1,delete=1",
    );
    let check = effort.model(&subject(name)?);
    [
        check.clone().clients(2, operations).run(),
        check.clone().scenario("enq insert | enq").run(),
        check.scenario("enq deq | enq").run(),
    ]
    .into_iter()
    .collect()
}

fn is_done(event: &Event, label: &str) -> bool {
    event.label() == Some(label) && event.succeeded()
}

/// Each call takes effect where it posts its changes or, with none, where it validates its reads.
fn may_decide(event: &Event) -> bool {
    is_done(event, "post") || is_done(event, "validate")
}

fn decisive_order(log: &[Event]) -> Result<Vec<CallId>, String> {
    Ok(by_last_point(log, may_decide))
}

/// The ghost counts the changes that committed operations have listed and nobody has made.
fn changes_happen_once(owed: &mut i64, event: &Event, memory: &View<'_>) -> Result<(), String> {
    let committed = match event.label() {
        Some("post") => event
            .after()
            .object()
            .map(|block| memory.field(block, "changes")),
        Some("succeed") => event.object().map(|block| memory.field(block, "plan")),
        _ => None,
    };
    // A list starts with its length.
    *owed += committed
        .filter(|_| event.succeeded())
        .map_or(0, |changes| changes.number());
    *owed -= i64::from(is_done(event, "change"));
    match *owed {
        ..=-1 => Err("A change was made twice, or before its operation was committed.".into()),
        1.. if memory.is_quiescent() => {
            Err("A change of a committed operation was never made.".into())
        }
        _ => Ok(()),
    }
}

/// As in the paper's argument, a helper can complete an operation: by ending it, or with locks, by
/// marking it successful.
const SINGLE_RULES: Rules = Rules {
    is_contested: |label| ["post", "change", "finish"].contains(&label),
    decides: |label| label == "post",
    completes: Some(|label| label == "finish"),
};
const MULTI_RULES: Rules = Rules {
    is_contested: |label| ["lock", "succeed", "fail", "change", "unlock"].contains(&label),
    decides: |label| label == "succeed",
    completes: Some(|label| label == "succeed"),
};

fn latency_until_return(effort: &Effort) -> Result<Finding, Error> {
    let measure = |(name, rules): (&str, Rules)| {
        let rules = Rules {
            completes: None,
            ..rules
        };
        let growth = contest::is_linear(effort, &subject(name)?, rules)?;
        Ok(growth.note(format!("Those are for {name}.")))
    };
    let queues = [(SINGLE, SINGLE_RULES), (MULTI, MULTI_RULES)];
    queues.into_iter().map(measure).collect()
}

fn blocks(effort: &Effort, name: &str, scenarios: &[&str]) -> Result<Finding, Error> {
    let (subject, held) = (
        subject(name)?,
        Quantity::of_memory(|memory| memory.objects("Block").len() as u64),
    );
    scenarios
        .iter()
        .map(|scenario| {
            effort
                .model(&subject)
                .scenario(scenario)
                .maximum(scenario.split('|').count() as u64, &held)
        })
        .collect()
}

fn competes(_: &mut u8, event: &Event) -> bool {
    event.label() == Some("lock") && !event.succeeded() || event.label() == Some("copy")
}

/// Process 0 fills the queue with `items`. What it does next, at the tail, must not be disturbed
/// by a dequeue that starts after that, at the head.
fn distant_operations(
    effort: &Effort,
    items: usize,
    disturbs: fn(&mut u8, &Event) -> bool,
    what: &'static str,
) -> Result<Finding, Error> {
    let scenario = "enq ".repeat(items) + "enq | deq";
    let check = effort.model(&subject(MULTI_REPAIRED)?).scenario(&scenario);
    let report = check.invariant((0, true, 0), |(filled, is_distant, reads), event, _| {
        match (event.process(), event.kind()) {
            (0, EventKind::Return) => *filled += 1,
            (1, EventKind::Call) => *is_distant = *filled >= items,
            (0, _) if *filled == items && *is_distant && disturbs(reads, event) => {
                return Err(what.into());
            }
            _ => {}
        }
        Ok(())
    });
    Ok(report?.into())
}

pub(super) fn claims() -> Vec<Claim> {
    let claim = |name: &str, about, text: &str, check: fn(&Effort) -> Result<Finding, Error>| {
        Claim::new(format!("interior-access/{name}"), about, text, check)
    };
    vec![
        claim(
            "single-serializable",
            Algorithm,
            "The single-stream queue's operations are serializable.",
            |effort| {
                Ok(explained(
                    serializable(effort, SINGLE)?,
                    "Enqueue tests tailcopy.ptr for null, and then reads through Tail.ptr.",
                ))
            },
        )
        .recorded(Outcome::Violated),
        claim(
            "single-serializable-repaired",
            Algorithm,
            "They are, once Enqueue follows the copy of Tail that it has tested.",
            |effort| serializable(effort, SINGLE_REPAIRED),
        ),
        claim(
            "single-decisive-order",
            Proof,
            "They are serialized by the swinging of Current_op.",
            |effort| {
                let check = effort
                    .model(&subject(SINGLE)?)
                    .scenario(effort.pick("enq delete | deq", "enq insert | deq"));
                Ok(check.order(may_decide, decisive_order)?.into())
            },
        ),
        claim(
            "single-non-blocking",
            Algorithm,
            "The single-stream queue is non-blocking. Checked with Enqueue repaired, since the \
             printed one can crash. Only the deep bounds call insert and delete.",
            |effort| {
                holds(
                    effort,
                    SINGLE_REPAIRED,
                    LockFree,
                    effort.pick(
                        &["enq,enq", "enq,deq"],
                        &["enq,deq", "enq+insert,deq+delete"],
                    ),
                )
            },
        ),
        claim(
            "multi-serializable",
            Algorithm,
            "The multi-stream queue's operations are atomic.",
            |effort| serializable(effort, MULTI),
        )
        .recorded(Outcome::Violated),
        claim(
            "multi-serializable-repaired",
            Algorithm,
            "They are, once Interior Insert goes by its snapshot's tail.",
            |effort| serializable(effort, MULTI_REPAIRED),
        ),
        claim(
            "multi-non-blocking",
            Algorithm,
            "The multi-stream queue is non-blocking, checked for enqueue and dequeue only: a \
             search with insert or delete is too large.",
            |effort| {
                holds(
                    effort,
                    MULTI,
                    LockFree,
                    effort.pick(&["enq,deq"], &["enq,enq", "enq,deq"]),
                )
            },
        ),
        claim(
            "changes-once",
            Proof,
            "Each change of an operation is made exactly once, whoever helps. Checked with the \
             single-stream Enqueue repaired, since the printed one can crash.",
            |effort| {
                let scenario = effort.pick("enq enq | deq", "enq insert | enq deq");
                let once = |name| {
                    effort
                        .model(&subject(name)?)
                        .scenario(scenario)
                        .invariant(0, changes_happen_once)
                };
                [SINGLE_REPAIRED, MULTI].map(once).into_iter().collect()
            },
        ),
        claim(
            "single-latency",
            Algorithm,
            "The single-stream method has O(n) system latency, where a helper can complete an \
             operation.",
            |effort| contest::is_linear(effort, &subject(SINGLE)?, SINGLE_RULES),
        ),
        claim(
            "multi-latency",
            Algorithm,
            "The multi-stream transformation has O(n) system latency, where a helper can complete \
             an operation.",
            |effort| contest::is_linear(effort, &subject(MULTI)?, MULTI_RULES),
        ),
        claim(
            "latency-until-return",
            Algorithm,
            "Both have O(n) system latency, where an operation is complete when it returns.",
            latency_until_return,
        )
        .recorded(Outcome::Violated),
        claim(
            "single-memory",
            Algorithm,
            "The single-stream method needs one block for each process. Checked with Enqueue \
             repaired, since the printed one can crash.",
            |effort| {
                blocks(
                    effort,
                    SINGLE_REPAIRED,
                    &["enq deq insert insert", "enq deq | enq"],
                )
            },
        ),
        claim(
            "multi-memory",
            Algorithm,
            "The multi-stream transformation needs one block for each process.",
            |effort| {
                let held = blocks(effort, MULTI, &["enq deq insert insert"])?;
                Ok(explained(
                    held,
                    "The listing's early returns do not give the block back.",
                ))
            },
        )
        .recorded(Outcome::Violated),
        claim(
            "multi-memory-repaired",
            Algorithm,
            "It does, once every return gives the block back.",
            |effort| {
                blocks(
                    effort,
                    MULTI_REPAIRED,
                    &["enq deq insert insert", "enq enq | deq"],
                )
            },
        ),
        claim(
            "crash-recovery",
            Algorithm,
            "With a \"prepared\" flag, a process that fails can recover from its block alone.",
            |effort| {
                let scenario = effort.pick("enq enq | deq", "enq insert | enq deq");
                Ok(effort
                    .model(&subject("multi-stream-repaired/recovering")?)
                    .scenario(scenario)
                    .run()?
                    .into())
            },
        ),
        claim(
            "distant-locks",
            Algorithm,
            "Operations on distant parts of the queue do not compete for a lock.",
            |effort| {
                distant_operations(
                    effort,
                    DISTANT,
                    competes,
                    "An enqueue was blocked by a lock of a dequeue at the other end.",
                )
            },
        ),
        claim(
            "distant-concurrency",
            Algorithm,
            "The transformed queue has the concurrency of its locking algorithm: distant \
             operations do not hold each other up.",
            |effort| {
                let starts_over = |snapshots: &mut u8, event: &Event| {
                    *snapshots += u8::from(
                        event.label() == Some("snapshot") && event.variable() == Some("Head"),
                    );
                    *snapshots > 1
                };
                distant_operations(
                    effort,
                    DISTANT,
                    starts_over,
                    "An enqueue starts over because of a dequeue at the other end: every snapshot \
                     includes Head and Tail.",
                )
            },
        )
        .recorded(Outcome::Violated),
    ]
}

#[cfg(test)]
mod tests {
    use lariat::model::ModelCheck;

    use super::*;
    use crate::audit::checks::assert_refuted;

    #[test]
    fn a_change_is_made_early_from_an_unchecked_copy() -> Result<(), Error> {
        let check =
            ModelCheck::new(&subject("single-stream/unchecked-copy")?).scenario("enq enq | deq");
        assert_refuted(
            check.invariant(0, changes_happen_once)?,
            "A change was made twice, or before",
        );
        Ok(())
    }

    #[test]
    fn the_order_fails_when_a_call_reads_during_changes() -> Result<(), Error> {
        let check =
            ModelCheck::new(&subject("single-stream/reads-during-changes")?).scenario("enq | deq");
        assert_refuted(
            check.order(may_decide, decisive_order)?,
            "In the claimed order",
        );
        Ok(())
    }

    #[test]
    fn the_ends_of_a_short_queue_compete() -> Result<(), Error> {
        assert_refuted(
            distant_operations(&Effort::default(), 1, competes, "blocked")?,
            "blocked",
        );
        Ok(())
    }
}
