//! Looks for a thread that starves: repeating schedules go in, and a lasso may come out.
//!
//! Each run follows one [`Pattern`] until its victim has completed a few calls. If instead the
//! victim stays in one call, there are three ways to a verdict:
//!
//! - Nobody in the lap can take a step. That is a proof.
//! - The whole state at the end of a lap has been seen before. The machine is deterministic, so the
//!   laps between can repeat for ever: a proof too.
//! - The victim lasts for very many laps, and nothing is running out. That is only evidence.
//!
//! The last is slow, so such patterns wait in a queue while others get their chance of a proof.

mod draining;
mod freezes;
mod generate;
mod repeat;
mod watch;

use lariat_scheduler::{Coverage, Rules, Status};

use self::freezes::Freezes;
use self::generate::Patterns;
use self::watch::{Sighting, Watch};
use super::interface::Search;
use crate::machine::{Life, Machine};
use crate::message::Run;
use crate::pattern::{Pattern, Turn, Until};
use crate::platform::{self, Frame};
use crate::request::Step;
use crate::settings::Goal;
use crate::stop::{Outcome, Stop};
use crate::trace::Operation;

/// A first look at a pattern ends after this many laps in one call.
const FIRST_LOOK: u64 = 200;
/// The calls that a victim may complete first, where it has to reach a rare path.
const LONG_PATIENCE: u64 = 300;
/// So many patterns wait for their long run before it is their turn.
const QUEUE: usize = 8;
/// The laps of all long runs of one scenario, in multiples of one whole run.
const LONG_RUNS: u64 = 6;
/// A rival that takes this many steps without completing its call has stuck. Another pattern has
/// it as the victim.
const LONGEST_TURN: u32 = 5000;
/// However long its timeout, a thread that is left waiting reaches it after this many turns.
const LONG_WAIT: u32 = 64;
/// The steps that each of the structure's own threads takes in a lap.
const HELPER_STEPS: u32 = 3;

pub(crate) struct Starve {
    goal: Goal,
    freezes: Freezes,
    patterns: Option<Patterns>,
    /// Those whose victim outlasted the first look.
    queue: Vec<Pattern>,
    is_emptying_queue: bool,
    laps_left: u64,
    pattern: Pattern,
    /// The index of the current turn, counted through the stem, the lap and the helpers.
    turn: usize,
    /// The steps taken in this turn, and the thread's completed calls at its start.
    steps: u32,
    completed: u64,
    /// Whether any thread has taken a step in this lap.
    moved: bool,
    watch: Watch,
}

fn completed(machine: &Machine, turn: Turn) -> u64 {
    machine.recorder.activity[turn.thread]
        .completed
        .iter()
        .sum()
}

impl Starve {
    fn new(goal: Goal, freezes: Freezes, patterns: Option<Patterns>, queue: Vec<Pattern>) -> Self {
        Self {
            freezes,
            goal,
            patterns,
            queue,
            is_emptying_queue: false,
            laps_left: goal.laps * LONG_RUNS,
            pattern: Pattern::default(),
            turn: 0,
            steps: 0,
            completed: 0,
            moved: false,
            watch: Watch::new(goal, 0, 0),
        }
    }

    pub(crate) fn searching(goal: Goal, lanes: usize, seed: u64, random: u64) -> Self {
        // A fair scheduler freezes nobody.
        let freezes = Freezes::new(if goal.fair { 0 } else { lanes });
        Self::new(
            goal,
            freezes,
            Some(Patterns::new(goal, lanes, seed, random)),
            Vec::new(),
        )
    }

    pub(crate) fn repeating(goal: Goal, pattern: Pattern) -> Self {
        let fits = (!goal.fair || pattern.is_fair()) && (!goal.alone || pattern.is_solo());
        Self::new(
            goal,
            Freezes::new(0),
            None,
            fits.then_some(pattern).into_iter().collect(),
        )
    }

    /// The current turn, or `None` at the end of a lap.
    fn current_turn(&self, machine: &Machine) -> Option<Turn> {
        let Pattern {
            stem,
            lap,
            with_helpers,
        } = &self.pattern;
        let listed = stem.iter().chain(lap).nth(self.turn).copied();
        listed.or_else(|| {
            let thread = machine.threads.lanes.end + self.turn - stem.len() - lap.len();
            let until = Until::Steps(HELPER_STEPS);
            (*with_helpers && thread < machine.threads.all.len()).then_some(Turn { thread, until })
        })
    }

