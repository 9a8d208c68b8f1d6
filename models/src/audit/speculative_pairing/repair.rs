//! The printed queue and its repair, and findings that set one beside the other.

use lariat::audit::Finding;
use lariat::model::inspect::Quantity;
use lariat::model::{Error, ModelCheck, Subject};
use lariat::verify::Params;

use crate::catalogue::catalogue;

pub(super) const PRINTED: &str = "speculative-pairing";
pub(super) const REPAIRED: &str = "speculative-pairing-repaired";

/// A pairing queue of the catalogue with this many slots.
pub(super) fn sized(name: &str, size: u64) -> Result<Subject, Error> {
    catalogue()
        .find(name)?
        .subject(&Params::from([("size".to_owned(), size)]))
}

/// Notes the most of a quantity, where no limit on it could be passed within the bounds.
pub(super) fn with_measurement(
    finding: Finding,
    what: &str,
    model: &ModelCheck,
    quantity: &Quantity<'_>,
) -> Result<Finding, Error> {
    let maximum = model.maximum(u64::MAX, quantity)?;
    let (most, report) = (maximum.most(), maximum.report());
    if !report.verdict().holds() {
        return Ok(finding.and(maximum));
    }
    let clients = report.bounds().processes();
    Ok(finding.note(format!(
        "{what}, measured and not checked: up to {most} ({clients})."
    )))
}

/// Tells what another check found, without letting it change the verdict.
pub(super) fn beside(finding: Finding, what: &str, other: &Finding) -> Finding {
    let outcome = match other.verdict() {
        verdict if verdict.holds() => "no counterexample within the bounds",
        verdict => verdict.name(),
    };
    other
        .covered()
        .iter()
        .fold(finding.note(format!("{what}: {outcome}.")), Finding::within)
}

/// A finding on the printed code, and whether the repair restores the claim.
pub(super) fn with_repair(printed: Finding, repaired: &Finding) -> Finding {
    with_repair_named(printed, "With the repair", repaired)
}

/// A repair that fails leaves the claim open: the fault may then be in the reading, not the paper.
pub(super) fn with_repair_named(printed: Finding, what: &str, repaired: &Finding) -> Finding {
    if repaired.verdict().witness().is_none() {
        return beside(printed, what, repaired);
    }
    let open = Finding::unknown("the repair fails too, so the fault is not located");
    let open = printed.found().iter().fold(open, Finding::note);
    let open = printed.covered().iter().fold(open, Finding::within);
    repaired
        .found()
        .iter()
        .fold(beside(open, what, repaired), Finding::note)
}

#[cfg(test)]
mod tests {
    use lariat::Scope;

    use super::*;

    #[test]
    fn a_failing_repair_changes_the_outcome() {
        let finding = |holds| Finding::compared(holds, Scope::Bounded, "");
        let outcome = |repaired| with_repair(finding(false), &repaired).verdict().name();
        assert_eq!(outcome(finding(true)), "violated");
        assert_eq!(outcome(Finding::unknown("stopped")), "violated");
        assert_eq!(outcome(finding(false)), "unknown");
    }
}
