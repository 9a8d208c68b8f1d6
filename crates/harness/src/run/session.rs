//! What a runner shares with the test around it: the judge, the budget and the counts.

use std::collections::BTreeSet;

use lariat_history::{Meter, Verdict};
use lariat_scheduler::Coverage;

use super::job::{Finding, Job, Purpose, Run};
use super::record::Record;
use super::violation::Violation;
use crate::generate::Experience;

/// What a test has done so far. Runs that only shrink or show a failure are not in it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) scenarios: u64,
    pub(crate) runs: u64,
    /// The runs in which two calls were under way at once.
    pub(crate) overlapping: u64,
    /// Runs that went wrong through no fault of the structure, and are not among `runs`.
    #[cfg_attr(not(unix), allow(dead_code))]
    pub(crate) excused: u64,
    /// Whether any scenario had two threads.
    pub(crate) concurrent: bool,
    /// Whether a checker saw any access.
    pub(crate) instrumented: bool,
    /// In words, state that a checker did not see, which keeps a pass from being exhaustive.
    pub(crate) unseen: Option<&'static str>,
    /// The different histories that passed.
    pub(crate) passed: u64,
    /// What steers the scenarios to come.
    pub(crate) experience: Experience,
    /// Failures that the test knows of.
    pub(crate) set_aside: u64,
    /// Scenarios whose search ended early, at a run in which the threads were right to wait.
    pub(crate) rightly_stuck: u64,
    /// Hashes of the places in the code that some run reached, where the runner sees them.
    pub(crate) reached: BTreeSet<u32>,
    /// In words, rules of the runner that some run needed, and that a pass therefore rests on.
    pub(crate) assumed: BTreeSet<&'static str>,
}

impl Tally {
    /// Whether calls could have overlapped, and none did.
    pub(crate) fn has_no_overlap(&self) -> bool {
        self.concurrent && self.overlapping == 0
    }
}

/// Says whether a record is correct, and if not, why.
type Judging<'a> = &'a mut dyn FnMut(&Job, &Record) -> Verdict<String>;

/// One test, as a runner sees it.
pub(crate) struct Session<'a> {
    pub(crate) started: std::time::Instant,
    pub(crate) meter: Meter,
    pub(crate) tally: Tally,
    pub(crate) judge: Judging<'a>,
}

impl Session<'_> {
    /// Has a finished run judged. If that gives a finding, the runner stops and returns it.
    pub(crate) fn judge(&mut self, job: &Job, run: Run) -> Option<Finding> {
        let (kind, why) = match (self.judge)(job, &run.record) {
            Verdict::Holds(_) => {
                self.note_pass(job, &run.record);
                return None;
            }
            Verdict::Unknown(reason) => return Some(Finding::Unknown(reason)),
            Verdict::Violated(why) if self.is_only_stuck(job, &run.record) => {
                let why = format!("Nothing can wake the threads.\n{why}");
                (Violation::Deadlock, why)
            }
            Verdict::Violated(why) => (Violation::NotLinearizable, why),
        };
        match Finding::failed(job, kind, why, run) {
            Finding::Failed(failure) if failure.is_known(&job.plan) => {
                self.tally.set_aside += u64::from(job.purpose.is_counted());
                None
            }
            finding => Some(finding),
        }
    }

    fn note_pass(&mut self, job: &Job, record: &Record) {
        self.tally.passed += u64::from(job.purpose.is_counted());
        let calls = job.scenario.calls.iter().zip(&record.entries);
        for (call, entry) in calls.filter(|(_, entry)| entry.wakes > 0) {
            let most = self.tally.experience.wakes.entry(call.op).or_default();
            *most = entry.wakes.max(*most);
        }
    }

    /// If a search has ended because its threads are stuck, asks the spec whether they should be.
    pub(crate) fn judge_stuck(&mut self, job: &Job, finding: Finding) -> Finding {
        let mut failure = match finding {
            Finding::Failed(failure)
                if job.plan.judges_blocked_runs
                    && failure.kind.is_stuck()
                    && !failure.run.record.is_blocked =>
            {
                failure
            }
            finding => return finding,
        };
        failure.run.record.is_blocked = true;
        match (self.judge)(job, &failure.run.record) {
            Verdict::Holds(_) => {
                if job.purpose.is_counted() {
                    self.tally.rightly_stuck += 1;
                    // Real threads count a run only when it ends.
                    if failure.kind == Violation::Hang {
                        self.tally.experience.blocking_is_slow = true;
                        self.tally.runs += 1;
                        self.tally.overlapping += u64::from(failure.run.record.overlaps());
                    }
                }
                Finding::Passed(Coverage::Sampled)
            }
            Verdict::Violated(why) if !self.is_only_stuck(job, &failure.run.record) => {
                Finding::failed(job, Violation::NotLinearizable, why, failure.run)
            }
            Verdict::Violated(why) => {
                failure.message = format!("{}\n{why}", failure.message).trim_end().to_owned();
                Finding::Failed(failure)
            }
            Verdict::Unknown(reason) => Finding::Unknown(reason),
        }
    }

    /// Whether a wrong run is blocked, and has no wrong result that could be the cause of that.
    fn is_only_stuck(&mut self, job: &Job, record: &Record) -> bool {
        record.is_blocked && {
            let results = Record {
                is_blocked: false,
                ..record.clone()
            };
            (self.judge)(job, &results).witness().is_none()
        }
    }

    /// Gives a finding if the budget is spent, with `runs` that have not been added yet.
    pub(crate) fn check_budget(&self, job: &Job, runs: u64) -> Option<Finding> {
        let checked = match job.purpose {
            Purpose::Shrink { .. } | Purpose::Confirm | Purpose::Show => self.meter.check_time(),
            _ => self.meter.check(self.tally.runs + runs, 0),
        };
        checked
            .err()
            .map(|spent| Finding::Unknown(spent.to_string()))
    }

    /// Adds what was done for a job. The scenario itself has been counted already.
    pub(crate) fn add(&mut self, job: &Job, done: &Tally) {
        if job.purpose.is_counted() {
            let tally = &mut self.tally;
            tally.runs += done.runs;
            tally.overlapping += done.overlapping;
            tally.concurrent |= job.scenario.lanes().len() > 1;
            tally.instrumented |= done.instrumented;
            tally.unseen = tally.unseen.or(done.unseen);
            tally.assumed.extend(&done.assumed);
        }
    }
}
