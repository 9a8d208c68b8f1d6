//! Follows a concrete schedule in a model, to see whether a state comes back.
//!
//! On concrete memory a state hardly ever repeats: objects get new addresses, counters go up, and
//! a process's local variables cannot be seen. The model's states have none of that, so if the
//! same one is reached twice, the steps in between can be taken for ever.

use std::collections::BTreeSet;
use std::ops::{ControlFlow, Range};

use lariat_machine::Brought;
use lariat_memory::Arg;
use rustc_hash::FxHashMap;

use crate::counterexample::Step;
use crate::interpreter::{Granularity, LogEntry};
use crate::model::{Model, Refinement, State};
use crate::transition::Workspace;

/// How following a schedule ended.
pub(super) enum Repetition {
    /// These steps lead from a state back to it.
    Cycle(Range<usize>),
    /// The model has to learn this to take the step at this position.
    Unlearned(usize, BTreeSet<Refinement>),
    /// The model cut the path, or no state came back.
    None,
}

/// For each item of a state, its number if a schedule can ask for it by that.
type Numbers = Vec<Option<u32>>;

impl Model {
    /// Compares the states at the positions `lap_ends` of the schedule. The model must run for
    /// ever, without symmetry or a supplier.
    pub(super) fn find_repetition(&self, schedule: &[Step], lap_ends: &[usize]) -> Repetition {
        let (mut workspace, mut state) = (Workspace::new(self).logging(), State::default());
        workspace.next.clone_from(&self.initial);
        let mut numbers: Numbers = self.items.numbers.iter().copied().map(Some).collect();
        let (mut seen, mut position) = (FxHashMap::default(), 0);
        loop {
            self.canonicalize(&mut workspace);
            self.decode(workspace.bytes(), &mut state);
            numbers = workspace.canonical.encoder.renamed_items(&numbers);
            if lap_ends.binary_search(&position).is_ok() {
                let key = (workspace.bytes().to_vec(), numbers.clone());
                if let Some(earlier) = seen.insert(key, position) {
                    return Repetition::Cycle(earlier..position);
                }
            }
            if lap_ends.last().is_none_or(|last| position >= *last) {
                return Repetition::None;
            }
            let rest = &schedule[position..];
            let active = 1 << rest[0].process;
            workspace.findings.refinements.clear();
            let taken = self.successors(
                &mut workspace,
                &state,
                Granularity::Single,
                active,
                |workspace, attempt| {
                    let log = workspace.log();
                    let mut after = numbers.clone();
                    let mut pairs = log.iter().zip(rest);
                    match attempt.is_ok()
                        && pairs.all(|(entry, step)| self.is_step(entry, step, &mut after))
                    {
                        true => ControlFlow::Break((log.len(), after)),
                        false => ControlFlow::Continue(()),
                    }
                },
            );
            match taken {
                ControlFlow::Break((steps, after)) => {
                    (position, numbers) = (position + steps, after)
                }
                _ if workspace.findings.refinements.is_empty() => return Repetition::None,
                _ => return Repetition::Unlearned(position, workspace.findings.refinements),
            }
        }
    }

    /// Whether the model did what the schedule says. Adds the new items of a call to `numbers`.
    fn is_step(&self, entry: &LogEntry, step: &Step, numbers: &mut Numbers) -> bool {
        let (kind, picks, arguments) = match entry {
            LogEntry::Step { choice, .. } => return step.call.is_none() && step.choice == *choice,
            LogEntry::Land { .. } => return step.lands,
            LogEntry::Call {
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
