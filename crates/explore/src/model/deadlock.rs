//! Decides whether the pending operations of a finite client are stuck for good.
//!
//! A process that spins on a flag is as stuck as one that is blocked on it, but it still has steps
//! to take. So a state is stuck if no sequence of steps from it lets any pending operation return.
//!
//! That is asked only where all are blocked, or where a step closes a loop of the code: whoever
//! takes steps for ever goes round one, so no stuck part of the graph is missed. Nearly always
//! some process returns when it runs alone, which settles it. Otherwise every state that the
//! pending operations can reach is listed.

use std::ops::ControlFlow;

use super::{Cut, Grain, Interner, Model, Outcome, State, Transition, Worker};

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
    /// Whether a client that makes no more calls is deadlocked here. Notes the waits that it
    /// takes on trust.
    pub(super) fn is_deadlock(
        &self,
        worker: &mut Worker,
        state: &State,
        all_blocked: bool,
    ) -> bool {
        let (mut must_return, mut trusted) = (false, 0);
        for process in state.processes.iter().filter(|own| !own.is_idle()) {
            match self.judge_wait(worker, state, process.kind.into()) {
                Wait::Forbidden => must_return = true,
                Wait::Trusted => trusted |= 1 << process.kind,
                Wait::Justified => {}
            }
        }
        let matters = must_return || trusted & !worker.findings.trusted_waits != 0;
        let is_stuck = matters && (all_blocked || self.spins_for_ever(worker, state));
        if is_stuck && !must_return {
            worker.findings.trusted_waits |= trusted;
        }
        is_stuck && must_return
    }

    fn judge_wait(&self, worker: &mut Worker, state: &State, kind: usize) -> Wait {
        let operation = &self.operations[kind];
        if !self.waits[kind]
            || operation.is_removal() && self.has_item(&mut worker.cache, state, kind)
        {
            return Wait::Forbidden;
        }
        let is_judged = self.linearizations.is_some() && operation.args().is_empty();
        match is_judged && !self.owes_a_result(&mut worker.cache, state, kind) {
            true => Wait::Justified,
            false => Wait::Trusted,
        }
    }

    fn spins_for_ever(&self, worker: &mut Worker, state: &State) -> bool {
        // The search meets the same lessons and cuts itself, so those of this worker are dropped.
        let scratch = worker
            .scratch
            .get_or_insert_with(|| Box::new(Worker::new(self)));
        if worker.findings.cuts.contains_key(&Cut::Spinning) || self.one_ends_alone(scratch, state)
        {
            return false;
        }
        let ends = self.any_schedule_ends(scratch, state);
        if ends.is_none() {
            worker.findings.cut(Cut::Spinning);
        }
        ends == Some(false)
    }

    fn one_ends_alone(&self, worker: &mut Worker, state: &State) -> bool {
        let Worker {
            next,
            cursor,
            findings,
            ..
        } = worker;
        STEPS_ALONE.into_iter().any(|steps| {
            let mut pending = (0..self.processes()).filter(|own| !state.processes[*own].is_idle());
            pending.any(|process| {
                next.clone_from(state);
                cursor.choices.reset();
                let grain = Grain::AtMost(steps);
                let outcome = self.run(next, process, false, grain, cursor, &mut findings.reached);
                !matches!(outcome, Outcome::Paused | Outcome::Blocked)
            })
        })
    }

    /// Whether some schedule leads to a return, a fault, or the edge of the model. `None` if there
    /// are too many states to tell.
    fn any_schedule_ends(&self, worker: &mut Worker, start: &State) -> Option<bool> {
        let (mut seen, mut state) = (Interner::<Box<[u8]>>::new(), State::default());
        worker.next.clone_from(start);
        self.canonicalize(worker);
        seen.id(worker.bytes().into());
        for expanded in 0..MOST_STATES {
            let Some(bytes) = seen.values.get(expanded) else {
                return Some(false);
            };
            self.decode(bytes, &mut state);
            let flow = self.steps_of_pending(worker, &state, |worker| {
                self.canonicalize(worker);
                seen.id(worker.bytes().into());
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
        worker: &mut Worker,
        state: &State,
        mut visit: impl FnMut(&mut Worker),
    ) -> ControlFlow<()> {
        for process in (0..self.processes()).filter(|own| !state.processes[*own].is_idle()) {
            worker.cursor.choices.reset();
            loop {
                worker.next.clone_from(state);
                match self.advance(worker, process, false, self.grain()) {
                    Ok(Some(Transition { result: None, .. })) => visit(worker),
                    _ => return ControlFlow::Break(()),
                }
                if !worker.cursor.choices.advance() {
                    break;
                }
            }
        }
        ControlFlow::Continue(())
    }
}
