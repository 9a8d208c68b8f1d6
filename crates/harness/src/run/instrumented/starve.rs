//! The runner that looks for a thread that starves, in unmodified code.

use std::time::Duration;

use lariat_progress::Property;
use lariat_runtime::{Goal, MAX_LANES, Method, Pattern};
use lariat_scheduler::Coverage;

use super::child::{self, Launch};
use super::options::Options;
use crate::describe::Plan;
use crate::run::interface::{MemoryModel, Profile, Runner};
use crate::run::job::{Failure, Finding, Job, Purpose};
use crate::run::session::{Session, Tally};
use crate::support::{Error, text};

const LAPS: u64 = 100_000;
/// While a scenario shrinks, a victim need last only this long. The result is then run in full.
const SHRINKING_LAPS: u64 = 2000;

/// Asks who can starve, in unmodified code. It needs no spec, but it needs a build by
/// `cargo lariat test`, and answers `unknown` in any other.
///
/// Each thread of a scenario makes its calls over and over. A short schedule repeats, in which one
/// thread, the victim, crawls while the others race ahead or stand still. If the victim never
/// returns from a call, and the others do too little for the [`Property`], that is a violation.
///
/// ```no_run
/// use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
/// # use lariat_harness::{Starve, Test};
/// # use lariat_progress::Property;
///
/// let test = Test::new(AtomicU64::default)
///     .op("flip", (), |n, ()| n.fetch_update(SeqCst, SeqCst, |n| Some(n ^ 1)).is_ok());
/// test.run(Starve::new(Property::LockFree)).assert();
/// assert!(test.run(Starve::new(Property::WaitFree)).witness().is_some());
/// ```
///
/// A violation is *proved* if the whole state repeats, or if the victim waits and nobody can wake
/// it. Otherwise it is *observed*: the victim lasted for 100,000 laps, and nothing was running out.
/// A pass is `sampled`: none of the schedules that were tried starves anybody.
#[derive(Clone, Debug)]
#[must_use]
pub struct Starve {
    property: Property,
    op: Option<String>,
    laps: u64,
    runs: Option<u64>,
    duration: Option<Duration>,
    /// From a token, the one schedule to try first.
    pattern: Option<String>,
    options: Options,
}

impl Starve {
    /// Tries 40 generated scenarios. In each it freezes every thread at every step of its first
    /// calls and of its rarer paths, and then tries 200 random repeating schedules, or 3,000 in a fixed scenario.
    pub fn new(property: Property) -> Self {
        Self {
            property,
            op: None,
            laps: LAPS,
            runs: None,
            duration: None,
            pattern: None,
            options: Options::default(),
        }
    }

    /// Asks only about victims in this operation. Without it, any operation can be the victim's but
    /// one that [may wait](crate::Test::may_wait).
    pub fn op(mut self, name: &str) -> Self {
        self.op = Some(name.to_owned());
        self
    }

    /// How many laps a victim must last if no state repeats: 100,000 by default. Raise it above the
    /// number of attempts after which the structure takes a slow path.
    pub fn laps(mut self, laps: u64) -> Self {
        self.laps = laps;
        self
    }

    /// The number of random schedules for each scenario.
    pub fn runs(mut self, runs: u64) -> Self {
        self.runs = Some(runs);
        self
    }

    /// Generates scenarios for this long, in place of a number of them.
    pub fn duration(mut self, duration: Duration) -> Self {
        self.duration = Some(duration);
        self
    }

    /// The details are the property, any `op=` and `laps=`, a colon and the schedule.
    pub(crate) fn from_token(details: &str) -> Option<Self> {
        let (words, pattern) = details.split_once(':')?;
        let mut words = words.split(',');
        let mut runner = Self::new(words.next()?.parse().ok()?);
        for word in words {
            match word.split_once('=')? {
                ("op", name) => runner.op = Some(name.to_owned()),
                ("laps", laps) => runner.laps = laps.parse().ok()?,
                _ => runner.options.read(word)?,
            }
        }
        if pattern != "any" {
            Pattern::parse(pattern, MAX_LANES)?;
            runner.pattern = Some(pattern.to_owned());
        }
        Some(runner)
    }

    fn goal(&self, job: &Job) -> Goal {
        let is_shrinking = matches!(job.purpose, Purpose::Shrink { .. });
        Goal {
            alone: self.property == Property::ObstructionFree,
            fair: self.property.is_fair(),
            most_completing: self.property.most_completing(),
            typed: self.property.is_typed(),
            op: self.op.as_ref().and_then(|name| job.plan.find(name).ok()),
            laps: if is_shrinking {
                self.laps.min(SHRINKING_LAPS)
            } else {
                self.laps
            },
        }
    }

    /// Runs one schedule, or without one, searches.
    fn launch(&self, pattern: Option<&str>, job: &Job, session: &mut Session) -> Finding {
        let lanes = job.scenario.lanes().len();
        if lanes == 0 {
            return Finding::Passed(Coverage::Sampled);
        }
        let (goal, pattern) = (
            self.goal(job),
            pattern.and_then(|text| Pattern::parse(text, lanes)),
        );
        let usual = if matches!(job.purpose, Purpose::Fixed(_)) {
            3000
        } else {
            200
        };
        let method = match &pattern {
            Some(pattern) => Method::Repeat { goal, pattern },
            None => Method::Starve {
                goal,
                seed: job.seed,
                random: self.runs.unwrap_or(usual),
            },
        };
        let launch = Launch {
            job,
            options: self.options,
            is_sampling: false,
            freezes: true,
            until: child::deadline(self.duration, job, session),
        };
        match launch.run(method, session) {
            // A search that the time cut short stays `Stopped`: it may have had a victim in hand.
            Finding::Passed(coverage) => Finding::Passed(coverage.min(Coverage::Sampled)),
            finding => finding,
        }
    }
}

