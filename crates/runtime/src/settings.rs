//! What the parent asks of a child.

use std::time::Duration;

use lariat_scheduler::Strategy;

use crate::pattern::Pattern;

/// How a scenario is run.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The number of bodies that the program passes to [`parallel`](crate::program::parallel).
    pub lanes: usize,
    /// Whether data races are faults.
    pub races: bool,
    /// Whether loads may see old values.
    pub weak: bool,
    /// The steps without any return after which a run fails.
    pub max_steps: u32,
    /// The processor time without any return after which it does.
    pub patience: Duration,
    /// Whether a thread's accesses to its own stack may go unrecorded until some run has shared that
    /// part of it. That is much faster, but can miss a race in the run that first shares it.
    pub learns_private_stacks: bool,
    /// Seeds the random numbers that the code under test gets.
    pub salt: u32,
    /// Whether to keep a trace. The search must then make only one run.
    pub trace: bool,
    /// Whether a run whose threads are all blocked inside calls just ends, with those calls pending.
    /// The parent then judges it like any other. Otherwise it is a deadlock.
    pub passes_blocked_runs: bool,
}

/// In which runs a freed block is used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reuse {
    /// In none, so that every use after free shows.
    Never,
    /// In every fourth.
    Sometimes,
    /// In all.
    Always,
}

/// Which starvation counts.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The victim must run alone.
    pub alone: bool,
    /// No thread may stop inside a call.
    pub fair: bool,
    /// How many other threads may complete calls; `None` if any may.
    pub most_completing: Option<usize>,
    /// Only calls of the victim's operation count for that.
    pub typed: bool,
    /// The victim's operation; `None` if any will do that is not entitled to wait.
    pub op: Option<usize>,
    /// How many laps a victim must last when no state repeats.
    pub laps: u64,
}

/// How the runs are chosen.
pub enum Method<'a> {
    /// By a strategy, which the child makes. Threads have their numbers in the trace.
    Schedules {
        /// Makes the strategy.
        strategy: &'a dyn Fn() -> Box<dyn Strategy>,
        /// Where freed blocks are reused.
        reuse: Reuse,
    },
    /// Repeating schedules, for a program whose threads make calls for ever.
    Starve {
        /// What to look for.
        goal: Goal,
        /// Seeds the random ones.
        seed: u64,
        /// How many random ones follow those that freeze a thread.
        random: u64,
    },
    /// One repeating schedule.
    Repeat {
        /// What to look for.
        goal: Goal,
        /// The schedule.
        pattern: &'a Pattern,
    },
}
