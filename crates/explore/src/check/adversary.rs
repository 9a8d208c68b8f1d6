//! Tries to starve an operation on concrete memory, where nothing is cut off.
//!
//! A bound can cut every cycle in which a process starves and leave others, as when two counters
//! drift apart only while it starves. Such a run repeats no state, so it is no lasso; but it rules
//! out a pass.

use lariat_memory::machine::{Datum, LIST_IS_FULL};
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64Mcg;

use super::starvation::{Hunt, Question, Stop};
use crate::concrete::{Execution, Fault};
use crate::counterexample::Laps;
use crate::model::{Clients, Model, Supply};

const TRIALS: usize = 150;
const LONGEST_STEM: usize = 40;
/// A trial ends when its victim has completed operations in this many rounds.
const CHANCES: usize = 3;
/// The laps of each round for which a victim starves; the last lets long honest loops finish.
const ROUNDS: [usize; 3] = [8, 40, 2_000];
const MOST_STEPS_OF_A_TURN: usize = 100;

/// One process's part of a lap: this many steps, or fewer if its operation ends.
#[derive(Clone, Copy)]
struct Turn {
    process: usize,
    steps: usize,
}

/// Why a trial ended early.
enum End {
    Fault(Fault),
    /// The supplier has to wait, and its operations are meant to be whole.
    Interrupted,
}

impl From<Fault> for End {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

struct Trial<'a> {
    /// The supplier is the last process.
    supply: Option<Supply>,
    /// How many items the structure has fewer than a supplier keeps in it.
    lacking: i64,
    execution: Execution,
    types: &'a [Vec<usize>],
    /// The type of each process's latest call.
    kinds: Vec<usize>,
    laps: Laps,
    random: &'a mut Pcg64Mcg,
}

impl Hunt<'_> {
    /// Casts doubt on each open question that a run with a repeating schedule seems to refute.
    pub(super) fn challenge(&mut self, model: &Model) -> Result<(), Stop> {
        let Clients::Forever { mut types, supply } = self.bench.setting.clients.clone() else {
            return Ok(());
        };
        let victims = types.len();
        types.extend(supply.map(|supply| vec![supply.add]));
        for number in 0..TRIALS {
            self.meter.check_time()?;
            let mut trial = Trial {
                supply,
                lacking: model.stock().into(),
                execution: self.bench.subject.execution(types.len())?,
                types: &types,
                kinds: vec![0; types.len()],
                laps: Laps::new(types.len()),
                random: &mut self.bench.random,
            };
            match trial.run(number % victims, &mut self.questions) {
                Err(End::Fault(Fault::Panic(message))) if message.starts_with(LIST_IS_FULL) => {}
                Err(End::Fault(fault)) => {
                    let doubt = format!("a concrete run beyond the bounds fails: {fault}");
                    self.questions
                        .iter_mut()
                        .for_each(|question| question.doubt = Some(doubt.clone()));
                    break;
                }
                Ok(()) | Err(End::Interrupted) => {}
            }
        }
        Ok(())
    }
}

impl Trial<'_> {
    fn run(&mut self, victim: usize, questions: &mut [Question]) -> Result<(), End> {
        let turn = |process, steps| Turn { process, steps };
        for _ in 0..self.random.random_range(0..LONGEST_STEM) {
            let process = self.random.random_range(0..self.types.len());
            self.take(turn(process, 1))?;
        }
        let mut lap = vec![turn(victim, self.random.random_range(1..=2))];
        for process in (0..self.types.len()).filter(|process| *process != victim) {
            let steps = [0, 1, 3, MOST_STEPS_OF_A_TURN, MOST_STEPS_OF_A_TURN].choose(self.random);
            lap.extend(
                steps
                    .filter(|steps| **steps > 0)
                    .map(|steps| turn(process, *steps)),
            );
        }
        lap.shuffle(self.random);
        let (mut chances, mut round) = (CHANCES, 0);
        while chances > 0 {
            self.laps = Laps::new(self.types.len());
            for _ in 0..ROUNDS[round] {
                lap.iter().try_for_each(|turn| self.take(*turn))?;
            }
            let kind = self.kinds[victim];
            let mut refuted = Vec::from_iter(questions.iter_mut().filter(|question| {
                question.kind == kind
                    && question.witness.is_none()
                    && question.doubt.is_none()
                    && self
                        .laps
                        .violate(question.property, victim, kind, &self.execution)
            }));
            if refuted.is_empty() || !self.laps.starve(victim) {
                (chances, round) = (chances - 1, 0);
            } else if round + 1 < ROUNDS.len() {
                round += 1;
            } else {
                let doubt = format!(
                    "no cycle within the bounds refutes it, but in a concrete run process {victim} \
                     took {} steps in one operation without completing it",
                    self.laps.steps[victim]
                );
                refuted
                    .iter_mut()
                    .for_each(|question| question.doubt = Some(doubt.clone()));
                break;
            }
        }
        Ok(())
    }

    fn take(&mut self, Turn { process, steps }: Turn) -> Result<(), End> {
        let supplies = self.supply.is_some() && process + 1 == self.types.len();
        if supplies && self.lacking <= 0 {
            return Ok(());
        }
        let mut result = None;
        if self.execution.pending(process).is_none() {
            let kind = *self.types[process]
                .choose(self.random)
                .expect("a process has a type");
            let pick = |options| self.random.random_range(0..options);
            let Some(call) = self.execution.invocation(process, kind, pick) else {
                return Ok(());
            };
            self.kinds[process] = kind;
            result = self.execution.invoke(process, call)?;
        }
        for _ in 0..if supplies {
            MOST_STEPS_OF_A_TURN
        } else {
            steps
        } {
            if result.is_none() {
                self.laps.steps[process] += 1;
                result = self.execution.step(process, 0)?;
            }
            if result.is_some() || self.execution.is_blocked(process) {
                break;
            }
        }
        let Some(result) = result else {
            return if supplies {
                Err(End::Interrupted)
            } else {
                Ok(())
            };
        };
        let kind = self.kinds[process];
        self.laps.complete(process, kind);
        if let Some(Supply { add, remove, .. }) = self.supply {
            self.lacking +=
                i64::from(kind == remove && result != Datum::Null) - i64::from(kind == add);
        }
        Ok(())
    }
}
