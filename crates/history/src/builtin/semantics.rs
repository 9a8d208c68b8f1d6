//! What the built-in specs mean. The monitors and the automata are tested against this.

use std::any::Any;
use std::fmt;
use std::hash::BuildHasher;

use imbl::{OrdMap, Vector};
use rustc_hash::FxBuildHasher;
use serde_json::{Value, json};

use super::settings::Builtin;
use super::vocabulary::{Object, Verb, same_name};
use crate::call::Call;
use crate::history::History;
use crate::json::{Ordered, canonical, compare};
use crate::spec::Spec;
use crate::text::brief;

/// A state of a [`Builtin`] spec. Clones share their contents.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct BuiltinState(State);

#[derive(Clone, PartialEq, Eq, Hash)]
enum State {
    /// In the order of adding; ascending in a priority queue.
    Items(Vector<Value>),
    Members(OrdMap<Ordered, ()>),
    /// By [`key_text`]. Unset keys are absent.
    Map(OrdMap<String, Value>),
    Cell(Value),
    Held(bool),
    Count(i128),
}

impl BuiltinState {
    /// The state in the shape that [`Builtin::with_initial`] takes.
    pub fn to_json(&self) -> Value {
        match &self.0 {
            State::Items(items) => items.iter().cloned().collect(),
            State::Members(members) => members.keys().map(|member| member.0.clone()).collect(),
            State::Map(map) => map
                .iter()
                .map(|(key, value)| (key_label(key), value.clone()))
                .collect(),
            State::Cell(value) => value.clone(),
            State::Held(held) => json!(held),
            State::Count(count) => count_to_json(*count),
        }
    }
}

impl fmt::Debug for BuiltinState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 12;
        let list = |f: &mut fmt::Formatter<'_>, items: &mut dyn Iterator<Item = String>| {
            write!(f, "{}", items.collect::<Vec<_>>().join(","))
        };
        match &self.0 {
            State::Items(items) if items.len() > SHOWN => {
                f.write_str("[")?;
                list(f, &mut items.iter().take(SHOWN / 2).map(Value::to_string))?;
                write!(f, ", {} more, ", items.len() - SHOWN)?;
                list(
                    f,
                    &mut (items.len() - SHOWN / 2..items.len()).map(|i| items[i].to_string()),
                )?;
                f.write_str("]")
            }
            State::Held(held) => f.write_str(if *held { "held" } else { "free" }),
            _ => write!(f, "{}", self.to_json()),
        }
    }
}

fn count_to_json(count: i128) -> Value {
    serde_json::Number::from_i128(count).map_or_else(|| json!(count.to_string()), Value::Number)
}

/// A key as the map holds it: as JSON text, so that `1` and `"1"` differ.
fn key_text(key: Option<&Value>) -> String {
    canonical(key.unwrap_or(&Value::Null))
}

fn key_label(text: &str) -> String {
    serde_json::from_str(text).unwrap_or_else(|_| text.to_owned())
}

fn as_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => canonical(other),
    }
}

fn store(map: &mut OrdMap<String, Value>, key: String, value: Value) {
    if value.is_null() {
        map.remove(&key);
    } else {
        map.insert(key, value);
    }
}

/// One step of a transaction: whether it writes, the key, and the value.
fn micro_op(step: &Value) -> Option<(bool, &Value, &Value)> {
    let (name, key, value) = match step.as_array()?.as_slice() {
        [name, key] => (name.as_str()?, key, &Value::Null),
        [name, key, value] => (name.as_str()?, key, value),
        _ => return None,
    };
    let is_any = |names: [&str; 2]| names.iter().any(|known| same_name(known, name));
    let writes = is_any(["write", "w"]);
    (writes || is_any(["read", "r"])).then_some((writes, key, value))
}

fn micro_ops(txn: &Value) -> impl Iterator<Item = (bool, &Value, &Value)> {
    txn.as_array().into_iter().flatten().filter_map(micro_op)
}

