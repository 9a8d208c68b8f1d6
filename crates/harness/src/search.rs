//! The loop over scenarios.

use std::sync::Arc;
use std::time::Instant;

use lariat_history::{Budget, Scope, Verdict};

use crate::explorer::Explorer;
use crate::job::{Coverage, Job, Outcome, Purpose, Tally};
use crate::plan::Plan;
use crate::scenario::{Generator, Scenario};
use crate::supervisor::Supervisor;
use crate::{Error, Report, Witness, minimize, panics, text};

/// A way to run a [`Test`](crate::Test): [`Threads`](crate::Threads) and `Stall` take any code;
/// `Shuttle`, `Freeze` and `Loom` take code over `lariat::sync` or `Memory`.
#[allow(private_bounds, reason = "the trait is sealed")]
pub trait Runner: Sealed {}

pub(crate) trait Sealed {
    fn run(&self, search: Search<'_>) -> Result<Report, Error>;
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) fixed: Vec<String>,
    pub(crate) generated: Option<u64>,
    pub(crate) seed: u64,
    pub(crate) budget: Budget,
    pub(crate) keep: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            fixed: Vec::new(),
            generated: None,
            seed: 0,
            budget: Budget::new(),
            keep: 16,
        }
    }
}

/// A test that is ready to run.
pub(crate) struct Search<'a> {
    pub(crate) plan: &'a Arc<Plan>,
    pub(crate) settings: &'a Settings,
    pub(crate) fixed: Vec<Scenario>,
    /// The scenario comes from a token, and is shown as it is.
    pub(crate) replaying: bool,
}

impl<'a> Search<'a> {
    pub(crate) fn new(plan: &'a Arc<Plan>, settings: &'a Settings) -> Result<Self, Error> {
        panics::install_hook();
        if settings.fixed.is_empty() && settings.generated == Some(0) {
            return Err(Error::Usage("it has no scenario to run".to_owned()));
        }
        let fixed = settings
            .fixed
            .iter()
            .map(|text| Scenario::parse(plan, text));
        Ok(Self {
            plan,
            settings,
            fixed: fixed.collect::<Result<_, _>>()?,
            replaying: false,
        })
    }

    pub(crate) fn explore(&self, explorer: &dyn Explorer) -> Result<Report, Error> {
        let generates = self.fixed.is_empty() || self.settings.generated.is_some_and(|n| n > 0);
        self.check_fit(explorer, generates)?;
        let mut supervisor = Supervisor {
            meter: self.settings.budget.start(),
            tally: Tally::default(),
            keep: self.settings.keep,
        };
        let (started, fixed) = (Instant::now(), self.fixed.len() as u64);
        let wanted = self
            .settings
            .generated
            .map(|count| count.saturating_add(fixed));
        let mut generator = Generator::new(self.plan, self.settings.seed, &supervisor.meter);
        let (mut least, mut stopped) = (Coverage::Complete, 0);
        let verdict = loop {
            let done = supervisor.tally.scenarios;
            let job = match self.fixed.get(done as usize) {
                Some(scenario) => {
                    self.job(scenario.clone(), done, Purpose::Fixed(self.fixed.len()))
                }
                None if generates
                    && (done == fixed
                        || explorer.goes_on(&supervisor.tally, wanted, started.elapsed())) =>
                {
                    self.job(generator.next()?, done, Purpose::Generated)
                }
                None => match (explorer.vacuous(&supervisor.tally), least) {
                    (Some(reason), _) => break Verdict::Unknown(reason),
                    (None, Coverage::Complete)
                        if !generates && supervisor.tally.unseen.is_none() =>
                    {
                        break Verdict::Holds(Scope::Exhaustive);
                    }
                    (None, Coverage::Bounded | Coverage::Complete) if !generates => {
                        break Verdict::Holds(Scope::Bounded);
                    }
                    (None, _) if stopped > 0 && supervisor.tally.has_no_overlap() => {
                        let reason =
                            "the limit on runs ended the search before two calls overlapped";
                        break Verdict::Unknown(reason.to_owned());
                    }
                    (None, _) => break Verdict::Holds(Scope::Sampled),
                },
            };
            supervisor.tally.scenarios += 1;
            match explorer.explore(&job, &mut supervisor) {
                Outcome::Passed(Coverage::Stopped) if job.purpose != Purpose::Generated => {
                    let scenario = job.scenario.text(self.plan);
                    break Verdict::Unknown(format!(
                        "the limit on runs cut the search of `{scenario}` short"
                    ));
                }
                Outcome::Passed(coverage) => {
                    least = least.min(coverage);
                    stopped += u64::from(coverage == Coverage::Stopped);
                }
                Outcome::Failed(found) => {
                    let found =
                        minimize::run(explorer, &job, *found, &mut supervisor, !self.replaying);
                    break Verdict::Violated(Witness::new(
                        self.plan,
                        &explorer.token(&found),
                        found,
                    ));
                }
                Outcome::Unknown(reason) => break Verdict::Unknown(reason),
            }
        };
        let mut setting = explorer.setting();
        if stopped > 0 {
            setting.bounds.push(format!(
                "{} cut short by the limit on runs",
                text::count(stopped, "scenario")
            ));
        }
        Ok(Report::new(
            verdict,
            setting,
            self.settings.seed,
            supervisor.tally,
        ))
    }

    fn check_fit(&self, explorer: &dyn Explorer, generates: bool) -> Result<(), Error> {
        let setting = explorer.setting();
        if setting.checks_histories && self.plan.judge.is_none() {
            return Err(Error::Usage(
                "it has no spec; give one with `spec` or `spec_from`".to_owned(),
            ));
        }
        let generated = generates.then_some(*self.plan.sizes.threads.end());
        let threads = self
            .fixed
            .iter()
            .map(|scenario| scenario.lanes().len())
            .chain(generated);
        match threads
            .max()
            .filter(|threads| *threads > explorer.max_threads())
        {
            Some(threads) => Err(Error::Usage(format!(
                "{} runs at most {} threads, not {threads}; shuttle runs 8, and real threads {}",
                setting.runner,
                explorer.max_threads(),
                Plan::MAX_THREADS
            ))),
            None => Ok(()),
        }
    }

    fn job(&self, scenario: Scenario, number: u64, purpose: Purpose) -> Job {
        Job {
            plan: Arc::clone(self.plan),
            scenario: Arc::new(scenario),
            seed: self.settings.seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ number,
            purpose,
        }
    }
}
