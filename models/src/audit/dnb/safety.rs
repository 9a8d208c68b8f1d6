//! The proof of linearizability: section 3.2 and appendix A.

use std::collections::{BTreeMap, BTreeSet};

use lariat::audit::About::{Algorithm, Proof};
use lariat::audit::{Claim, Effort, Finding};
use lariat::model::inspect::{CallId, Event, EventKind, Object, View};
use lariat::model::{Error, ModelCheck, Report};

use crate::audit::checks::{each_scenario, ensure, subject};

/// Clients in which enqueuers help one another, and clients in which dequeuers do.
fn enqueuers(effort: &Effort) -> &'static [&'static str] {
    effort.pick(
        &["enq enq | enq enq deq", "enq | enq | enq"],
        &["enq enq enq | enq enq deq", "enq deq | enq | enq"],
    )
}

fn dequeuers(effort: &Effort) -> &'static [&'static str] {
    effort.pick(
        &["enq deq deq | enq deq deq", "deq deq | deq | enq"],
        &["enq enq deq deq | enq deq deq", "enq deq | deq | deq"],
    )
}

fn for_each(
    effort: &Effort,
    scenarios: &[&str],
    check: impl Fn(ModelCheck) -> Result<Report, Error>,
) -> Result<Finding, Error> {
    each_scenario(effort, &subject("two-dnb-queue")?, scenarios, check)
}

/// The list that starts at `g_Init_Node`, which is the oldest node.
fn list(memory: &View<'_>) -> Vec<Object> {
    memory.chain(memory.objects("Node").first().copied(), "next")
}

fn writes(event: &Event, variable: &str) -> bool {
    event.variable() == Some(variable) && event.kind() != EventKind::Load && event.succeeded()
}

fn lemma_10(length: &mut usize, event: &Event, memory: &View<'_>) -> Result<(), String> {
    let list = list(memory);
    ensure(
        list.len() >= std::mem::replace(length, list.len()),
        "The list was disconnected.",
    )?;
    let position = |variable| {
        list.iter()
            .position(|node| Some(*node) == memory.cell(variable).object())
    };
    ensure(
        position("g_Head").is_some(),
        "g_Head.ptr is not in the list.",
    )?;
    ensure(
        position("g_Tail") >= position("g_Head"),
        "g_Tail is not in the list, or is before g_Head.ptr.",
    )?;
    let (from, to) = (event.before().object(), event.after().object());
    if (writes(event, "g_Head") || writes(event, "g_Tail")) && from != to {
        ensure(
            from.and_then(|node| memory.field(node, "next").object()) == to,
            "A pointer moved by other than one link.",
        )?;
    }
    if writes(event, "next") && to.is_some() {
        let was_last = from.is_none() && event.object().is_some_and(|node| list.contains(&node));
        ensure(
            was_last && event.object() == memory.cell("g_Tail").object(),
            "A node was linked to one that is not the tail.",
        )?;
    }
    Ok(())
}

fn lemma_12((): &mut (), event: &Event, memory: &View<'_>) -> Result<(), String> {
    let is_flagged = |node| !memory.field(node, "flag").is_zero();
    ensure(
        memory.cell("g_Tail").object().is_some_and(is_flagged),
        "g_Tail's flag is 0.",
    )?;
    ensure(
        !(writes(event, "next") && event.after().object().is_some_and(is_flagged)),
        "A node was added with flag 1.",
    )
}

fn lemma_13(linked: &mut BTreeSet<Object>, event: &Event, _: &View<'_>) -> Result<(), String> {
    let node = event.after().object().filter(|_| writes(event, "next"));
    ensure(
        node.is_none_or(|node| linked.insert(node)),
        "A node was linked twice.",
    )
}

/// The lemma is about the locations that dequeues allocate, so the initial one is not among them.
fn lemma_15(installed: &mut BTreeSet<Object>, event: &Event, _: &View<'_>) -> Result<(), String> {
    let location = writes(event, "g_Head")
        .then(|| event.after().part(2).object())
        .flatten();
    ensure(
        location.is_none_or(|location| installed.insert(location)),
        "g_Head.addr points to a location for the second time.",
    )
}

fn lemma_16((): &mut (), _: &Event, memory: &View<'_>) -> Result<(), String> {
    let list = list(memory);
    let is_stray = |node: &Object| !memory.field(*node, "flag").is_zero() && !list.contains(node);
    ensure(
        !memory.objects("Node").iter().any(is_stray),
        "A node has flag 1 and is not in the list.",
    )
}

/// The order of section 3.2.
fn points(log: &[Event]) -> Result<Vec<CallId>, String> {
    let allocations = log.iter().filter(|event| event.kind() == EventKind::Alloc);
    let mut owners = BTreeMap::new();
    owners.extend(allocations.map(|event| (event.object(), event.call())));
    let mut points = BTreeMap::new();
    for (time, event) in log
        .iter()
        .enumerate()
        .filter(|(_, event)| event.kind() == EventKind::Cas)
    {
        let object = if writes(event, "g_Tail") {
            event.after().object()
        } else {
            event.after().part(2).object()
        };
        let Some(call) = owners.remove(&object) else {
            continue;
        };
        let read_tail =
            |earlier: &Event| earlier.line() == Some(54) && earlier.process() == event.process();
        let time = if event.line() == Some(60) {
            log[..time].iter().rposition(read_tail)
        } else {
            Some(time)
        };
        points.insert(time.ok_or("An empty dequeue has no line 54.")?, call);
    }
    Ok(points.into_values().collect())
}

