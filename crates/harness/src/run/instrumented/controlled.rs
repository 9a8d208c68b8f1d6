//! The runner that chooses schedules for unmodified code.

use std::time::Duration;

use lariat_runtime::{MAX_LANES, Method, Reuse};
use lariat_scheduler::strategy::{DepthFirst, Freezing, Mixed, Pct, Random};
use lariat_scheduler::{Coverage, MAX_THREADS, Rules, Schedule, Strategy};

use super::child::{self, Launch};
use super::options::Options;
use crate::describe::Plan;
use crate::run::interface::{LATE_STORES, MemoryModel, Profile, Runner};
use crate::run::job::{Failure, Finding, Job, Purpose};
use crate::run::session::{Session, Tally};
use crate::run::violation::Violation;
use crate::support::{Error, text};

/// A test with generated scenarios ends after this many runs, or this many scenarios.
const ENOUGH: (u64, u64) = (100_000, 2000);
/// The runs spent on each attempt to do with fewer preemptions.
const SIMPLIFYING_RUNS: u64 = 600;

#[derive(Clone, Debug)]
enum Search {
    Mixed,
    Random,
    Pct(u8),
    DepthFirst(Option<u8>),
    Freeze,
    /// Depth first under the rules of a failing run, and with its use of the heap.
    Simplify(u8, Rules, Reuse),
    Replay(Schedule, Reuse),
}

impl Search {
    /// Reads a schedule, which starts with `r` if freed blocks are reused.
    fn replay(text: &str) -> Option<Self> {
        let (text, reuse) = text
            .strip_prefix('r')
            .map_or((text, Reuse::Never), |rest| (rest, Reuse::Always));
        Some(Self::Replay(Schedule::parse(text)?, reuse))
    }
}

/// Runs unmodified code under chosen schedules. It needs a build by `cargo lariat test`, and
/// answers `unknown` in any other.
///
/// A thread can be switched out before every atomic access, in the structure, its dependencies and
/// the standard library. Beside results that are not linearizable it finds panics, deadlocks, data
/// races, uses after free, crashes and hangs. Each comes with a trace, and a token that replays it.
///
/// ```no_run
/// # use lariat_harness::{Controlled, Test};
/// # use std::time::Duration;
/// # let test = Test::new(|| ());
/// test.run(Controlled::new()).assert();
/// test.run(Controlled::new().weak().duration(Duration::from_secs(60))).assert();
/// ```
///
/// The runs take place in a forked process, so nothing that an operation does is visible to the
/// test afterwards.
#[derive(Clone, Debug)]
#[must_use]
pub struct Controlled {
    search: Search,
    options: Options,
    runs: Option<u64>,
    duration: Option<Duration>,
}

impl Default for Controlled {
    fn default() -> Self {
        Self::new()
    }
}

impl Controlled {
    fn with(search: Search) -> Self {
        Self {
            search,
            options: Options::default(),
            runs: None,
            duration: None,
        }
    }

    /// A mix of PCT and random schedules: 200 for each generated scenario until there have been
    /// 100,000, or 20,000 for a fixed one.
    pub fn new() -> Self {
        Self::with(Search::Mixed)
    }

    /// As many random schedules.
    pub fn random() -> Self {
        Self::with(Search::Random)
    }

    /// As many schedules by probabilistic concurrency testing, which aims at faults that take
    /// `depth` particular orderings.
    pub fn pct(depth: u8) -> Self {
        Self::with(Search::Pct(depth))
    }

    /// Every schedule with at most this many preemptions, or with `None` every schedule. It stops
    /// after 2,000 runs of a generated scenario, or a million of a fixed one, which then is
    /// `unknown`.
    pub fn dfs(preemptions: impl Into<Option<u8>>) -> Self {
        Self::with(Search::DepthFirst(preemptions.into()))
    }

    pub(crate) fn freezing() -> Self {
        Self::with(Search::Freeze)
    }

    /// Lets loads see old values, as far as their orderings allow.
    pub fn weak(mut self) -> Self {
        self.options.weak = true;
        self
    }

    /// Does not report data races, so that a known one does not hide other faults.
    pub fn allow_races(mut self) -> Self {
        self.options.races = false;
        self
    }

    /// Goes on for this long, in place of the usual number of runs. Fixed scenarios share the time.
    pub fn duration(mut self, duration: Duration) -> Self {
        self.duration = Some(duration);
        self
    }

    /// The most runs of one scenario.
    pub fn runs(mut self, runs: u64) -> Self {
        self.runs = Some(runs);
        self
    }

    /// The atomic accesses without any return after which a run fails: 100,000 by default.
    pub fn max_steps(mut self, steps: u32) -> Self {
        self.options.max_steps = steps;
        self
    }

