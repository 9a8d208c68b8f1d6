//! Lariat's catalogue: for each algorithm its spec, default bounds, claims and variants.

mod audit;
mod baselines;
mod catalogue;
mod eisenstat;
mod entry;
mod experiments;
mod interior_access;
mod michael_scott;
mod michael_scott_figures;
mod prakash_lee_johnson;
mod snapshot;
mod speculative_pairing;
mod three_lock_queue;
mod treiber_stack;
mod two_dnb_queue;
mod universal;

pub use audit::claims;
pub use catalogue::{PAPERS, Paper, entries, find};
pub use entry::{Claim, Clients, Entry, Flaw, Param, Params};
pub use experiments::{EXPERIMENTS, Experiment, Rerun};
pub use interior_access::InteriorQueue;
pub use snapshot::Snapshot;
