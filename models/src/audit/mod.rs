//! The papers' claims, each with its check.

mod dnb;
mod experiments;
mod interior_access;
mod prakash_lee_johnson;
mod speculative_pairing;
mod two_enqueuer;

use lariat_audit::Claim;
use lariat_explore::{Error, Subject};

use crate::Params;

/// Every claim. Its id starts with the name of its paper and a slash.
pub fn claims() -> Vec<Claim> {
    let mut claims = Vec::new();
    claims.extend(dnb::claims());
    claims.extend(experiments::of_dnb());
    claims.extend(two_enqueuer::claims());
    claims.extend(speculative_pairing::claims());
    claims.extend(prakash_lee_johnson::claims());
    claims.extend(experiments::of_prakash_lee_johnson());
    claims.extend(interior_access::claims());
    claims
}

/// An entry of the catalogue, with its default parameters.
fn subject(name: &str) -> Result<Subject, Error> {
    crate::find(name)?.subject(&Params::new())
}
