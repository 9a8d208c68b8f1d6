//! Keeping a scenario to the handles and guards that its threads have.

use serde_json::Value;

use super::scenario::{Phase, Planned, Scenario};
use crate::describe::{Effect, Plan};

impl Scenario {
    /// Whether [`fit_holdings`](Self::fit_holdings) would leave it as it is.
    pub(crate) fn fits_holdings(&self, plan: &Plan) -> bool {
        let mut fitted = self.clone();
        fitted.fit_holdings(plan);
        fitted == *self
    }

    /// The first call on a handle that is gone.
    pub(super) fn call_without_handle(&self, plan: &Plan) -> Option<&Planned> {
        let mut handles = vec![1_usize; self.roles.len()];
        self.calls.iter().find(|call| {
            let (op, handles) = (&plan.ops[call.op], &mut handles[call.thread]);
            let is_gone = op.role.is_some() && *handles == 0;
            *handles = handles.saturating_add_signed(op.effect.on_handles());
            is_gone
        })
    }

    /// Removes the calls on handles and guards that are gone. A guard that is tied to its thread
    /// gets a release before that thread's next guard, or at the end of its phase.
    pub(super) fn fit_holdings(&mut self, plan: &Plan) {
        if plan.ops.iter().all(|op| op.effect == Effect::None) {
            return;
        }
        let threads = self.roles.len();
        let (mut handles, mut permits) = (vec![1_usize; threads], vec![0; threads]);
        let mut guards: Vec<Option<Phase>> = vec![None; threads];
        let releasing = plan.ops.iter().position(|op| op.effect == Effect::Releases);
        let release = |thread, phase: Option<Phase>| {
            Some(Planned {
                phase: phase?,
                thread,
                op: releasing?,
                argument: Value::Null,
            })
        };
        for mut call in std::mem::take(&mut self.calls) {
            let op = &plan.ops[call.op];
            if op.role.is_some() && handles[call.thread] == 0 {
                let has_one =
                    |other: &usize| Some(self.roles[*other]) == op.role && handles[*other] > 0;
                match (0..threads).find(has_one) {
                    Some(other) if call.phase != Phase::Parallel => call.thread = other,
                    _ => continue,
                }
            }
            let thread = call.thread;
            let is_due =
                |phase: &mut Phase| *phase != call.phase || op.effect == Effect::TakesGuard;
            (self.calls).extend(release(thread, guards[thread].take_if(is_due)));
            match op.effect {
                Effect::TakesGuard => guards[thread] = Some(call.phase),
                Effect::TakesPermit => permits[thread] += 1,
                Effect::Releases if guards[thread].take().is_some() => {}
                Effect::Releases if permits[thread] == 0 => continue,
                Effect::Releases => permits[thread] -= 1,
                effect => {
                    handles[thread] = handles[thread].saturating_add_signed(effect.on_handles())
                }
            }
            self.calls.push(call);
        }
        (self.calls).extend((0..threads).filter_map(|thread| release(thread, guards[thread])));
        self.sort();
    }
}
