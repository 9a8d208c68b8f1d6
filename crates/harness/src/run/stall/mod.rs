//! The stall test: does stopping one thread block the others?
//!
//! Threads repeat their calls on one object (`round`), and a signal handler holds one of them at a
//! random instruction (`signal`). The others are blocked if they then complete nothing, although
//! they keep answering signals, which shows that they do get the processor. That is evidence from
//! one machine, not a proof, and a pass is sampled.

mod round;

use std::sync::Arc;
use std::time::Duration;

use lariat_scheduler::Coverage;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use self::round::{ENOUGH_TURNS, Frozen, GIVE_UP, Round};
use super::interface::{MemoryModel, Profile, Runner};
use super::job::{Failure, Finding, Job, Purpose, Run};
use super::session::{Session, Tally};
use super::signal;
use super::violation::Violation;
use crate::describe::Plan;
use crate::generate::{Phase, Scenario};
use crate::support::{Error, text};

const FREEZES_PER_OBJECT: u64 = 20;

/// Asks whether one stalled thread blocks the others, on unmodified code. It needs no spec.
///
/// Threads repeat their calls while a signal (`SIGURG`) freezes one of them at a random instant.
/// The structure is blocking if the others then complete nothing although they keep getting the
/// processor. A freeze does not count if they wait for the allocator's lock, and operations that
/// may wait are left out. A pass is `sampled`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Stall {
    freezes: u64,
    patience: Duration,
}

impl Default for Stall {
    fn default() -> Self {
        Self::new()
    }
}

impl Stall {
    /// Freezes a thread 500 times.
    pub fn new() -> Self {
        Self {
            freezes: 500,
            patience: Duration::from_millis(100),
        }
    }

    /// How many freezes a pass takes.
    pub fn runs(mut self, freezes: u64) -> Self {
        self.freezes = freezes;
        self
    }

    /// How long the others must complete nothing to count as blocked: 100 ms by default.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }
}

#[allow(private_interfaces)]
impl Runner for Stall {
    fn profile(&self, tally: &Tally) -> Profile {
        let mut profile = Profile::new("stall", MemoryModel::Native, Plan::MAX_THREADS);
        (profile.checks_histories, profile.shrinks) = (false, false);
        profile
            .bounds
            .push(format!("{:?} of patience", self.patience));
        if tally.excused > 0 {
            let freezes = text::count(tally.excused, "freeze");
            profile
                .bounds
                .push(format!("{freezes} in the allocator not counted"));
        }
        profile
    }

    /// Short lists of calls to repeat keep a structure small, so that threads get in each other's way.
    fn prepare(&self, plan: &mut Plan) -> Result<(), Error> {
        if self.freezes == 0 {
            return Err(Error::Usage(
                "a stall test needs at least one freeze".to_owned(),
            ));
        }
        for op in &mut plan.ops {
            op.weight *= match (op.waits, op.removes) {
                (true, _) => 0,
                (_, true) => 3,
                _ => 2,
            };
        }
        let threads = (*plan.sizes.threads.start()).max(2);
        (plan.sizes.threads, plan.sizes.calls) = (threads..=threads, 2..=6);
        (plan.sizes.prefix, plan.sizes.edge_prefix, plan.generated) = (0, 0, None);
        plan.validate()
    }

    fn goes_on(&self, tally: &Tally, _: Option<u64>, _: Duration) -> bool {
        tally.runs < self.freezes
    }

