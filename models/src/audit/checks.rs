//! What the checks of several papers share.

use lariat::audit::{Effort, Finding};
use lariat::model::inspect::{CallId, Event};
use lariat::model::{Error, ModelCheck, Report, Subject, Violation};
use lariat::verify::Params;

use crate::catalogue::catalogue;

/// An entry of the catalogue, with its default parameters.
pub(super) fn subject(name: &str) -> Result<Subject, Error> {
    catalogue().find(name)?.subject(&Params::new())
}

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

/// Adds a sentence about a violation, if there is one.
pub(super) fn explained(finding: impl Into<Finding>, explanation: &str) -> Finding {
    let finding: Finding = finding.into();
    match finding.verdict().witness() {
        Some(()) => finding.note(explanation),
        None => finding,
    }
}

/// That something goes wrong in the way that a paper says. Another violation leaves that open.
pub(super) fn fails_by(report: Report, is_claimed: fn(&Violation) -> bool) -> Finding {
    match report.verdict().witness() {
        Some(witness) if !is_claimed(witness.counterexample().violation()) => {
            Finding::unknown("something else goes wrong first:").note(witness.summary())
        }
        _ => Finding::can_fail(report),
    }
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

/// Asserts that a check fails, and for this reason rather than through a crash.
#[cfg(test)]
#[track_caller]
pub(super) fn assert_refuted(finding: impl Into<Finding>, reason: &str) {
    let finding: Finding = finding.into();
    let found = finding.found().join(" ");
    assert!(
        finding.verdict().witness().is_some() && found.contains(reason),
        "{}: {found}",
        finding.verdict().name()
    );
}