#[allow(private_interfaces)]
impl Runner for Starve {
    fn profile(&self, tally: &Tally) -> Profile {
        let mut profile = Profile::new("starve", MemoryModel::SequentiallyConsistent, MAX_LANES);
        (profile.checks_histories, profile.property) = (false, Some(self.property));
        let victims = self
            .op
            .as_ref()
            .map_or(String::new(), |op| format!(" for {op}"));
        profile.bounds = vec![
            format!("{}{victims}", self.property),
            format!(
                "frozen threads and repeating schedules, for up to {}",
                text::count(self.laps, "lap")
            ),
        ];
        profile.assumptions = child::assumptions(tally);
        let limits = [
            "each allocation and atomic operation is one step",
            "a thread is frozen in its first 4 calls and on new paths of its first 2,000 steps",
            "a rival's call takes at most 5,000 steps",
        ];
        profile.assumptions.splice(..0, limits.map(str::to_owned));
        profile
    }

    fn prepare(&self, plan: &mut Plan) -> Result<(), Error> {
        self.property
            .validate()
            .map_err(|error| Error::Usage(error.to_string()))?;
        if self.laps < 1000 {
            return Err(Error::Usage(
                "a victim must last at least 1,000 laps".to_owned(),
            ));
        }
        let op = self.op.as_ref().map(|name| plan.find(name));
        op.transpose().map(drop).map_err(Error::Usage)
    }

    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, elapsed: Duration) -> bool {
        let usual = if self.duration.is_some() {
            u64::MAX
        } else {
            40
        };
        tally.scenarios < wanted.unwrap_or(usual)
            && self.duration.is_none_or(|duration| elapsed < duration)
    }

    fn explore(&self, job: &Job, session: &mut Session) -> Finding {
        let calls = job
            .scenario
            .lanes()
            .into_iter()
            .flatten()
            .map(|call| job.scenario.calls[call].op);
        let (victims, mut ops) = (self.goal(job).op, calls);
        if self.op.is_none() && job.plan.ops.iter().any(|op| op.waits) {
            session
                .tally
                .assumed
                .insert("operations that may wait are never the victim");
        }
        if !ops.any(|op| victims.map_or(!job.plan.ops[op].waits, |wanted| op == wanted)) {
            return Finding::Passed(Coverage::Sampled);
        }
        let search =
            |session: &mut Session| match self.launch(self.pattern.as_deref(), job, session) {
                Finding::Passed(_) if self.pattern.is_some() => self.launch(None, job, session),
                finding => finding,
            };
        child::confirmed(job, session, &search, &|again, run, session| {
            self.launch(Some(&run.schedule), again, session)
        })
    }

    fn show(&self, job: &Job, failure: &Failure, session: &mut Session) -> Option<Failure> {
        let pattern = Pattern::parse(&failure.run.schedule, MAX_LANES)?;
        let untraced = Job {
            purpose: Purpose::Shrink { effort: 0, pass: 0 },
            ..job.clone()
        };
        let mut fails = |pattern: &Pattern| {
            let found = self
                .launch(Some(&pattern.to_string()), &untraced, session)
                .failure(failure.kind);
            found.is_some_and(|found| found.is_as_strong_as(failure))
        };
        let mut simplest = pattern.clone();
        while let Some(simpler) = simplest
            .simpler()
            .into_iter()
            .find(|simpler| self.pattern.is_none() && fails(simpler))
        {
            simplest = simpler;
        }
        let mut patterns = vec![simplest, pattern];
        patterns.dedup();
        patterns.iter().find_map(|pattern| {
            self.launch(Some(&pattern.to_string()), job, session)
                .failure(failure.kind)
        })
    }

    fn token(&self, failure: &Failure) -> String {
        let op = self
            .op
            .as_ref()
            .map_or(String::new(), |op| format!(",op={op}"));
        let laps = if self.laps == LAPS {
            String::new()
        } else {
            format!(",laps={}", self.laps)
        };
        let pattern = Some(failure.run.schedule.as_str())
            .filter(|pattern| pattern.contains('~') && !pattern.ends_with('~'));
        let words: String = self
            .options
            .words(&failure.run)
            .iter()
            .map(|word| format!(",{word}"))
            .collect();
        format!(
            "starve/{}{op}{laps}{words}:{}",
            self.property,
            pattern.unwrap_or("any")
        )
    }

    fn vacuous(&self, tally: &Tally) -> Option<String> {
        match tally.runs {
            0 => Some(
                "no scenario has a thread that calls the operation, so nobody could starve"
                    .to_owned(),
            ),
            _ if !tally.concurrent => {
                Some("no scenario has two threads, so nobody could be starved".to_owned())
            }
            _ => None,
        }
    }
}
