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
        let (choices, registers) = (&mut cursor.choices, &mut cursor.registers);
        let arguments = self.arguments(state, process, kind, choices, registers);
        state.processes[process].kind = kind as u8;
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
        let mut words = cursor.registers.iter().copied();
        let result = shape.map(&mut |_| words.next().unwrap_or_default());
        if let Some(sets) = &self.linearizations {
            // A number that is no item must not pass for the item that now has that number.
            let is_item = |word: &Word| word.kind() == Kind::Item;
            if sets.renames_items && !cursor.registers.iter().all(is_item) {
                return Err(Defect::NotLinearizable);
            }
            let result = result.clone();
            let after = sets.apply(
                &mut workspace.cache,
                set,
                Change::Return { process, result },
            );
            state.linearizations = after.ok_or(Defect::NotLinearizable)?;
        }
        Ok(result)
    }

    pub(crate) fn owes_a_result(&self, cache: &mut SetCache, state: &State, kind: usize) -> bool {
        let sets = self.linearizations.as_ref();
        sets.is_some_and(|sets| sets.owes_a_result(cache, state.linearizations, kind))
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
