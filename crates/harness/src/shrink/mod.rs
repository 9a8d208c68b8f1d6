//! Shrinking. The first failure goes in, and the one to report comes out: fewer calls, fewer threads
//! and fewer context switches.
//!
//! `candidates` proposes smaller scenarios, and the runner tries each. One replaces the best so far
//! only if a run of it fails in the same way, so what is reported has really happened. A candidate
//! that happens to pass costs only a longer report.

mod candidates;

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lariat_history::Budget;

use crate::describe::{Explanation, Recorded};
use crate::generate::{Phase, Scenario};
use crate::judge;
use crate::run::{Failure, Finding, Job, MemoryModel, Purpose, Record, Runner, Session, Violation};

/// Every hang leaves threads behind, so shrinking provokes only so many.
const HANGS: u32 = 8;
/// Another kind of failure ends an attempt early, so then other schedules get a turn.
const SEEDS: u64 = 4;
/// On real threads, each pass gives a candidate more time than the one before.
const PASSES: u32 = 3;

pub(crate) fn minimize(
    runner: &dyn Runner,
    job: &Job,
    first: Failure,
    session: &mut Session,
    shrinks: bool,
) -> Failure {
    let mut minimizer = Minimizer {
        time: runner.profile(&session.tally).shrinking_time,
        runner,
        job,
        session,
        best: first.clone(),
        effort: first.run.effort,
        started: Instant::now(),
        hangs: 0,
    };
    if shrinks {
        minimizer.shrink();
    }
    let best = minimizer.best;
    let mut show = |failure: &Failure| {
        let job = Job {
            scenario: Arc::clone(&failure.scenario),
            purpose: Purpose::Show,
            ..job.clone()
        };
        let shown = runner.show(&job, failure, session);
        shown.filter(|shown| shown.kind == first.kind)
    };
    match show(&best) {
        Some(shown) => shown,
        // Shrinking waits less for these, so its result stands only if the full wait confirms it.
        None if matches!(first.kind, Violation::Hang | Violation::Starvation) => {
            let is_shrunk = first.scenario != best.scenario;
            is_shrunk.then(|| show(&first)).flatten().unwrap_or(first)
        }
        None => best,
    }
}

struct Minimizer<'a, 'b> {
    runner: &'a dyn Runner,
    job: &'a Job,
    session: &'a mut Session<'b>,
    best: Failure,
    /// The most that any failure took to find.
    effort: u64,
    started: Instant,
    time: Duration,
    hangs: u32,
}

impl Minimizer<'_, '_> {
    fn shrink(&mut self) {
        let is_luck = self.runner.profile(&self.session.tally).memory == MemoryModel::Native;
        for pass in 0..PASSES {
            self.drop_needless_suffix();
            while self.follow_evidence() {}
            let start = Arc::clone(&self.best.scenario);
            candidates::shrink(&self.job.plan, &start, &mut |candidate| {
                self.attempt(candidate, pass)
            });
            if !is_luck || self.best.scenario.lanes().len() < 2 {
                break;
            }
        }
        self.drop_needless_suffix();
    }

    fn attempt(&mut self, candidate: &Scenario, pass: u32) -> ControlFlow<(), bool> {
        let scenario = Arc::new(candidate.clone());
        for attempt in 0..SEEDS {
            let spent =
                self.started.elapsed() > self.time || self.session.meter.check_time().is_err();
            if spent || self.hangs == HANGS {
                return ControlFlow::Break(());
            }
            let job = Job {
                scenario: Arc::clone(&scenario),
                purpose: Purpose::Shrink {
                    effort: self.effort,
                    pass,
                },
                seed: self.job.seed ^ (attempt + SEEDS * u64::from(pass)) << 32,
                ..self.job.clone()
            };
            let Finding::Failed(found) = self.runner.explore(&job, self.session) else {
                break;
            };
            self.hangs += u32::from(found.kind == Violation::Hang);
            if found.is_as_strong_as(&self.best) && !found.is_known(&self.job.plan) {
                self.effort = self.effort.max(found.run.effort);
                self.best = *found;
                return ControlFlow::Continue(true);
            } else if found.kind == Violation::Hang {
                break;
            }
        }
        ControlFlow::Continue(false)
    }

    /// The history of a scenario's run, and why it is not linearizable if that is the failure.
    fn explain(&self, scenario: &Scenario, record: &Record) -> Option<(Recorded, Explanation)> {
        let plan = &self.job.plan;
        let budget = Budget::new().timeout(self.time);
        let (history, verdict) = (self.best.kind == Violation::NotLinearizable)
            .then(|| judge::verdict(plan, scenario, record, &budget))?;
        Some((history, verdict.witness()?.clone()))
    }

    /// Tries the scenarios that the failing history itself suggests, which far more often fail than
    /// blind guesses: only the cited calls; those with the prefix; all up to the culprit's return.
    fn follow_evidence(&mut self) -> bool {
        let (scenario, record) = (
            Arc::clone(&self.best.scenario),
            self.best.run.record.clone(),
        );
        let Some((history, explanation)) = self.explain(&scenario, &record) else {
            return false;
        };
        let operations = history.operations();
        let cited: HashSet<_> = explanation
            .cited
            .iter()
            .map(|index| operations[*index].call_time())
            .collect();
        let end = operations[explanation.culprit]
            .return_time()
            .unwrap_or(u64::MAX);
        let called = |call: usize| u64::from(record.entries[call].called);
        let suggestions: [&dyn Fn(usize) -> bool; 3] = [
            &|call| cited.contains(&called(call)),
            &|call| cited.contains(&called(call)) || scenario.calls[call].phase == Phase::Prefix,
            &|call| called(call) < end,
        ];
        let mut candidates: Vec<_> = suggestions
            .iter()
            .filter_map(|keep| scenario.keeping(&self.job.plan, keep))
            .collect();
        candidates.dedup();
        candidates
            .iter()
            .any(|candidate| self.attempt(candidate, PASSES - 1) == ControlFlow::Continue(true))
    }

    /// A run that went wrong before its suffix is a failing run without one, with no race to win
    /// again.
    fn drop_needless_suffix(&mut self) {
        let mut scenario = Scenario::clone(&self.best.scenario);
        let mut record = self.best.run.record.clone();
        scenario.calls.truncate(scenario.phase(Phase::Suffix).start);
        record.entries.truncate(scenario.calls.len());
        if let Some((_, explanation)) = self.explain(&scenario, &record) {
            (self.best.scenario, self.best.run.record) = (Arc::new(scenario), record);
            self.best.message = explanation.message;
        }
    }
}
