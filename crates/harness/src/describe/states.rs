//! A spec with its states numbered, for the searches that have no type parameters.

use std::sync::Arc;

use lariat_history::{Call, Spec};
use rustc_hash::FxHashMap;
use serde_json::Value;

/// The number of the initial state.
pub(crate) const INITIAL: usize = 0;

/// The methods of [`Spec`], with a number for each state.
pub(crate) trait States {
    /// The states after a call that returns `result`, or with `None`, whatever it returns.
    fn after(&mut self, state: usize, call: &Call, result: Option<&Value>) -> Vec<usize>;

    fn waits(&self, state: usize, call: &Call, waiting: &[Call]) -> bool;
}

pub(super) struct Numbered<S: Spec> {
    spec: Arc<S>,
    states: Vec<S::State>,
    numbers: FxHashMap<S::State, usize>,
}

impl<S: Spec> Numbered<S> {
    pub(super) fn new(spec: Arc<S>) -> Self {
        Self {
            states: vec![spec.initial()],
            numbers: [(spec.initial(), INITIAL)].into_iter().collect(),
            spec,
        }
    }
}

impl<S: Spec<Op = Call, Ret = Value>> States for Numbered<S> {
    fn after(&mut self, state: usize, call: &Call, result: Option<&Value>) -> Vec<usize> {
        let (state, mut next) = (&self.states[state], Vec::new());
        match result {
            Some(result) => (self.spec).step(state, call, result, &mut |state| next.push(state)),
            None => (self.spec).outcomes(state, call, &mut |_, state| next.push(state)),
        }
        let number = |state| {
            *self.numbers.entry(state).or_insert_with_key(|state| {
                self.states.push(state.clone());
                self.states.len() - 1
            })
        };
        next.into_iter().map(number).collect()
    }

    fn waits(&self, state: usize, call: &Call, waiting: &[Call]) -> bool {
        self.spec.waits(&self.states[state], call, waiting)
    }
}
