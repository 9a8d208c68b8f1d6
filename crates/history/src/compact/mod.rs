//! The built-in specs on interned values: monitors where they apply, and else a search over
//! automata that are made for the history at hand.

mod advice;
mod bounded;
mod kv;
mod register;
mod sequence;
mod support;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use serde_json::Value;

use crate::automaton::Automaton;
use crate::builtin::{Object, Verb, compare};
use crate::explain::{Cited, Effort};
use crate::monitor::bit::{self, Touch};
use crate::monitor::collection::{Action, Collection};
use crate::monitor::register::{self as zones, Access};
use crate::monitor::sources;
use crate::problem::Problem;
use crate::recording::{Id, Row, Values};
use crate::span::{Allowed, Decision, Lead, PENDING, Span, split};
use crate::text::brief;
use crate::typed::{Entry, Numbered, replay};
use crate::{Builtin, Call, Checker, Exhausted, Meter, ReadError, Recording, Report};

/// What a monitor needs for each operation, at most.
const MONITOR_BYTES: u64 = 80;

pub(crate) fn check(
    checker: &Checker,
    spec: &Builtin,
    recording: &Recording,
) -> Result<Report, ReadError> {
    with_problem(spec, recording, &checker.start(), |compact| {
        compact.check(checker)
    })
}

/// Refuses what [`check`] would.
pub(crate) fn validate(
    checker: &Checker,
    spec: &Builtin,
    recording: &Recording,
) -> Result<(), ReadError> {
    with_problem(spec, recording, &checker.start(), |_| ())
}

fn with_problem<T>(
    spec: &Builtin,
    recording: &Recording,
    meter: &Meter,
    action: impl FnOnce(&Compact) -> T,
) -> Result<T, ReadError> {
    let verbs = resolve(spec, recording)?;
    let mut values = Cow::Borrowed(&recording.values);
    let mut intern = |value: &Value| {
        if value.is_null() {
            Id::NULL
        } else {
            values.to_mut().value(value)
        }
    };
    let initial: Vec<Id> = match spec.object {
        Object::Register => vec![intern(&spec.start)],
        Object::Kv => spec
            .initial_entries()
            .flat_map(|(key, value)| [intern(&key), intern(value)])
            .collect(),
        _ => spec.initial_items().iter().map(intern).collect(),
    };
    let compact = Compact {
        spec,
        recording,
        values: &values,
        verbs: &verbs,
        initial: &initial,
        meter,
        substitute: None,
    };
    recording
        .rows
        .iter()
        .try_for_each(|row| compact.validate(row))?;

    Ok(action(&compact))
}

/// The verb of each of the recording's names.
fn resolve(spec: &Builtin, recording: &Recording) -> Result<Vec<Verb>, ReadError> {
    let mut verbs = Vec::new();
    for name in &recording.names {
        let verb = spec
            .verb(&name.text)
            .map_err(|cause| recording.error(name.first_line, cause))?;
        if let Some(line) = name
            .resultless_line
            .filter(|_| verb.has_result() && !verb.has_argument())
        {
            let cause = format!(
                "`{}` takes no `value`; an interval gives its result in `result`",
                brief(&name.text)
            );
            return Err(recording.error(line, cause));
        }
        verbs.push(verb);
    }
    Ok(verbs)
}

#[derive(Clone, Copy)]
struct Compact<'a> {
    spec: &'a Builtin,
    recording: &'a Recording,
    /// The recording's values, and the initial ones.
    values: &'a Values,
    verbs: &'a [Verb],
    /// The register's value, the collection's items, or each key followed by its value.
    initial: &'a [Id],
    meter: &'a Meter,
    /// An operation that is supposed to have another result.
    substitute: Option<(u32, Id)>,
}

#[derive(Clone, Copy)]
struct Op {
    verb: Verb,
    argument: Id,
    /// `None` while it is pending.
    result: Option<Id>,
}

impl Op {
    fn is_refused(self) -> bool {
        self.result.is_some_and(|result| {
            result != self.argument && [Id::FALSE, Id::FULL].contains(&result)
        })
    }
}

