//! The runner that uses loom.
//!
//! loom supplies the coroutines and the search: it tries every order of steps that conflict, and
//! skips orders that differ only in steps that do not (dynamic partial-order reduction). The rest,
//! weak memory included, is `checker`. The search is deterministic, so a token holds only its
//! settings and the number of the failing run.

mod driver;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use lariat_scheduler::Coverage;

use self::driver::Search;
use super::checker::{self, Model};
use super::interface::{LATE_STORES, MemoryModel, Profile, Runner};
use super::job::{Failure, Finding, Job, Purpose};
use super::session::{Session, Tally};
use super::supervisor::supervise;
use super::violation::Violation;
use crate::describe::Plan;
use crate::support::Error;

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
    model: Model,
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
            model: Model::SequentiallyConsistent,
            preemptions: Some(2),
            runs: None,
            max_steps: checker::DEFAULT_STEPS,
            replays: false,
        }
    }

    /// Honours orderings and fences: a load may see an old value, and only what they order counts
    /// against a data race. It allows all that x86 does and most of what Rust does, so a pass is at
    /// best `bounded`.
    pub fn weak() -> Self {
        Self {
            model: Model::Weak,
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

    fn search(
        &self,
        job: &Job,
        session: &mut Session,
        has_weak_access: &Arc<AtomicBool>,
    ) -> Finding {
        let runs = match job.purpose {
            Purpose::Generated => self.runs.unwrap_or(500),
            Purpose::Shrink { effort, .. } => effort.saturating_mul(2).max(500),
            _ => self.runs.unwrap_or(1_000_000),
        };
        let mut search = |loom: Self| {
            supervise(job, session, checker::PACE, &|outbox| {
                let search = Search {
                    model: loom.model,
                    bound: loom.bound_for(job),
                    is_bounded: loom.preemptions.is_some(),
                    runs,
                    max_steps: loom.max_steps,
                    token: loom.details(),
                    has_weak_access: Arc::clone(has_weak_access),
                };
                outbox.spawn(move |outbox| driver::explore(outbox, search));
            })
        };
        // A search that is cut short has varied only the ends of runs, so where that is likely, the
        // smaller bounds go first.
        if matches!(job.purpose, Purpose::Generated | Purpose::Shrink { .. }) {
            for bound in 0..self.preemptions.unwrap_or(3).min(3) {
                let smaller = self.clone().preemptions(bound);
                if smaller.bound_for(job) != self.clone().preemptions(bound + 1).bound_for(job) {
                    match search(smaller) {
                        Finding::Passed(Coverage::Bounded) => {}
                        finding => return finding,
                    }
                }
            }
        }
        match search(self.clone()) {
            Finding::Passed(Coverage::Stopped) if self.replays => {
                Finding::Passed(Coverage::Sampled)
            }
            finding => finding,
        }
    }

    /// The search in a token, such as `weak-2`; the number of the failing run follows it.
    fn details(&self) -> String {
        let bound = self
            .preemptions
            .map_or("any".to_owned(), |bound| bound.to_string());
        let mode = match self.model {
            Model::SequentiallyConsistent => "sc",
            Model::Weak => "weak",
            Model::Buffered => "buffered",
        };
        format!("{}{mode}-{bound}", checker::steps_in_token(self.max_steps))
    }

    pub(crate) fn from_token(details: &str) -> Option<Self> {
        let (max_steps, details) = checker::steps_from_token(details)?;
        let [mode, bound, run] = details.split('-').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(Self {
            model: match mode {
                "sc" => Model::SequentiallyConsistent,
                "weak" => Model::Weak,
                "buffered" => Model::Buffered,
                _ => return None,
            },
            preemptions: if bound == "any" {
                None
            } else {
                Some(bound.parse().ok()?)
            },
            runs: if run == "any" {
                None
            } else if mode == "weak" {
                // The first release searched fewer findings, so its failing run may come later now.
                Some(
                    run.parse::<u64>()
                        .ok()?
                        .saturating_mul(8)
                        .saturating_add(50_000),
                )
            } else {
                Some(run.parse().ok()?)
            },
            max_steps,
            replays: true,
        })
    }
}

#[allow(private_interfaces)]
impl Runner for Loom {
    fn profile(&self, tally: &Tally) -> Profile {
        let mut profile = Profile::new(
            "loom",
            MemoryModel::SequentiallyConsistent,
            loom::MAX_THREADS - 1,
        );
        profile
            .bounds
            .extend(checker::preemptions(self.preemptions));
        if self.model != Model::SequentiallyConsistent {
            profile.memory = MemoryModel::Weak;
            let births = match lariat_sync::hook::knows_births() {
                true => "new atomics are dated by an unsynchronised read",
                false => "new atomics count as published",
            };
            let assumed = ["no load buffering", LATE_STORES, births];
            profile.assumptions.extend(assumed.map(str::to_owned));
        }
        profile.takes_blocked_runs = true;
        profile.assumptions.extend(checker::assumptions(tally));
        profile
    }

    fn prepare(&self, _: &mut Plan) -> Result<(), Error> {
        if self.runs == Some(0) || self.max_steps == 0 {
            let cause = "loom's runs and steps must be at least 1";
            return Err(Error::Usage(cause.to_owned()));
        }
        Ok(())
    }

    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, _: Duration) -> bool {
        tally.scenarios < wanted.unwrap_or(20)
    }

    fn explore(&self, job: &Job, session: &mut Session) -> Finding {
        let has_weak_access = Arc::new(AtomicBool::new(false));
        let first = self.search(job, session, &has_weak_access);
        let Finding::Passed(coverage) = first else {
            return first;
        };
        if self.model != Model::Weak || self.replays || !has_weak_access.load(Relaxed) {
            return first;
        }
        // So far the recorder's clock has flushed every store by the end of its call.
        let buffered = Self {
            model: Model::Buffered,
            ..self.clone()
        };
        match buffered.search(job, session, &has_weak_access) {
            Finding::Passed(second) => Finding::Passed(coverage.min(second)),
            finding => finding,
        }
    }

    fn show(&self, job: &Job, found: &Failure, session: &mut Session) -> Option<Failure> {
        if found.kind == Violation::Hang {
            return Some(found.clone());
        }
        let fewer = (0..self.preemptions.unwrap_or(4)).filter(|_| !self.replays);
        let fewer = fewer.map(|bound| self.clone().preemptions(bound).runs(SHOW_RUNS));
        fewer
            .chain(Self::from_token(&found.run.schedule))
            .find_map(|loom| loom.explore(job, session).failure(found.kind))
    }

    fn token(&self, found: &Failure) -> String {
        match found.run.schedule.as_str() {
            "" => format!("loom/{}-any", self.details()),
            schedule => format!("loom/{schedule}"),
        }
    }

    fn vacuous(&self, tally: &Tally) -> Option<String> {
        checker::vacuous(tally)
    }
}
