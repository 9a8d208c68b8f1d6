//! Gives a test its spec: a built-in one, the user's, or any sequential type.

use std::any::Any;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use lariat_history::{Builtin, Call, Checker, Spec};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::explanation::{Handles, explain};
use super::states::{Numbered, Stages};
use super::test::Test;
use super::{bounded, collection};
use crate::support::json;

/// A call, as the closure of [`Test::spec_from`] sees it.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    call: &'a Call,
    handles: &'a Handles,
    /// The calls that are blocked, when the question is whether they are right to be.
    waiting: &'a [Call],
    waits: &'a AtomicBool,
}

impl<'a> Request<'a> {
    /// The name of the operation.
    pub fn op(self) -> &'a str {
        self.call.f()
    }

    /// The argument.
    ///
    /// # Panics
    /// If it is not an `A`. The test's verdict is then `unknown`, with that as the reason.
    #[track_caller]
    pub fn argument<A: DeserializeOwned>(self) -> A {
        match A::deserialize(self.call.value()) {
            Ok(argument) => argument,
            Err(error) => panic!("the argument of {} has another type: {error}", self.call),
        }
    }

    /// If `condition` holds, says that the call waits in this state. What the closure then returns
    /// or changes is ignored.
    pub fn wait_if(self, condition: bool) {
        self.waits.fetch_or(condition, Relaxed);
    }

    /// How many threads started with a handle of this [`Role`](crate::Role).
    ///
    /// # Panics
    /// If the test has no such role. Its verdict is then `unknown`.
    #[track_caller]
    pub fn handles(self, role: &str) -> usize {
        match self.handles.iter().find(|(name, _)| name == role) {
            Some((_, count)) => *count,
            None => panic!("the test has no role {role:?}"),
        }
    }

    /// The number of the calling thread, as a spec needs it to know whose guard is released.
    ///
    /// # Panics
    /// Unless the test has [`identify_threads`](Test::identify_threads). Its verdict is then `unknown`.
    #[track_caller]
    pub fn thread(self) -> usize {
        match self.call.key().and_then(Value::as_u64) {
            Some(thread) => thread as usize,
            None => panic!("it asks for a call's thread, so the test needs `identify_threads`"),
        }
    }

    /// Whether a call of this operation is blocked, as a fair lock asks before it lets a reader
    /// wait behind a writer. Use it only in the condition of [`wait_if`](Self::wait_if): it is
    /// `false` whenever the question is what a call returns.
    pub fn is_waiting(self, op: &str) -> bool {
        self.waiting.iter().any(|call| call.f() == op)
    }
}

type Apply<S> = Arc<dyn Fn(&mut S, Request<'_>) -> Value + Send + Sync>;

struct Model<S> {
    initial: S,
    apply: Apply<S>,
    handles: Handles,
}

impl<S: Clone> Model<S> {
    /// `None` if the call waits.
    fn outcome(&self, state: &S, call: &Call, waiting: &[Call]) -> Option<(Value, S)> {
        let (mut next, waits) = (state.clone(), AtomicBool::new(false));
        let request = Request {
            call,
            handles: &self.handles,
            waiting,
            waits: &waits,
        };
        let result = (self.apply)(&mut next, request);
        (!waits.into_inner()).then_some((result, next))
    }
}

impl<S: Clone + Eq + Hash + Debug + Sync> Spec for Model<S> {
    type Op = Call;
    type Ret = Value;
    type State = S;

    fn initial(&self) -> S {
        self.initial.clone()
    }

    fn outcomes(&self, state: &S, call: &Call, emit: &mut dyn FnMut(Value, S)) {
        if let Some((result, next)) = self.outcome(state, call, &[]) {
            emit(result, next);
        }
    }

    fn waits(&self, state: &S, call: &Call, waiting: &[Call]) -> bool {
        self.outcome(state, call, waiting).is_none()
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
    pub fn spec(self, spec: impl Spec<Op = Call, Ret = Value> + Send + 'static) -> Self {
        let builtin = (&spec as &dyn Any).downcast_ref::<Builtin>();
        let room = builtin.and_then(bounded::room);
        let bounded = builtin.filter(|_| room.is_some() && self.plan.is_native);
        let collection = builtin.filter(|it| collection::is_collection(it) && self.plan.is_native);
        let collection = collection.cloned();
        let (bounded, builtin) = (bounded.cloned(), builtin.map(Builtin::name));
        let spec = Arc::new(spec);
        let mut test = self.spec_for_handles(move |_| Arc::clone(&spec));
        let plan = &mut test.plan;
        (plan.keyed, plan.is_mutex) = (builtin == Some("kv"), builtin == Some("mutex"));
        plan.spec_may_wait = builtin.is_none() || plan.is_mutex;
        plan.names_threads &= builtin.is_none();
        plan.capacity = plan.capacity.or(room.filter(|_| bounded.is_some()));
        (plan.bounded, plan.collection) = (bounded, collection);
        test
    }

    /// Checks histories against a spec that depends on the handles of each scenario.
    pub(crate) fn spec_for_handles<S: Spec<Op = Call, Ret = Value> + 'static>(
        mut self,
        make: impl Fn(&Handles) -> Arc<S> + Clone + Send + Sync + 'static,
    ) -> Self {
        let (plan, for_states) = (&mut self.plan, make.clone());
        (plan.keyed, plan.is_exact, plan.is_mutex) = (false, false, false);
        (plan.spec_may_wait, plan.bounded, plan.stages) = (true, None, Stages::None);
        plan.collection = None;
        plan.states = Some(Arc::new(move |it| Box::new(Numbered::new(for_states(it)))));
        self.check(Arc::new(move |history, handles, budget| {
            let checker = Checker::new().budget(budget.clone());
            let report = checker.check(&*make(handles), history);
            report.into_verdict().map(explain)
        }))
    }

    /// Checks histories against a sequential type, which starts as `initial`. `apply` performs a
    /// call on it and returns what the call should, or says with [`Request::wait_if`] that it waits.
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
        let apply: Apply<S> = Arc::new(move |state, call| {
            let result = json::exact(&apply(state, call));
            assert!(json::error(&result).is_none(), "its result is {result}");
            result
        });
        let mut test = self.spec_for_handles(move |handles| {
            Arc::new(Model {
                initial: initial.clone(),
                apply: Arc::clone(&apply),
                handles: handles.clone(),
            })
        });
        test.plan.is_exact = true;
        test
    }
}
