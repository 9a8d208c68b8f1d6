//! The runners that use shuttle.

mod driver;
mod schedule;
mod strategy;

use std::time::Duration;

pub(crate) use self::driver::warm_up;
use self::schedule::Schedule;
use self::strategy::{Dfs, Freezing, Pct, Random, Strategy};
use crate::checked::{self, Rules};
use crate::explorer::Explorer;
use crate::job::{Found, Job, Outcome, Purpose, Tally};
use crate::report::Setting;
use crate::search::{Sealed, Search};
use crate::supervisor::Supervisor;
use crate::{Error, MemoryModel, Report, Runner, Violation, text};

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
            max_steps: checked::DEFAULT_STEPS,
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
        let (steps, schedule) = checked::steps_from_token(details)?;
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
            Method::Pct(depth) => Box::new(Pct::new(job.seed, samples, depth.into())),
            Method::Dfs(bound) => Box::new(Dfs::new(bound, runs, Rules::default())),
            Method::Simplify(bound, rules) => Box::new(Dfs::new(Some(bound), SHOW_RUNS, rules)),
            Method::Freeze => Box::new(Freezing::new(job.seed, lanes, samples)),
            Method::Replay(schedule) => Box::new(schedule.replay()),
        }
    }
}

impl Runner for Shuttle {}

impl Sealed for Shuttle {
    fn run(&self, search: Search<'_>) -> Result<Report, Error> {
        if self.runs == Some(0) || self.max_steps == 0 || matches!(self.method, Method::Pct(0)) {
            return Err(Error::Usage(
                "shuttle's runs, steps and depth must be at least 1".to_owned(),
            ));
        }
        search.explore(self)
    }
}

impl Explorer for Shuttle {
    fn setting(&self) -> Setting {
        let mut setting = Setting::new("shuttle", MemoryModel::SequentiallyConsistent);
        setting.bounds.push(match &self.method {
            Method::Random => "random schedules".to_owned(),
            Method::Pct(depth) => format!("PCT of depth {depth}"),
            Method::Dfs(_) | Method::Simplify(..) => "depth first".to_owned(),
            Method::Freeze => "each thread frozen after each access".to_owned(),
            Method::Replay(_) => text::count(1, "recorded schedule"),
        });
        match &self.method {
            Method::Dfs(bound) => setting.bounds.extend(checked::preemptions(*bound)),
            Method::Freeze
            | Method::Replay(Schedule {
                rules: Rules {
                    freeze: Some(_), ..
                },
                ..
            }) => {
                (setting.runner, setting.checks_histories) = ("freeze", false);
            }
            _ => {}
        }
        setting.assumptions.push(checked::ASSUMPTION);
        setting
    }

    fn max_threads(&self) -> usize {
        checked::MAX_THREADS
    }

    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, _: Duration) -> bool {
        let usual = if matches!(self.method, Method::Random | Method::Pct(_)) {
            100
        } else {
            30
        };
        tally.scenarios < wanted.unwrap_or(usual)
    }

    fn explore(&self, job: &Job, supervisor: &mut Supervisor) -> Outcome {
        let shuttle = self.clone();
        supervisor.supervise(job, checked::PACE, |reporter| {
            reporter.spawn(move |reporter| {
                driver::explore(reporter, shuttle.strategy(&reporter.job), shuttle.max_steps)
            });
        })
    }

    fn show(&self, job: &Job, found: &Found, supervisor: &mut Supervisor) -> Option<Found> {
        let mut attempt = |method, job: &Job| match (Self {
            method,
            ..self.clone()
        })
        .explore(job, supervisor)
        {
            Outcome::Failed(again) if again.kind == found.kind => Some(*again),
            _ => None,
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

    fn token(&self, found: &Found) -> String {
        let schedule = Some(found.run.schedule.as_str()).filter(|schedule| !schedule.is_empty());
        format!(
            "shuttle/{}{}",
            checked::steps_in_token(self.max_steps),
            schedule.unwrap_or("any")
        )
    }

    fn vacuous(&self, tally: &Tally) -> Option<String> {
        let is_alone = matches!(self.method, Method::Freeze) && !tally.concurrent;
        let reason = "no scenario has two threads, so nobody could be blocked";
        checked::vacuous(tally).or(is_alone.then(|| reason.to_owned()))
    }
}

/// Asks who blocks: under shuttle, it freezes each thread after each of its accesses, and lets the
/// others finish. It needs no spec, but checks the histories if there is one.
///
/// A thread that then waits for a lock is [`Blocking`](Violation::Blocking). One that spins meets
/// the [`StepLimit`](Violation::StepLimit), which is no proof that it would spin for ever.
#[derive(Clone, Debug)]
#[must_use]
pub struct Freeze(Shuttle);

impl Default for Freeze {
    fn default() -> Self {
        Self::new()
    }
}

impl Freeze {
    /// Tries 4 schedules for each access of 30 generated scenarios, or 20 in a fixed one.
    pub fn new() -> Self {
        Self(Shuttle::with(Method::Freeze))
    }

    /// The schedules to try for each access.
    pub fn runs(self, schedules: u64) -> Self {
        Self(self.0.runs(schedules))
    }

    /// The accesses without any return after which a run fails: 5,000 by default.
    pub fn max_steps(self, steps: u32) -> Self {
        Self(self.0.max_steps(steps))
    }
}

impl Runner for Freeze {}

impl Sealed for Freeze {
    fn run(&self, search: Search<'_>) -> Result<Report, Error> {
        self.0.run(search)
    }
}