    /// The processor time without any return that counts as a hang: three seconds by default.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.options.patience = patience;
        self
    }

    pub(crate) fn from_token(details: &str) -> Option<Self> {
        let (words, schedule) = details.split_once(':').unwrap_or(("", details));
        let mut runner = Self::with(if schedule == "any" {
            Search::Mixed
        } else {
            Search::replay(schedule)?
        });
        words
            .split_terminator(',')
            .try_for_each(|word| runner.options.read(word))?;
        Some(runner)
    }

    fn freezes(&self) -> bool {
        match &self.search {
            Search::Replay(schedule, _) => schedule.rules.freeze.is_some(),
            search => matches!(search, Search::Freeze),
        }
    }

    fn strategy(&self, search: &Search, job: &Job) -> Box<dyn Strategy> {
        let (generated, fixed) = match search {
            Search::DepthFirst(_) if self.duration.is_some() => (2000, u64::MAX),
            Search::DepthFirst(_) => (2000, 1_000_000),
            Search::Freeze => (4, 20),
            _ if self.duration.is_some() => (200, u64::MAX),
            _ => (200, 20_000),
        };
        let runs = match (job.purpose, search) {
            // Only threads of the structure's own can make its runs differ.
            _ if job.is_sweep() => self.runs.unwrap_or(generated).min(4),
            (Purpose::Generated, _) | (Purpose::Shrink { .. }, Search::Freeze) => {
                self.runs.unwrap_or(generated)
            }
            (Purpose::Shrink { effort, .. }, _) => effort.saturating_mul(4).max(400),
            _ => self.runs.unwrap_or(fixed),
        };
        let seed = job.seed;
        match search.clone() {
            Search::Mixed => Box::new(Mixed::new(seed, runs, MAX_THREADS)),
            Search::Random => Box::new(Random::new(seed, runs)),
            Search::Pct(depth) => Box::new(Pct::new(seed, runs, depth.into(), MAX_THREADS)),
            Search::DepthFirst(bound) => Box::new(DepthFirst::new(bound, runs, Rules::default())),
            Search::Freeze => {
                Box::new(Freezing::new(seed, 1..1 + job.scenario.lanes().len(), runs))
            }
            Search::Simplify(bound, rules, _) => {
                Box::new(DepthFirst::new(Some(bound), SIMPLIFYING_RUNS, rules))
            }
            Search::Replay(schedule, _) => Box::new(schedule.replay()),
        }
    }

    fn launch(&self, search: &Search, job: &Job, session: &mut Session) -> Finding {
        let (reuse, is_sampling) = match search {
            Search::Simplify(.., reuse) | Search::Replay(_, reuse) => (*reuse, false),
            Search::DepthFirst(_) | Search::Freeze => (Reuse::Never, false),
            _ => (Reuse::Sometimes, true),
        };
        let until = child::deadline(self.duration, job, session);
        let launch = Launch {
            job,
            options: self.options,
            is_sampling,
            freezes: self.freezes(),
            until,
        };
        let strategy = &|| self.strategy(search, job);
        match launch.run(Method::Schedules { strategy, reuse }, session) {
            Finding::Passed(_) if is_sampling => Finding::Passed(Coverage::Sampled),
            finding => finding,
        }
    }

    /// The search to fall back on when a recorded schedule no longer fails.
    fn broader(&self) -> Search {
        match &self.search {
            Search::Replay(..) if self.freezes() => Search::Freeze,
            Search::Replay(..) => Search::Mixed,
            search => search.clone(),
        }
    }

    /// A run of the same failure with as few preemptions as can be found soon.
    fn simplest(&self, job: &Job, failure: &Failure, session: &mut Session) -> Option<Failure> {
        let Search::Replay(Schedule { rules, .. }, reuse) = Search::replay(&failure.run.schedule)?
        else {
            return None;
        };
        let job = Job {
            purpose: Purpose::Shrink {
                effort: SIMPLIFYING_RUNS / 4,
                pass: 0,
            },
            ..job.clone()
        };
        let resting = Rules {
            keep_spinning: false,
            ..rules
        };
        let searches = (0..failure.run.preemptions.min(4) as u8).flat_map(|bound| {
            let spinning = rules
                .keep_spinning
                .then_some(Search::Simplify(bound, rules, reuse));
            // A long run has too many schedules to go through, and PCT samples them well.
            let sampled = (bound > 0 && rules.freeze.is_none()).then_some(Search::Pct(bound + 1));
            [
                Some(Search::Simplify(bound, resting, reuse)),
                spinning,
                sampled,
            ]
        });
        searches.flatten().find_map(|search| {
            let found = self.launch(&search, &job, session).failure(failure.kind);
            found.filter(|found| found.run.preemptions < failure.run.preemptions)
        })
    }
}