fn is_point(event: &Event) -> bool {
    event.kind() == EventKind::Alloc
        || event.line() == Some(54)
        || writes(event, "g_Tail")
        || writes(event, "g_Head")
}

pub(super) fn claims() -> Vec<Claim> {
    let linearizable = |effort: &Effort, name, (threads, operations)| {
        effort
            .model(&subject(name)?)
            .clients(threads, operations)
            .run()
    };
    vec![
        Claim::new(
            "dnb/theorem-19",
            Algorithm,
            "The queue is linearizable.",
            move |effort| {
                let bounds = effort.pick(
                    [(3, "enq=2,deq=3"), (3, "enq=3,deq=1")],
                    [(3, "enq=3,deq=4"), (4, "enq=2,deq=3")],
                );
                bounds
                    .into_iter()
                    .map(|bounds| linearizable(effort, "two-dnb-queue", bounds))
                    .collect()
            },
        ),
        Claim::new(
            "dnb/section-3.2-order",
            Proof,
            "An enqueue takes effect when g_Tail first points to its node, a dequeue when \
             g_Head.addr first points to its location, and an empty dequeue at the line 54 before \
             that (section 3.2).",
            |effort| {
                let scenarios = effort.pick(
                    &["enq enq | enq deq", "deq deq | enq deq"][..],
                    &["enq enq | enq deq", "deq deq | enq deq", "deq | deq | enq"],
                );
                for_each(effort, scenarios, |check| check.order(is_point, points))
            },
        ),
        Claim::new(
            "dnb/lemma-10",
            Proof,
            "The list stays connected; g_Head.ptr and g_Tail move along it link by link, in that \
             order; only the tail is linked to.",
            |effort| {
                for_each(
                    effort,
                    &[enqueuers(effort), dequeuers(effort)].concat(),
                    |check| check.invariant(0, lemma_10),
                )
            },
        ),
        Claim::new(
            "dnb/lemma-12",
            Proof,
            "g_Tail's flag is always 1, and a node has flag 0 when it is added.",
            |effort| {
                for_each(effort, enqueuers(effort), |check| {
                    check.invariant((), lemma_12)
                })
            },
        ),
        Claim::new(
            "dnb/lemma-13",
            Proof,
            "A node is linked into the queue at most once.",
            |effort| {
                for_each(effort, enqueuers(effort), |check| {
                    check.invariant(BTreeSet::new(), lemma_13)
                })
            },
        ),
        Claim::new(
            "dnb/lemma-15",
            Proof,
            "g_Head.addr points to a dequeuer's location at most once.",
            |effort| {
                for_each(effort, dequeuers(effort), |check| {
                    check.invariant(BTreeSet::new(), lemma_15)
                })
            },
        ),
        Claim::new(
            "dnb/lemma-16",
            Proof,
            "A node with flag 1 is in the list.",
            |effort| {
                for_each(effort, enqueuers(effort), |check| {
                    check.invariant((), lemma_16)
                })
            },
        ),
        Claim::new(
            "dnb/appendix-b-linearizable",
            Algorithm,
            "The universal construction implements any sequential type.",
            move |effort| {
                let register = linearizable(
                    effort,
                    "universal-register",
                    effort.pick((3, "write=2,read=1"), (3, "write=3,read=2")),
                )?;
                let queue = linearizable(
                    effort,
                    "universal-queue",
                    effort.pick((2, "enq=2,deq=2"), (3, "enq=2,deq=3")),
                )?;
                Ok(Finding::from(register).and(queue))
            },
        ),
    ]
}

#[cfg(test)]
mod tests {
    use lariat::algorithms::two_dnb_queue::{TwoDnbQueue, Variant};
    use lariat::model::Subject;

    use super::*;
    use crate::audit::checks::assert_refuted;

    #[test]
    fn lemma_15_fails_when_a_dequeuer_ignores_help() -> Result<(), Error> {
        let queue = Subject::new::<TwoDnbQueue>("broken", Variant::IgnoresHelp);
        let check = ModelCheck::new(&queue).scenario("deq deq | deq");
        assert_refuted(
            check.invariant(BTreeSet::new(), lemma_15)?,
            "for the second time",
        );
        Ok(())
    }

    #[test]
    fn the_lemmas_fail_when_a_link_can_be_overwritten() -> Result<(), Error> {
        let check = ModelCheck::new(&subject("two-dnb-queue/plain-link")?)
            .scenario("enq enq | enq enq")
            .ignore_faults();
        let reports = [
            check.invariant(0, lemma_10)?,
            check.invariant((), lemma_12)?,
            check.invariant(BTreeSet::new(), lemma_13)?,
            check.invariant((), lemma_16)?,
            check.order(is_point, points)?,
        ];
        for report in reports {
            assert!(report.verdict().witness().is_some(), "{report}");
        }
        Ok(())
    }
}
