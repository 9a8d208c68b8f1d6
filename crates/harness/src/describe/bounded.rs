//! Built-in specs with a capacity, whose calls may wait for room as well as for an item.

use std::sync::Arc;

use lariat_history::{Builtin, Call, Spec};
use serde_json::Value;

use super::collection::is_collection;
use super::plan::Plan;
use super::states::Numbered;

/// A larger capacity counts as this one, which no prefix fills either.
const MOST_ROOM: usize = 1 << 16;

/// How many items the spec takes before it refuses one; `None` if it has no capacity.
pub(super) fn room(spec: &Builtin) -> Option<usize> {
    // A collection's first operation adds.
    is_collection(spec).then_some(())?;
    let (adding, mut state) = (spec.ops()[0], spec.initial());
    for item in 0..MOST_ROOM {
        let (call, mut outcome) = (Call::new(adding, item), None);
        spec.outcomes(&state, &call, &mut |fits, next| {
            outcome = Some((fits, next));
        });
        let (fits, next) = outcome?;
        if !fits.as_bool()? {
            return Some(item);
        }
        state = next;
    }
    Some(MOST_ROOM)
}

/// A spec in which some operations wait where it would answer "full" or "empty".
struct Blocking {
    spec: Builtin,
    ops: Vec<String>,
}

type State = <Builtin as Spec>::State;

impl Spec for Blocking {
    type Op = Call;
    type Ret = Value;
    type State = State;

    fn initial(&self) -> State {
        self.spec.initial()
    }

    fn outcomes(&self, state: &State, call: &Call, emit: &mut dyn FnMut(Value, State)) {
        if !self.waits(state, call, &[]) {
            self.spec.outcomes(state, call, emit);
        }
    }

    fn step(&self, state: &State, call: &Call, result: &Value, emit: &mut dyn FnMut(State)) {
        self.spec.step(state, call, result, emit);
    }

    fn waits(&self, state: &State, call: &Call, _: &[Call]) -> bool {
        let mut is_refused = false;
        if self.ops.iter().any(|op| op == call.f()) {
            (self.spec).outcomes(state, call, &mut |result, _| {
                is_refused = result.is_null() || result == false;
            });
        }
        is_refused
    }
}

impl Plan {
    /// Lets the spec say when the operations that `may_wait` do. Counting items cannot, where an
    /// add may be refused.
    pub(super) fn wait_by_bounded_spec(&mut self) {
        let Some(spec) = self.bounded.clone() else {
            return;
        };
        let mut ops = Vec::new();
        for op in self.ops.iter_mut().filter(|op| op.waits) {
            (op.waits, op.waits_for_peer) = (false, true);
            op.removes = !op.shape.brings_item();
            ops.push(op.name.clone());
        }
        if !ops.is_empty() {
            let spec = Arc::new(Blocking { spec, ops });
            self.states = Some(Arc::new(move |_| {
                Box::new(Numbered::new(Arc::clone(&spec)))
            }));
            self.spec_may_wait = true;
        }
    }
}
