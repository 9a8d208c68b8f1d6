//! The runners that use shuttle: [`Shuttle`], and in a plain build [`Freeze`](crate::Freeze).
//!
//! shuttle supplies the coroutines. Which one runs is up to a strategy of `lariat-scheduler`, and
//! the rest is `checker`. Every choice goes into a schedule, which is what a token replays.

mod driver;

use std::time::Duration;

use lariat_scheduler::strategy::{DepthFirst, Freezing, Pct, Random};
use lariat_scheduler::{Rules, Schedule, Strategy};

use self::driver::MAX_THREADS;
use super::checker;
use super::interface::{MemoryModel, Profile, Runner};
use super::job::{Failure, Finding, Job, Purpose};
use super::session::{Session, Tally};
use super::supervisor::supervise;
use super::violation::Violation;
use crate::describe::Plan;
use crate::support::{Error, text};

/// The runs spent on each bound in the search for fewer preemptions.
const SHOW_RUNS: u64 = 20_000;

#[derive(Clone, Debug)]
enum Method {
    Random,
    Pct(u8),
    Dfs(Option<u8>),
    /// Depth first under the rules of a failing run.
    Simplify(u8, Rules),
    Freeze,
    Replay(Schedule),
}

/// Runs a test under shuttle, with sequentially consistent memory. It takes code over
/// `lariat::sync` or `Memory`, and up to eight threads.
///
/// A thread can be switched out before each call and each access. Spin loops need no annotation: a
/// thread that repeats a turn three times waits until what it read changes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Shuttle {
    method: Method,
    runs: Option<u64>,
    max_steps: u32,
}

impl Shuttle {
    fn with(method: Method) -> Self {
        Self {
            method,
            runs: None,
            max_steps: checker::DEFAULT_STEPS,
        }
    }

    /// Random schedules: 200 for each of 100 generated scenarios, or 10,000 for a fixed one.
    pub fn random() -> Self {
        Self::with(Method::Random)
    }

    /// As many schedules by probabilistic concurrency testing, which aims at faults that take
    /// `depth` particular orderings. Three is a good start.
    pub fn pct(depth: u8) -> Self {
        Self::with(Method::Pct(depth))
    }

    /// Every schedule with at most this many preemptions, or with `None` every schedule. It stops
    /// after 1,000 runs of each of 30 generated scenarios, or a million of a fixed one, which then
    /// is `unknown`.
    pub fn dfs(preemptions: impl Into<Option<u8>>) -> Self {
        Self::with(Method::Dfs(preemptions.into()))
    }

