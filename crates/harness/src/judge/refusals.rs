//! Calls that `may_wait`, and answer "empty" or "full" instead.
//!
//! That is right after a timeout, and a fault of a queue that has `if` for `while` round its wait.
//! The spec cannot tell the two apart. A runner that has seen that there was no timeout can, and
//! otherwise the pass says that it has taken the answer for one.

use crate::describe::Plan;
use crate::generate::Scenario;
use crate::run::Record;

/// The calls that gave up waiting.
pub(super) fn calls<'a>(
    plan: &'a Plan,
    scenario: &'a Scenario,
    record: &'a Record,
) -> impl Iterator<Item = usize> + 'a {
    (0..record.entries.len()).filter(|call| {
        let result = record.entries[*call].result.as_ref();
        result.is_some_and(|it| plan.ops[scenario.calls[*call].op].refusals.contains(it))
    })
}

/// Why one of them should not have, if that is so.
pub(super) fn fault(plan: &Plan, scenario: &Scenario, record: &Record) -> Option<String> {
    // An operation that the spec does not know may have closed the structure.
    let knows_all = plan.ops.iter().all(|op| op.checked);
    let call = calls(plan, scenario, record)
        .find(|call| knows_all && record.entries[*call].had_no_timeout)?;
    let (planned, result) = (&scenario.calls[call], record.entries[call].result.as_ref()?);
    Some(format!(
        "In thread {}: {} returned {result} where it has to wait, and it had no timeout. If it may \
         give up, say so with `may_fail`.",
        planned.thread,
        planned.text(plan)
    ))
}
