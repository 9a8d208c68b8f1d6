//! A subject's spec, with its state type erased.

use std::sync::Arc;

use lariat_history::{Call, CheckReport, Checker, History, Spec};
use serde_json::Value;

use crate::model::Interner;

/// A spec whose states are numbers. State 0 is the initial one.
pub(crate) trait Oracle: Send {
    /// Each result that a call may have, with the state that it leaves.
    fn outcomes(&mut self, state: u32, call: &Call) -> Vec<(Value, u32)>;
}

pub(crate) trait AnySpec: Send + Sync {
    fn oracle(self: Arc<Self>) -> Box<dyn Oracle>;

    fn check(&self, checker: &Checker, history: &History<Call, Value>) -> CheckReport;
}

impl<S: Spec<Op = Call, Ret = Value, State: Send> + Send + 'static> AnySpec for S {
    fn oracle(self: Arc<Self>) -> Box<dyn Oracle> {
        let mut states = Interner::new();
        states.id(self.initial());
        Box::new(Numbered { spec: self, states })
    }

    fn check(&self, checker: &Checker, history: &History<Call, Value>) -> CheckReport {
        checker.check(self, history)
    }
}

struct Numbered<S: Spec> {
    spec: Arc<S>,
    states: Interner<S::State>,
}

impl<S: Spec<Op = Call, Ret = Value, State: Send> + Send> Oracle for Numbered<S> {
    fn outcomes(&mut self, state: u32, call: &Call) -> Vec<(Value, u32)> {
        let mut outcomes = Vec::new();
        self.spec.outcomes(
            &self.states.values[state as usize],
            call,
            &mut |result, next| outcomes.push((result, next)),
        );
        outcomes
            .into_iter()
            .map(|(result, next)| (result, self.states.id(next)))
            .collect()
    }
}
