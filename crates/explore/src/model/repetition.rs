//! Follows a concrete schedule in a model, to see whether a state comes back.
//!
//! On concrete memory a state hardly ever repeats: objects get new addresses, counters go up, and
//! a process's local variables cannot be seen. The model's states have none of that, so if the
//! same one is reached twice, the steps in between can be taken for ever.

use std::collections::BTreeSet;
use std::ops::{ControlFlow, Range};

use lariat_memory::Arg;
use rustc_hash::FxHashMap;

use super::{Grain, Lesson, Model, Note, State, Worker};
use crate::concrete::Brought;
use crate::counterexample::Step;

/// How following a schedule ended.
pub(crate) enum Repetition {
    /// These steps lead from a state back to it.
    Cycle(Range<usize>),
    /// The model has to learn this to take the step at this position.
    Unlearned(usize, BTreeSet<Lesson>),
    /// The model cut the path, or no state came back.
    None,
}

/// For each item of a state, its number if a schedule can ask for it by that.
type Numbers = Vec<Option<u32>>;

impl Model {
    /// Compares the states at the positions `lap_ends` of the schedule. The model must run for
    /// ever, without symmetry or a supplier.
    pub(crate) fn find_repetition(&self, schedule: &[Step], lap_ends: &[usize]) -> Repetition {
        let (mut worker, mut state) = (Worker::new(self), State::default());
        worker.cursor.notes = Some(Vec::new());
        worker.next.clone_from(&self.initial);
        let mut numbers: Numbers = self.items.numbers.iter().copied().map(Some).collect();
        let (mut seen, mut position) = (FxHashMap::default(), 0);
        loop {
            self.canonicalize(&mut worker);
            self.decode(worker.bytes(), &mut state);
            numbers = worker.encoder.renamed_items(&numbers);
            if lap_ends.binary_search(&position).is_ok() {
                let key = (worker.bytes().to_vec(), numbers.clone());
                if let Some(earlier) = seen.insert(key, position) {
                    return Repetition::Cycle(earlier..position);
                }
            }
            if lap_ends.last().is_none_or(|last| position >= *last) {
                return Repetition::None;
            }
            let rest = &schedule[position..];
            let active = 1 << rest[0].process;
            worker.findings.lessons.clear();
            let taken = self.successors(
                &mut worker,
                &state,
                Grain::Single,
                active,
                |worker, attempt| {
                    let notes = worker.cursor.notes.as_deref().unwrap_or_default();
                    let mut after = numbers.clone();
                    let mut pairs = notes.iter().zip(rest);
                    match attempt.is_ok()
                        && pairs.all(|(note, step)| self.is_step(note, step, &mut after))
                    {
                        true => ControlFlow::Break((notes.len(), after)),
                        false => ControlFlow::Continue(()),
                    }
                },
            );
            match taken {
                ControlFlow::Break((steps, after)) => {
                    (position, numbers) = (position + steps, after)
                }
                _ if worker.findings.lessons.is_empty() => return Repetition::None,
                _ => return Repetition::Unlearned(position, worker.findings.lessons),
            }
        }
    }

    /// Whether the model did what the schedule says. Adds the new items of a call to `numbers`.
    fn is_step(&self, note: &Note, step: &Step, numbers: &mut Numbers) -> bool {
        let (kind, picks, arguments) = match note {
            Note::Step { choice, .. } => return step.call.is_none() && step.choice == *choice,
            Note::Call {
                kind,
                picks,
                arguments,
                ..
            } => (*kind, picks, arguments),
        };
        let operation = &self.operations[kind];
        let declared = operation.args().iter().zip(arguments);
        let mut items = declared.filter(|(arg, _)| **arg == Arg::Item).enumerate();
        step.call.as_deref() == Some(operation.name())
            && step.picks == *picks
            && items.all(|(index, (_, item))| {
                let number = match step.items.get(index) {
                    Some(Brought::Number(number)) if self.setting.items.repeat() => Some(*number),
                    _ => None,
                };
                let known = numbers
                    .iter()
                    .position(|own| own.is_some() && *own == number);
                let name = known.unwrap_or_else(|| {
                    numbers.push(number);
                    numbers.len() - 1
                });
                item.id() == name
            })
    }
}
