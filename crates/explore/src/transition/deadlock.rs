//! Decides whether the pending operations of a finite client are stuck for good.
//!
//! A process that spins on a flag is as stuck as one that is blocked on it, but it still has steps
//! to take. So a state is stuck if no sequence of steps from it lets any pending operation return.
//!
//! That is asked only where all are blocked, or where a step closes a loop of the code: whoever
//! takes steps for ever goes round one, so no stuck part of the graph is missed. Nearly always
//! some process returns when it runs alone, which settles it. Otherwise every state that the
//! pending operations can reach is listed.
//!
//! A bound on retries does not apply here, or a call that starts over for ever would pass for one
//! that was cut.

use std::ops::ControlFlow;

use super::workspace::{Defect, Transition, Workspace};
use crate::interner::Interner;
use crate::interpreter::{Granularity, Halt};
use crate::model::{Cut, Model, State};

/// Each process first runs alone for few steps, since one that spins uses them all.
const STEPS_ALONE: [u32; 2] = [24, 400];
/// If the pending operations reach more states than this and none returns, the verdict is open.
const MOST_STATES: usize = 5_000;

/// Whether a pending operation may stay pending when nobody else will call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wait {
    Forbidden,
    /// The spec has nothing for it.
    Justified,
    /// It is declared to wait, and no spec says whether it has to.
    Trusted,
}

impl Model {
    /// The defect if a client that makes no more calls is deadlocked here. Notes the waits that it
    /// takes on trust.
    pub(crate) fn deadlock(
        &self,
        workspace: &mut Workspace,
        state: &State,
        all_blocked: bool,
    ) -> Option<Defect> {
        let (mut must_return, mut trusted, mut justified) = (false, 0, 0u8);
        for process in state.processes.iter().filter(|own| !own.is_idle()) {
            match self.judge_wait(workspace, state, process.kind.into()) {
                Wait::Forbidden => must_return = true,
                Wait::Trusted => trusted |= 1 << process.kind,
                Wait::Justified => justified |= 1 << process.kind,
            }
        }
        // One explanation has to justify them all. Otherwise a reader and a writer that are stuck
        // at a free lock could each wait because the other may have taken it.
        if justified.count_ones() > 1
            && self.owes_any_result(&mut workspace.cache, state, justified)
        {
            trusted |= justified;
        }
        let matters = must_return || trusted & !workspace.findings.trusted_waits != 0;
        let defect = match all_blocked {
            _ if !matters => return None,
            true => Defect::Deadlock,
            false => self.endless_spin(workspace, state)?,
        };
        if !must_return {
            workspace.findings.trusted_waits |= trusted;
        }
        must_return.then_some(defect)
    }

    fn judge_wait(&self, workspace: &mut Workspace, state: &State, kind: usize) -> Wait {
        let operation = &self.operations[kind];
        if !self.waits[kind]
            || operation.is_removal() && self.has_item(&mut workspace.cache, state, kind)
        {
            return Wait::Forbidden;
        }
        let is_judged = self.linearizations.is_some() && operation.args().is_empty();
        match is_judged && !self.owes_a_result(&mut workspace.cache, state, kind) {
            true => Wait::Justified,
            false => Wait::Trusted,
        }
    }

    fn endless_spin(&self, workspace: &mut Workspace, state: &State) -> Option<Defect> {
        let findings = &mut workspace.findings;
        let lookahead = workspace
            .lookahead
            .get_or_insert_with(|| Box::new(Workspace::new(self)));
        lookahead.cursor.looks_ahead = true;
        let is_bounded = self.setting.most_retries.is_some();
        let is_open = findings.cuts.contains_key(&Cut::Spinning);
        if is_open && !is_bounded || self.one_ends_alone(lookahead, state) {
            return None;
        }
        let alone = is_bounded.then(|| self.run_only_call(lookahead, state));
        let defect = match alone.flatten() {
            Some(is_endless) => is_endless.then_some(Defect::Endless),
            None if is_open => None,
            None => {
                let ends = self.any_schedule_ends(lookahead, state);
                if ends.is_none() {
                    findings.cut(Cut::Spinning);
                }
                (ends == Some(false)).then_some(Defect::Deadlock)
            }
        };
        // The search meets the same refinements and cuts itself, unless its retries are bounded.
        if is_bounded {
            findings
                .refinements
                .append(&mut lookahead.findings.refinements);
            let cuts = std::mem::take(&mut lookahead.findings.cuts);
            cuts.into_keys().for_each(|cut| findings.cut(cut));
        }
        defect
    }