#[allow(private_interfaces)]
impl Runner for Controlled {
    fn profile(&self, tally: &Tally) -> Profile {
        let memory = if self.options.weak {
            MemoryModel::Weak
        } else {
            MemoryModel::SequentiallyConsistent
        };
        let name = if self.freezes() {
            "freeze"
        } else {
            "controlled"
        };
        let mut profile = Profile::new(name, memory, MAX_LANES);
        profile.checks_histories = !self.freezes();
        profile.takes_blocked_runs = true;
        profile.takes_long_runs = !matches!(self.search, Search::DepthFirst(_));
        if let Some(duration) = self.duration {
            profile.shrinking_time = profile.shrinking_time.min(duration);
        }
        profile.bounds.push(match &self.search {
            Search::Mixed => "PCT and random schedules".to_owned(),
            Search::Random => "random schedules".to_owned(),
            Search::Pct(depth) => format!("PCT of depth {depth}"),
            Search::DepthFirst(Some(bound)) => {
                format!(
                    "depth first, at most {}",
                    text::count((*bound).into(), "preemption")
                )
            }
            Search::DepthFirst(None) | Search::Simplify(..) => "depth first".to_owned(),
            Search::Freeze => "each thread frozen after each access".to_owned(),
            Search::Replay(..) if tally.runs > 1 => {
                "the recorded schedule, which no longer fails, and others".to_owned()
            }
            Search::Replay(..) => text::count(1, "recorded schedule"),
        });
        let is_systematic = matches!(self.search, Search::DepthFirst(_));
        let assumed = [
            (
                !self.options.races,
                "data races are not looked for, and no thread is switched out between plain accesses",
            ),
            (
                self.options.weak,
                "no load sees a later store or misses more than three, and a SeqCst update is a full fence",
            ),
            (self.options.weak, LATE_STORES),
            (
                self.options.races,
                "no race on a vector of 32 bytes or in the compiled part of std",
            ),
            (
                matches!(self.search, Search::DepthFirst(Some(_))),
                "old values, early timeouts and waking another waiter count as preemptions",
            ),
            (
                is_systematic,
                "spin loops are cut short, and no freed address is reused",
            ),
            (
                true,
                "no spurious wake-up or failure of a weak compare-exchange",
            ),
            (true, "no failed allocation"),
        ];
        let assumed = assumed
            .into_iter()
            .filter(|(holds, _)| *holds)
            .map(|(_, text)| text.to_owned());
        profile.assumptions = assumed.chain(child::assumptions(tally)).collect();
        profile
    }

    fn prepare(&self, _: &mut Plan) -> Result<(), Error> {
        if self.runs == Some(0)
            || self.options.max_steps == 0
            || matches!(self.search, Search::Pct(0))
        {
            return Err(Error::Usage(
                "the runs, steps and depth must be at least 1".to_owned(),
            ));
        }
        Ok(())
    }

    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, elapsed: Duration) -> bool {
        let has_time = self.duration.is_none_or(|duration| elapsed < duration);
        has_time
            && match wanted {
                Some(wanted) => tally.scenarios < wanted,
                None if self.duration.is_some() => true,
                None if self.freezes() => tally.scenarios < 30,
                None => tally.runs < ENOUGH.0 && tally.scenarios < ENOUGH.1,
            }
    }

    fn explore(&self, job: &Job, session: &mut Session) -> Finding {
        let search = |session: &mut Session| match self.launch(&self.search, job, session) {
            // A schedule fits one build. In another, the fault may lie a step further on.
            Finding::Passed(_) if matches!(self.search, Search::Replay(..)) => {
                self.launch(&self.broader(), job, session)
            }
            finding => finding,
        };
        child::confirmed(job, session, &search, &|again, run, session| {
            // A process that died outright has left no schedule.
            let search = Search::replay(&run.schedule).unwrap_or_else(|| self.broader());
            self.launch(&search, again, session)
        })
    }

    fn show(&self, job: &Job, failure: &Failure, session: &mut Session) -> Option<Failure> {
        let is_slow = failure.kind == Violation::Hang;
        let is_replay = matches!(self.search, Search::Replay(..)) && session.tally.runs == 1;
        let simpler = (!is_slow && !is_replay)
            .then(|| self.simplest(job, failure, session))
            .flatten();
        simpler.iter().chain([failure]).find_map(|run| {
            let replay = Search::replay(&run.run.schedule)?;
            self.launch(&replay, job, session).failure(failure.kind)
        })
    }

    fn token(&self, failure: &Failure) -> String {
        let schedule = Some(failure.run.schedule.as_str()).filter(|schedule| !schedule.is_empty());
        let words = self.options.words(&failure.run).join(",");
        let colon = if words.is_empty() { "" } else { ":" };
        format!("controlled/{words}{colon}{}", schedule.unwrap_or("any"))
    }
}
