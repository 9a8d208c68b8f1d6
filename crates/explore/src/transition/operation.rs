//! Starting, continuing and finishing an operation, with the history kept up to date.

use lariat_machine::Fault;
use lariat_memory::Arg;
use lariat_memory::machine::{Datum, Kind, Word};

use super::workspace::{Attempt, Defect, Transition, Workspace};
use crate::interpreter::{Granularity, Halt, LogEntry};
use crate::model::{Change, Cut, Model, SetCache, State};
use crate::program::Op;

impl Model {
    pub(crate) fn granularity(&self) -> Granularity {
        if self.setting.reductions.merge_steps {
            Granularity::Merged
        } else {
            Granularity::Single
        }
    }

    pub(crate) fn start(
        &self,
        workspace: &mut Workspace,
        process: usize,
        kind: usize,
        granularity: Granularity,
    ) -> Attempt {
        let (state, cursor) = (&mut workspace.next, &mut workspace.cursor);
        if !self.has_room_for_call(state, process) {
            workspace.findings.cut(Cut::Buffer);
            return Ok(None);
        }
        let (choices, registers) = (&mut cursor.choices, &mut cursor.registers);
        let arguments = self.arguments(state, process, kind, choices, registers);
        state.processes[process].kind = kind as u8;
        if let Some(rounds) = self.orders.get(process) {
            let own = &mut state.processes[process];
            own.round = rounds.after(own.round, kind).unwrap_or(own.round);
        }
        if let Some(log) = &mut cursor.log {
            let (process, picks) = (
                state.processes[process].identity,
                self.picks(kind, &cursor.choices),
            );
            log.push(LogEntry::Call {
                process,
                kind,
                picks,
                arguments: arguments.clone(),
            });
        }
        if let Some(sets) = &self.linearizations {
            let call = Change::Call {
                process,
                kind,
                arguments,
            };
            let Some(set) = sets.apply(&mut workspace.cache, state.linearizations, call) else {
                workspace.findings.cut(Cut::Orders);
                return Ok(None);
            };
            state.linearizations = set;
        }
        self.advance(workspace, process, true, granularity)
    }

    #[inline]
    pub(crate) fn advance(
        &self,
        workspace: &mut Workspace,
        process: usize,
        starts: bool,
        granularity: Granularity,
    ) -> Attempt {
        let (state, cursor) = (&mut workspace.next, &mut workspace.cursor);
        let findings = &mut workspace.findings;
        let kind = usize::from(state.processes[process].kind);
        let mut transition = Transition {
            process,
            kind,
            result: None,
            is_blocked: false,
            lands: false,
        };
        match self.run(
            state,
            process,
            starts,
            granularity,
            cursor,
            &mut findings.reached,
        ) {
            Halt::Paused => {}
            Halt::Blocked => transition.is_blocked = true,
            Halt::Returned(at) => {
                transition.result = Some(self.finish(workspace, process, kind, at)?)
            }
            Halt::Panicked(at) => {
                let Op::Panic(message) = &self.program.nodes[at].op else {
                    unreachable!("only `Panic` panics")
                };
                return Err(Defect::Fault(Fault::Panic(message.clone())));
            }
            Halt::Fault(fault) => return Err(Defect::Fault(fault.clone())),
            Halt::Cut(cut) => {
                findings.cut(cut);
                return Ok(None);
            }
            Halt::Refinement(refinement) => {
                findings.refinements.insert(refinement);
                return Ok(None);
            }
        }
        Ok(Some(transition))
    }

