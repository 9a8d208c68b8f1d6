//! A subject's spec, with its state type erased.

use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use lariat_history::{Builtin, Call, Checker, History, Report, Spec};
use rustc_hash::FxHashMap;
use serde_json::Value;
use smallvec::SmallVec;

use crate::interner::Interner;

/// A spec whose states are numbers. State 0 is the initial one.
pub(crate) trait Oracle: Send {
    /// Each result that a call may have, with the state that it leaves.
    fn outcomes(&mut self, state: u32, call: &Call) -> Vec<(Value, u32)>;

    /// The state with its items renamed. Only an oracle from [`renaming_oracle`] can do it.
    fn rename(&mut self, _state: u32, _rename: &mut dyn FnMut(u64) -> u64) -> u32 {
        unreachable!("this spec's states are opaque")
    }
}

pub(crate) trait AnySpec: Send + Sync {
    fn oracle(self: Arc<Self>) -> Box<dyn Oracle>;

    fn check(&self, checker: &Checker, history: &History<Call, Value>) -> Report;
}

impl<S: Spec<Op = Call, Ret = Value, State: Send> + Send + 'static> AnySpec for S {
    fn oracle(self: Arc<Self>) -> Box<dyn Oracle> {
        Box::new(Numbered::new(self))
    }

    fn check(&self, checker: &Checker, history: &History<Call, Value>) -> Report {
        checker.check(self, history)
    }
}

/// A spec that is given as a sequential version.
pub(crate) struct FromFn<S, F> {
    pub(crate) initial: S,
    pub(crate) apply: F,
}

impl<S: Clone + Eq + Hash + Debug + Sync, F: Fn(&mut S, &Call) -> Value + Sync> Spec
    for FromFn<S, F>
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
}

/// A user's spec, whose calls and results print as in a history unless it has words of its own.
pub(crate) struct Readable<S>(pub(crate) S);

fn unless_debug(described: String, value: &(impl Debug + ToString)) -> String {
    if described == format!("{value:?}") {
        value.to_string()
    } else {
        described
    }
}

impl<S: Spec<Op = Call, Ret = Value>> Spec for Readable<S> {
    type Op = Call;
    type Ret = Value;
    type State = S::State;

    fn initial(&self) -> S::State {
        self.0.initial()
    }

    fn outcomes(&self, state: &S::State, call: &Call, emit: &mut dyn FnMut(Value, S::State)) {
        self.0.outcomes(state, call, emit);
    }

    fn step(&self, state: &S::State, call: &Call, result: &Value, emit: &mut dyn FnMut(S::State)) {
        self.0.step(state, call, result, emit);
    }

    fn waits(&self, state: &S::State, call: &Call, waiting: &[Call]) -> bool {
        self.0.waits(state, call, waiting)
    }

    fn is_read_only(&self, call: &Call, result: Option<&Value>) -> bool {
        self.0.is_read_only(call, result)
    }

    fn key(&self, call: &Call) -> Option<u64> {
        self.0.key(call)
    }

    fn validate(&self, call: &Call, result: Option<&Value>) -> Result<(), String> {
        self.0.validate(call, result)
    }

    fn describe_op(&self, call: &Call) -> String {
        unless_debug(self.0.describe_op(call), call)
    }

    fn describe_result(&self, result: &Value) -> String {
        unless_debug(self.0.describe_result(result), result)
    }

    fn describe_state(&self, state: &S::State) -> String {
        self.0.describe_state(state)
    }
}

struct Numbered<S: Spec> {
    spec: Arc<S>,
    states: Interner<S::State>,
}

impl<S: Spec> Numbered<S> {
    fn new(spec: Arc<S>) -> Self {
        let mut states = Interner::new();
        states.id(spec.initial());
        Self { spec, states }
    }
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

/// An oracle for a built-in spec that only moves its items around, so that their names do not
/// matter.
pub(crate) fn renaming_oracle(name: &str) -> Option<Box<dyn Oracle>> {
    let spec = Builtin::named(name)
        .ok()
        .filter(|spec| ["queue", "stack", "register"].contains(&spec.name()))?;
    Some(Box::new(Renaming {
        numbered: Numbered::new(Arc::new(spec)),
        items: FxHashMap::default(),
        renamed: FxHashMap::default(),
    }))
}

type ItemList = SmallVec<[u64; 6]>;

struct Renaming {
    numbered: Numbered<Builtin>,
    /// The items of a state, in the order in which [`rename_items`] meets them.
    items: FxHashMap<u32, ItemList>,
    /// What a state becomes with these items in their place. Building a state is slow.
    renamed: FxHashMap<(u32, ItemList), u32>,
}

impl Oracle for Renaming {
    fn outcomes(&mut self, state: u32, call: &Call) -> Vec<(Value, u32)> {
        self.numbered.outcomes(state, call)
    }

    fn rename(&mut self, state: u32, rename: &mut dyn FnMut(u64) -> u64) -> u32 {
        let Numbered { spec, states } = &mut self.numbered;
        let old = self.items.entry(state).or_insert_with(|| {
            let mut items = ItemList::new();
            rename_items(&states.values[state as usize].to_json(), &mut |item| {
                items.push(item);
                item
            });
            items
        });
        let new: ItemList = old.iter().map(|item| rename(*item)).collect();
        if new == *old {
            return state;
        }
        *self
            .renamed
            .entry((state, new))
            .or_insert_with_key(|(_, new)| {
                let mut new = new.iter();
                let mut next = |old| new.next().copied().unwrap_or(old);
                let contents = rename_items(&states.values[state as usize].to_json(), &mut next);
                let spec = Builtin::clone(spec).with_initial(contents);
                states.id(spec.expect("a state is a valid start").initial())
            })
    }
}

/// The value with every number in it renamed.
pub(crate) fn rename_items(value: &Value, rename: &mut dyn FnMut(u64) -> u64) -> Value {
    match (value, value.as_u64()) {
        (Value::Array(list), _) => list
            .iter()
            .map(|value| rename_items(value, rename))
            .collect(),
        (_, Some(item)) => rename(item).into(),
        _ => value.clone(),
    }
}
