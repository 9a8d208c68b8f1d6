//! The claims of "Replacing competition with cooperation to achieve scalable lock-free FIFO
//! queues".

mod commit_points;
mod competition;
mod lists;
mod memory;
mod theorems;

use lariat_audit::{Claim, Finding};
use lariat_explore::inspect::Quantity;
use lariat_explore::{Error, ModelCheck, Subject};

use crate::Params;

const PRINTED: &str = "speculative-pairing";
const REPAIRED: &str = "speculative-pairing-repaired";

pub(super) fn claims() -> Vec<Claim> {
    let parts = [
        theorems::claims,
        commit_points::claims,
        lists::claims,
        competition::claims,
        memory::claims,
    ];
    parts.iter().flat_map(|part| part()).collect()
}

/// A pairing queue of the catalogue with this many slots.
fn sized(name: &str, size: u64) -> Result<Subject, Error> {
    crate::find(name)?.subject(&Params::from([("size".to_owned(), size)]))
}

/// Notes the most of a quantity, where no limit on it could be passed within the bounds.
fn with_measurement(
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
fn beside(finding: Finding, what: &str, other: &Finding) -> Finding {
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
fn with_repair(printed: Finding, repaired: &Finding) -> Finding {
    with_repair_named(printed, "With the repair", repaired)
}

/// A repair that fails leaves the claim open: the fault may then be in the reading, not the paper.
fn with_repair_named(printed: Finding, what: &str, repaired: &Finding) -> Finding {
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
    use lariat_audit::Effort;
    use lariat_history::Scope;

    use super::*;

    #[test]
    fn a_failing_repair_changes_the_outcome() {
        let finding = |holds| Finding::compared(holds, Scope::Bounded, "");
        let outcome = |repaired| with_repair(finding(false), &repaired).verdict().name();
        assert_eq!(outcome(finding(true)), "violated");
        assert_eq!(outcome(Finding::unknown("stopped")), "violated");
        assert_eq!(outcome(finding(false)), "unknown");
    }

    /// These results are in `docs/audit.md`, and no outcome depends on them.
    #[test]
    fn the_side_findings_stay_violated() -> Result<(), Error> {
        for (label, what) in [
            ("figure-4", "If `exit` returns"),
            ("section-1-one-fai", "With the repair"),
            (
                "section-2-dequeue",
                "Cooperative for {enq} by the definition's letter",
            ),
        ] {
            let claim = claims()
                .into_iter()
                .find(|claim| claim.id().ends_with(label));
            let audited = claim.unwrap().audit(&Effort::default())?;
            let is_it = |line: &String| line.starts_with(what) && line.ends_with(": violated.");
            assert!(audited.finding().found().iter().any(is_it), "{audited}");
        }
        Ok(())
    }
}
