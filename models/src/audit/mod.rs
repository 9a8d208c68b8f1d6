//! The papers' claims, each with its check.
//!
//! There is a module for each paper. A claim names entries of the catalogue, asks the model checker
//! or the simulator about them within stated bounds, and gives a `Finding`. What it found last time
//! is recorded beside it only so that a change shows; no verdict reads that record.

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

use lariat::audit::Claim;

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
