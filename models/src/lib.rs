//! Lariat's catalogue: for each algorithm its spec, default bounds, claims and variants.

mod audit;
mod baselines;
mod catalogue;
mod entry;
mod michael_scott;
mod michael_scott_figures;
mod prakash_lee_johnson;
mod speculative_pairing;
mod three_lock_queue;
mod two_dnb_queue;

pub use audit::claims;
pub use catalogue::{PAPERS, Paper, entries, find};
pub use entry::{Claim, Clients, Entry, Flaw, Param, Params};