impl Builtin {
    /// Whether `result` says that a bounded add or a compare-and-swap was refused. Jepsen echoes
    /// the argument on success, so anything else is one.
    fn is_refusal(argument: &Value, result: &Value) -> bool {
        result != argument && (*result == false || *result == "full")
    }

    /// The result of `op` and the state after it, or nothing if it has to wait.
    fn apply(&self, state: &State, verb: Verb, op: &Call) -> Option<(Value, State)> {
        let (mut state, argument) = (state.clone(), op.value());
        let result = match (&mut state, verb) {
            (State::Items(items), Verb::Add) => {
                let fits = self.capacity.is_none_or(|capacity| items.len() < capacity);
                if fits {
                    self.add_item(items, argument);
                }
                self.capacity.map_or(Value::Null, |_| json!(fits))
            }
            (State::Items(items), _) => match (verb, self.object) {
                (Verb::Take, Object::Queue) => items.pop_front(),
                (Verb::Take, _) => items.pop_back(),
                (_, Object::Queue) => items.front().cloned(),
                _ => items.back().cloned(),
            }
            .unwrap_or_default(),
            (State::Members(members), _) => {
                let member = Ordered(argument.clone());
                json!(match verb {
                    Verb::Insert => members.insert(member, ()).is_none(),
                    Verb::Remove => members.remove(&member).is_some(),
                    _ => members.contains_key(&member),
                })
            }
            (State::Cell(cell), Verb::Read) => cell.clone(),
            (State::Cell(cell), Verb::Write) => {
                cell.clone_from(argument);
                Value::Null
            }
            (State::Cell(cell), _) => {
                let matches = *cell == argument[0];
                if matches {
                    cell.clone_from(&argument[1]);
                }
                json!(matches)
            }
            (State::Map(map), Verb::Txn) => Self::transact(map, argument),
            (State::Map(map), Verb::Read) => {
                map.get(&key_text(op.key())).cloned().unwrap_or_default()
            }
            (State::Map(map), _) => {
                let key = key_text(op.key());
                let value = match verb {
                    Verb::Write => argument.clone(),
                    Verb::Append => {
                        json!(map.get(&key).map(as_text).unwrap_or_default() + &as_text(argument))
                    }
                    _ => Value::Null,
                };
                store(map, key, value);
                Value::Null
            }
            (State::Held(held), _) if *held == (verb == Verb::Acquire) => return None,
            (State::Held(held), _) => {
                *held = !*held;
                Value::Null
            }
            (State::Count(count), _) => {
                let (old, amount) = (*count, i128::from(argument.as_i64().unwrap_or(1)));
                *count += match verb {
                    Verb::Read => 0,
                    Verb::Decrement => -amount,
                    _ => amount,
                };
                if verb.has_result() {
                    count_to_json(old)
                } else {
                    Value::Null
                }
            }
        };
        Some((result, state))
    }

    fn add_item(&self, items: &mut Vector<Value>, item: &Value) {
        if self.object == Object::PriorityQueue {
            let (Ok(place) | Err(place)) = items.binary_search_by(|other| compare(other, item));
            items.insert(place, item.clone());
        } else {
            items.push_back(item.clone());
        }
    }

    /// Runs a transaction, and returns it with what its reads saw.
    fn transact(map: &mut OrdMap<String, Value>, txn: &Value) -> Value {
        let run = |(writes, key, value): (bool, &Value, &Value)| {
            if writes {
                store(map, key_text(Some(key)), value.clone());
                json!(["write", key, value])
            } else {
                json!(["read", key, map.get(&key_text(Some(key)))])
            }
        };
        micro_ops(txn).map(run).collect()
    }

