//! The claims of "Replacing competition with cooperation to achieve scalable lock-free FIFO queues".

mod commit_points;
mod competition;
mod lists;
mod memory;
mod theorems;

use lariat_audit::{Claim, Finding};
use lariat_explore::{Error, Subject};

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
    beside(printed, "With the repair", repaired)
}
