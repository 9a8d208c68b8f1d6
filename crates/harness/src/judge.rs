//! From a record to a history, and from a history to a verdict.

use std::collections::HashMap;
use std::ops::Range;

use lariat_history::{Budget, Call, History, Scope, Verdict};
use serde_json::Value;

use crate::explanation::{Explanation, Recorded};
use crate::plan::Plan;
use crate::record::{Entry, Record};
use crate::scenario::{Phase, Scenario};
use crate::{json, panics};

pub(crate) fn history(plan: &Plan, scenario: &Scenario, record: &Record) -> Recorded {
    let mut entries: Vec<_> = scenario.calls.iter().zip(&record.entries).collect();
    entries.retain(|(call, entry)| {
        plan.ops[call.op].checked && (entry.result.is_some() || entry.is_pending())
    });
    entries.sort_by_key(|(_, entry)| entry.called);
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

fn check(plan: &Plan, history: &Recorded, budget: &Budget) -> Verdict<Explanation> {
    let Some(judge) = &plan.judge else {
        return Verdict::Holds(Scope::Exhaustive);
    };
    panics::catch(|| judge(history, budget))
        .unwrap_or_else(|panic| Verdict::Unknown(format!("the spec {panic}")))
}

/// Why the results of a run cannot be judged, if that is so. `nulls` is `Tally::nulls`.
pub(crate) fn mistake(
    plan: &Plan,
    scenario: &Scenario,
    record: &Record,
    nulls: &mut HashMap<usize, bool>,
) -> Option<String> {
    let mut calls = scenario.calls.iter().zip(&record.entries);
    calls.find_map(|(call, entry)| {
        let op = Some(&plan.ops[call.op]).filter(|op| op.checked && plan.judge.is_some())?;
        let (name, result) = (&op.name, entry.result.as_ref()?);
        if let Some(cause) = json::error(result) {
            return Some(format!(
                "invalid test: the result of {name} cannot be recorded: {cause}"
            ));
        }
        let is_null = !plan.is_exact && (result.is_null() || json::is_some_null(result));
        (is_null && *nulls.entry(call.op).or_insert(result.is_null()) != result.is_null()).then(|| {
            format!(
                "invalid test: {name} returns both `None` and `Some` of `()` or `None`, which are \
                 the same in JSON, and so to this spec; return a `bool`, or use `spec_from`"
            )
        })
    })
}

/// Whether `history`, which is that of `record`, is correct.
pub(crate) fn verdict(
    plan: &Plan,
    scenario: &Scenario,
    record: &Record,
    history: &Recorded,
    budget: &Budget,
) -> Verdict<Explanation> {
    match check(plan, history, budget) {
        Verdict::Violated(mut why) if record.is_buffered => {
            let mut orders = Orders {
                plan,
                scenario,
                record,
                budget,
                meter: budget.start(),
                order: scenario.phase(Phase::Prefix).collect(),
            };
            why.message +=
                " Nor does any order that keeps only each thread's own calls in sequence.";
            match orders.extend(&mut scenario.lanes()) {
                Ok(true) => Verdict::Holds(Scope::Exhaustive),
                Ok(false) => Verdict::Violated(why),
                Err(reason) => Verdict::Unknown(reason),
            }
        }
        verdict => verdict,
    }
}

/// The search for sequential consistency: any order of the calls that keeps those of each thread
/// in sequence and that the spec allows. Intervals of time cannot express that, so it asks the
/// checker about one sequential history after another.
struct Orders<'a> {
    plan: &'a Plan,
    scenario: &'a Scenario,
    record: &'a Record,
    budget: &'a Budget,
    meter: lariat_history::Meter,
    /// The calls placed so far.
    order: Vec<usize>,
}

impl Orders<'_> {
    /// Whether `order` can go on with the calls that are left of each lane, and then the suffix.
    fn extend(&mut self, left: &mut [Range<usize>]) -> Result<bool, String> {
        self.meter.check_time().map_err(|out| out.to_string())?;
        let is_complete = left.iter().all(|lane| lane.is_empty());
        let suffix = self.scenario.phase(Phase::Suffix).filter(|_| is_complete);
        let mut sequence = Record::default();
        sequence
            .entries
            .resize(self.record.entries.len(), Entry::default());
        for (place, call) in (1..).zip(self.order.iter().copied().chain(suffix)) {
            sequence.entries[call] = Entry {
                called: 2 * place,
                returned: 2 * place + 1,
                result: self.record.entries[call].result.clone(),
            };
        }
        match check(
            self.plan,
            &history(self.plan, self.scenario, &sequence),
            self.budget,
        ) {
            Verdict::Holds(_) => {}
            Verdict::Violated(_) => return Ok(false),
            Verdict::Unknown(reason) => return Err(reason),
        }
        for lane in 0..left.len() {
            if let Some(call) = left[lane].next() {
                self.order.push(call);
                if self.extend(left)? {
                    return Ok(true);
                }
                self.order.pop();
                left[lane].start = call;
            }
        }
        Ok(is_complete)
    }
}
