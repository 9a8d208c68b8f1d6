//! What sections IV-A to IV-E say of the queue's memory, as invariants.

use std::collections::{BTreeMap, BTreeSet};

use lariat::model::inspect::{CallId, Content, Event, EventKind, Object, View};

use super::labels::{is_decisive, operation};
use crate::audit::checks::by_last_point;

type Checked = Result<(), String>;

/// Figure 4, from the prose: each operation with the states that it leads from and to.
const TRANSITIONS: [(&str, &[(u8, u8)]); 8] = [
    ("2E(m):1", &[(1, 2), (3, 5)]),
    ("2E(m):2", &[(2, 1), (5, 1)]),
    ("2E(0):1", &[(7, 8)]),
    ("2E(0):2", &[(8, 3)]),
    ("1D(m):1", &[(1, 1), (1, 3), (2, 2), (2, 5)]),
    ("3D(1):1", &[(3, 4)]),
    ("3D(1):2", &[(4, 6)]),
    ("3D(1):3", &[(6, 7)]),
];

/// The state in which a queue starts.
pub(super) const EMPTY: u8 = 7;

/// The operation of figure 4 that this event carries out.
pub(super) fn change(event: &Event) -> Option<&'static str> {
    operation(event.label()?).filter(|_| event.succeeded())
}

fn ends(memory: &View<'_>) -> [Content; 2] {
    ["Shared.head", "Shared.tail"].map(|end| memory.cell(end))
}

/// The objects in the queue, oldest first.
fn list(memory: &View<'_>) -> Vec<Object> {
    let [head, tail] = ends(memory);
    memory.chain(head.object().or(tail.object()), "nextobject")
}

/// The state of figure 2, judged by the whole list and not only by what a snapshot reads.
pub(super) fn state(memory: &View<'_>) -> Result<u8, String> {
    let ([head, tail], list) = (ends(memory).map(|end| end.object()), list(memory));
    let link = |object: &Object| memory.field(*object, "nextobject");
    if list.last().is_some_and(|last| !link(last).is_zero()) {
        return Err("The list is a ring.".to_owned());
    }
    let marked = list.iter().any(|object| !link(object).part(1).is_zero());
    let position = list.iter().position(|object| Some(*object) == tail);
    match (head.is_some(), tail.map(|_| position), list.len(), marked) {
        (true, Some(Some(0)), 1, false) => Ok(3),
        (true, Some(Some(0)), 1, true) => Ok(4),
        (true, Some(Some(0)), 2, false) => Ok(5),
        (true, Some(Some(tail)), length, false) if tail + 1 == length => Ok(1),
        (true, Some(Some(tail)), length, false) if tail + 2 == length => Ok(2),
        (true, None, 1, true) => Ok(6),
        (false, None, ..) => Ok(EMPTY),
        (false, Some(_), 1, false) => Ok(8),
        _ => Err("The queue is in none of the eight states.".to_owned()),
    }
}

/// The state changes by the operations of figure 4 alone, each from the states that it allows.
pub(super) fn serial_changes(current: &mut u8, event: &Event, memory: &View<'_>) -> Checked {
    let to = state(memory)?;
    let from = std::mem::replace(current, to);
    let is_allowed = change(event).map_or(from == to, |change| {
        TRANSITIONS
            .iter()
            .any(|(name, moves)| *name == change && moves.contains(&(from, to)))
    });
    if is_allowed {
        return Ok(());
    }
    Err(format!("This step leads from state {from} to state {to}."))
}

/// The list gains objects only at its end, and loses them only at its start.
pub(super) fn changes_at_ends(known: &mut Vec<Object>, _: &Event, memory: &View<'_>) -> Checked {
    let before = std::mem::replace(known, list(memory));
    let added = known.split_last().is_some_and(|(_, rest)| rest == before);
    let deleted = before.split_first().is_some_and(|(_, rest)| rest == *known);
    if before == *known || added || deleted {
        return Ok(());
    }
    Err("The list changed by other than one object at an end.".to_owned())
}

/// A snapshot in the making.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Reading {
    head: Content,
    tail: Content,
    /// The true head and tail when `nextobject`, or else a null tail, was last read.
    instant: [Content; 2],
}

/// The head and tail that a snapshot returns are those at one instant.
pub(super) fn simultaneous(
    readings: &mut BTreeMap<usize, Reading>,
    event: &Event,
    memory: &View<'_>,
) -> Checked {
    let mut reading = readings.remove(&event.process()).unwrap_or_default();
    match event.label() {
        Some("first head") => reading.head = event.before().clone(),
        Some("first tail") => {
            (reading.tail, reading.instant) = (event.before().clone(), ends(memory));
        }
        Some("next") => reading.instant = ends(memory),
        Some("reread tail" | "reread head") => {}
        // Whatever else follows a snapshot acts on it.
        _ if reading.instant == [reading.head, reading.tail] => return Ok(()),
        _ => return Err("It acts on a head and tail from different instants.".to_owned()),
    }
    readings.insert(event.process(), reading);
    Ok(())
}