    /// If just one call is pending and it makes no choice, runs it and says whether it seems endless.
    fn run_only_call(&self, workspace: &mut Workspace, state: &State) -> Option<bool> {
        let pending = Some(state.pending()).filter(|pending| pending.is_power_of_two())?;
        workspace.next.clone_from(state);
        workspace.cursor.choices.reset();
        let process = pending.trailing_zeros() as usize;
        match self.advance(workspace, process, false, Granularity::WHOLE) {
            _ if workspace.cursor.has_chosen => None,
            Ok(Some(transition)) if transition.is_blocked => None,
            Ok(Some(transition)) => Some(transition.result.is_none()),
            Ok(None) => Some(workspace.cursor.seems_endless),
            Err(_) => Some(false),
        }
    }

    fn one_ends_alone(&self, workspace: &mut Workspace, state: &State) -> bool {
        let (next, cursor) = (&mut workspace.next, &mut workspace.cursor);
        let reached = &mut workspace.findings.reached;
        STEPS_ALONE.into_iter().any(|steps| {
            let mut pending = (0..self.processes()).filter(|own| !state.processes[*own].is_idle());
            pending.any(|process| {
                next.clone_from(state);
                cursor.choices.reset();
                let granularity = Granularity::AtMost(steps);
                let halt = self.run(next, process, false, granularity, cursor, reached);
                match halt {
                    Halt::Paused | Halt::Blocked => false,
                    Halt::Cut(_) | Halt::Refinement(_) => self.setting.most_retries.is_none(),
                    _ => true,
                }
            })
        })
    }

    /// Whether some schedule leads to a return, a fault, or the edge of the model. `None` if there
    /// are too many states to tell.
    fn any_schedule_ends(&self, workspace: &mut Workspace, start: &State) -> Option<bool> {
        let (mut seen, mut state) = (Interner::<Box<[u8]>>::new(), State::default());
        workspace.next.clone_from(start);
        self.canonicalize(workspace);
        seen.id(workspace.bytes().into());
        for expanded in 0..MOST_STATES {
            let Some(bytes) = seen.values.get(expanded) else {
                return Some(false);
            };
            self.decode(bytes, &mut state);
            let flow = self.steps_of_pending(workspace, &state, |workspace| {
                let processes = workspace.next.processes.iter_mut();
                processes.for_each(|own| own.retries = 0);
                self.canonicalize(workspace);
                seen.id(workspace.bytes().into());
            });
            if flow.is_break() {
                return Some(true);
            }
        }
        None
    }

    /// Visits the state after each step of a pending operation, and breaks at one that ends it.
    fn steps_of_pending(
        &self,
        workspace: &mut Workspace,
        state: &State,
        mut visit: impl FnMut(&mut Workspace),
    ) -> ControlFlow<()> {
        for process in (0..self.processes()).filter(|own| self.has_buffered(state, *own)) {
            workspace.next.clone_from(state);
            if self.land_store(workspace, process).is_err() {
                return ControlFlow::Break(());
            }
            visit(workspace);
        }
        let can_step =
            |own: &usize| !state.processes[*own].is_idle() && !self.is_held_by_buffer(state, *own);
        for process in (0..self.processes()).filter(can_step) {
            workspace.cursor.choices.reset();
            loop {
                workspace.next.clone_from(state);
                match self.advance(workspace, process, false, self.granularity()) {
                    Ok(Some(Transition { result: None, .. })) => visit(workspace),
                    // A full buffer is no way out: the same step is there once a store has landed.
                    Ok(None) if workspace.findings.cuts.remove(&Cut::Buffer).is_some() => {}
                    _ => return ControlFlow::Break(()),
                }
                if !workspace.cursor.choices.advance() {
                    break;
                }
            }
        }
        ControlFlow::Continue(())
    }
}
