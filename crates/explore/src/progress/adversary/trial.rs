//! How the adversary schedules a run: it builds something, and then tries to starve a process.
//!
//! To build, it repeats a short pattern of calls up to 80 times. Only pushes make a stack deep,
//! only pops then pass through every depth, and either drives two counters apart. To starve, it
//! repeats one *lap*, in which each process is frozen, slow or fast.
//!
//! A lock that is taken at depth 37 alone is held for a step or two of a long run, and a random
//! stop would miss it. So the adversary counts how often each step has led from one place in the
//! code to another. Where that is still rare it stops to try a lap, and where it is new, later
//! trials come back to try more.

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::run::{AdversaryRun, Caller, Participants, RunEnd, Turn, WHOLE};
use crate::counterexample::{Laps, Step};
use crate::progress::questions::Question;

/// The most repetitions of a pattern, which is how deep the adversary is sure to go.
pub(super) const DEPTH: usize = 80;
const MOST_PATTERNS: usize = 3;
/// A run that builds nothing starts with up to this many random steps.
const LONGEST_STEM: usize = 40;
/// A way through the code is rare until it has been taken this often.
const RARE: u32 = 48;
/// While building, an operation that takes this many steps is suspected of spinning.
const LONGEST_OPERATION: usize = 400;
/// A lap is judged after this many repetitions, and again after each this many more.
const FEW_LAPS: usize = 8;
/// A process starves if it completes nothing in this many steps, plus one for each step before
/// the laps: an honest operation may have to go through all that those steps built.
const MANY_STEPS: usize = 2_000;

/// What a trial does.
pub(super) enum Plan<'a> {
    /// Takes a few random steps, and tries a lap in which this process is slow.
    Shallow(usize),
    /// Makes the first call many times and then the second, or else both by turns.
    Sweep { calls: [Caller; 2], by_turns: bool },
    /// Builds with a few random patterns, the first around this call, with a lap after each.
    Deep(Caller),
    /// Repeats an earlier run up to a step that was new then, and tries a lap there.
    Revisit(&'a [Step]),
}

/// A process that took many steps in one operation, in a way that an open question forbids.
pub(super) struct Starvation {
    pub(super) victim: usize,
    /// The positions in the schedule at which its laps end.
    pub(super) lap_ends: Vec<usize>,
}

/// Why a trial ended before its plan did.
pub(super) enum TrialEnd {
    End(RunEnd),
    Starvation(Starvation),
    /// A process was slow for so long that the structure has outgrown the plan.
    Overgrown,
}

impl From<RunEnd> for TrialEnd {
    fn from(end: RunEnd) -> Self {
        Self::End(end)
    }
}

pub(super) struct Trial<'a, 'b> {
    pub(super) participants: &'a Participants<'a>,
    pub(super) run: &'b mut AdversaryRun<'a>,
    /// The questions worth refuting.
    pub(super) questions: Vec<&'b Question>,
}

impl Trial<'_, '_> {
    pub(super) fn run(&mut self, plan: &Plan<'_>) -> Result<(), TrialEnd> {
        match *plan {
            Plan::Shallow(victim) => self.stay_shallow(victim),
            Plan::Sweep {
                calls,
                by_turns: true,
            } => self.build(&calls, DEPTH),
            // The second goes on past empty, where a structure that has been large may shrink.
            Plan::Sweep { calls, .. } => {
                self.build(&calls[..1], DEPTH)?;
                self.build(&calls[1..], 2 * DEPTH)
            }
            Plan::Deep(first) => self.go_deep(first),
            Plan::Revisit(steps) => {
                steps
                    .iter()
                    .try_for_each(|step| self.run.follow(step.clone()))?;
                self.try_lap(steps.last().map_or(0, |step| step.process))
            }
        }
    }

