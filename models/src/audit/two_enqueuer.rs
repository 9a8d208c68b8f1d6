//! The claims of "A two-enqueuer queue".

use std::collections::BTreeMap;

use lariat_audit::About::{Algorithm, Proof};
use lariat_audit::{Claim, Effort, Finding};
use lariat_explore::Error;
use lariat_explore::inspect::{CallId, Event, EventKind, Maximum, Quantity};
use lariat_history::Scope;

use super::subject;

const ONE: &str = "eisenstat";
const TWO: &str = "eisenstat-two-enqueuer";
/// An enqueue starts at most three positions behind and gets one of the next three. Each takes up
/// to 14 steps, and 6 more lie around the loop.
const MOST_STEPS_OF_TWO: u64 = 6 * 14 + 6;

/// Linearizable, with a constant bound on steps, from primitives of consensus number 2 at most.
fn theorem(
    effort: &Effort,
    name: &str,
    (threads, operations): (usize, &str),
    scenario: &str,
    limits: [u64; 2],
) -> Result<Finding, Error> {
    let check = effort.model(&subject(name)?);
    let (primitives, linearizable) = check.clone().clients(threads, operations).primitives()?;
    let is_weak = primitives.iter().all(|primitive| {
        primitive
            .consensus_number()
            .is_some_and(|number| number <= 2)
    });
    let names = Vec::from_iter(primitives.iter().map(ToString::to_string)).join(", ");
    let mut finding = Finding::from(linearizable).and(Finding::compared(
        is_weak,
        Scope::Exhaustive,
        format!("Primitives: {names}."),
    ));
    for (operation, limit) in ["enqueue", "dequeue"].into_iter().zip(limits) {
        let steps = check
            .clone()
            .scenario(scenario)
            .maximum(limit, &Quantity::steps(operation))?;
        finding = finding
            .note(format!(
                "Steps of one {operation}, against a limit of {limit}:"
            ))
            .and(steps);
    }
    Ok(finding)
}

fn turns(effort: &Effort, limit: u64) -> Result<Maximum, Error> {
    let scenario = effort.pick(
        "enq enq | deq deq | deq deq",
        "enq enq enq | deq deq deq | deq deq",
    );
    effort.model(&subject(ONE)?).scenario(scenario).maximum(
        limit,
        &Quantity::steps_where("dequeue", |event| event.line() == Some(24)),
    )
}

/// A location of `itemIndex`.
type Location = Vec<usize>;

/// What section 4 defines for an operation.
#[derive(Clone, Debug, Default)]
struct Placed {
    is_enqueue: bool,
    /// The item that it brings or returns.
    item: Option<i64>,
    /// The locations that an enqueue wrote, or the last that a dequeue read.
    touched: Vec<Location>,
    loc: Location,
    /// The time of its line 10, or of its last line 24.
    time: usize,
}

fn is_kept(event: &Event) -> bool {
    event.variable() == Some("itemIndex") && event.op() == "enqueue" || event.line() == Some(24)
}

fn place(log: &[Event]) -> Result<BTreeMap<CallId, Placed>, String> {
    let (mut calls, mut readers) = (BTreeMap::<CallId, Placed>::new(), BTreeMap::new());
    for (time, event) in log.iter().enumerate() {
        let call = calls.entry(event.call()).or_default();
        match event.kind() {
            // Line 10 is local, and directly follows the call.
            EventKind::Call if event.op() == "enqueue" => {
                (call.is_enqueue, call.item, call.time) = (true, Some(event.after().number()), time)
            }
            EventKind::Return => {
                call.item = call
                    .item
                    .or(event.result().and_then(|result| result.as_i64()))
            }
            EventKind::Store => call.touched.push(event.indices()),
            EventKind::FetchAdd => {
                (call.loc, call.time) = (
                    vec![event.indices()[0], event.before().number() as usize],
                    time,
                );
                readers.insert(call.loc.clone(), event.call());
            }
            _ => {}
        }
    }
    let items: BTreeMap<CallId, Option<i64>> =
        calls.iter().map(|(id, call)| (*id, call.item)).collect();
    for call in calls.values_mut().filter(|call| call.is_enqueue) {
        let is_matched_first = || {
            readers
                .get(&call.touched[0])
                .map(|reader| items[reader] == call.item)
        };
        let index = if call.touched.len() == 1 {
            0
        } else {
            usize::from(
                !is_matched_first().ok_or("No dequeue overtook an enqueue that wrote twice.")?,
            )
        };
        call.loc = call.touched[index].clone();
    }
    Ok(calls)
}

fn matching<'a>(
    calls: &'a BTreeMap<CallId, Placed>,
    call: &'a Placed,
) -> impl Iterator<Item = &'a Placed> {
    calls.values().filter(|other| {
        other.is_enqueue != call.is_enqueue && other.item.is_some() && other.item == call.item
    })
}

/// The key of the order ≺: the row, then twice `linpt`.
fn key(calls: &BTreeMap<CallId, Placed>, call: &Placed) -> (usize, usize) {
    let after_match = matching(calls, call)
        .filter(|_| !call.is_enqueue)
        .map(|enqueue| 2 * enqueue.time + 1);
    (call.loc[0], after_match.fold(2 * call.time, usize::max))
}

