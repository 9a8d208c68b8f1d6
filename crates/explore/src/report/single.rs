//! The answer to one question.

use std::fmt;

use lariat_history::Verdict;

use super::bounds::Bounds;
use crate::counterexample::Witness;

/// The result of a [`ModelCheck`](crate::ModelCheck), or of a
/// [`ProgressCheck`](crate::ProgressCheck) of one property.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    pub(crate) verdict: Verdict<Witness>,
    pub(crate) states: u64,
    pub(crate) bounds: Bounds,
}

impl Report {
    /// The verdict. A witness has already been replayed on the implementation.
    pub fn verdict(&self) -> &Verdict<Witness> {
        &self.verdict
    }

    /// The witness, if the verdict is `violated`.
    pub fn witness(&self) -> Option<&Witness> {
        self.verdict.witness()
    }

    /// How many states the search visited.
    pub fn states(&self) -> u64 {
        self.states
    }

    /// What it covered.
    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// Passes a test only if the property holds.
    ///
    /// # Panics
    /// With this report, if the verdict is `violated` or `unknown`.
    #[track_caller]
    pub fn assert(&self) {
        assert!(self.verdict.holds(), "{self}");
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.verdict {
            Verdict::Violated(_) => self.verdict.fmt(f),
            _ => write!(
                f,
                "{}\nstates:       {}\n{}",
                self.verdict, self.states, self.bounds
            ),
        }
    }
}