    fn stay_shallow(&mut self, victim: usize) -> Result<(), TrialEnd> {
        let processes = self.participants.types.len();
        for _ in 0..self.run.random.random_range(0..LONGEST_STEM) {
            let process = self.run.random.random_range(0..processes);
            self.run.take(Turn::any(process, 1))?;
        }
        let steps = self.run.random.random_range(1..=2);
        let lap = self.random_lap(victim, steps);
        (0..3).try_for_each(|_| self.repeat(&lap))
    }

    fn go_deep(&mut self, mut main: Caller) -> Result<(), TrialEnd> {
        let calls = self.participants.calls();
        for _ in 0..self.run.random.random_range(1..=MOST_PATTERNS) {
            let random = &mut self.run.random;
            let other = calls[random.random_range(0..calls.len())];
            let pattern = match random.random_range(0..8) {
                0..4 => vec![main],
                4 => vec![main, other],
                5 | 6 => vec![main, main, other],
                _ => calls.clone(),
            };
            let times = if random.random() {
                DEPTH
            } else {
                random.random_range(1..DEPTH)
            };
            self.build(&pattern, times)?;
            if self.run.random.random() {
                self.contend()?;
            }
            let (process, _) = calls[self.run.random.random_range(0..calls.len())];
            let steps = self.run.random.random_range(1..=8);
            self.advance(process, None, steps)?;
            self.try_lap(process)?;
            main = calls[self.run.random.random_range(0..calls.len())];
        }
        Ok(())
    }

    /// Makes the calls of the pattern, one after the other.
    fn build(&mut self, pattern: &[Caller], times: usize) -> Result<(), TrialEnd> {
        for _ in 0..times {
            let mut has_returned = false;
            for &(process, kind) in pattern {
                self.advance(process, Some(kind), LONGEST_OPERATION)?;
                if self.run.is_pending(process) {
                    self.repeat(&[Turn::new(process, Some(kind), 1)])?;
                    // It may be waiting for a process that an earlier lap left frozen.
                    self.let_finish(process)?;
                }
                has_returned |= !self.run.is_pending(process);
            }
            if !has_returned {
                break;
            }
        }
        Ok(())
    }

    /// Interleaves short turns at random, for the paths that only a lost race takes.
    fn contend(&mut self) -> Result<(), TrialEnd> {
        for _ in 0..LONGEST_STEM {
            let random = &mut self.run.random;
            let process = random.random_range(0..self.participants.types.len());
            let steps = *[1, 1, 2, 3, WHOLE].choose(random).unwrap_or(&1);
            self.advance(process, None, steps)?;
        }
        Ok(())
    }

    /// Gives every other pending operation a chance to return.
    fn let_finish(&mut self, except: usize) -> Result<(), RunEnd> {
        for process in (0..self.participants.types.len()).filter(|process| *process != except) {
            if self.run.is_pending(process) {
                self.run.take(Turn::any(process, WHOLE))?;
            }
        }
        Ok(())
    }

    /// Takes up to so many steps of one operation, and may try a lap at each rare place.
    fn advance(
        &mut self,
        process: usize,
        kind: Option<usize>,
        steps: usize,
    ) -> Result<(), TrialEnd> {
        for _ in 0..steps {
            self.run.take(Turn::new(process, kind, 1))?;
            if self.run.latest_visits <= RARE && self.run.random.random() {
                self.try_lap(process)?;
            }
            if !self.run.is_pending(process) || self.run.execution.is_blocked(process) {
                break;
            }
        }
        Ok(())
    }

    /// Tries a lap in which this process is frozen where it stands, or slow.
    fn try_lap(&mut self, process: usize) -> Result<(), TrialEnd> {
        match self.run.random.random_range(0..4) {
            0 => return self.freeze_another(process),
            1 => return self.outrun(process),
            _ => {}
        }
        let steps = *[0, 0, 1, 2].choose(&mut self.run.random).unwrap_or(&0);
        let lap = self.random_lap(process, steps);
        self.repeat(&lap)?;
        // What the others wait for may come only after they have gone a long way.
        if steps == 0 && self.run.random.random_ratio(1, 8) {
            (0..DEPTH / FEW_LAPS).try_for_each(|_| self.repeat(&lap))?;
        }
        Ok(())
    }

