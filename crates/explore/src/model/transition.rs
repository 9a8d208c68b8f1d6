//! From a state to its successors.

use std::ops::ControlFlow;

use lariat_memory::Arg;
use lariat_memory::machine::{Datum, Kind, Word};

use super::canonical::Trimmer;
use super::clients::drain_types;
use super::codec::Encoder;
use super::cursor::Cursor;
use super::linearizations::Cache;
use super::{Action, Clients, Cut, EVERYONE, Findings, Grain, Model, Note, Outcome, State};
use crate::concrete::Fault;
use crate::program::Op;

/// More removals than a client brings items. A drain that needs more leaves the verdict open.
const LONGEST_DRAIN: usize = 250;

/// A violation of safety.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Defect {
    Fault(Fault),
    NotLinearizable,
    /// Every pending operation is blocked, or spins for ever.
    Deadlock,
    /// An operation of the drain, running alone, does not finish.
    Hang,
}

/// A step of the model. The state after it is the worker's `next`.
#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub(crate) process: usize,
    pub(crate) kind: usize,
    /// The operation's result, if it ends here. When processes run for ever its words are zero.
    pub(crate) result: Option<Datum>,
    pub(crate) is_blocked: bool,
}

/// What one thread of a search works with.
#[derive(Debug, Default)]
pub(crate) struct Worker {
    pub(crate) next: State,
    pub(crate) cursor: Cursor,
    pub(crate) findings: Findings,
    actions: Vec<Action>,
    pub(super) trimmer: Trimmer,
    pub(super) encoder: Encoder,
    pub(super) rival: Encoder,
    pub(super) cache: Cache,
    /// For looking ahead from a state while its successors are listed.
    pub(super) scratch: Option<Box<Worker>>,
}

impl Worker {
    pub(crate) fn new(model: &Model) -> Self {
        let findings = Findings {
            reached: vec![false; model.program.nodes.len()],
            ..Findings::default()
        };
        Self {
            findings,
            ..Self::default()
        }
    }

    /// The bytes of the state that was last canonicalized.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.encoder.bytes
    }
}

/// `Ok(None)` when there is no successor; the worker's findings say why, if that matters.
type Attempt = Result<Option<Transition>, Defect>;

impl Model {
    pub(crate) fn grain(&self) -> Grain {
        if self.setting.reductions.merge_steps {
            Grain::Merged
        } else {
            Grain::Single
        }
    }

