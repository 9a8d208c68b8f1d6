//! A counterexample with what its replay showed.

use std::fmt;

use lariat_history::{Call, History};
use lariat_trace::{Trace, wrap};
use serde_json::Value;

use super::schedule::Counterexample;

/// A counterexample that has been replayed. It displays as a trace and a sentence; `{:#}`
/// also shows the steps that are folded.
#[derive(Clone, Debug)]
pub struct Witness {
    pub(super) counterexample: Counterexample,
    pub(super) trace: Trace,
    pub(super) history: History<Call, Value>,
    pub(super) summary: String,
}

impl Witness {
    /// The schedule, to save or replay.
    pub fn counterexample(&self) -> &Counterexample {
        &self.counterexample
    }

    /// Every step of the stem and of one lap.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// The calls and returns among them.
    pub fn history(&self) -> &History<Call, Value> {
        &self.history
    }

    /// What went wrong, in words.
    pub fn summary(&self) -> &str {
        &self.summary
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.trace.fmt(f)?;
        write!(f, "\n{}", wrap(&self.summary))
    }
}
