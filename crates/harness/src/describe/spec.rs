//! Gives a test its spec: a built-in one, the user's, or any sequential type.

use std::any::Any;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use lariat_history::{Builtin, Call, Checker, Spec};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::explanation::explain;
use super::test::Test;
use crate::support::json;

/// A call, as the closure of [`Test::spec_from`] sees it.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a>(&'a Call);

impl<'a> Request<'a> {
    /// The name of the operation.
    pub fn op(self) -> &'a str {
        self.0.f()
    }

    /// The argument.
    ///
    /// # Panics
    /// If it is not an `A`. The test's verdict is then `unknown`, with that as the reason.
    #[track_caller]
    pub fn argument<A: DeserializeOwned>(self) -> A {
        match A::deserialize(self.0.value()) {
            Ok(argument) => argument,
            Err(error) => panic!("the argument of {} has another type: {error}", self.0),
        }
    }
}

struct Model<S, F> {
    initial: S,
    apply: F,
}

impl<S, F> Spec for Model<S, F>
where
    S: Clone + Eq + Hash + Debug + Sync,
    F: Fn(&mut S, &Call) -> Value + Sync,
{
    type Op = Call;
    type Ret = Value;
    type State = S;

    fn initial(&self) -> S {
        self.initial.clone()
    }

    fn outcomes(&self, state: &S, call: &Call, emit: &mut dyn FnMut(Value, S)) {
        let mut next = state.clone();
        emit((self.apply)(&mut next, call), next);
    }

    fn describe_op(&self, call: &Call) -> String {
        call.to_string()
    }

    fn describe_result(&self, result: &Value) -> String {
        result.to_string()
    }
}

impl<T> Test<T> {
    /// Checks histories against this spec: a [`Builtin`], or one of your own. For `Builtin::kv`,
    /// an operation's argument is its key, or a pair of key and value.
    pub fn spec(mut self, spec: impl Spec<Op = Call, Ret = Value> + Send + 'static) -> Self {
        let builtin = (&spec as &dyn Any).downcast_ref::<Builtin>();
        self.plan.keyed = builtin.is_some_and(|builtin| builtin.name() == "kv");
        self.plan.is_exact = false;
        self.check(Arc::new(move |history, budget| {
            let report = Checker::new().budget(budget.clone()).check(&spec, history);
            report.into_verdict().map(explain)
        }))
    }

    /// Checks histories against a sequential type, which starts as `initial`. `apply` performs a
    /// call on it and returns what the call should.
    ///
    /// ```
    /// use std::collections::VecDeque;
    /// # let test = lariat_harness::Test::new(|| ());
    ///
    /// let test = test.spec_from(VecDeque::<u64>::new(), |queue, call| match call.op() {
    ///     "enqueue" => {
    ///         queue.push_back(call.argument());
    ///         None
    ///     }
    ///     _ => queue.pop_front(),
    /// });
    /// ```
    pub fn spec_from<S, R>(
        self,
        initial: S,
        apply: impl Fn(&mut S, Request<'_>) -> R + Send + Sync + 'static,
    ) -> Self
    where
        S: Clone + Eq + Hash + Debug + Send + Sync + 'static,
        R: Serialize,
    {
        let apply = move |state: &mut S, call: &Call| {
            let result = json::exact(&apply(state, Request(call)));
            assert!(json::error(&result).is_none(), "its result is {result}");
            result
        };
        let mut test = self.spec(Model { initial, apply });
        test.plan.is_exact = true;
        test
    }
}
