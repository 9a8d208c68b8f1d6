//! What the user asks for, and the clients that it means.

use lariat_history::Budget;
use lariat_progress::Error;

use crate::limits::check_count;
use crate::memory_model::MemoryModel;
use crate::model::{Clients, Reductions};
use crate::subject::Subject;

/// Calls and items are counted in a byte.
const MOST_CALLS: usize = 60;
const MOST_ARGUMENTS: usize = 4;

#[derive(Clone, Debug)]
pub(super) enum ClientRequest {
    Every {
        threads: usize,
        operations: Option<String>,
    },
    Scenario(String),
}

/// Explores every interleaving of a set of finite clients, for a history that is not
/// linearizable, a memory fault, a panic or a deadlock.
///
/// Whenever no operation is pending the structure is also drained, so that a lost item shows.
///
/// ```
/// # use lariat_algorithms::michael_scott::{MichaelScott, Variant};
/// # use lariat_explore::*;
/// let queue = Subject::new::<MichaelScott>("queue", Variant::PlainHead);
/// let report = ModelCheck::new(&queue).scenario("enq deq | deq").run()?;
/// let found = report.witness().unwrap().counterexample();
/// assert_eq!(found.violation(), &Violation::NotLinearizable);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ModelCheck {
    pub(crate) subject: Subject,
    pub(super) client: ClientRequest,
    /// Set when this is one of the smaller checks behind a check of more threads.
    pub(crate) has_fewer_threads: bool,
    pub(crate) budget: Budget,
    pub(crate) reductions: Reductions,
    pub(crate) ignores_faults: bool,
}

impl ModelCheck {
    /// A check of every client with up to two threads and two calls of each type.
    pub fn new(subject: &Subject) -> Self {
        let client = ClientRequest::Every {
            threads: 2,
            operations: None,
        };
        Self {
            subject: subject.clone(),
            client,
            has_fewer_threads: false,
            budget: Budget::new(),
            reductions: Reductions::ALL,
            ignores_faults: false,
        }
    }

    /// Checks every client, within the subject's role limits, that has at most this many threads
    /// and this many calls in all: `"enq=2,deq=3"`. A name may be cut short.
    pub fn clients(self, threads: usize, operations: &str) -> Self {
        Self {
            client: ClientRequest::Every {
                threads,
                operations: Some(operations.to_owned()),
            },
            ..self
        }
    }

    /// Checks one client, with `|` between its threads: `"enq deq | deq"`.
    pub fn scenario(self, scenario: &str) -> Self {
        Self {
            client: ClientRequest::Scenario(scenario.to_owned()),
            ..self
        }
    }

    /// Limits the search.
    pub fn budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    /// Chooses the memory to run on.
    pub fn memory(mut self, memory: MemoryModel) -> Self {
        self.subject.memory = memory;
        self
    }

    /// Chooses the reductions.
    pub fn reductions(self, reductions: Reductions) -> Self {
        Self { reductions, ..self }
    }

    pub(crate) fn parse(&self) -> Result<Clients, Error> {
        let subject = &self.subject;
        subject.check_roles(&[])?;
        let (clients, calls) = match &self.client {
            ClientRequest::Every {
                threads,
                operations,
            } => {
                let counts = match operations {
                    Some(text) => parse_counts(subject, text)?,
                    None => vec![2; subject.ops().len()],
                };
                (
                    Clients::Any {
                        threads: *threads,
                        calls: counts.iter().map(|count| *count as u8).collect(),
                    },
                    counts.iter().sum(),
                )
            }
            ClientRequest::Scenario(text) => {
                if text.contains([';', '(']) || text.contains(',') && !text.contains('|') {
                    return Err(Error::Usage(format!(
                        "{text:?} is not operation names with `|` between the threads, as in \
                         \"enq deq | deq\""
                    )));
                }
                let script = |thread: &str| {
                    let names =
                        thread.split(|letter: char| letter == ',' || letter.is_whitespace());
                    names
                        .filter(|name| !name.is_empty())
                        .map(|name| subject.kind(name))
                        .collect()
                };
                let scripts = text
                    .split('|')
                    .map(script)
                    .collect::<Result<Vec<Vec<usize>>, _>>()?;
                subject.check_roles(&scripts)?;
                let calls = scripts.iter().map(Vec::len).sum::<usize>();
                (Clients::Scripts(scripts), calls)
            }
        };
        check_count(clients.processes())?;
        if subject
            .ops()
            .iter()
            .any(|operation| operation.args().len() > MOST_ARGUMENTS)
        {
            return Err(Error::Usage(format!(
                "an operation takes at most {MOST_ARGUMENTS} arguments"
            )));
        }
        if !(1..=MOST_CALLS).contains(&calls) {
            return Err(Error::Usage(format!(
                "a client makes 1 to {MOST_CALLS} calls, not {calls}"
            )));
        }
        Ok(clients)
    }
}

fn parse_counts(subject: &Subject, text: &str) -> Result<Vec<usize>, Error> {
    let mut counts = vec![0; subject.ops().len()];
    for part in text.split(',') {
        let pair = part
            .split_once('=')
            .and_then(|(name, count)| Some((name, count.trim().parse::<u32>().ok()?)));
        let (name, count) = pair.ok_or_else(|| {
            Error::Usage(format!("{part:?} is not NAME=COUNT, as in enq=2,deq=3"))
        })?;
        counts[subject.kind(name)?] += count as usize;
    }
    Ok(counts)
}
