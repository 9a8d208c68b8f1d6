//! From a record to a history, and from a history to a verdict.

use lariat_history::{Budget, Call, History, Scope, Verdict};
use serde_json::Value;

use crate::describe::{Explanation, Plan, Recorded};
use crate::generate::Scenario;
use crate::run::Record;
use crate::support::{json, panics, sort_by_key};

pub(crate) fn history(plan: &Plan, scenario: &Scenario, record: &Record) -> Recorded {
    let mut entries: Vec<_> = scenario.calls.iter().zip(&record.entries).collect();
    entries.retain(|(call, entry)| {
        plan.ops[call.op].checked && (entry.result.is_some() || entry.is_pending())
    });
    sort_by_key(&mut entries, |(_, entry)| entry.called.into());
    let mut history = History::new();
    for (call, entry) in entries {
        let name = plan.ops[call.op].name.clone();
        let op = match (plan.keyed, call.argument.clone()) {
            (true, Value::Array(pair)) if pair.len() == 2 => {
                Call::new(name, pair[1].clone()).with_key(pair[0].clone())
            }
            (true, key) => Call::bare(name).with_key(key),
            (false, argument) => Call::new(name, argument),
        };
        let returned = entry
            .result
            .clone()
            .map(|result| {
                if plan.is_exact {
                    result
                } else {
                    json::loosen(result)
                }
            })
            .map(|result| (entry.returned.into(), result));
        history.push(call.thread, op, entry.called.into(), returned);
    }
    history
}

pub(super) fn check(plan: &Plan, history: &Recorded, budget: &Budget) -> Verdict<Explanation> {
    let Some(check) = &plan.check else {
        return Verdict::Holds(Scope::Exhaustive);
    };
    panics::catch(|| check(history, budget))
        .unwrap_or_else(|panic| Verdict::Unknown(format!("the spec {panic}")))
}
