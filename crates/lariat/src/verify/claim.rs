//! The two kinds of question for the model checker. Each displays as the flags that ask it on the
//! command line.

use std::fmt;

use crate::model::{ModelCheck, ProgressCheck, Property, Subject};

/// Finite programs that call the algorithm. Every execution of them must be linearizable and free
/// of memory faults.
#[derive(Clone, Debug)]
pub struct Clients {
    /// With a number of threads, `calls` counts each type; without, it is a scenario.
    threads: Option<usize>,
    calls: String,
    is_slow: bool,
}

impl Clients {
    /// Every client with at most these threads and calls: `every(2, "enq=2,deq=2")`.
    pub fn every(threads: usize, calls: &str) -> Self {
        Self {
            threads: Some(threads),
            ..Self::scenario(calls)
        }
    }

    /// One client, with `|` between its threads: `scenario("enq deq | deq")`.
    pub fn scenario(scenario: &str) -> Self {
        Self {
            threads: None,
            calls: scenario.to_owned(),
            is_slow: false,
        }
    }

    /// Leaves them out of a [quick](super::Verification::quick) verification.
    #[must_use]
    pub fn slow(self) -> Self {
        Self {
            is_slow: true,
            ..self
        }
    }

    /// Whether they are marked [`slow`](Self::slow).
    pub fn is_slow(&self) -> bool {
        self.is_slow
    }

    /// What [`every`](Self::every) was given; `None` for a scenario.
    pub fn bounds(&self) -> Option<(usize, &str)> {
        Some((self.threads?, &self.calls))
    }

    /// Whether some client calls the type with this index.
    pub(super) fn call(&self, subject: &Subject, kind: usize) -> bool {
        let is_it = |name: &str| subject.kind(name) == Ok(kind);
        let is_counted = |(name, count): (&str, &str)| is_it(name) && count.trim().parse() != Ok(0);
        let separates = |letter: char| matches!(letter, '|' | ',') || letter.is_whitespace();
        match self.threads {
            Some(_) => {
                (self.calls.split(',')).any(|part| part.split_once('=').is_some_and(is_counted))
            }
            None => self.calls.split(separates).any(is_it),
        }
    }

    /// The check of these clients.
    pub fn model_check(&self, subject: &Subject) -> ModelCheck {
        match self.threads {
            Some(threads) => ModelCheck::new(subject).clients(threads, &self.calls),
            None => ModelCheck::new(subject).scenario(&self.calls),
        }
    }
}

impl fmt::Display for Clients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.threads {
            Some(threads) => write!(f, "--threads {threads} --ops {}", self.calls),
            None => write!(f, "--scenario '{}'", self.calls),
        }
    }
}

/// A progress condition that an algorithm claims, with the processes to check it on.
#[derive(Clone, Debug)]
pub struct Claim {
    property: Property,
    processes: String,
    operation: Option<String>,
    supply: bool,
    is_slow: bool,
}

impl Claim {
    /// A claim for every operation type. `processes` is as [`ProgressCheck::new`] takes it.
    pub fn new(property: Property, processes: &str) -> Self {
        Self {
            property,
            processes: processes.to_owned(),
            operation: None,
            supply: false,
            is_slow: false,
        }
    }

    /// Limits it to one operation type.
    #[must_use]
    pub fn op(self, operation: &str) -> Self {
        Self {
            operation: Some(operation.to_owned()),
            ..self
        }
    }

    /// Adds a [supplier](ProgressCheck::supply).
    #[must_use]
    pub fn supply(self) -> Self {
        Self {
            supply: true,
            ..self
        }
    }

    /// Leaves it out of a [quick](super::Verification::quick) verification.
    #[must_use]
    pub fn slow(self) -> Self {
        Self {
            is_slow: true,
            ..self
        }
    }

    /// The condition.
    pub fn property(&self) -> Property {
        self.property
    }

    /// The processes that it is checked on.
    pub fn processes(&self) -> &str {
        &self.processes
    }

    /// The only operation type that it is claimed for, if it is limited to one.
    pub fn operation(&self) -> Option<&str> {
        self.operation.as_deref()
    }

    /// Whether it is marked [`slow`](Self::slow).
    pub fn is_slow(&self) -> bool {
        self.is_slow
    }

    /// The check of its processes.
    pub fn progress_check(&self, subject: &Subject) -> ProgressCheck {
        let check = ProgressCheck::new(subject, &self.processes);
        let check = self.operation().into_iter().fold(check, ProgressCheck::op);
        if self.supply { check.supply() } else { check }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quote = if self.processes.contains(';') {
            "'"
        } else {
            ""
        };
        write!(f, "--processes {quote}{}{quote}", self.processes)?;
        if let Some(operation) = &self.operation {
            write!(f, " --op {operation}")?;
        }
        f.write_str(if self.supply { " --supply" } else { "" })
    }
}