impl Compact<'_> {
    fn check(&self, checker: &Checker) -> Report {
        let (operations, limit) = (self.recording.len(), self.meter.max_memory());
        let held = self.recording.bytes() + (operations * size_of::<Span>()) as u64;
        if held + MONITOR_BYTES * operations as u64 > limit {
            let reason = format!(
                "{}: the history itself is too large",
                Exhausted::Memory(limit)
            );
            return Report::unknown(operations, reason);
        }
        checker.decide(self, &self.parts(), self.meter, held)
    }

    /// The sub-histories that cannot affect each other.
    fn parts(&self) -> Vec<Vec<Span>> {
        let spans = || self.recording.spans().into_iter();
        let object = |span| self.recording.independent.then_some(self.row(span).key);
        match self.spec.object {
            Object::Kv => split(spans(), |span| self.row(span).key),
            Object::Set => split(spans(), |span| (object(span), self.row(span).argument)),
            _ => self.recording.objects(),
        }
    }

    #[inline]
    fn validate(&self, row: &Row) -> Result<(), ReadError> {
        let verb = self.verbs[row.name as usize];
        let is_outcome = || [Id::NULL, Id::TRUE, Id::FALSE, row.argument].contains(&row.result);
        let is_plainly_valid = match verb {
            Verb::Cas => self.values.pair(row.argument).is_some() && is_outcome(),
            Verb::Add => self.spec.capacity.is_none() || is_outcome(),
            Verb::Insert | Verb::Remove | Verb::Contains => {
                [Id::TRUE, Id::FALSE].contains(&row.result)
            }
            _ => !matches!(self.spec.object, Object::Counter | Object::MultiRegister),
        };
        if self.spec.object == Object::Kv && row.key == Id::NULL && row.line > 0 {
            return Err(self
                .recording
                .error(row.line, "a kv operation needs a `key`".into()));
        }
        if is_plainly_valid {
            return Ok(());
        }
        let (argument, result) = (self.values.get(row.argument), self.values.get(row.result));
        let fault = |line| move |cause| self.recording.error(line, cause);
        self.spec
            .validate_values(verb, &argument, None)
            .map_err(fault(row.line))?;
        self.spec
            .validate_values(verb, &argument, (row.ret != PENDING).then_some(&result))
            .map_err(fault(row.return_line))
    }

    fn row(&self, span: Span) -> &Row {
        &self.recording.rows[span.index as usize]
    }

    #[inline]
    fn op(&self, span: Span) -> Op {
        let row = self.row(span);
        let result = self
            .substitute
            .filter(|&(index, _)| index == span.index)
            .map_or(row.result, |(_, result)| result);
        Op {
            verb: self.verbs[row.name as usize],
            argument: row.argument,
            result: (!span.is_pending()).then_some(result),
        }
    }

    fn entry(&self, span: Span) -> Entry<'static, Builtin> {
        let result = self
            .op(span)
            .result
            .map(|result| Cow::Owned(self.values.get(result)));
        (Cow::Owned(self.recording.call(self.row(span))), result)
    }

    fn entries(&self, spans: &[Span]) -> Vec<Entry<'static, Builtin>> {
        spans.iter().map(|&span| self.entry(span)).collect()
    }

    fn actions(&self, spans: &[Span]) -> Vec<Action> {
        let action = |op: Op| match op.verb {
            Verb::Add => Action::Add(op.argument),
            Verb::Take => Action::Take(op.result),
            _ => Action::Peek(op.result),
        };
        spans.iter().map(|&span| action(self.op(span))).collect()
    }

    fn collection<'a>(&'a self, spans: &'a [Span]) -> Collection<'a> {
        Collection {
            object: self.spec.object,
            spans,
            actions: self.actions(spans),
            initial: self.initial,
        }
    }

    /// The places of `items` from the lowest priority to the highest.
    fn ascending(&self, items: &[Id]) -> Vec<u32> {
        let mut places: Vec<u32> = (0..items.len() as u32).collect();
        if items.iter().all(|item| item.small().is_some()) {
            places.sort_unstable_by_key(|&place| items[place as usize]);
        } else {
            let values: Vec<Value> = items.iter().map(|&item| self.values.get(item)).collect();
            places.sort_unstable_by(|&a, &b| compare(&values[a as usize], &values[b as usize]));
        }
        places
    }

    fn touches(&self, spans: &[Span]) -> Vec<Touch> {
        let touch = |op: Op| match (op.verb, op.result) {
            (Verb::Contains, None) => Touch::Nothing,
            (Verb::Contains, Some(found)) => Touch::See(found == Id::TRUE),
            (Verb::Insert | Verb::Remove, Some(Id::FALSE)) => Touch::See(op.verb == Verb::Insert),
            _ => Touch::Flip(matches!(op.verb, Verb::Insert | Verb::Acquire)),
        };
        spans.iter().map(|&span| touch(self.op(span))).collect()
    }

    /// The value that a register, or the key of `spans`, starts with.
    fn initial_value(&self, spans: &[Span]) -> Id {
        if self.spec.object == Object::Register {
            return self.initial[0];
        }
        let key = spans.first().map(|&span| self.row(span).key);
        self.initial
            .chunks(2)
            .find(|entry| Some(entry[0]) == key)
            .map_or(Id::NULL, |entry| entry[1])
    }

    /// The operations as those of a register, if they are. A key that is never appended to is one,
    /// unless it can hold the empty string, which an unset key also reads as.
    fn accesses(&self, spans: &[Span]) -> Option<(Vec<Access>, Id)> {
        let is_kv = self.spec.object == Object::Kv;
        if !is_kv && self.spec.object != Object::Register {
            return None;
        }
        let initial = self.initial_value(spans);
        let access = |op: Op| {
            Some(match (op.verb, op.result) {
                (Verb::Read, None) => Access::Blind,
                (Verb::Read, Some(Id::NULL)) if self.spec.null_read_any => Access::Blind,
                (Verb::Read, Some(Id::EMPTY_STRING)) if is_kv => Access::Read(Id::NULL),
                (Verb::Read, Some(value)) => Access::Read(value),
                (Verb::Write, _) if !is_kv || op.argument != Id::EMPTY_STRING => {
                    Access::Write(op.argument)
                }
                (Verb::Delete, _) => Access::Write(Id::NULL),
                (Verb::Cas, _) => {
                    let (old, new) = self.values.pair(op.argument)?;
                    if op.is_refused() {
                        Access::Miss(old)
                    } else {
                        Access::Swap(old, new)
                    }
                }
                _ => return None,
            })
        };
        let mut accesses = Vec::with_capacity(spans.len());
        for &span in spans {
            accesses.push(access(self.op(span))?);
        }
        (!is_kv || initial != Id::EMPTY_STRING).then_some((accesses, initial))
    }
}