/// The example of section IV-D does not happen. `waiting` are the enqueuers that last read the
/// tail in state 4.
pub(super) fn no_append_after_mark(
    waiting: &mut BTreeSet<usize>,
    event: &Event,
    memory: &View<'_>,
) -> Checked {
    if event.op() == "enqueue" && event.label() == Some("first tail") {
        waiting.remove(&event.process());
        waiting.extend((state(memory) == Ok(4)).then_some(event.process()));
    }
    if change(event) == Some("2E(m):1")
        && waiting.contains(&event.process())
        && event.object().is_some_and(|to| !list(memory).contains(&to))
    {
        return Err(
            "An enqueuer that read the head and tail while the only element was marked has \
             appended to it, after it left the queue and its mark was reset."
                .to_owned(),
        );
    }
    Ok(())
}

/// For each process, the one object that it has yet to enqueue, or has dequeued.
pub(super) type Held = BTreeMap<usize, Object>;

fn follow_holders(held: &mut Held, event: &Event) {
    let object = match (event.kind(), change(event)) {
        (EventKind::Alloc, _) | (_, Some("3D(1):1")) => event.object(),
        (_, Some("1D(m):1")) => event.before().object(),
        (EventKind::Free | EventKind::Return, _) | (_, Some("2E(m):1" | "2E(0):1")) => None,
        _ => return,
    };
    held.remove(&event.process());
    held.extend(object.map(|object| (event.process(), object)));
}

/// Only its holder writes to an object outside the queue.
pub(super) fn stale_writes_fail(held: &mut Held, event: &Event, memory: &View<'_>) -> Checked {
    let writes = matches!(event.kind(), EventKind::Cas | EventKind::Store) && event.succeeded();
    let is_foreign = |object: Object| {
        held.get(&event.process()) != Some(&object) && !list(memory).contains(&object)
    };
    if writes && event.object().is_some_and(is_foreign) {
        return Err("A process has written to an object that had left the queue.".to_owned());
    }
    follow_holders(held, event);
    Ok(())
}

/// Every object is in the queue or the pool, or is the one that some operation holds.
pub(super) fn nothing_else_lost(held: &mut Held, event: &Event, memory: &View<'_>) -> Checked {
    follow_holders(held, event);
    let list = list(memory);
    let is_lost =
        |object: &Object| !list.contains(object) && !held.values().any(|own| own == object);
    match memory.objects("Object").into_iter().find(is_lost) {
        Some(object) => Err(format!("Object{object} is lost.")),
        None => Ok(()),
    }
}

/// The steps that [`decisive_order`] needs.
pub(super) fn may_decide(event: &Event) -> bool {
    change(event).is_some_and(is_decisive)
        || event.op() == "dequeue"
            && event.label() == Some("first tail")
            && event.before().is_zero()
}

/// The calls in the order of their decisive operations. An empty dequeue has none, and takes its
/// last snapshot's instant.
pub(super) fn decisive_order(log: &[Event]) -> Result<Vec<CallId>, String> {
    Ok(by_last_point(log, may_decide))
}

#[cfg(test)]
mod tests {
    use lariat::model::{ModelCheck, Report};

    use super::*;
    use crate::audit::checks::subject;

    #[test]
    fn each_invariant_fails_on_a_broken_variant() {
        let check = |variant, scenario| {
            let subject = subject(&format!("prakash-lee-johnson/{variant}")).unwrap();
            ModelCheck::new(&subject).scenario(scenario).ignore_faults()
        };
        let clears = check("clear-unmarked", "enq deq | enq");
        let hasty = check("no-snapshot", "enq deq enq | enq");
        let reports: [Result<Report, _>; 8] = [
            clears.invariant((), |(), _, memory| state(memory).map(drop)),
            clears.invariant(EMPTY, serial_changes),
            clears.invariant(Vec::new(), changes_at_ends),
            clears.invariant(Held::new(), nothing_else_lost),
            clears.order(may_decide, decisive_order),
            hasty.invariant(BTreeMap::new(), simultaneous),
            hasty.invariant(BTreeSet::new(), no_append_after_mark),
            hasty.invariant(Held::new(), stale_writes_fail),
        ];
        for (index, report) in reports.into_iter().enumerate() {
            let report = report.unwrap();
            assert!(report.verdict().witness().is_some(), "{index}: {report}");
        }
    }
}
