//! The papers' claims, each with its check.

mod checks;
mod contest;
mod dnb;
mod experiments;
mod interior_access;
mod out_of_reach;
mod prakash_lee_johnson;
mod progress;
mod speculative_pairing;
mod two_enqueuer;

use lariat_audit::Claim;
use lariat_explore::{Error, Subject};

use crate::Params;

/// Every claim. Its id starts with the name of its paper and a slash.
pub fn claims() -> Vec<Claim> {
    let parts = [
        dnb::claims,
        two_enqueuer::claims,
        speculative_pairing::claims,
        prakash_lee_johnson::claims,
        interior_access::claims,
        out_of_reach::claims,
    ];
    parts.iter().flat_map(|part| part()).collect()
}

/// An entry of the catalogue, with its default parameters.
fn subject(name: &str) -> Result<Subject, Error> {
    crate::find(name)?.subject(&Params::new())
}