impl Problem for Compact<'_> {
    fn monitor(
        &self,
        spans: &[Span],
        linearize: bool,
        allowance: &mut u64,
    ) -> Option<(Decision, &'static str)> {
        let name = match self.spec.object {
            Object::Queue => "queue monitor",
            Object::Stack => "stack monitor",
            Object::PriorityQueue => "priority-queue monitor",
            Object::Set => "set monitor",
            Object::Mutex => "mutex monitor",
            _ => "register monitor",
        };
        let decision = match self.spec.object {
            Object::Set | Object::Mutex => {
                let is_member = spans
                    .first()
                    .is_some_and(|&span| self.initial.contains(&self.row(span).argument));
                bit::decide(
                    spans,
                    &self.touches(spans),
                    is_member || self.spec.start == true,
                )
            }
            object if object.is_collection() => {
                self.decide_collection(spans, linearize, allowance)?
            }
            _ => {
                let (accesses, initial) = self.accesses(spans)?;
                let stale = || sources::find_stale(spans, &accesses, initial);
                zones::decide(spans, &accesses, initial)
                    .or_else(|| Some(Decision::Violated(Lead::Suspects(vec![stale()?]))))?
            }
        };
        Some((decision, name))
    }

    fn automaton<'a>(&'a self, spans: &[Span]) -> Box<dyn Automaton + 'a> {
        if matches!(self.spec.object, Object::Queue | Object::Stack) {
            Box::new(sequence::Sequence::new(self, spans))
        } else if let Some((accesses, initial)) = self.accesses(spans) {
            Box::new(register::Register::new(&accesses, initial))
        } else if let Some(automaton) = kv::Appended::new(self, spans) {
            Box::new(automaton)
        } else {
            Box::new(Numbered::new(self.spec, self.entries(spans)))
        }
    }

    fn add_support(&self, spans: &[Span], kept: &mut [bool]) {
        support::add(self, spans, kept);
    }

    fn allowed(&self, spans: &[Span], culprit: usize, effort: &Effort) -> Allowed {
        advice::allowed(self, spans, culprit, effort)
    }

    fn diagnose(&self, witness: &[Span], culprit: usize) -> Option<String> {
        advice::diagnose(self, witness, culprit)
    }

    fn obstacle(&self, spans: &[Span]) -> Option<String> {
        advice::obstacle(self, spans)
    }

    fn states_along(&self, order: &[Span], wanted: &dyn Fn(Span) -> bool) -> Vec<(u32, String)> {
        replay(self.spec, order, |span| self.entry(span), wanted)
    }

    fn cite(&self, span: Span) -> Cited {
        let (op, row) = (self.op(span), self.row(span));
        // A read's call may carry a value, which means nothing.
        let argument = if op.verb.has_argument() {
            op.argument
        } else {
            Id::NULL
        };
        let call: Call = self.recording.call(&Row { argument, ..*row });
        let result = match op.verb {
            verb if !self.spec.has_result(verb) => None,
            Verb::Cas | Verb::Add => Some((!op.is_refused()).to_string()),
            _ => Some(self.values.get(row.result).to_string()),
        };
        self.recording.cite(span, &call, result)
    }
}
