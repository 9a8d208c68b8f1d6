//! The spec `deque` for history files. Those do not state a capacity, so it is whatever explains
//! the history: the first push that gives `false` fixes it.

use std::collections::VecDeque;

use lariat::history::{Call, Spec, Value};
use lariat::model::specs::Deque;

pub(super) struct RecordedDeque;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    items: VecDeque<Value>,
    /// The most items so far.
    longest: usize,
    /// Whether `longest` is known to be the capacity.
    was_full: bool,
}

impl Spec for RecordedDeque {
    type Op = Call;
    type Ret = Value;
    type State = State;

    fn initial(&self) -> State {
        State::default()
    }

    fn outcomes(&self, state: &State, call: &Call, emit: &mut dyn FnMut(Value, State)) {
        let is_push = call.f().starts_with("push");
        if is_push && state.items.len() == state.longest && state.longest > 0 {
            let mut full = state.clone();
            full.was_full = true;
            emit(false.into(), full);
            if state.was_full {
                return;
            }
        }
        Deque::new().outcomes(&state.items, call, &mut |result, items| {
            let next = State {
                longest: state.longest.max(items.len()),
                was_full: state.was_full,
                items,
            };
            if is_push {
                emit(true.into(), next.clone());
            }
            emit(result, next);
        });
    }

    fn validate(&self, call: &Call, result: Option<&Value>) -> Result<(), String> {
        Deque::new().validate(call, result)
    }

    fn describe_op(&self, call: &Call) -> String {
        Deque::new().describe_op(call)
    }

    fn describe_result(&self, result: &Value) -> String {
        Deque::new().describe_result(result)
    }

    fn describe_state(&self, state: &State) -> String {
        Deque::new().describe_state(&state.items)
    }
}
