//! What a runner shares with the test around it: the judge, the budget and the counts.

use std::collections::BTreeSet;

use lariat_history::{Meter, Verdict};

use super::job::{Finding, Job, Purpose, Run};
use super::record::Record;
use super::violation::Violation;

/// What a test has done so far. Runs that only shrink or show a failure are not in it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) scenarios: u64,
    pub(crate) runs: u64,
    /// The runs in which two calls were under way at once.
    pub(crate) overlapping: u64,
    /// Runs that went wrong through no fault of the structure, and are not among `runs`.
    pub(crate) excused: u64,
    /// Whether any scenario had two threads.
    pub(crate) concurrent: bool,
    /// Whether a checker saw any access.
    pub(crate) instrumented: bool,
    /// In words, state that a checker did not see, which keeps a pass from being exhaustive.
    pub(crate) unseen: Option<&'static str>,
    /// In words, a use of the checker's own primitives, which rules out a pass.
    pub(crate) foreign: Option<&'static str>,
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
        match (self.judge)(job, &run.record) {
            Verdict::Holds(_) => None,
            Verdict::Violated(why) => {
                Some(Finding::failed(job, Violation::NotLinearizable, why, run))
            }
            Verdict::Unknown(reason) => Some(Finding::Unknown(reason)),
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
        if matches!(job.purpose, Purpose::Generated | Purpose::Fixed(_)) {
            let tally = &mut self.tally;
            tally.runs += done.runs;
            tally.overlapping += done.overlapping;
            tally.concurrent |= job.scenario.lanes().len() > 1;
            tally.instrumented |= done.instrumented;
            tally.unseen = tally.unseen.or(done.unseen);
            tally.assumed.extend(&done.assumed);
            tally.foreign = tally.foreign.or(done.foreign);
        }
    }
}
