//! From the first failure to the one that is reported.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lariat_history::Budget;

use crate::Violation;
use crate::explanation::{Explanation, Recorded};
use crate::explorer::Explorer;
use crate::job::{Found, Job, Outcome, Purpose};
use crate::judge;
use crate::record::Record;
use crate::scenario::{self, Phase, Scenario};
use crate::supervisor::Supervisor;

const TIME: Duration = Duration::from_secs(15);
/// Every hang leaves threads behind, so shrinking provokes only so many.
const HANGS: u32 = 8;
/// Another kind of failure ends an attempt early, so then other schedules get a turn.
const SEEDS: u64 = 4;
/// On real threads, each pass gives a candidate more time than the one before.
const PASSES: u32 = 3;

pub(crate) fn run(
    explorer: &dyn Explorer,
    job: &Job,
    first: Found,
    supervisor: &mut Supervisor,
    shrinks: bool,
) -> Found {
    let mut minimizer = Minimizer {
        explorer,
        job,
        supervisor,
        best: first.clone(),
        effort: first.run.effort,
        started: Instant::now(),
        hangs: 0,
    };
    if shrinks {
        minimizer.shrink();
    }
    let best = minimizer.best;
    let job = Job {
        scenario: Arc::clone(&best.scenario),
        purpose: Purpose::Show,
        ..job.clone()
    };
    let shown = explorer
        .show(&job, &best, supervisor)
        .filter(|shown| shown.kind == first.kind);
    // Shrinking waits less for a hang, so its result stands only if the full wait confirms it.
    shown.unwrap_or(if first.kind == Violation::Hang {
        first
    } else {
        best
    })
}

struct Minimizer<'a> {
    explorer: &'a dyn Explorer,
    job: &'a Job,
    supervisor: &'a mut Supervisor,
    best: Found,
    /// The most that any failure took to find.
    effort: u64,
    started: Instant,
    hangs: u32,
}

impl Minimizer<'_> {
    fn shrink(&mut self) {
        for pass in 0..PASSES {
            self.drop_needless_suffix();
            while self.follow_evidence() {}
            let start = Arc::clone(&self.best.scenario);
            scenario::shrink(&self.job.plan, &start, &mut |candidate| {
                self.attempt(candidate, pass)
            });
            if !self.explorer.races() || self.best.scenario.lanes().len() < 2 {
                break;
            }
        }
        self.drop_needless_suffix();
    }

    fn attempt(&mut self, candidate: &Scenario, pass: u32) -> ControlFlow<(), bool> {
        let scenario = Arc::new(candidate.clone());
        for attempt in 0..SEEDS {
            let spent =
                self.started.elapsed() > TIME || self.supervisor.meter.check_time().is_err();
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
            let Outcome::Failed(found) = self.explorer.explore(&job, self.supervisor) else {
                break;
            };
            self.hangs += u32::from(found.kind == Violation::Hang);
            if found.kind == self.best.kind {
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
        let history = (self.best.kind == Violation::NotLinearizable)
            .then(|| judge::history(plan, scenario, record))?;
        let verdict = judge::verdict(
            plan,
            scenario,
            record,
            &history,
            &Budget::new().timeout(TIME),
        );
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
