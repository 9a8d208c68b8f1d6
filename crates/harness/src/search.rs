//! The loop over scenarios: generate one, run it, and stop at the first that fails.

use std::sync::Arc;
use std::time::Instant;

use lariat_history::{Scope, Verdict};
use lariat_scheduler::Coverage;

use crate::describe::{Plan, Test};
use crate::exercised::Exercised;
use crate::generate::{Generator, Scenario};
use crate::judge::Judge;
use crate::report::{Report, Witness};
use crate::run::{
    Controlled, Failure, Finding, Job, MemoryModel, Profile, Purpose, Runner, Session, Tally,
    Threads, cores, is_instrumented,
};
use crate::shrink;
use crate::support::{Error, text};

/// The percentage of a test that known faults must leave checked, for a pass to mean something.
const LEAST_CHECKED: u64 = 25;

impl<T> Test<T> {
    /// Runs the test. A mistake in its description gives `unknown`, with the cause as the reason.
    pub fn run(&self, runner: impl Runner) -> Report {
        self.try_run(runner).unwrap_or_else(Report::invalid)
    }

    /// Runs the test with the strongest runner that this build has, and panics with the report
    /// unless it holds: [`Controlled`] under `cargo lariat test`, and [`Threads`] otherwise. It
    /// prints the report of a pass too, whose second line starts with the runner's name.
    #[track_caller]
    pub fn assert(&self) {
        let report = match is_instrumented() {
            true => self.run(Controlled::new()),
            false => self.run(Threads::new()),
        };
        report.assert();
        println!("{report}");
    }

    /// As [`run`](Self::run), but a mistake in the description is an error.
    pub fn try_run(&self, runner: impl Runner) -> Result<Report, Error> {
        search(self.plan.clone(), &runner, true)
    }
}

/// Runs a whole test. Unless it `shrinks`, a failing scenario is shown as it is.
pub(crate) fn search(mut plan: Plan, runner: &dyn Runner, shrinks: bool) -> Result<Report, Error> {
    #[cfg(feature = "shuttle")]
    crate::support::panics::discard_shuttle_hook();
    plan.validate()?;
    let asks_progress = !runner.profile(&Tally::default()).checks_histories;
    let exercised = Exercised::new(&plan);
    plan.settle(asks_progress);
    plan.validate()?;
    let fixed = plan.fixed.iter().map(|text| Scenario::parse(&plan, text));
    let fixed = fixed.collect::<Result<Vec<_>, _>>()?;
    runner.prepare(&mut plan)?;
    let profile = runner.profile(&Tally::default());
    plan.generates_blocked_runs = plan.judges_blocked_runs && profile.takes_blocked_runs;
    plan.sizes.mixes_long_runs &= profile.takes_long_runs && !asks_progress;
    if asks_progress {
        plan.sizes.edge_prefix = 0;
    }
    let mut search = Search {
        runner,
        generates: fixed.is_empty() || plan.generated.is_some_and(|count| count > 0),
        plan: Arc::new(plan),
        fixed,
        shrinks: shrinks && profile.shrinks,
        least: Coverage::Complete,
        stopped: 0,
        checked: 0.0,
        has_finished_one: false,
        exercised,
    };
    search.check_fit(&profile)?;
    let threads = *search.plan.sizes.threads.end();
    let _cores = (profile.memory == MemoryModel::Native).then(|| cores::reserve(threads));

    let (meter, mut judge) = (search.plan.budget.start(), Judge::default());
    let mut session = Session {
        started: Instant::now(),
        meter: meter.clone(),
        tally: Tally::default(),
        judge: &mut |job, record| judge.judge(job, record, &meter),
    };
    let plan = Arc::clone(&search.plan);
    let mut generator = Generator::new(&plan, &meter);
    let mut verdict = search.run(&mut generator, &mut session)?;
    let tally = session.tally;
    let mut profile = runner.profile(&tally);
    if search.stopped > 0 {
        let scenarios = text::count(search.stopped, "scenario");
        (profile.bounds).push(format!("{scenarios} cut short by the limit on runs"));
    }
    if tally.rightly_stuck > 0 {
        let scenarios = text::count(tally.rightly_stuck, "scenario");
        (profile.bounds).push(format!(
            "{scenarios} cut short by a run that rightly waits for ever"
        ));
    }
    if tally.set_aside > 0 {
        let failures = text::count(tally.set_aside, "failure");
        let share = search.percent_checked(&tally);
        (profile.bounds).push(format!(
            "{failures} set aside as known, which left {share}% of the test checked"
        ));
    }
    if search.generates && !asks_progress && plan.capacity > Some(plan.sizes.edge_prefix) {
        (profile.bounds).push("no prefix reaches the capacity (raise `max_prefix`)".to_owned());
    }
    let (exercised, generator) = (&search.exercised, search.generates.then_some(&generator));
    if let Some(reason) = exercised.vacuous(&plan, &profile, generator)
        && verdict.holds()
    {
        verdict = Verdict::Unknown(reason);
    }
    let left_out = exercised.assumptions(&plan, &profile, generator, &judge);
    profile.assumptions.splice(..0, left_out);
    if !asks_progress {
        profile.assumptions.extend(plan.allowances());
    }
    Ok(Report {
        verdict,
        profile,
        seed: search.plan.seed,
        tally,
        histories: judge.histories,
    })
}

