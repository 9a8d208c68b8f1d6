//! One scenario to explore, and what can come of it.

use std::sync::Arc;

use crate::explanation::Recorded;
use crate::plan::Plan;
use crate::record::Record;
use crate::scenario::Scenario;
use crate::{TraceStep, Violation};

/// One scenario to explore.
#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) plan: Arc<Plan>,
    pub(crate) scenario: Arc<Scenario>,
    pub(crate) seed: u64,
    pub(crate) purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Generated,
    /// One of this many fixed scenarios.
    Fixed(usize),
    /// A smaller version of one that failed after this effort.
    Shrink {
        effort: u64,
        pass: u32,
    },
    /// Reproducing a failure, with a trace where there can be one.
    Show,
}

/// How many of a scenario's schedules were run, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(any(feature = "shuttle", feature = "loom")), allow(dead_code))]
pub(crate) enum Coverage {
    /// A systematic search met its limit on runs.
    Stopped,
    Sampled,
    Bounded,
    Complete,
}

/// One run, with what is needed to show it and to run it again.
#[derive(Clone, Debug, Default)]
pub(crate) struct Run {
    pub(crate) record: Record,
    /// The runs that it took to get here; on real threads, those that overlapped.
    pub(crate) effort: u64,
    #[cfg_attr(not(any(feature = "shuttle", feature = "loom")), allow(dead_code))]
    pub(crate) schedule: String,
    pub(crate) trace: Vec<TraceStep>,
}

#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub(crate) scenario: Arc<Scenario>,
    pub(crate) kind: Violation,
    pub(crate) message: String,
    pub(crate) run: Run,
}

pub(crate) enum Outcome {
    Passed(Coverage),
    Failed(Box<Found>),
    Unknown(String),
}

/// What a test has done so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) scenarios: u64,
    pub(crate) runs: u64,
    pub(crate) overlapping: u64,
    /// Whether any scenario had two threads.
    pub(crate) concurrent: bool,
    pub(crate) instrumented: bool,
    /// In words, state that a checker did not see, which keeps a pass from being exhaustive.
    pub(crate) unseen: Option<&'static str>,
    /// In words, a use of the checker's own primitives, which rules out a pass.
    pub(crate) foreign: Option<&'static str>,
    /// For each operation that has returned `None` or `Some(())`, whether the first was `None`.
    pub(crate) nulls: std::collections::HashMap<usize, bool>,
    pub(crate) histories: Vec<Recorded>,
}

impl Tally {
    /// Whether calls could have overlapped, and none did.
    pub(crate) fn has_no_overlap(&self) -> bool {
        self.concurrent && self.overlapping == 0
    }
}
