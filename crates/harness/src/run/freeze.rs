//! The runner that freezes one thread, on whichever scheduler can see the code.

use std::time::Duration;

use super::instrumented::Controlled;
use super::interface::{Profile, Runner};
use super::job::{Failure, Finding, Job};
use super::session::{Session, Tally};
use crate::describe::Plan;
use crate::support::Error;

/// Asks who blocks: it freezes each thread after each of its accesses, and lets the others finish.
/// It needs no spec, but checks the histories if there is one.
///
/// Under `cargo lariat test` it takes any code. In a plain build it runs under shuttle, and takes
/// code over `lariat::sync` or `Memory`.
///
/// A thread that then waits for a lock is [`Blocking`](crate::Violation::Blocking). One that spins
/// meets the [`StepLimit`](crate::Violation::StepLimit), which is no proof that it would spin for
/// ever; [`Starve`](crate::Starve) looks for that.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Freeze {
    schedules: Option<u64>,
    max_steps: Option<u32>,
}

impl Freeze {
    /// Tries 4 schedules for each access of 30 generated scenarios, or 20 in a fixed one.
    pub fn new() -> Self {
        Self::default()
    }

    /// The schedules to try for each access.
    pub fn runs(mut self, schedules: u64) -> Self {
        self.schedules = Some(schedules);
        self
    }

    /// The accesses without any return after which a run fails: by default 5,000 under shuttle, and
    /// 100,000 in an instrumented build.
    pub fn max_steps(mut self, steps: u32) -> Self {
        self.max_steps = Some(steps);
        self
    }

    fn scheduler(&self) -> Box<dyn Runner> {
        #[cfg(feature = "shuttle")]
        if !super::instrumented::is_instrumented() {
            use super::shuttle::Shuttle;
            let shuttle = self
                .schedules
                .into_iter()
                .fold(Shuttle::freezing(), Shuttle::runs);
            return Box::new(self.max_steps.into_iter().fold(shuttle, Shuttle::max_steps));
        }
        let controlled = self
            .schedules
            .into_iter()
            .fold(Controlled::freezing(), Controlled::runs);
        Box::new(
            self.max_steps
                .into_iter()
                .fold(controlled, Controlled::max_steps),
        )
    }
}

#[allow(private_interfaces)]
impl Runner for Freeze {
    fn profile(&self, tally: &Tally) -> Profile {
        self.scheduler().profile(tally)
    }

    fn prepare(&self, plan: &mut Plan) -> Result<(), Error> {
        self.scheduler().prepare(plan)
    }

    fn goes_on(&self, tally: &Tally, wanted: Option<u64>, elapsed: Duration) -> bool {
        self.scheduler().goes_on(tally, wanted, elapsed)
    }

    fn explore(&self, job: &Job, session: &mut Session) -> Finding {
        self.scheduler().explore(job, session)
    }

    fn show(&self, job: &Job, found: &Failure, session: &mut Session) -> Option<Failure> {
        self.scheduler().show(job, found, session)
    }

    fn token(&self, found: &Failure) -> String {
        self.scheduler().token(found)
    }

    fn vacuous(&self, tally: &Tally) -> Option<String> {
        let reason = "no scenario has two threads, so nobody could be blocked";
        (self.scheduler().vacuous(tally)).or((!tally.concurrent).then(|| reason.to_owned()))
    }
}