    fn finish(
        &self,
        workspace: &mut Workspace,
        process: usize,
        kind: usize,
        at: usize,
    ) -> Result<Datum, Defect> {
        let (state, cursor) = (&mut workspace.next, &mut workspace.cursor);
        let Op::Return { shape, has_handle } = &self.program.nodes[at].op else {
            unreachable!("only `Return` returns")
        };
        let handle = has_handle.then(|| cursor.registers.pop()).flatten();
        let set = state.linearizations;
        if let Some(handle) = handle.filter(|_| self.operations[kind].args().contains(&Arg::Item)) {
            // When processes run for ever no history is kept, so the item needs no name.
            let number = state.processes[process].item * u32::from(!self.runs_for_ever());
            let own = Word::new(Kind::Item, number, 0);
            let item = self
                .linearizations
                .as_ref()
                .and_then(|sets| sets.item(set, process))
                .unwrap_or(own);
            self.remember_handle(state, item, handle);
        }
        let result = self.result(at, shape, &cursor.registers);
        if let Some(sets) = &self.linearizations {
            // A number that is no item must not pass for the item that now has that number.
            let is_item = |word: &Word| word.kind() == Kind::Item;
            if sets.renames_items && !cursor.registers.iter().all(is_item) {
                return Err(Defect::NotLinearizable);
            }
            match self.has_buffered(state, process) {
                true => self.defer_result(state, process, at, &cursor.registers),
                false => self.check_result(workspace, process, result.clone())?,
            }
        }
        Ok(result)
    }

    /// Ends the oldest open call of a process in the history.
    fn check_result(
        &self,
        workspace: &mut Workspace,
        process: usize,
        result: Datum,
    ) -> Result<(), Defect> {
        if let Some(sets) = &self.linearizations {
            let (set, change) = (
                &mut workspace.next.linearizations,
                Change::Return { process, result },
            );
            *set = sets
                .apply(&mut workspace.cache, *set, change)
                .ok_or(Defect::NotLinearizable)?;
        }
        Ok(())
    }

    /// Lands the oldest store of a process, and ends the calls that waited only for that.
    pub(super) fn land_store(&self, workspace: &mut Workspace, process: usize) -> Attempt {
        match self.land(&mut workspace.next, process, &mut workspace.cursor) {
            Ok(()) => {}
            Err(Halt::Fault(fault)) => return Err(Defect::Fault(fault.clone())),
            Err(_) => unreachable!("the store's own step has found its cell"),
        }
        while let Some((at, values)) = self.due_result(&mut workspace.next, process) {
            if let Op::Return { shape, .. } = &self.program.nodes[at].op {
                self.check_result(workspace, process, self.result(at, shape, &values))?;
            }
        }
        let kind = workspace.next.processes[process].kind.into();
        Ok(Some(Transition {
            process,
            kind,
            result: None,
            is_blocked: false,
            lands: true,
        }))
    }

    /// The result of the `Return` at `at`, given the values of its operands.
    fn result(&self, at: usize, shape: &Datum, values: &[Word]) -> Datum {
        fn fill<'a>(
            shape: &Datum,
            words: &mut impl Iterator<Item = (&'a Word, &'a Word)>,
        ) -> Datum {
            match shape {
                Datum::List(list) => {
                    Datum::List(list.iter().map(|part| fill(part, words)).collect())
                }
                Datum::Word(_) => match words.next() {
                    // Only an opaque `Option` is a variable that can be zero here.
                    Some((operand, &Word::ZERO)) if operand.is_symbol() => Datum::Null,
                    word => Datum::Word(word.map_or(Word::ZERO, |(_, value)| *value)),
                },
                other => other.clone(),
            }
        }
        fill(
            shape,
            &mut self.program.nodes[at].operands.iter().zip(values),
        )
    }

    pub(crate) fn owes_a_result(&self, cache: &mut SetCache, state: &State, kind: usize) -> bool {
        self.owes_any_result(cache, state, 1 << kind)
    }

    /// The same for at least one of the types whose bits are set.
    pub(super) fn owes_any_result(&self, cache: &mut SetCache, state: &State, kinds: u8) -> bool {
        let sets = self.linearizations.as_ref();
        sets.is_some_and(|sets| sets.owes_a_result(cache, state.linearizations, kinds))
    }

    /// Whether the structure holds an item for a removal, or a pending call brings one.
    pub(super) fn has_item(&self, cache: &mut SetCache, state: &State, removal: usize) -> bool {
        let mut pending = state.processes.iter().filter(|own| !own.is_idle());
        pending.any(|own| {
            self.operations[usize::from(own.kind)]
                .args()
                .contains(&Arg::Item)
        }) || self.owes_a_result(cache, state, removal)
    }
}