    fn accepts(&self, verb: Verb, op: &Call, expected: &Value, actual: &Value) -> bool {
        let reads = |expected: &Value, actual: &Value| {
            expected == actual || (self.null_read_any && actual.is_null())
        };
        match verb {
            _ if !self.has_result(verb) => true,
            Verb::Add | Verb::Cas => (*expected == false) == Self::is_refusal(op.value(), actual),
            Verb::Read if self.object == Object::Kv && expected.is_null() && *actual == "" => true,
            Verb::Read => reads(expected, actual),
            Verb::Txn => {
                let actual = if actual.is_null() { op.value() } else { actual };
                let mut steps = micro_ops(expected).zip(micro_ops(actual));
                steps.all(|((writes, _, expected), (_, _, actual))| {
                    writes || reads(expected, actual)
                })
            }
            _ => expected == actual,
        }
    }

    /// Whether `result` shows the state before or after `op`, if the spec expects that of it.
    fn observes(&self, verb: Verb, op: &Call, states: [&State; 2], result: &Value) -> bool {
        let Some(observation) = self
            .observation
            .as_ref()
            .filter(|o| o.verbs.contains(&verb))
        else {
            return true;
        };
        let seen = match states[usize::from(observation.is_after && verb != Verb::Delete)] {
            State::Items(items) => json!(items.len()),
            State::Map(map) => map.get(&key_text(op.key())).cloned().unwrap_or_default(),
            State::Cell(value) => value.clone(),
            State::Count(count) => count_to_json(*count),
            State::Members(_) | State::Held(_) => return false,
        };
        let is_set = !seen.is_null();
        seen == *result
            || match verb {
                Verb::Delete => *result == is_set || *result == u8::from(is_set),
                Verb::Append => *result == as_text(&seen).len() || *result == as_text(&seen),
                _ => self.object == Object::Kv && !is_set && *result == "",
            }
    }

    /// The value of a key of a map at the start. JSON's keys are strings, so `"1"` also sets `1`.
    pub(crate) fn initial_entries(&self) -> impl Iterator<Item = (Value, &Value)> {
        self.start
            .as_object()
            .into_iter()
            .flatten()
            .flat_map(|(key, value)| {
                let number = key.parse::<i64>().ok().map(Value::from);
                [Some(json!(key)), number]
                    .into_iter()
                    .flatten()
                    .map(move |key| (key, value))
            })
    }

    pub(crate) fn validate_values(
        &self,
        verb: Verb,
        argument: &Value,
        result: Option<&Value>,
    ) -> Result<(), String> {
        let demand = |holds: bool, wanted: &str, found: &Value| match holds {
            true => Ok(()),
            false => Err(format!("{wanted}, not {}", brief(&found.to_string()))),
        };
        let is_txn = |txn: &Value| {
            txn.as_array()
                .is_some_and(|steps| steps.iter().all(|s| micro_op(s).is_some()))
        };
        // Anything but a refusal counts as a success, so 0 or `{"Err":1}` must not get that far.
        let is_outcome = |result: &Value| {
            result == argument
                || match result {
                    Value::String(text) => text == "full" || same_name(text, "ok"),
                    other => !other.is_number() && !other.is_object(),
                }
        };
        match (verb, result) {
            (Verb::Cas | Verb::Add, Some(result))
                if self.has_result(verb) && !is_outcome(result) =>
            {
                demand(false, "a cas or a bounded add gives true or false", result)
            }
            (Verb::Cas, _) => demand(
                argument.as_array().is_some_and(|pair| pair.len() == 2),
                "cas takes [old, new]",
                argument,
            ),
            (Verb::Insert | Verb::Remove | Verb::Contains, Some(result)) => demand(
                result.is_boolean(),
                "a set's operation gives true or false",
                result,
            ),
            (Verb::Increase | Verb::FetchAdd | Verb::Increment | Verb::Decrement, _) => {
                let defaults_to_one =
                    argument.is_null() && matches!(verb, Verb::Increment | Verb::Decrement);
                demand(
                    argument.is_i64() || defaults_to_one,
                    "a counter adds a 64-bit integer",
                    argument,
                )
            }
            (Verb::Read, Some(result)) if self.object == Object::Counter => demand(
                result.is_number() || result.is_null(),
                "a counter's read gives a number",
                result,
            ),
            (Verb::Txn, _) => {
                demand(
                    is_txn(argument),
                    r#"txn takes a list of ["read", k, v] and ["write", k, v]"#,
                    argument,
                )?;
                let Some(result) = result.filter(|result| !result.is_null()) else {
                    return Ok(());
                };
                let shape =
                    |txn| micro_ops(txn).map(|(writes, key, value)| (key, writes.then_some(value)));
                let is_same = is_txn(result) && shape(argument).eq(shape(result));
                demand(
                    is_same,
                    "txn gives its own steps with the values read",
                    result,
                )
            }
            _ => Ok(()),
        }
    }
}