type Lemma = fn(&BTreeMap<CallId, Placed>, &Placed, &Placed) -> bool;

/// Checks something of every pair of operations, in every execution in which all finish.
fn lemma(effort: &Effort, holds: Lemma) -> Result<Finding, Error> {
    let queue = subject(ONE)?;
    let check = |scenario: &&str| {
        effort
            .model(&queue)
            .scenario(scenario)
            .invariant(Vec::new(), |log, event, memory| {
                log.extend(
                    (is_kept(event) || matches!(event.kind(), EventKind::Call | EventKind::Return))
                        .then(|| event.clone()),
                );
                if event.kind() != EventKind::Return || !memory.is_quiescent() {
                    return Ok(());
                }
                let calls = place(log)?;
                let mut pairs = calls
                    .iter()
                    .flat_map(|first| calls.iter().map(move |second| (first, second)));
                pairs
                    .find(|(first, second)| !holds(&calls, first.1, second.1))
                    .map_or(Ok(()), |((first, one), (second, other))| {
                        Err(format!(
                            "It fails for {first}, at {:?}, and {second}, at {:?}.",
                            one.loc, other.loc
                        ))
                    })
            })
    };
    effort
        .pick(
            &["enq enq | deq deq deq"][..],
            &["enq enq enq | deq deq deq", "enq | deq deq | deq"],
        )
        .iter()
        .map(check)
        .collect()
}

fn order(log: &[Event]) -> Result<Vec<CallId>, String> {
    let calls = place(log)?;
    let mut order = Vec::from_iter(calls.keys().copied());
    order.sort_by_key(|id| key(&calls, &calls[id]));
    Ok(order)
}

pub(super) fn claims() -> Vec<Claim> {
    let claim = |name: &str, about, text: &str, check: fn(&Effort) -> Result<Finding, Error>| {
        Claim::new(format!("two-enqueuer/{name}"), about, text, check)
    };
    vec![
        claim(
            "theorem-1",
            Algorithm,
            "Algorithm 2 is a wait-free linearizable queue for one enqueuer, from fetch-and-add \
             and registers.",
            |effort| {
                theorem(
                    effort,
                    ONE,
                    effort.pick((3, "enq=3,deq=4"), (4, "enq=4,deq=5")),
                    "enq enq | deq deq | deq deq",
                    [6, 14],
                )
            },
        ),
        claim(
            "corollary-2",
            Algorithm,
            "Two enqueuers can simulate that one, from the same primitives.",
            |effort| {
                theorem(
                    effort,
                    TWO,
                    effort.pick((3, "enq=2,deq=3"), (4, "enq=2,deq=3")),
                    "enq enq enq enq | enq deq",
                    [MOST_STEPS_OF_TWO, 15],
                )
            },
        ),
        claim(
            "lemma-3",
            Proof,
            "The loop of a dequeue runs at most three times.",
            |effort| Ok(turns(effort, 3)?.into()),
        ),
        claim(
            "lemma-3-tight",
            Proof,
            "Three turns are needed (implied by the bound; not claimed outright).",
            |effort| Ok(Finding::can_fail(turns(effort, 2)?.report().clone())),
        ),
        claim(
            "lemma-5",
            Proof,
            "No operation matches more than one other.",
            |effort| lemma(effort, |calls, call, _| matching(calls, call).count() <= 1),
        ),
        claim(
            "lemma-6",
            Proof,
            "Matching operations have the same location.",
            |effort| {
                lemma(effort, |calls, call, _| {
                    matching(calls, call).all(|other| other.loc == call.loc)
                })
            },
        ),
        claim(
            "lemma-7",
            Proof,
            "The relation ≺ is a total order.",
            |effort| {
                lemma(effort, |calls, first, second| {
                    first.time == second.time || key(calls, first) != key(calls, second)
                })
            },
        ),
        claim(
            "lemma-9",
            Proof,
            "Enqueues, and dequeues by their line 24, are ordered as their locations are.",
            |effort| {
                lemma(effort, |_, first, second| {
                    first.is_enqueue != second.is_enqueue
                        || ((first.loc[0], first.time) < (second.loc[0], second.time))
                            == (first.loc < second.loc)
                })
            },
        ),
        claim(
            "lemma-10",
            Proof,
            "Every enqueue located before a dequeue has a matching dequeue.",
            |effort| {
                lemma(effort, |calls, enqueue, dequeue| {
                    !enqueue.is_enqueue
                        || dequeue.is_enqueue
                        || enqueue.loc >= dequeue.loc
                        || matching(calls, enqueue).count() > 0
                })
            },
        ),
        claim(
            "lemma-11-order",
            Proof,
            "The order ≺ respects real time, and is a valid linearization (Lemmas 8 and 11).",
            |effort| {
                let queue = subject(ONE)?;
                let scenarios = effort.pick(
                    &["enq enq | deq deq deq", "enq enq | deq | deq"][..],
                    &["enq enq enq | deq deq deq", "enq enq enq | deq | deq"],
                );
                scenarios
                    .iter()
                    .map(|scenario| {
                        effort
                            .model(&queue)
                            .scenario(scenario)
                            .order(is_kept, order)
                    })
                    .collect()
            },
        ),
    ]
}
