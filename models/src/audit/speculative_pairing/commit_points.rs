//! The commit points in the proof of Theorem B.9, on the repaired queue, which is linearizable.
//!
//! Where the proof only says "after", a point is as early as that and the call's own start allow.
//! A replacement counts for a call if it replaces the array that the call worked on.

use std::ops::Range;

use lariat::audit::About::Proof;
use lariat::audit::Outcome::Violated;
use lariat::audit::{Claim, Effort, Finding};
use lariat::model::Error;
use lariat::model::inspect::{CallId, Event, EventKind, Object};

use super::repair::{REPAIRED, sized, with_repair_named};
use crate::audit::checks::{each_scenario, explained};

/// Which of the proof's two faulty rules for a successful `deq` are taken as printed. Otherwise it
/// commits at line 5, or just after its enqueue if that is later.
#[derive(Clone, Copy, Default)]
struct Printed {
    /// If its node is inserted during the call, it commits immediately after that enqueue.
    after_enqueue: bool,
    /// If it has ticket 0 and the array is replaced during the call, it commits at line 2.
    at_line_2: bool,
}

/// A position in the log, then ranks that order the points there. A longer point comes later.
type Point = Vec<usize>;

fn at(position: usize) -> Point {
    vec![position, 1]
}

fn just_before(position: usize) -> Point {
    vec![position, 0]
}

fn just_after(mut point: Point) -> Point {
    point.push(0);
    point
}

/// What the proof needs to know of one call: it is e(q, k), d(q, k, v), d(q, k) or d(q).
struct Call {
    id: CallId,
    is_enqueue: bool,
    has_value: bool,
    span: Range<usize>,
    q: Option<Object>,
    k: Option<i64>,
    /// Where it last read `Queue`.
    read_queue: usize,
    /// Where it inserted, replaced the array, drew its ticket, or found the array invalid.
    decided: usize,
    replaces: bool,
}

fn is_kept(event: &Event) -> bool {
    match (event.op(), event.line()) {
        ("enqueue", Some(3 | 10 | 6 | 16 | 40 | 53)) | ("dequeue", Some(2 | 3 | 5)) => {
            event.succeeded()
        }
        _ => false,
    }
}

fn is_replacement(event: &Event) -> bool {
    event.kind() == EventKind::Cas && event.variable() == Some("Queue")
}

impl Call {
    fn new(log: &[Event], start: usize) -> Self {
        let mut call = Self {
            id: log[start].call(),
            is_enqueue: log[start].op() == "enqueue",
            has_value: false,
            span: start..start,
            q: None,
            k: None,
            read_queue: start,
            decided: start,
            replaces: false,
        };
        for (position, event) in log
            .iter()
            .enumerate()
            .filter(|(_, event)| event.call() == log[start].call())
        {
            match event.variable() {
                _ if is_replacement(event) => {
                    (call.q, call.k, call.replaces) = (event.after().object(), Some(0), true)
                }
                Some("Queue") => (call.q, call.read_queue) = (event.before().object(), position),
                Some("tail" | "cnt_deq") => call.k = Some(event.before().number()),
                _ => {}
            }
            match event.result() {
                Some(result) => (call.has_value, call.span.end) = (!result.is_null(), position),
                None => call.decided = position,
            }
        }
        call
    }
}

struct Execution<'a> {
    log: &'a [Event],
    calls: Vec<Call>,
    printed: Printed,
}

impl Execution<'_> {
    fn replacement_during(&self, call: &Call) -> Option<usize> {
        call.span
            .clone()
            .find(|at| is_replacement(&self.log[*at]) && self.log[*at].before().object() == call.q)
    }

    fn enqueue(&self, q: Option<Object>, k: i64) -> Result<&Call, String> {
        let found = self
            .calls
            .iter()
            .find(|call| call.is_enqueue && (call.q, call.k) == (q, Some(k)));
        found.ok_or_else(|| format!("No enqueue inserted version {k}."))
    }

    fn point(&self, call: &Call) -> Result<Point, String> {
        let replacement = self.replacement_during(call);
        Ok(match (call.k, replacement) {
            _ if call.is_enqueue && (call.replaces || replacement.is_none()) => at(call.decided),
            (Some(0), _) if call.is_enqueue => at(call.read_queue),
            (Some(k), _) if call.is_enqueue => {
                just_after(self.point(self.enqueue(call.q, k - 1)?)?).max(at(call.span.start))
            }
            (Some(0), Some(_)) if call.has_value && self.printed.at_line_2 => at(call.read_queue),
            (Some(k), _) if call.has_value => {
                let enqueue = self.enqueue(call.q, k)?;
                let after_enqueue = just_after(self.point(enqueue)?);
                if self.printed.after_enqueue
                    && replacement.is_none()
                    && call.span.contains(&enqueue.decided)
                {
                    after_enqueue
                } else {
                    after_enqueue.max(at(call.decided))
                }
            }
            (_, Some(replacement)) => just_before(replacement),
            (Some(_), None) => at(call.span.end),
            (None, None) => at(call.decided),
        })
    }
}

fn order(log: &[Event], printed: Printed) -> Result<Vec<CallId>, String> {
    let starts = (0..log.len()).filter(|start| log[*start].kind() == EventKind::Call);
    let calls = starts.map(|start| Call::new(log, start)).collect();
    let execution = Execution {
        log,
        calls,
        printed,
    };
    let points = execution
        .calls
        .iter()
        .map(|call| Ok((execution.point(call)?, call.id)));
    let mut points = points.collect::<Result<Vec<_>, String>>()?;
    points.sort();
    Ok(points.into_iter().map(|(_, id)| id).collect())
}

fn check(effort: &Effort) -> Result<Finding, Error> {
    let subject = sized(REPAIRED, 2)?;
    let run = |scenario: &str, printed| {
        effort
            .model(&subject)
            .scenario(scenario)
            .order(is_kept, |log| order(log, printed))
            .map(Finding::from)
    };
    let (swapped, early) = ("enq enq deq | deq", "enq deq enq | deq");
    let neither = Printed::default();
    let after_enqueue = explained(
        run(
            swapped,
            Printed {
                after_enqueue: true,
                ..neither
            },
        )?,
        "That is the rule \"immediately after the commit point of e(q, k)\", with the other \
         faulty rule mended.",
    );
    let at_line_2 = explained(
        run(
            early,
            Printed {
                at_line_2: true,
                ..neither
            },
        )?,
        "That is the rule \"if k = 0, the execution of line 2\", with the other faulty rule \
         mended.",
    );
    let usual = [swapped, early, "deq enq deq | enq"];
    let deep = [&usual[..], &["enq | enq | deq", "enq | deq | deq"]].concat();
    let mended = each_scenario(
        effort,
        &subject,
        &effort.pick(usual.to_vec(), deep),
        |check| check.order(is_kept, |log| order(log, neither)),
    )?;
    let finding = explained(
        after_enqueue.and(at_line_2),
        "This is the repaired queue, so its repair does not restore the proof.",
    );
    Ok(with_repair_named(
        finding,
        "If a successful deq commits at line 5, or just after its enqueue if that is later",
        &mended,
    ))
}

pub(super) fn claims() -> Vec<Claim> {
    let text = "Ordering the calls by the commit points in the proof of Theorem B.9 gives a valid \
                queue behaviour.";
    vec![Claim::new("speculative-pairing/theorem-b.9-order", Proof, text, check).recorded(Violated)]
}
