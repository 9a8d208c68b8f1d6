//! What the checks of several papers share.

use lariat_audit::{Effort, Finding};
use lariat_explore::inspect::{CallId, Event};
use lariat_explore::{Error, ModelCheck, Subject};

/// That `check` passes on each scenario.
pub(super) fn each_scenario<T: Into<Finding>>(
    effort: &Effort,
    subject: &Subject,
    scenarios: &[&str],
    check: impl Fn(ModelCheck) -> Result<T, Error>,
) -> Result<Finding, Error> {
    let run = |scenario: &&str| check(effort.model(subject).scenario(scenario));
    scenarios.iter().map(run).collect()
}

/// One condition of an invariant. Pass `format_args!` for a message that is costly to build.
pub(super) fn ensure(holds: bool, otherwise: impl ToString) -> Result<(), String> {
    if holds {
        Ok(())
    } else {
        Err(otherwise.to_string())
    }
}

/// The calls that have a point in the log, in the order of their last ones.
pub(super) fn by_last_point(log: &[Event], is_point: fn(&Event) -> bool) -> Vec<CallId> {
    let mut order = Vec::new();
    for event in log.iter().filter(|event| is_point(event)) {
        order.retain(|call| *call != event.call());
        order.push(event.call());
    }
    order
}
