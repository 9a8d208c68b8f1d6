//! What the appendices say of the slots' lists.

use std::cell::Cell;

use lariat::audit::About::Proof;
use lariat::audit::Outcome::Violated;
use lariat::audit::{Claim, Effort, Finding};
use lariat::model::Error;
use lariat::model::inspect::{Event, EventKind, Object, View};

use super::repair::{PRINTED, REPAIRED, sized, with_repair};
use crate::audit::checks::ensure;

/// Sees an event, the memory after it, and SIZE.
type Invariant = fn(&Event, &View<'_>, i64) -> Result<(), String>;

const PICKET_VERSION: i64 = -1;

pub(super) fn claims() -> Vec<Claim> {
    let claim = |label, text, invariant: Invariant| {
        Claim::new(
            format!("speculative-pairing/{label}"),
            Proof,
            text,
            move |effort| check(effort, PRINTED, invariant),
        )
    };
    vec![
        claim(
            "lemma-b.4",
            "For every k below Tail, slot k % SIZE has a node with version k.",
            tail_is_filled,
        ),
        claim(
            "lemma-b.5",
            "A list has at most one PICKET, and only as its last node.",
            picket_is_last,
        ),
        claim(
            "lemma-b.6",
            "PICKET points to no node; any other points to PICKET or to the version SIZE above \
             its own.",
            versions_step,
        ),
        Claim::new(
            "speculative-pairing/appendix-a.1-head",
            Proof,
            "At line 36 of enq, head cannot be null.",
            |effort| never_null(effort, "enqueue", 36),
        ),
        Claim::new(
            "speculative-pairing/appendix-a.2-next",
            Proof,
            "At line 32 of deq, next is not null.",
            |effort| never_null(effort, "dequeue", 32),
        ),
        Claim::new(
            "speculative-pairing/appendix-a.2-head",
            Proof,
            "When deq reaches line 15, head cannot be null.",
            |effort| {
                let printed = check(effort, PRINTED, has_head)?
                    .note("Reading: the illegible line 8 is `ticket == idx`.");
                Ok(with_repair(printed, &check(effort, REPAIRED, has_head)?))
            },
        )
        .recorded(Violated),
    ]
}

/// Checks up to the first violation. The printed queue's crashes are a finding of their own.
fn check(
    effort: &Effort,
    name: &str,
    invariant: impl Fn(&Event, &View<'_>, i64) -> Result<(), String>,
) -> Result<Finding, Error> {
    let usual = [
        (1, "deq | deq | enq"),
        (1, "enq deq | enq deq"),
        (2, "enq enq deq | enq deq"),
        (1, "enq enq enq | deq deq deq"),
        (2, "enq enq enq | deq deq deq"),
    ];
    let deep = [
        (1, "enq deq | enq | deq"),
        (2, "enq enq deq | enq deq deq"),
        (3, "enq enq enq enq | deq deq deq deq"),
    ];
    let mut findings = Vec::new();
    for (size, scenario) in effort.pick(usual.to_vec(), [&usual[..], &deep].concat()) {
        let model = effort
            .model(&sized(name, size)?)
            .scenario(scenario)
            .ignore_faults();
        let report = model.invariant((), |(), event, memory| {
            invariant(event, memory, size as i64)
        })?;
        let holds = report.verdict().holds();
        findings.push(report);
        if !holds {
            break;
        }
    }
    Ok(findings.into_iter().collect())
}

/// Only a write can change whether a lemma about states holds.
fn is_read(event: &Event) -> bool {
    event.kind() == EventKind::Load
}

fn version(memory: &View<'_>, node: Object) -> i64 {
    memory.field(node, "ver").number()
}

/// The versions along the list of a slot.
pub(super) fn versions(memory: &View<'_>, array: Object, idx: i64) -> Vec<i64> {
    let head = memory.field(array, &format!("pair[{idx}].head")).object();
    memory
        .chain(head, "next")
        .into_iter()
        .map(|node| version(memory, node))
        .collect()
}

/// The versions at the two ends of every `next` pointer.
fn links(memory: &View<'_>) -> Vec<(i64, i64)> {
    let link = |node| {
        Some((
            version(memory, node),
            version(memory, memory.field(node, "next").object()?),
        ))
    };
    memory
        .objects("Node")
        .into_iter()
        .filter_map(link)
        .collect()
}

fn tail_is_filled(event: &Event, memory: &View<'_>, size: i64) -> Result<(), String> {
    for array in memory
        .objects("Pairing")
        .into_iter()
        .filter(|_| !is_read(event))
    {
        let tail = memory.field(array, "tail").number();
        for k in 0..tail {
            ensure(
                versions(memory, array, k % size).contains(&k),
                format_args!("Tail is {tail}, but no node has version {k}."),
            )?;
        }
    }
    Ok(())
}

/// PICKET is one static node, so it can occur twice, or before another, only by pointing to one.
fn picket_is_last(event: &Event, memory: &View<'_>, _: i64) -> Result<(), String> {
    ensure(
        is_read(event)
            || links(memory)
                .iter()
                .all(|(from, _)| *from != PICKET_VERSION),
        "A node follows PICKET.",
    )
}

fn versions_step(event: &Event, memory: &View<'_>, size: i64) -> Result<(), String> {
    let is_right = |from, to| from != PICKET_VERSION && (to == PICKET_VERSION || to == from + size);
    if is_read(event) {
        return Ok(());
    }
    links(memory).into_iter().try_for_each(|(from, to)| {
        ensure(
            is_right(from, to),
            format_args!("Version {from} points to version {to}."),
        )
    })
}

/// That a line reads no null pointer; it stays open if no execution gets there.
fn never_null(effort: &Effort, operation: &str, line: u32) -> Result<Finding, Error> {
    let is_reached = Cell::new(false);
    let finding = check(effort, PRINTED, |event, _, _| {
        let is_there = (event.op(), event.line()) == (operation, Some(line));
        is_reached.set(is_reached.get() || is_there);
        ensure(
            !is_there || !event.before().is_zero(),
            format_args!("Line {line} reads null."),
        )
    })?;
    Ok(if is_reached.get() {
        finding
    } else {
        finding.and(Finding::unknown(format!(
            "no execution reaches line {line}"
        )))
    })
}

fn has_head(event: &Event, memory: &View<'_>, _: i64) -> Result<(), String> {
    let ("dequeue", Some(15), Some(array)) = (event.op(), event.line(), event.object()) else {
        return Ok(());
    };
    let idx = event.indices()[0];
    ensure(
        !versions(memory, array, idx as i64).is_empty(),
        format_args!(
            "Process {} is at line 15, and the head of slot {idx} is null.",
            event.process()
        ),
    )
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroU16;

    use lariat::algorithms::speculative_pairing::{Config, SpeculativePairing, Variant};
    use lariat::model::{ModelCheck, Subject};

    use super::*;
    use crate::audit::checks::assert_refuted;

    #[test]
    fn lemma_b5_fails_when_an_enqueuer_appends_to_picket() -> Result<(), Error> {
        let config = Config::new(Variant::AppendsToPicket, NonZeroU16::MIN);
        let check = ModelCheck::new(&Subject::new::<SpeculativePairing>("broken", config))
            .scenario("enq enq | deq deq");
        let report = check.invariant((), |(), event, memory| picket_is_last(event, memory, 1))?;
        assert_refuted(report, "A node follows PICKET.");
        Ok(())
    }

    #[test]
    fn lemma_b4_fails_when_picket_can_overwrite_a_node() {
        let finding = check(
            &Effort::default(),
            "speculative-pairing/plain-picket",
            tail_is_filled,
        )
        .unwrap();
        assert!(
            finding.found()[0].contains("no node has version 1"),
            "{:?}",
            finding.found()
        );
    }

    #[test]
    fn a_line_that_reads_null_is_caught() {
        let finding = never_null(&Effort::default(), "dequeue", 17).unwrap();
        assert_eq!(finding.found(), ["Line 17 reads null."]);
    }

    #[test]
    fn lemma_b6_fails_for_another_size() {
        let finding = check(&Effort::default(), REPAIRED, |event, memory, size| {
            versions_step(event, memory, size + 1)
        })
        .unwrap();
        assert!(
            finding.found()[0].contains("Version 0 points to version 1"),
            "{:?}",
            finding.found()
        );
    }
}
