//! Bounds on steps, latency and memory.

use std::fmt;

use lariat_progress::Error;

use super::event::{Event, EventKind};
use super::observer::{Ghost, Observed};
use super::view::View;
use crate::counterexample::Witness;
use crate::model::Clients;
use crate::report::Report;
use crate::safety::ModelCheck;

enum Measure<'a> {
    PerCall {
        operation: &'a str,
        counts: Box<dyn Fn(&Event) -> bool + 'a>,
    },
    Latency(Box<dyn Fn(&Event) -> bool + 'a>),
    OfMemory(Box<dyn Fn(&View<'_>) -> u64 + 'a>),
}

/// Something that an execution makes more or less of.
pub struct Quantity<'a>(Measure<'a>);

impl<'a> Quantity<'a> {
    /// The steps of one call of this type. Waiting is not counted.
    pub fn steps(operation: &'a str) -> Self {
        Self::steps_where(operation, |_| true)
    }

    /// The steps that `counts` within one call of this type: for the turns of a loop, its first.
    pub fn steps_where(operation: &'a str, counts: impl Fn(&Event) -> bool + 'a) -> Self {
        Self(Measure::PerCall {
            operation,
            counts: Box::new(counts),
        })
    }

    /// System latency: the steps of all processes from one completion to the next.
    pub fn latency() -> Self {
        Self::latency_until(|event| event.kind == EventKind::Return)
    }

    /// System latency, for a paper in which an operation is complete before it returns: the steps
    /// after one event that `completes` an operation, and before the next.
    pub fn latency_until(completes: impl Fn(&Event) -> bool + 'a) -> Self {
        Self(Measure::Latency(Box::new(completes)))
    }

    /// Any measure of memory, such as how many objects are held.
    pub fn of_memory(measure: impl Fn(&View<'_>) -> u64 + 'a) -> Self {
        Self(Measure::OfMemory(Box::new(measure)))
    }
}

/// The result of [`ModelCheck::maximum`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Maximum {
    report: Report,
    highest: Option<(u64, Witness)>,
}

impl Maximum {
    /// Whether the limit holds.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The most that an explored execution reached within the limit. If the limit holds, it is the
    /// exact maximum for these clients.
    pub fn most(&self) -> u64 {
        self.highest.as_ref().map_or(0, |(most, _)| *most)
    }

    /// An execution that reaches it, unless it is 0.
    pub fn execution(&self) -> Option<&Witness> {
        self.highest.as_ref().map(|(_, execution)| execution)
    }
}

impl fmt::Display for Maximum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "most: {}\n{}", self.most(), self.report)
    }
}

impl ModelCheck {
    /// Checks that no execution of the clients makes more of a quantity than `limit`, and finds
    /// the most that one does.
    ///
    /// # Errors
    /// As [`run`](Self::run), and if the quantity's code panics.
    pub fn maximum(&self, limit: u64, quantity: &Quantity<'_>) -> Result<Maximum, Error> {
        let (meter, clients) = (self.budget.start(), self.parse()?);
        // One process's calls are counted at a time, so that a state needs only its best count.
        let (kind, counted) = match &quantity.0 {
            Measure::PerCall { operation, .. } => {
                let kind = self.subject.kind(operation)?;
                let callers = match &clients {
                    Clients::Scripts(scripts) => (0..scripts.len())
                        .filter(|thread| scripts[*thread].contains(&kind))
                        .collect(),
                    _ => Vec::from_iter((0..clients.processes()).filter(|_| clients.call(kind))),
                };
                (kind, callers)
            }
            _ => (0, vec![0]),
        };
        let name = self.subject.ops()[kind].name();
        let mut whole: Option<Maximum> = None;
        for process in counted {
            let Observed {
                mut report,
                highest,
            } = self.observe(&meter, &mut |ghost, event, memory| {
                quantity.0.count(
                    ghost,
                    event,
                    memory,
                    event.process() == process && event.operation == name,
                );
                if ghost.count > limit {
                    Err(format!(
                        "This execution reaches {}, past the limit of {limit}.",
                        ghost.count
                    ))
                } else {
                    Ok(())
                }
            })?;
            let earlier = whole.take();
            report.states += earlier.as_ref().map_or(0, |earlier| earlier.report.states);
            let highest = highest
                .into_iter()
                .chain(earlier.and_then(|earlier| earlier.highest))
                .max_by_key(|(most, _)| *most);
            if !whole
                .insert(Maximum { report, highest })
                .report
                .verdict
                .holds()
            {
                break;
            }
        }
        whole.ok_or_else(|| Error::Usage(format!("no client calls {name}")))
    }
}

impl Measure<'_> {
    fn count(&self, ghost: &mut Ghost, event: &Event, memory: &View<'_>, is_counted_call: bool) {
        match (self, event.kind) {
            (Self::OfMemory(measure), _) => ghost.count = measure(memory),
            (_, EventKind::Call) => {}
            (Self::Latency(completes), _) if completes(event) => ghost.count = 0,
            (Self::Latency(_), EventKind::Return) => {}
            (Self::Latency(_), _) => ghost.count += 1,
            (Self::PerCall { .. }, _) if !is_counted_call => {}
            (Self::PerCall { .. }, EventKind::Return) => ghost.count = 0,
            (Self::PerCall { counts, .. }, _) => ghost.count += u64::from(counts(event)),
        }
    }
}
