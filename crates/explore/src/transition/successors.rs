//! From a state to its successors.

use std::ops::ControlFlow;

use super::calls::Action;
use super::workspace::{Attempt, Defect, Transition, Workspace};
use crate::interpreter::Granularity;
use crate::limits::EVERYONE;
use crate::model::{Clients, Model, State};

impl Model {
    /// As [`for_each_successor`](Self::for_each_successor), until `visit` breaks.
    pub(crate) fn successors<B>(
        &self,
        workspace: &mut Workspace,
        state: &State,
        granularity: Granularity,
        active: u16,
        mut visit: impl FnMut(&mut Workspace, Result<Transition, Defect>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        workspace.findings.finished = workspace.findings.finished || self.has_finished(state);
        workspace.findings.release_waited |= self.holds_up_a_release(state);
        let mut actions = std::mem::take(&mut workspace.actions);
        self.actions(state, &mut actions);
        let (mut blocked, mut has_looped) = (0, false);
        let mut visit_step = |workspace: &mut Workspace, attempt: Result<Transition, Defect>| {
            if self.is_watched && attempt.is_ok() {
                self.note_effect(workspace, state);
            }
            visit(workspace, attempt)
        };
        let stale = match granularity {
            Granularity::Merged => self.take_stale_steps(workspace, state, active).transpose(),
            _ => None,
        };
        let is_stale = stale.is_some();
        if let Some(attempt) = stale {
            has_looped = workspace.cursor.has_looped
                && attempt.as_ref().is_ok_and(|step| step.result.is_none());
            visit_step(workspace, attempt)?;
        }
        for action in actions.iter().filter(|_| !is_stale) {
            let process = match *action {
                Action::Start { process, .. }
                | Action::Continue { process }
                | Action::Land { process } => process,
                Action::Supply | Action::Drain => self.processes() - 1,
            };
            workspace.cursor.choices.reset();
            if *action == Action::Supply && state.processes[process].client_state > 0 {
                workspace.next.clone_from(state);
                workspace.cursor.log.iter_mut().for_each(Vec::clear);
                let Some(attempt) = self.supply(workspace, state).transpose() else {
                    continue;
                };
                if active >> process & 1 == 1 {
                    visit_step(workspace, attempt)?;
                }
                break;
            }
            let mut more = active >> process & 1 == 1;
            while more {
                workspace.next.clone_from(state);
                workspace.cursor.log.iter_mut().for_each(Vec::clear);
                let attempt = self.attempt(workspace, state, *action, granularity);
                if let (Action::Continue { .. }, Ok(None)) = (action, &attempt) {
                    // The turn at which the bound on retries cuts a call closes a loop too.
                    has_looped |=
                        workspace.cursor.has_looped && self.setting.most_retries.is_some();
                }
                if let Some(attempt) = attempt.transpose() {
                    if let (Action::Continue { .. }, Ok(transition)) = (action, &attempt) {
                        blocked |= u16::from(transition.is_blocked) << process;
                        has_looped |= workspace.cursor.has_looped && transition.result.is_none();
                    }
                    visit_step(workspace, attempt)?;
                }
                more = workspace.cursor.choices.advance();
            }
        }
        if !is_stale {
            self.summarised_steps(workspace, state, &mut visit)?;
        }
        // A client of "at most" so many calls may stop here, so idle threads are no way out.
        let may_stop = match self.setting.clients {
            Clients::Forever { .. } => false,
            // But a process finishes a round that it has begun.
            Clients::Any { .. } => state.obliged() == state.pending(),
            Clients::Scripts(_) => !actions
                .iter()
                .any(|action| matches!(action, Action::Start { .. })),
        };
        workspace.actions = actions;
        let all_blocked = blocked != 0 && blocked == state.pending();
        // A walk asks for the steps of one process, and has no use for the answer.
        let is_asked = may_stop && active == EVERYONE && self.buffering(state) == 0;
        if is_asked
            && (all_blocked || has_looped)
            && let Some(defect) = self.deadlock(workspace, state, all_blocked)
        {
            workspace.cursor.log.iter_mut().for_each(Vec::clear);
            visit(workspace, Err(defect))?;
        }
        ControlFlow::Continue(())
    }

    /// The transition or defect at this position among all those of a state.
    pub(crate) fn nth_successor(
        &self,
        workspace: &mut Workspace,
        state: &State,
        granularity: Granularity,
        position: usize,
    ) -> Option<Result<Transition, Defect>> {
        let mut skipped = 0..position;
        let visit = |_: &mut _, attempt| match skipped.next() {
            Some(_) => ControlFlow::Continue(()),
            None => ControlFlow::Break(attempt),
        };
        self.successors(workspace, state, granularity, EVERYONE, visit)
            .break_value()
    }

    /// Calls `visit` for each transition of the processes in `active`, and for each defect.
    #[inline]
    pub(crate) fn for_each_successor(
        &self,
        workspace: &mut Workspace,
        state: &State,
        granularity: Granularity,
        active: u16,
        mut visit: impl FnMut(&mut Workspace, Result<Transition, Defect>),
    ) {
        let _ = self.successors::<()>(
            workspace,
            state,
            granularity,
            active,
            |workspace, attempt| {
                visit(workspace, attempt);
                ControlFlow::Continue(())
            },
        );
    }

    #[inline]
    fn attempt(
        &self,
        workspace: &mut Workspace,
        state: &State,
        action: Action,
        granularity: Granularity,
    ) -> Attempt {
        match action {
            Action::Start { process, kind } => {
                self.count_call(&mut workspace.next, process, kind);
                self.start(workspace, process, kind, granularity)
            }
            Action::Continue { process } => self.advance(workspace, process, false, granularity),
            Action::Land { process } => self.land_store(workspace, process),
            Action::Supply => self.supply(workspace, state),
            Action::Drain => self.drain(workspace).map(|()| None),
        }
    }
}