impl Spec for Builtin {
    type Op = Call;
    type Ret = Value;
    type State = BuiltinState;

    fn initial(&self) -> BuiltinState {
        let items = self.initial_items().iter();
        BuiltinState(match self.object {
            Object::Queue | Object::Stack | Object::PriorityQueue => {
                let mut added = Vector::new();
                items.for_each(|item| self.add_item(&mut added, item));
                State::Items(added)
            }
            Object::Set => State::Members(items.map(|item| (Ordered(item.clone()), ())).collect()),
            Object::Register => State::Cell(self.start.clone()),
            Object::MultiRegister | Object::Kv => {
                let mut map = OrdMap::new();
                for (key, value) in self.initial_entries() {
                    store(&mut map, key_text(Some(&key)), value.clone());
                }
                State::Map(map)
            }
            Object::Mutex => State::Held(self.start == true),
            Object::Counter => State::Count(self.start.as_i64().unwrap_or(0).into()),
        })
    }

    fn outcomes(&self, state: &BuiltinState, op: &Call, emit: &mut dyn FnMut(Value, BuiltinState)) {
        if let Some(verb) = self.object.verb(op.f())
            && let Some((result, next)) = self.apply(&state.0, verb, op)
        {
            emit(result, BuiltinState(next));
        }
    }

    fn waits(&self, state: &BuiltinState, op: &Call, _: &[Call]) -> bool {
        matches!(state.0, State::Held(true)) && self.object.verb(op.f()) == Some(Verb::Acquire)
    }

    fn step(
        &self,
        state: &BuiltinState,
        op: &Call,
        ret: &Value,
        emit: &mut dyn FnMut(BuiltinState),
    ) {
        if let Some(verb) = self.object.verb(op.f())
            && let Some((expected, next)) = self.apply(&state.0, verb, op)
            && self.accepts(verb, op, &expected, ret)
            && self.observes(verb, op, [&state.0, &next], ret)
        {
            emit(BuiltinState(next));
        }
    }

    fn is_read_only(&self, op: &Call, ret: Option<&Value>) -> bool {
        let is_refused = || ret.is_some_and(|ret| Self::is_refusal(op.value(), ret));
        match self.object.verb(op.f()) {
            Some(Verb::Peek | Verb::Contains | Verb::Read) => true,
            Some(Verb::Insert | Verb::Remove) => ret.is_some_and(|ret| *ret == false),
            Some(Verb::Add) => self.capacity.is_some() && is_refused(),
            Some(Verb::Cas) => is_refused(),
            Some(Verb::Txn) => micro_ops(op.value()).all(|(writes, ..)| !writes),
            _ => false,
        }
    }

    fn key(&self, op: &Call) -> Option<u64> {
        match self.object {
            Object::Set => Some(FxBuildHasher.hash_one(canonical(op.value()))),
            Object::Kv => Some(FxBuildHasher.hash_one(key_text(op.key()))),
            _ => None,
        }
    }

    fn validate(&self, op: &Call, ret: Option<&Value>) -> Result<(), String> {
        self.validate_values(self.verb(op.f())?, op.value(), ret)
    }

    fn describe_op(&self, op: &Call) -> String {
        op.to_string()
    }

    fn describe_result(&self, ret: &Value) -> String {
        ret.to_string()
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }

    fn as_calls<'a>(&self, history: &'a History<Call, Value>) -> Option<&'a History<Call, Value>> {
        Some(history)
    }
}