    /// Calls `visit` for each transition of the processes in `active`, and for each defect.
    pub(crate) fn successors<B>(
        &self,
        worker: &mut Worker,
        state: &State,
        grain: Grain,
        active: u16,
        mut visit: impl FnMut(&mut Worker, Result<Transition, Defect>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        worker.findings.finished = worker.findings.finished || self.has_finished(state);
        let mut actions = std::mem::take(&mut worker.actions);
        self.actions(state, &mut actions);
        let (mut blocked, mut has_looped) = (0, false);
        for action in &actions {
            let process = match *action {
                Action::Start { process, .. } | Action::Continue { process } => process,
                Action::Supply | Action::Drain => self.processes() - 1,
            };
            worker.cursor.choices.reset();
            if *action == Action::Supply && state.processes[process].history > 0 {
                worker.next.clone_from(state);
                worker.cursor.notes.iter_mut().for_each(Vec::clear);
                let Some(attempt) = self.supply(worker, state).transpose() else {
                    continue;
                };
                if active >> process & 1 == 1 {
                    visit(worker, attempt)?;
                }
                break;
            }
            let mut more = active >> process & 1 == 1;
            while more {
                worker.next.clone_from(state);
                worker.cursor.notes.iter_mut().for_each(Vec::clear);
                if let Some(attempt) = self.attempt(worker, state, *action, grain).transpose() {
                    if let (Action::Continue { .. }, Ok(transition)) = (action, &attempt) {
                        blocked |= u16::from(transition.is_blocked) << process;
                        has_looped |= worker.cursor.has_looped && transition.result.is_none();
                    }
                    visit(worker, attempt)?;
                }
                more = worker.cursor.choices.advance();
            }
        }
        // A client of "at most" so many calls may stop here, so idle threads are no way out.
        let may_stop = match self.setting.clients {
            Clients::Forever { .. } => false,
            Clients::Any { .. } => true,
            Clients::Scripts(_) => !actions
                .iter()
                .any(|action| matches!(action, Action::Start { .. })),
        };
        worker.actions = actions;
        let all_blocked = blocked != 0 && blocked == state.pending();
        // A walk asks for the steps of one process, and has no use for the answer.
        let is_asked = may_stop && active == EVERYONE;
        if is_asked && (all_blocked || has_looped) && self.is_deadlock(worker, state, all_blocked) {
            worker.cursor.notes.iter_mut().for_each(Vec::clear);
            visit(worker, Err(Defect::Deadlock))?;
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn attempt(&self, worker: &mut Worker, state: &State, action: Action, grain: Grain) -> Attempt {
        match action {
            Action::Start { process, kind } => {
                self.count_call(&mut worker.next, process, kind);
                self.start(worker, process, kind, grain)
            }
            Action::Continue { process } => self.advance(worker, process, false, grain),
            Action::Supply => self.supply(worker, state),
            Action::Drain => self.drain(worker).map(|()| None),
        }
    }

    fn start(&self, worker: &mut Worker, process: usize, kind: usize, grain: Grain) -> Attempt {
        let Worker {
            next: state,
            cursor,
            cache,
            findings,
            ..
        } = worker;
        let shown = self.arguments(
            state,
            process,
            kind,
            &mut cursor.choices,
            &mut cursor.registers,
        );
        state.processes[process].kind = kind as u8;
        if let Some(notes) = &mut cursor.notes {
            let (process, picks) = (
                state.processes[process].identity,
                self.picks(kind, &cursor.choices),
            );
            notes.push(Note::Call {
                process,
                kind,
                picks,
                arguments: shown.clone(),
            });
        }
        if let Some(sets) = &self.linearizations {
            let Some(set) = sets.call(cache, state.ledger.linearizations, process, kind, shown)
            else {
                findings.cut(Cut::Orders);
                return Ok(None);
            };
            state.ledger.linearizations = set;
        }
        self.advance(worker, process, true, grain)
    }

    #[inline]
    pub(super) fn advance(
        &self,
        worker: &mut Worker,
        process: usize,
        starts: bool,
        grain: Grain,
    ) -> Attempt {
        let Worker {
            next: state,
            cursor,
            findings,
            ..
        } = worker;
        let kind = usize::from(state.processes[process].kind);
        let mut transition = Transition {
            process,
            kind,
            result: None,
            is_blocked: false,
        };
        match self.run(state, process, starts, grain, cursor, &mut findings.reached) {
            Outcome::Paused => {}
            Outcome::Blocked => transition.is_blocked = true,
            Outcome::Returned(at) => {
                transition.result = Some(self.finish(worker, process, kind, at)?)
            }
            Outcome::Panicked(at) => {
                let Op::Panic(message) = &self.program.nodes[at].op else {
                    unreachable!("only `Panic` panics")
                };
                return Err(Defect::Fault(Fault::Panic(message.clone())));
            }
            Outcome::Fault(fault) => return Err(Defect::Fault(fault.clone())),
            Outcome::Cut(cut) => {
                findings.cut(cut);
                return Ok(None);
            }
            Outcome::Lesson(lesson) => {
                findings.lessons.insert(lesson);
                return Ok(None);
            }
        }
        Ok(Some(transition))
    }

    fn finish(
        &self,
        worker: &mut Worker,
        process: usize,
        kind: usize,
        at: usize,
    ) -> Result<Datum, Defect> {
        let Worker {
            next: state,
            cursor,
            cache,
            ..
        } = worker;
        let Op::Return { shape, has_handle } = &self.program.nodes[at].op else {
            unreachable!("only `Return` returns")
        };
        let handle = has_handle.then(|| cursor.registers.pop()).flatten();
        let set = state.ledger.linearizations;
        if let Some(handle) = handle.filter(|_| self.operations[kind].args().contains(&Arg::Item)) {
            // When processes run for ever no history is kept, so the item needs no name.
            let own = Word::new(
                Kind::Item,
                if self.runs_for_ever() {
                    0
                } else {
                    state.processes[process].item
                },
                0,
            );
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
            if sets.renames_items
                && cursor
                    .registers
                    .iter()
                    .any(|word| word.kind() != Kind::Item)
            {
                return Err(Defect::NotLinearizable);
            }
            state.ledger.linearizations = sets
                .finish(cache, set, process, result.clone())
                .ok_or(Defect::NotLinearizable)?;
        }
        Ok(result)
    }

    /// Runs a whole operation alone, always taking the first choice.
    fn alone(&self, worker: &mut Worker, process: usize, kind: usize) -> Attempt {
        let choices = std::mem::take(&mut worker.cursor.choices);
        let attempt = self.start(worker, process, kind, Grain::WHOLE);
        worker.cursor.choices = choices;
        attempt
    }

    /// The supplier adds an item when a removal, running alone on a copy, finds too few.
    fn supply(&self, worker: &mut Worker, state: &State) -> Attempt {
        let Clients::Forever {
            supply: Some(supply),
            ..
        } = self.setting.clients
        else {
            return Ok(None);
        };
        let supplier = self.processes() - 1;
        let notes = worker.cursor.notes.take();
        let mut is_low = false;
        for _ in 0..self.stock() {
            match self.alone(worker, supplier, supply.remove) {
                Ok(Some(Transition {
                    result: Some(Datum::Null),
                    ..
                })) => is_low = true,
                Ok(Some(Transition {
                    result: Some(_), ..
                })) => continue,
                Ok(Some(_)) => is_low = self.waits[supply.remove],
                // The copy is no execution of these processes, so its defects are not theirs.
                Ok(None) | Err(_) => {}
            }
            break;
        }
        worker.cursor.notes = notes;
        if !is_low {
            return Ok(None);
        }
        worker.next.clone_from(state);
        worker.next.processes[supplier].history = supply.is_prompt.into();
        Ok(self
            .alone(worker, supplier, supply.add)?
            .filter(|transition| transition.result.is_some()))
    }

    fn drain(&self, worker: &mut Worker) -> Result<(), Defect> {
        for kind in drain_types(self.operations) {
            let may_call = |process: &usize| self.may_take_role(&worker.next, *process, kind);
            let Some(process) = (0..self.processes()).find(may_call) else {
                continue;
            };
            let (removes, waits) = (self.operations[kind].is_removal(), self.waits[kind]);
            for calls in 1.. {
                let is_owed = self.owes_a_result(&mut worker.cache, &worker.next, kind);
                if removes && waits && !is_owed {
                    break;
                }
                let transition = self.alone(worker, process, kind)?;
                worker.findings.drain_chose |= worker.cursor.has_chosen;
                match transition.map(|transition| transition.result) {
                    // Another option might have let it return.
                    Some(None) if worker.cursor.has_chosen => return Ok(()),
                    Some(None) if removes || is_owed && !waits => return Err(Defect::Hang),
                    None | Some(None) => return Ok(()),
                    Some(Some(Datum::Null)) => break,
                    Some(Some(_)) if !removes => break,
                    Some(Some(_)) if calls == LONGEST_DRAIN => {
                        worker.findings.cut(Cut::Drain);
                        return Ok(());
                    }
                    Some(Some(_)) => {}
                }
            }
        }
        Ok(())
    }

    pub(super) fn owes_a_result(&self, cache: &mut Cache, state: &State, kind: usize) -> bool {
        let sets = self.linearizations.as_ref();
        sets.is_some_and(|sets| sets.owes_a_result(cache, state.ledger.linearizations, kind))
    }

    /// Whether the structure holds an item for a removal, or a pending call brings one.
    pub(super) fn has_item(&self, cache: &mut Cache, state: &State, removal: usize) -> bool {
        let mut pending = state.processes.iter().filter(|own| !own.is_idle());
        pending.any(|own| {
            self.operations[usize::from(own.kind)]
                .args()
                .contains(&Arg::Item)
        }) || self.owes_a_result(cache, state, removal)
    }
}
