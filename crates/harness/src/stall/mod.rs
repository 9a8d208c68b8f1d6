//! The stall test: does stopping one thread block the others?

mod round;
mod signal;

use std::sync::Arc;
use std::time::Duration;

use lariat_history::{Scope, Verdict};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use self::round::{ENOUGH_TURNS, Frozen, GIVE_UP, Round};
use crate::cores;
use crate::job::{Found, Run, Tally};
use crate::plan::{Plan, Sizes};
use crate::report::Setting;
use crate::scenario::{Generator, Phase, Scenario};
use crate::search::{Sealed, Search};
use crate::{Error, MemoryModel, Report, Runner, Violation, Witness, text};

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

impl Runner for Stall {}

impl Sealed for Stall {
    fn run(&self, search: Search<'_>) -> Result<Report, Error> {
        let plan = Arc::new(workload(search.plan));
        plan.validate()?;
        if self.freezes == 0 {
            return Err(Error::Usage(
                "a stall test needs at least one freeze".to_owned(),
            ));
        }
        let _turn = cores::reserve(*plan.sizes.threads.end());
        let _handler = signal::Handler::install()
            .map_err(|error| Error::Usage(format!("the signal handler was refused: {error}")))?;
        let mut session = Session {
            stall: self,
            tally: Tally::default(),
            in_allocator: 0,
            inconclusive: 0,
        };
        let verdict = session.run(&plan, &search)?;

        let mut setting = Setting::new("stall", MemoryModel::Native);
        setting.checks_histories = false;
        setting
            .bounds
            .push(format!("{:?} of patience", self.patience));
        if session.in_allocator > 0 {
            let freezes = text::count(session.in_allocator, "freeze");
            setting
                .bounds
                .push(format!("{freezes} in the allocator not counted"));
        }
        Ok(Report::new(
            verdict,
            setting,
            search.settings.seed,
            session.tally,
        ))
    }
}

/// Short lists of calls to repeat, which keep a structure small so that threads get in each
/// other's way.
fn workload(plan: &Plan) -> Plan {
    let mut plan = plan.clone();
    for op in &mut plan.ops {
        op.weight *= match (op.waits, op.removes) {
            (true, _) => 0,
            (_, true) => 3,
            _ => 2,
        };
    }
    let threads = (*plan.sizes.threads.start()).max(2);
    plan.sizes = Sizes {
        threads: threads..=threads,
        calls: 2..=6,
        prefix: 0,
    };
    plan
}

struct Session<'a> {
    stall: &'a Stall,
    tally: Tally,
    in_allocator: u64,
    inconclusive: u64,
}

impl Session<'_> {
    fn run(&mut self, plan: &Arc<Plan>, search: &Search<'_>) -> Result<Verdict<Witness>, Error> {
        let meter = search.settings.budget.start();
        let mut generator = Generator::new(plan, search.settings.seed, &meter);
        let mut random = Pcg32::seed_from_u64(search.settings.seed);
        let mut fixed = search.fixed.iter().cycle();
        loop {
            let mut scenario = fixed.next().cloned().map_or_else(|| generator.next(), Ok)?;
            scenario
                .calls
                .retain(|call| call.phase != Phase::Suffix && !plan.ops[call.op].waits);
            let (scenario, lanes) = (Arc::new(scenario.clone()), scenario.lanes().len());
            if lanes < 2 {
                return Err(Error::Usage(
                    "a stall test needs two threads whose calls do not wait".to_owned(),
                ));
            }
            let failed = |kind, message| {
                let found = Found {
                    scenario: Arc::clone(&scenario),
                    kind,
                    message,
                    run: Run::default(),
                };
                Ok(Verdict::Violated(Witness::new(plan, "stall/any", found)))
            };
            let mut round = match Round::start(plan, &scenario) {
                Ok(round) => round,
                Err(error) => {
                    return Ok(Verdict::Unknown(format!(
                        "a thread could not be started: {error}"
                    )));
                }
            };
            self.tally.scenarios += 1;
            let mut passed = false;
            for _ in 0..FREEZES_PER_OBJECT {
                let progressed = round.all_progress();
                if let Some(panic) = round.panic() {
                    return failed(Violation::Panic, format!("the structure {panic}"));
                } else if !progressed {
                    let message =
                        format!("with nobody frozen, a thread completed no call for {GIVE_UP:?}");
                    return failed(Violation::Hang, message);
                } else if let Err(exhausted) = meter.check(self.tally.runs, 0) {
                    return Ok(Verdict::Unknown(exhausted.to_string()));
                } else if self.tally.runs >= self.stall.freezes {
                    passed = true;
                    break;
                } else if self.inconclusive >= 3 {
                    return Ok(Verdict::Unknown(
                        "the threads do not get the processor".to_owned(),
                    ));
                } else if self.in_allocator > self.stall.freezes.max(50) {
                    return Ok(Verdict::Unknown(
                        "most freezes landed in the allocator".to_owned(),
                    ));
                }
                let (victim, mut calls) = (random.random_range(0..lanes), vec![0; lanes]);
                match round.freeze(victim, self.stall.patience, &mut calls) {
                    Frozen::Harmless => self.tally.runs += 1,
                    Frozen::InAllocator => self.in_allocator += 1,
                    Frozen::Inconclusive => self.inconclusive += 1,
                    Frozen::Blocked(time, functions) => {
                        self.tally.runs += 1;
                        // A victim that was unwinding held its lock only because of the panic.
                        if !round.all_progress()
                            && let Some(panic) = round.panic()
                        {
                            return failed(Violation::Panic, format!("the structure {panic}"));
                        }
                        let message = blame(plan, &scenario, &calls, victim, time, &functions);
                        return failed(Violation::Blocking, message);
                    }
                }
            }
            if let Some(panic) = round.finish() {
                return failed(Violation::Panic, format!("the structure {panic}"));
            } else if passed {
                return Ok(Verdict::Holds(Scope::Sampled));
            }
        }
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
