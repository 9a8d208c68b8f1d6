//! The runner that uses loom.

mod driver;

use std::time::Duration;

use crate::explorer::Explorer;
use crate::job::{Coverage, Found, Job, Outcome, Purpose, Tally};
use crate::report::Setting;
use crate::search::{Sealed, Search};
use crate::supervisor::Supervisor;
use crate::{Error, MemoryModel, Report, Runner, Violation, checked};

/// The runs spent on each bound in the search for fewer preemptions.
const SHOW_RUNS: u64 = 2000;

/// Runs a test under loom, which searches the schedules systematically and skips equivalent ones.
/// It takes code over `lariat::sync` or `Memory`, and up to four threads.
///
/// By default it allows two preemptions, and stops after 500 runs of each of 20 generated
/// scenarios, or a million of a fixed one, which then is `unknown`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Loom {
    weak: bool,
    preemptions: Option<u8>,
    runs: Option<u64>,
    max_steps: u32,
    /// The search comes from a token, and ends with the run that failed.
    replays: bool,
}

impl Loom {
    /// Treats every access as `SeqCst`.
    pub fn sequentially_consistent() -> Self {
        Self {
            weak: false,
            preemptions: Some(2),
            runs: None,
            max_steps: checked::DEFAULT_STEPS,
            replays: false,
        }
    }

    /// Honours orderings and fences: a load may see an old value, and only what they order counts
    /// against a data race. It covers part of what Rust allows, so a pass is at best `bounded`.
    pub fn weak() -> Self {
        Self {
            weak: true,
            ..Self::sequentially_consistent()
        }
    }

    /// The most preemptions in a run, or `None` for any number.
    pub fn preemptions(mut self, preemptions: impl Into<Option<u8>>) -> Self {
        self.preemptions = preemptions.into();
        self
    }

    /// The most runs of one scenario.
    pub fn runs(mut self, runs: u64) -> Self {
        self.runs = Some(runs);
        self
    }

    /// The accesses without any return after which a run fails: 5,000 by default.
    pub fn max_steps(mut self, steps: u32) -> Self {
        self.max_steps = steps;
        self
    }

    /// The bound to give loom. Once a run has reached it, loom no longer varies even which thread
    /// follows one that ends, and at 0 not which one starts.
    fn bound_for(&self, job: &Job) -> Option<u8> {
        let has_free_choices = job.scenario.lanes().len() > 2;
        self.preemptions?
            .checked_add(has_free_choices.into())
            .map(|bound| bound.max(1))
    }

    /// The search in a token, such as `weak-2`; the number of the failing run follows it.
    fn details(&self) -> String {
        let bound = self
            .preemptions
            .map_or("any".to_owned(), |bound| bound.to_string());
        let mode = if self.weak { "weak" } else { "sc" };
        format!("{}{mode}-{bound}", checked::steps_in_token(self.max_steps))
    }

    pub(crate) fn from_token(details: &str) -> Option<Self> {
        let (max_steps, details) = checked::steps_from_token(details)?;
        let [mode @ ("sc" | "weak"), bound, run] = details.split('-').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        Some(Self {
            weak: mode == "weak",
            preemptions: if bound == "any" {
                None
            } else {
                Some(bound.parse().ok()?)
            },
            runs: if run == "any" {
                None
            } else {
                Some(run.parse().ok()?)
            },
            max_steps,
            replays: true,
        })
    }
}

impl Runner for Loom {}

impl Sealed for Loom {
    fn run(&self, search: Search<'_>) -> Result<Report, Error> {
        if self.runs == Some(0) || self.max_steps == 0 {
            return Err(Error::Usage(
                "loom's runs and steps must be at least 1".to_owned(),
            ));
        }
        search.explore(self)
    }
}

impl Explorer for Loom {
    fn setting(&self) -> Setting {
        let memory = if self.weak {
            MemoryModel::Weak
        } else {
            MemoryModel::SequentiallyConsistent
        };
        let mut setting = Setting::new("loom", memory);
        setting
            .bounds
            .extend(checked::preemptions(self.preemptions));
        setting
    }

    fn max_threads(&self) -> usize {
        loom::MAX_THREADS - 1
    }

    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, _: Duration) -> bool {
        tally.scenarios < wanted.unwrap_or(20)
    }

    fn explore(&self, job: &Job, supervisor: &mut Supervisor) -> Outcome {
        let runs = match job.purpose {
            Purpose::Generated => self.runs.unwrap_or(500),
            Purpose::Shrink { effort, .. } => effort.saturating_mul(2).max(500),
            _ => self.runs.unwrap_or(1_000_000),
        };
        let mut search = |loom: Self| {
            supervisor.supervise(job, checked::PACE, |reporter| {
                reporter.spawn(move |reporter| driver::explore(reporter, &loom, runs));
            })
        };
        // A search that is cut short has varied only the ends of runs, so where that is likely, the
        // smaller bounds go first.
        if matches!(job.purpose, Purpose::Generated | Purpose::Shrink { .. }) {
            for bound in 0..self.preemptions.unwrap_or(3).min(3) {
                let smaller = self.clone().preemptions(bound);
                if smaller.bound_for(job) != self.clone().preemptions(bound + 1).bound_for(job) {
                    match search(smaller) {
                        Outcome::Passed(Coverage::Bounded) => {}
                        outcome => return outcome,
                    }
                }
            }
        }
        match search(self.clone()) {
            Outcome::Passed(Coverage::Stopped) if self.replays => {
                Outcome::Passed(Coverage::Sampled)
            }
            outcome => outcome,
        }
    }

    fn show(&self, job: &Job, found: &Found, supervisor: &mut Supervisor) -> Option<Found> {
        if found.kind == Violation::Hang {
            return Some(found.clone());
        }
        let fewer = (0..self.preemptions.unwrap_or(4)).filter(|_| !self.replays);
        let fewer = fewer.map(|bound| self.clone().preemptions(bound).runs(SHOW_RUNS));
        fewer
            .chain(Self::from_token(&found.run.schedule))
            .find_map(|loom| match loom.explore(job, supervisor) {
                Outcome::Failed(again) if again.kind == found.kind => Some(*again),
                _ => None,
            })
    }

    fn token(&self, found: &Found) -> String {
        match found.run.schedule.as_str() {
            "" => format!("loom/{}-any", self.details()),
            schedule => format!("loom/{schedule}"),
        }
    }

    fn vacuous(&self, tally: &Tally) -> Option<String> {
        checked::vacuous(tally)
    }
}