    fn is_over(&mut self, machine: &mut Machine, turn: Turn) -> bool {
        let is_blocked = matches!(machine.turns.status(turn.thread), Status::Blocked(_));
        let thread = &mut machine.threads.all[turn.thread];
        if thread.life != Life::Running || is_blocked && thread.deadline.is_none() {
            return true;
        } else if is_blocked && thread.turns_waited < LONG_WAIT {
            thread.turns_waited += 1;
            self.moved |= self.turn >= self.pattern.stem.len();
            return true;
        }
        let thread = &machine.threads.all[turn.thread];
        match turn.until {
            _ if thread.is_initialising() => false,
            Until::Steps(steps) => self.steps >= steps,
            Until::Calls(_) if self.steps == 0 => {
                self.completed = completed(machine, turn);
                false
            }
            Until::Calls(calls) => completed(machine, turn) >= self.completed + u64::from(calls),
            Until::Write => {
                let reads =
                    |operation| matches!(operation, Operation::Load | Operation::VolatileRead);
                let only_reads = match thread.pending {
                    Step::Atomic => reads(thread.frame.atomic().operation),
                    Step::Opaque { operation, .. } => reads(operation),
                    _ => false,
                };
                self.steps > 0 && (!only_reads || self.steps >= 64)
            }
        }
    }

    fn end_lap(&mut self, machine: &mut Machine) -> Outcome<()> {
        self.turn = self.pattern.stem.len();
        platform::pulse();
        self.laps_left = self.laps_left.saturating_sub(self.is_emptying_queue.into());
        match self.watch.lap(machine, std::mem::take(&mut self.moved)) {
            Sighting::Nothing => return Ok(()),
            Sighting::Starves(fault) => return Err(fault.into()),
            Sighting::Outlasted => self.queue.push(self.pattern.clone()),
            Sighting::Draining => machine.counts.draining += 1,
            Sighting::Progress => {}
        }
        Err(Box::new(Stop::RunOver))
    }
}

impl Search for Starve {
    fn start_run(&mut self, machine: &mut Machine) -> Outcome<Frame> {
        let done = |coverage| Err(Box::new(Stop::Done(coverage)));
        if self.laps_left == 0 {
            machine.counts.unfollowed |= !self.queue.is_empty();
            self.queue.clear();
        }
        let is_due = self.queue.len() >= QUEUE || self.is_emptying_queue && !self.queue.is_empty();
        let fresh = match is_due {
            true => None,
            false => self
                .freezes
                .next(self.watch.stem_calls)
                .or_else(|| self.patterns.as_mut()?.next()),
        };
        self.is_emptying_queue = fresh.is_none();
        self.pattern = match fresh {
            Some(pattern) => pattern,
            None if self.queue.is_empty() => return done(Coverage::Sampled),
            None => self.queue.remove(0),
        };
        let laps = if self.is_emptying_queue {
            self.goal.laps
        } else {
            FIRST_LOOK
        };
        self.watch = Watch::new(self.goal, self.pattern.lap[0].thread, laps);
        if self.is_emptying_queue || self.freezes.is_rare() {
            self.watch.patience = LONG_PATIENCE;
        }
        (self.turn, self.steps, self.moved) = (0, 0, false);
        machine.recorder.is_endless = true;
        // Without reuse, no state of a structure that allocates could repeat.
        Ok(machine.restore(Rules::default(), true))
    }

    fn advance(&mut self, machine: &mut Machine) -> Outcome<Frame> {
        while machine.threads.running_lanes == 0 {
            machine.pace();
            if let Some(frame) = machine.step_any()? {
                return Ok(frame);
            }
        }
        loop {
            if self.turn == self.pattern.stem.len() && self.steps == 0 {
                self.watch.start(machine);
            }
            let Some(turn) = self.current_turn(machine) else {
                self.end_lap(machine)?;
                continue;
            };
            if self.is_over(machine, turn) {
                (self.turn, self.steps) = (self.turn + 1, 0);
                continue;
            } else if self.steps >= LONGEST_TURN
                && !machine.threads.all[turn.thread].is_initialising()
            {
                return Err(Box::new(Stop::RunOver));
            }
            // An initialiser counts as one step, however long it is.
            self.steps = match machine.threads.all[turn.thread].is_initialising() {
                true => self.steps.max(1),
                false => self.steps + 1,
            };
            self.moved |= self.turn >= self.pattern.stem.len();
            if self.turn < self.pattern.stem.len() && !self.is_emptying_queue {
                self.freezes.observe(machine, turn.thread, self.steps);
            }
            machine.recorder.activity[turn.thread].steps += 1;
            machine.turns.set(turn.thread, Status::Ready);
            if let Some(frame) = machine.step(turn.thread, &mut |_| 0)? {
                return Ok(frame);
            }
        }
    }

    fn describe(&self) -> Run {
        Run {
            schedule: self.pattern.to_string(),
            reuses_memory: true,
            ..Run::default()
        }
    }
}