struct Search<'a> {
    runner: &'a dyn Runner,
    plan: Arc<Plan>,
    fixed: Vec<Scenario>,
    /// Whether generated scenarios follow the fixed ones.
    generates: bool,
    shrinks: bool,
    /// The least coverage of any scenario so far.
    least: Coverage,
    /// How many scenarios met the limit on runs.
    stopped: u64,
    /// How many were checked in spite of known faults. One counts by the share of its histories
    /// that passed, and not at all if a known fault ended it.
    checked: f64,
    /// Some scenario with two threads has had all its runs.
    has_finished_one: bool,
    exercised: Exercised,
}

impl Search<'_> {
    fn run(
        &mut self,
        generator: &mut Generator,
        session: &mut Session,
    ) -> Result<Verdict<Witness>, Error> {
        let (runner, plan, started) = (self.runner, &self.plan, Instant::now());
        let fixed = self.fixed.len() as u64;
        let wanted = plan.generated.map(|count| count.saturating_add(fixed));
        // The first that is not a sweep is run however little time there is.
        let mut first = fixed;
        loop {
            let done = session.tally.scenarios;
            let goes_on =
                || done == first || runner.goes_on(&session.tally, wanted, started.elapsed());
            let (scenario, purpose) = match self.fixed.get(done as usize) {
                Some(scenario) => (scenario.clone(), Purpose::Fixed(self.fixed.len())),
                None if self.generates && goes_on() => {
                    let scenario = generator.next(&session.tally.experience)?;
                    (scenario, Purpose::Generated)
                }
                None => return Ok(self.pass(&session.tally)),
            };
            let job = Job {
                plan: Arc::clone(plan),
                scenario: Arc::new(scenario),
                seed: plan.seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ done,
                purpose,
            };
            session.tally.scenarios += 1;
            first += u64::from(done == fixed && job.is_sweep());
            self.exercised.add(&job.scenario);
            let (reached, runs) = (session.tally.reached.len(), session.tally.runs);
            let before = (session.tally.passed, session.tally.set_aside);
            match runner.explore(&job, session) {
                Finding::Passed(Coverage::Stopped) if purpose != Purpose::Generated => {
                    let scenario = job.scenario.text(plan);
                    let reason = format!("the limit on runs cut the search of `{scenario}` short");
                    return Ok(Verdict::Unknown(reason));
                }
                Finding::Passed(coverage) => {
                    self.least = self.least.min(coverage);
                    self.stopped += u64::from(coverage == Coverage::Stopped);
                    self.has_finished_one |= coverage != Coverage::Stopped
                        && session.tally.runs > runs
                        && job.scenario.lanes().len() > 1;
                    let passed = session.tally.passed - before.0;
                    self.checked += match session.tally.set_aside - before.1 {
                        0 => 1.0,
                        known => passed as f64 / (passed + known) as f64,
                    };
                    if session.tally.reached.len() > reached {
                        generator.keep(&job.scenario);
                    }
                }
                Finding::Failed(first) => {
                    let Some(mut failure) = self.unless_known(&job, *first, session) else {
                        session.tally.set_aside += 1;
                        continue;
                    };
                    failure.advise(plan);
                    let token = runner.token(&failure);
                    return Ok(Verdict::Violated(Witness::new(plan, &token, failure)));
                }
                Finding::Unknown(reason) => return Ok(Verdict::Unknown(reason)),
                Finding::Invalid(error) => return Err(error),
            }
        }
    }

    /// The failure to report, unless the test has set it aside. That is decided before shrinking,
    /// which could turn a new fault into a known one.
    fn unless_known(&self, job: &Job, first: Failure, session: &mut Session) -> Option<Failure> {
        let (runner, plan) = (self.runner, &self.plan);
        if plan.known_faults.is_empty() {
            return Some(shrink::minimize(runner, job, first, session, self.shrinks));
        } else if first.is_known(plan) {
            return None;
        }
        // Only a run that is shown has source lines in its words.
        let shown = shrink::minimize(runner, job, first.clone(), session, false);
        if shown.is_known(plan) {
            return None;
        }
        let shrunk = shrink::minimize(runner, job, first, session, self.shrinks);
        Some(if shrunk.is_known(plan) { shown } else { shrunk })
    }

    fn percent_checked(&self, tally: &Tally) -> u64 {
        (100.0 * self.checked / tally.scenarios.max(1) as f64) as u64
    }

    /// What it is worth that nothing failed.
    fn pass(&self, tally: &Tally) -> Verdict<Witness> {
        if let Some(reason) = self.runner.vacuous(tally) {
            return Verdict::Unknown(reason);
        } else if tally.set_aside > 0 && self.percent_checked(tally) < LEAST_CHECKED {
            return Verdict::Unknown(format!(
                "known faults left only {}% of the test checked; avoid them, as with `weight`",
                self.percent_checked(tally)
            ));
        } else if self.stopped > 0 && tally.has_no_overlap() {
            let reason = "the limit on runs ended the search before two calls overlapped";
            return Verdict::Unknown(reason.to_owned());
        } else if self.stopped > 0 && self.plan.asks_progress && !self.has_finished_one {
            let reason = "the time was up before any scenario had been searched to its end";
            return Verdict::Unknown(reason.to_owned());
        }
        Verdict::Holds(match self.least {
            least if self.generates || tally.set_aside > 0 || least < Coverage::Bounded => {
                Scope::Sampled
            }
            Coverage::Complete if tally.unseen.is_none() => Scope::Exhaustive,
            _ => Scope::Bounded,
        })
    }

    fn check_fit(&self, profile: &Profile) -> Result<(), Error> {
        let has_checked = self.plan.ops.iter().any(|op| op.checked);
        if profile.checks_histories && has_checked && self.plan.check.is_none() {
            let cause = "it has no spec; give one with `spec` or `spec_from`";
            return Err(Error::Usage(cause.to_owned()));
        }
        let generated = self.generates.then_some(*self.plan.sizes.threads.end());
        let fixed = self.fixed.iter().map(|scenario| scenario.lanes().len());
        match fixed.chain(generated).max() {
            Some(threads) if threads > profile.max_threads => Err(Error::Usage(format!(
                "{} runs at most {} threads, not {threads}; shuttle runs 8, and real threads {}",
                profile.name,
                profile.max_threads,
                Plan::MAX_THREADS
            ))),
            _ => Ok(()),
        }
    }
}