    fn explore(&self, job: &Job, session: &mut Session) -> Finding {
        let invalid = |cause| Finding::Invalid(Error::Usage(cause));
        let mut scenario = Scenario::clone(&job.scenario);
        (scenario.calls).retain(|call| call.phase != Phase::Suffix && !job.plan.ops[call.op].waits);
        if scenario.lanes().len() < 2 {
            return invalid("a stall test needs two threads whose calls do not wait".to_owned());
        }
        let job = Job {
            scenario: Arc::new(scenario),
            ..job.clone()
        };
        let _handler = match signal::Handler::install() {
            Ok(handler) => handler,
            Err(error) => return invalid(format!("the signal handler was refused: {error}")),
        };
        // Fixed scenarios share the freezes. A generated one gets one object.
        let goal = match job.purpose {
            Purpose::Fixed(count) => self
                .freezes
                .saturating_mul(session.tally.scenarios)
                .div_ceil(count as u64)
                .max(session.tally.runs + 1),
            _ => self.freezes.min(session.tally.runs + FREEZES_PER_OBJECT),
        };
        let mut random = Pcg32::seed_from_u64(job.seed);
        while session.tally.runs < goal {
            if let Err(finding) = self.freeze_one_object(&job, session, goal, &mut random) {
                return finding;
            }
        }
        Finding::Passed(Coverage::Sampled)
    }

    fn token(&self, _: &Failure) -> String {
        "stall/any".to_owned()
    }
}

impl Stall {
    /// Stops early once the test has `goal` runs.
    fn freeze_one_object(
        &self,
        job: &Job,
        session: &mut Session,
        goal: u64,
        random: &mut Pcg32,
    ) -> Result<(), Finding> {
        let (plan, scenario, lanes) = (&job.plan, &job.scenario, job.scenario.lanes().len());
        let failed = |kind, message| Err(Finding::failed(job, kind, message, Run::default()));
        let panicked = |panic: &str| failed(Violation::Panic, format!("the structure {panic}"));
        let unknown = |reason: &str| Err(Finding::Unknown(reason.to_owned()));
        let mut round = Round::start(plan, scenario)
            .map_err(|error| Finding::Unknown(format!("a thread could not be started: {error}")))?;
        let mut inconclusive = 0;
        for _ in 0..FREEZES_PER_OBJECT {
            let progressed = round.all_progress();
            if let Some(panic) = round.panic() {
                return panicked(panic);
            } else if !progressed {
                let message =
                    format!("with nobody frozen, a thread completed no call for {GIVE_UP:?}");
                return failed(Violation::Hang, message);
            } else if let Some(spent) = session.check_budget(job, 0) {
                return Err(spent);
            } else if session.tally.runs >= goal {
                break;
            } else if inconclusive >= 3 {
                return unknown("the threads do not get the processor");
            } else if session.tally.excused > self.freezes.max(50) {
                return unknown("most freezes landed in the allocator");
            }
            let (victim, mut calls) = (random.random_range(0..lanes), vec![0; lanes]);
            match round.freeze(victim, self.patience, &mut calls) {
                Frozen::Harmless => session.tally.runs += 1,
                Frozen::InAllocator => session.tally.excused += 1,
                Frozen::Inconclusive => inconclusive += 1,
                Frozen::Blocked(time, functions) => {
                    session.tally.runs += 1;
                    // A victim that was unwinding held its lock only because of the panic.
                    if !round.all_progress()
                        && let Some(panic) = round.panic()
                    {
                        return panicked(panic);
                    }
                    let message = blame(plan, scenario, &calls, victim, time, &functions);
                    return failed(Violation::Blocking, message);
                }
            }
        }
        round.finish().map_or(Ok(()), |panic| panicked(&panic))
    }
}

fn blame(
    plan: &Plan,
    scenario: &Scenario,
    calls: &[usize],
    victim: usize,
    time: Duration,
    functions: &[String],
) -> String {
    let within = |call: &usize| {
        let call = &scenario.calls[*call];
        format!("thread {} in {}", call.thread, plan.ops[call.op].name)
    };
    let others: Vec<_> = calls
        .iter()
        .filter(|call| **call != calls[victim])
        .map(within)
        .collect();
    let mut message = format!(
        "With {} frozen, {} completed nothing for {} ms, and had the processor at least \
         {ENOUGH_TURNS} times.",
        within(&calls[victim]),
        others.join(" and "),
        time.as_millis()
    );
    for function in functions
        .iter()
        .take_while(|name| !name.contains("lariat_harness::"))
        .take(8)
    {
        message += &format!("\n  frozen in {function}");
    }
    message
}