    /// Lets most of the others make a whole call before each step of this process, which is how a
    /// retry loop starves.
    fn outrun(&mut self, process: usize) -> Result<(), TrialEnd> {
        let mut lap = self.random_lap(process, 0);
        lap.iter_mut().for_each(|turn| turn.steps = WHOLE);
        lap.push(Turn::any(process, 1));
        self.repeat(&lap)
    }

    /// Freezes another process just after one of its first few writes, which is when it can be in
    /// the way, and lets this one run alone.
    fn freeze_another(&mut self, process: usize) -> Result<(), TrialEnd> {
        let other = self
            .run
            .random
            .random_range(1..self.participants.types.len().max(2));
        let other = (process + other) % self.participants.types.len();
        let mut writes = *[1, 1, 2, 3].choose(&mut self.run.random).unwrap_or(&1);
        for _ in 0..LONGEST_OPERATION {
            self.run.take(Turn::any(other, 1))?;
            let event = self.run.execution.last_event();
            writes -= usize::from(
                event
                    .as_ref()
                    .is_some_and(|event| event.before != event.after),
            );
            if writes == 0 || !self.run.is_pending(other) || self.run.execution.is_blocked(other) {
                break;
            }
        }
        self.repeat(&[Turn::any(process, 4)])
    }

    fn random_lap(&mut self, chosen: usize, steps: usize) -> Vec<Turn> {
        let random = &mut self.run.random;
        let mut lap = Vec::new();
        for (process, own) in self.participants.types.iter().enumerate() {
            let steps = match process == chosen {
                true => steps,
                false => *[0, 1, 3, WHOLE, WHOLE].choose(random).unwrap_or(&0),
            };
            let kind = own.choose(random).copied().filter(|_| random.random());
            lap.extend((steps > 0).then_some(Turn::new(process, kind, steps)));
        }
        lap.shuffle(random);
        lap
    }

    /// Repeats a lap a few times, and then for as long as it seems to refute a question.
    fn repeat(&mut self, lap: &[Turn]) -> Result<(), TrialEnd> {
        let most = (MANY_STEPS + self.run.schedule.len()) as u64;
        self.run.laps = Laps::new(self.participants.types.len());
        let mut lap_ends = Vec::new();
        loop {
            for _ in 0..FEW_LAPS {
                lap.iter().try_for_each(|turn| self.run.take(*turn))?;
                lap_ends.push(self.run.schedule.len());
            }
            let mut processes = lap.iter().map(|turn| turn.process);
            let victim = processes.find(|victim| {
                let mut questions = self.questions.iter();
                questions.any(|question| self.run.seems_to_refute(question, *victim))
            });
            match victim {
                Some(victim)
                    if self.run.laps.steps[victim] >= most && lap_ends.len() > 8 * DEPTH =>
                {
                    return Err(TrialEnd::Starvation(Starvation { victim, lap_ends }));
                }
                Some(_) => {}
                None if lap_ends.len() > 4 * DEPTH => return Err(TrialEnd::Overgrown),
                None => return Ok(()),
            }
        }
    }
}

impl AdversaryRun<'_> {
    /// Whether the latest laps answer the question, if they can go on for ever.
    pub(super) fn seems_to_refute(&self, question: &Question, victim: usize) -> bool {
        let kind = self.kinds[victim];
        let mut rounds = self.rounds.iter().zip(&self.laps.steps);
        let stops_in_round = rounds.any(|(position, steps)| *position > 0 && *steps == 0);
        question.kind == kind
            && !(question.property.is_fair() && stops_in_round)
            && self.laps.starve(victim)
            && self
                .laps
                .violate(question.property, victim, kind, &self.execution)
    }
}