    pub(super) fn freezing() -> Self {
        Self::with(Method::Freeze)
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

    pub(crate) fn from_token(details: &str) -> Option<Self> {
        let (steps, schedule) = checker::steps_from_token(details)?;
        let method = match schedule {
            "any" => Method::Random,
            schedule => Method::Replay(Schedule::parse(schedule)?),
        };
        Some(Self::with(method).max_steps(steps))
    }

    fn strategy(&self, job: &Job) -> Box<dyn Strategy> {
        let (generated, fixed) = match self.method {
            Method::Dfs(_) => (1000, 1_000_000),
            Method::Freeze => (4, 20),
            _ => (200, 10_000),
        };
        let runs = match (job.purpose, &self.method) {
            (Purpose::Generated, _) | (Purpose::Shrink { .. }, Method::Freeze) => {
                self.runs.unwrap_or(generated)
            }
            (Purpose::Shrink { effort, .. }, _) => effort.saturating_mul(4).max(1000),
            _ => self.runs.unwrap_or(fixed),
        };
        let lanes = job.scenario.lanes().len();
        let samples = if lanes > 1 { runs } else { runs.min(8) };
        match self.method.clone() {
            Method::Random => Box::new(Random::new(job.seed, samples)),
            Method::Pct(depth) => Box::new(Pct::new(job.seed, samples, depth.into(), MAX_THREADS)),
            Method::Dfs(bound) => Box::new(DepthFirst::new(bound, runs, Rules::default())),
            Method::Simplify(bound, rules) => {
                Box::new(DepthFirst::new(Some(bound), SHOW_RUNS, rules))
            }
            Method::Freeze => Box::new(Freezing::new(job.seed, 0..lanes.max(1), samples)),
            Method::Replay(schedule) => Box::new(schedule.replay()),
        }
    }
}

#[allow(private_interfaces)]
impl Runner for Shuttle {
    fn profile(&self, tally: &Tally) -> Profile {
        let mut profile = Profile::new("shuttle", MemoryModel::SequentiallyConsistent, MAX_THREADS);
        profile.bounds.push(match &self.method {
            Method::Random => "random schedules".to_owned(),
            Method::Pct(depth) => format!("PCT of depth {depth}"),
            Method::Dfs(_) | Method::Simplify(..) => "depth first".to_owned(),
            Method::Freeze => "each thread frozen after each access".to_owned(),
            Method::Replay(_) => text::count(1, "recorded schedule"),
        });
        if let Method::Dfs(bound) = self.method {
            profile.bounds.extend(checker::preemptions(bound));
        }
        let freezes = match &self.method {
            Method::Replay(schedule) => schedule.rules.freeze.is_some(),
            method => matches!(method, Method::Freeze),
        };
        if freezes {
            (profile.name, profile.checks_histories) = ("freeze", false);
        }
        profile.takes_blocked_runs = true;
        profile.assumptions.extend(checker::assumptions(tally));
        profile
    }

    fn prepare(&self, _: &mut Plan) -> Result<(), Error> {
        if self.runs == Some(0) || self.max_steps == 0 || matches!(self.method, Method::Pct(0)) {
            let cause = "shuttle's runs, steps and depth must be at least 1";
            return Err(Error::Usage(cause.to_owned()));
        }
        Ok(())
    }

    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, _: Duration) -> bool {
        let usual = if matches!(self.method, Method::Random | Method::Pct(_)) {
            100
        } else {
            30
        };
        tally.scenarios < wanted.unwrap_or(usual)
    }

    fn explore(&self, job: &Job, session: &mut Session) -> Finding {
        supervise(job, session, checker::PACE, &|outbox| {
            let shuttle = self.clone();
            outbox.spawn(move |outbox| {
                driver::explore(outbox, shuttle.strategy(&outbox.job), shuttle.max_steps)
            });
        })
    }

    fn show(&self, job: &Job, found: &Failure, session: &mut Session) -> Option<Failure> {
        let mut attempt = |method, job: &Job| {
            let shuttle = Self::with(method).max_steps(self.max_steps);
            shuttle.explore(job, session).failure(found.kind)
        };
        if found.kind == Violation::Hang {
            return Some(found.clone());
        }
        let mut schedule = Schedule::parse(&found.run.schedule)?;
        if !matches!(self.method, Method::Replay(_)) {
            let untraced = Job {
                purpose: Purpose::Shrink { effort: 0, pass: 0 },
                ..job.clone()
            };
            let simple = Rules {
                keep_spinning: false,
                ..schedule.rules
            };
            let rules = [
                Some(simple),
                Some(schedule.rules).filter(|rules| rules.keep_spinning),
            ];
            let mut searches = rules
                .into_iter()
                .flatten()
                .flat_map(|rules| (0..=3).map(move |bound| Method::Simplify(bound, rules)));
            if let Some(simpler) = searches.find_map(|method| attempt(method, &untraced)) {
                schedule = Schedule::parse(&simpler.run.schedule)?;
            }
        }
        attempt(Method::Replay(schedule), job)
    }

    fn token(&self, found: &Failure) -> String {
        let schedule = Some(found.run.schedule.as_str()).filter(|schedule| !schedule.is_empty());
        format!(
            "shuttle/{}{}",
            checker::steps_in_token(self.max_steps),
            schedule.unwrap_or("any")
        )
    }

    fn vacuous(&self, tally: &Tally) -> Option<String> {
        checker::vacuous(tally)
    }
}
