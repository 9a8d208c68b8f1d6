//! Calls that did not finish: those that were cancelled, and those that stay blocked.
//!
//! The linearizability checker lets a pending call take effect at any later time, or never. That
//! is too kind to both. A cancelled call may take effect only before it ends. A blocked call has had
//! no effect, and the spec must say that it waits. So a history that the checker passes is searched
//! again, plainly, for an order of its calls that meets these demands too.

use lariat_history::{Budget, Call};
use rustc_hash::FxHashSet;

use super::history::{is_cancelled, result_for_spec};
use crate::describe::{INITIAL, Plan, States};
use crate::generate::{Phase, Remaining, Scenario};
use crate::run::Record;

/// What is wrong with the unfinished calls, if anything. The words are empty if they would add
/// nothing to "the threads are stuck". The error says why there is no answer.
pub(super) fn fault(
    plan: &Plan,
    scenario: &Scenario,
    record: &Record,
    budget: &Budget,
) -> Result<Option<String>, String> {
    let indices = || 0..record.entries.len();
    let is_pending = |call: &usize| record.entries[*call].is_pending();
    let blocked: Vec<_> = indices().filter(is_pending).collect();
    let has_cancelled = indices().any(|call| is_cancelled(plan, scenario, record, call));
    if !record.is_blocked && !has_cancelled {
        return Ok(None);
    }
    let states = plan.states(&scenario.roles);
    let is_judged = !record.is_blocked || all_are_in_calls(plan, scenario, record, &blocked);
    let Some(mut states) = states.filter(|_| is_judged) else {
        return Ok(record.is_blocked.then(String::new));
    };
    let mut search = Search {
        plan,
        scenario,
        record,
        states: &mut *states,
        blocked: if record.is_blocked { &blocked } else { &[] },
        ever_waits: false,
    };
    Ok(match search.finds_order(budget) {
        Ok(true) => None,
        Err(reason) if search.ever_waits || !record.is_blocked => return Err(reason),
        _ if !record.is_blocked => Some(
            "No order of the calls explains their results, unless a cancelled call took effect in \
             part, or after it had ended."
                .to_owned(),
        ),
        _ if search.ever_waits => {
            let names = blocked.iter().map(|call| scenario.calls[*call].text(plan));
            Some(format!(
                "This is a lost wake-up: no order of the finished calls leaves {} waiting.",
                names.collect::<Vec<_>>().join(" and ")
            ))
        }
        _ => Some(String::new()),
    })
}

/// Whether each thread that has more to do is inside a call that the spec knows.
fn all_are_in_calls(plan: &Plan, scenario: &Scenario, record: &Record, blocked: &[usize]) -> bool {
    let Some(first) = blocked.first() else {
        return false;
    };
    let is_accounted_for = |mut lane: std::ops::Range<usize>| {
        record.entries[lane.end - 1].returned != 0 || lane.any(|call| blocked.contains(&call))
    };
    let is_checked = |call: &usize| plan.ops[scenario.calls[*call].op].checked;
    blocked.iter().all(is_checked)
        && (scenario.calls[*first].phase != Phase::Parallel
            || scenario.lanes().into_iter().all(is_accounted_for))
}

struct Search<'a> {
    plan: &'a Plan,
    scenario: &'a Scenario,
    record: &'a Record,
    states: &'a mut dyn States,
    blocked: &'a [usize],
    /// Whether the spec has one of them wait in any state that was met.
    ever_waits: bool,
}

impl Search<'_> {
    fn finds_order(&mut self, budget: &Budget) -> Result<bool, String> {
        let (plan, scenario, entries) = (self.plan, self.scenario, &self.record.entries);
        let calls: Vec<Call> = scenario.calls.iter().map(|it| it.for_spec(plan)).collect();
        let waiting: Vec<_> = self.blocked.iter().map(|it| calls[*it].clone()).collect();
        let is_absent = |call: &&usize| {
            entries[**call].result.is_none() || !plan.ops[scenario.calls[**call].op].checked
        };
        let (meter, mut seen) = (budget.start(), FxHashSet::default());
        let mut open = vec![(Remaining::all(scenario), INITIAL)];
        while let Some((remaining, state)) = open.pop() {
            if !seen.insert((remaining.clone(), state)) {
                continue;
            }
            // A rough size: the states are the spec's own.
            (meter.check(0, seen.len() as u64 * 512)).map_err(|spent| spent.to_string())?;
            let waits = |call: &&Call| self.states.waits(state, call, &waiting);
            let rightly_blocked = waiting.iter().filter(waits).count();
            self.ever_waits |= rightly_blocked > 0;
            let next = remaining.next_calls(scenario);
            if next.is_empty() && rightly_blocked == waiting.len() {
                return Ok(true);
            } else if let Some(absent) = next.iter().find(is_absent) {
                open.push((remaining.without(*absent), state));
                continue;
            }
            for &call in &next {
                let is_earlier = |other: &usize| entries[*other].returned < entries[call].called;
                if self.record.is_buffered || !next.iter().any(is_earlier) {
                    let after = self.after(state, call, &calls[call]);
                    open.extend(after.into_iter().map(|to| (remaining.without(call), to)));
                }
            }
        }
        Ok(false)
    }

    fn after(&mut self, state: usize, index: usize, call: &Call) -> Vec<usize> {
        if !is_cancelled(self.plan, self.scenario, self.record, index) {
            let result = self.record.entries[index].result.clone();
            let result = result.map(|result| result_for_spec(self.plan, result));
            return self.states.after(state, call, result.as_ref());
        }
        let mut after = vec![state];
        if self.plan.ops[self.scenario.calls[index].op].may_act_when_cancelled() {
            after.extend(self.states.after(state, call, None));
        }
        after
    }
}
