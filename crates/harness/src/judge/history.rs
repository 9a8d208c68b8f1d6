//! From a record to a history, and from a history to a verdict.

use std::borrow::Cow;

use lariat_history::{Budget, Builtin, Call, History, Scope, Verdict};
use serde_json::Value;

use crate::describe::{Explanation, Plan, Recorded, Spurious, polling};
use crate::generate::{Phase, Scenario};
use crate::run::{Entry, Record};
use crate::support::{json, panics, sort_by_key};

pub(super) fn is_cancelled(plan: &Plan, scenario: &Scenario, record: &Record, call: usize) -> bool {
    let result = record.entries[call].result.as_ref();
    plan.ops[scenario.calls[call].op].is_async && result.is_some_and(|it| it == polling::CANCELLED)
}

pub(super) fn result_for_spec(plan: &Plan, result: Value) -> Value {
    if plan.is_exact {
        result
    } else {
        json::loosen(result)
    }
}

/// The record as if the calls that failed spuriously, where that is allowed, had been skipped. A
/// removal's word for "empty" becomes null, so that every later check reads it alike.
pub(super) fn without_spurious<'a>(
    plan: &Plan,
    scenario: &Scenario,
    record: &'a Record,
) -> Cow<'a, Record> {
    let mut kept = Cow::Borrowed(record);
    for (index, (call, entry)) in scenario.calls.iter().zip(&record.entries).enumerate() {
        let overlaps = |other: &Entry| {
            (1..entry.returned).contains(&other.called)
                && other.called != entry.called
                && (other.is_pending() || other.returned > entry.called)
        };
        let is_allowed = |failure: &Spurious| {
            entry.result.as_ref() == Some(&failure.result)
                && (!failure.needs_race
                    || record.is_buffered && call.phase == Phase::Parallel
                    || record.entries.iter().any(overlaps))
        };
        if plan.ops[call.op].spurious.iter().any(is_allowed) {
            kept.to_mut().entries[index].result = None;
        } else if plan.collection.is_some()
            && plan.ops[call.op].takes_item
            && (entry.result.as_ref()).is_some_and(|result| says_empty(scenario, result))
        {
            kept.to_mut().entries[index].result = Some(Value::Null);
        }
    }
    kept
}

/// Whether the history checker takes this result of a removal for null, as it does `"Empty"`.
fn says_empty(scenario: &Scenario, result: &Value) -> bool {
    let brings = |argument: &Value| {
        argument == result || argument.as_array().is_some_and(|all| all.contains(result))
    };
    if !result.is_string() || scenario.calls.iter().any(|call| brings(&call.argument)) {
        return false;
    }
    let mut history = History::new();
    history.push(0, Call::bare("dequeue"), 0, Some((1, result.clone())));
    lariat_history::check(&Builtin::queue(), &history).holds()
}

/// A cancelled call is left out if it may have had no effect. Otherwise it is pending, in a process
/// of its own, since its thread goes on.
pub(crate) fn history(plan: &Plan, scenario: &Scenario, record: &Record) -> Recorded {
    let is_cancelled = |index| is_cancelled(plan, scenario, record, index);
    let mut indices: Vec<_> = (0..record.entries.len().min(scenario.calls.len())).collect();
    indices.retain(|index| {
        let (op, entry) = (
            &plan.ops[scenario.calls[*index].op],
            &record.entries[*index],
        );
        op.checked
            && (entry.result.is_some() || entry.is_pending())
            && (!is_cancelled(*index) || op.may_act_when_cancelled())
    });
    sort_by_key(&mut indices, |index| record.entries[*index].called.into());
    let (mut history, mut spare_process) = (History::new(), scenario.roles.len());
    for index in indices {
        let (call, entry) = (&scenario.calls[index], &record.entries[index]);
        let (mut process, mut result) = (call.thread, entry.result.clone());
        if is_cancelled(index) {
            (process, result) = (spare_process, None);
            spare_process += 1;
        }
        let returned = result.map(|result| (entry.returned.into(), result_for_spec(plan, result)));
        history.push(process, call.for_spec(plan), entry.called.into(), returned);
    }
    history
}

pub(super) fn check(
    plan: &Plan,
    scenario: &Scenario,
    history: &Recorded,
    budget: &Budget,
) -> Verdict<Explanation> {
    let Some(check) = &plan.check else {
        return Verdict::Holds(Scope::Exhaustive);
    };
    panics::catch(|| check(history, &plan.handles(&scenario.roles), budget))
        .unwrap_or_else(|panic| Verdict::Unknown(format!("the spec {panic}")))
}
