//! The one interface that a runner implements.

use std::fmt;
use std::time::Duration;

use lariat_progress::Property;

use super::job::{Failure, Finding, Job};
use super::session::{Session, Tally};
use crate::describe::Plan;
use crate::support::Error;

/// A way to run a [`Test`](crate::Test): [`Threads`](crate::Threads) and `Stall` take any code.
/// So do [`Controlled`](crate::Controlled), [`Starve`](crate::Starve) and [`Freeze`](crate::Freeze),
/// under `cargo lariat test`. `Shuttle` and `Loom` take code over `lariat::sync` or `Memory`.
///
/// Only Lariat's own runners can implement it.
#[allow(private_interfaces, reason = "the private types seal the trait")]
pub trait Runner {
    /// Describes the runner. It is asked before the first scenario, and again for the report.
    #[doc(hidden)]
    fn profile(&self, tally: &Tally) -> Profile;

    /// Checks the runner's own settings, and may adapt the plan to them.
    #[doc(hidden)]
    fn prepare(&self, _plan: &mut Plan) -> Result<(), Error> {
        Ok(())
    }

    /// Whether to generate another scenario, when the test asked for `wanted` of them.
    #[doc(hidden)]
    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, elapsed: Duration) -> bool;

    /// Runs one scenario as often as its purpose deserves. It passes each new record to
    /// `Session::judge`, asks `Session::check_budget` now and then, and ends with `Session::add`.
    /// No code under test may run on the calling thread, so that the test can always report.
    #[doc(hidden)]
    fn explore(&self, job: &Job, session: &mut Session) -> Finding;

    /// Runs a shrunk failure again, to get its trace and the fewest context switches.
    #[doc(hidden)]
    fn show(&self, _job: &Job, _failure: &Failure, _session: &mut Session) -> Option<Failure> {
        None
    }

    /// The start of a replay token: `runner/details`.
    #[doc(hidden)]
    fn token(&self, failure: &Failure) -> String;

    /// Why a test that found nothing has shown nothing, if that is so.
    #[doc(hidden)]
    fn vacuous(&self, _tally: &Tally) -> Option<String> {
        None
    }
}

/// What a pass in weak memory rests on, since such a run is held only to each thread's own order.
pub(super) const LATE_STORES: &str = "a call may miss a store of one that has returned";

/// What a runner lets a load see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemoryModel {
    /// Whatever this processor does.
    Native,
    /// Every access is `SeqCst`, whatever ordering it was given.
    SequentiallyConsistent,
    /// Orderings count, and a load may see an old value.
    Weak,
}

impl fmt::Display for MemoryModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Native => "native",
            Self::SequentiallyConsistent => "sequentially consistent",
            Self::Weak => "weak",
        })
    }
}

/// How a runner describes itself.
#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub(crate) name: &'static str,
    /// `Native` also says that its threads need cores, and that a failure recurs only by luck.
    pub(crate) memory: MemoryModel,
    /// The most threads that a scenario may run in parallel.
    pub(crate) max_threads: usize,
    /// The limits of its search, in words.
    pub(crate) bounds: Vec<String>,
    /// What a pass rests on, unchecked, in words.
    pub(crate) assumptions: Vec<String>,
    /// Whether it asks for linearizability, and so needs a spec. If not, it asks who blocks.
    pub(crate) checks_histories: bool,
    /// The progress condition that it asks about, if it names one.
    pub(crate) property: Option<Property>,
    /// Whether a failure is worth running again with fewer calls.
    pub(crate) shrinks: bool,
    /// How long to try that for.
    pub(crate) shrinking_time: Duration,
    /// Whether it can end a run that rightly blocks. A real thread that blocks is there for good.
    pub(crate) takes_blocked_runs: bool,
    /// Whether it gets anywhere with a few dozen calls in parallel.
    pub(crate) takes_long_runs: bool,
}

impl Profile {
    pub(crate) fn new(name: &'static str, memory: MemoryModel, max_threads: usize) -> Self {
        Self {
            name,
            memory,
            max_threads,
            bounds: Vec::new(),
            assumptions: Vec::new(),
            checks_histories: true,
            property: None,
            shrinks: true,
            shrinking_time: Duration::from_secs(15),
            takes_blocked_runs: false,
            takes_long_runs: false,
        }
    }
}
