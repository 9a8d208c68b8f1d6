//! The answer for one history.

use std::fmt;

use crate::explain::{Trace, Witness};
use crate::verdict::Verdict;

/// The answer for one history.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    pub(crate) verdict: Verdict<Witness>,
    pub(super) operations: usize,
    pub(super) states: u64,
    pub(super) method: &'static str,
    pub(super) linearization: Option<Vec<usize>>,
    pub(super) warnings: Vec<String>,
    pub(super) notes: Vec<String>,
    /// Whether the history was checked in several parts.
    pub(super) is_split: bool,
    pub(super) trace: Option<Box<Trace>>,
}

impl Report {
    /// The report of a check that could not start.
    pub fn unknown(operations: usize, reason: String) -> Self {
        Self {
            verdict: Verdict::Unknown(reason),
            operations,
            states: 0,
            method: "none",
            linearization: None,
            trace: None,
            is_split: false,
            warnings: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Makes a report on a longer history one on its first `count` operations. `origins` has the
    /// one that each of the others is a part of.
    pub(super) fn with_origins(mut self, count: usize, origins: &[usize]) -> Self {
        self.operations = count;
        if let Some(order) = &mut self.linearization {
            order.retain(|&index| index < count);
        }
        if let Verdict::Violated(witness) = &mut self.verdict {
            for cited in witness.operations.iter_mut().chain([&mut *witness.culprit]) {
                if let Some(extra) = cited.index.checked_sub(count) {
                    cited.index = origins[extra];
                }
            }
        }
        self
    }

    /// Whether the history is linearizable.
    pub fn verdict(&self) -> &Verdict<Witness> {
        &self.verdict
    }

    /// The witness, if the verdict is `violated`.
    pub fn witness(&self) -> Option<&Witness> {
        self.verdict.witness()
    }

    #[doc(hidden)]
    pub fn into_verdict(self) -> Verdict<Witness> {
        self.verdict
    }

    /// The number of operations, completed or pending.
    pub fn operations(&self) -> usize {
        self.operations
    }

    /// The configurations that the search and the sweeps visited. A monitor visits none.
    pub fn states(&self) -> u64 {
        self.states
    }

    /// `search`, `sweep`, `window`, or the name of the monitor that decided.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// After a pass with [`Checker::linearize`](crate::Checker::linearize), the operations' indices in a legal order.
    /// Pending operations that it does not need are left out.
    pub fn linearization(&self) -> Option<&[usize]> {
        self.linearization.as_deref()
    }

    /// What the history holds that the check ignored, such as the owner of a lock.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How the file was read, if it is another recorder's or its keys were inferred, and why a
    /// Jepsen run's own results may differ.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What [`Checker::timeline`](crate::Checker::timeline) kept.
    #[doc(hidden)]
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_deref()
    }

    /// Fails a test unless the history is linearizable. Prints the warnings to standard error.
    ///
    /// # Panics
    ///
    /// If the verdict is `violated` or `unknown`.
    #[track_caller]
    pub fn assert(&self) {
        for warning in &self.warnings {
            eprintln!("warning: {warning}");
        }
        assert!(self.verdict.holds(), "linearizability: {self}");
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verdict.fmt(f)
    }
}
