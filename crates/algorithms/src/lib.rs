//! Concurrent algorithms from the literature, each written once against
//! [`Memory`](lariat_memory::Memory) and labelled with the lines of its paper's listing.
//!
//! Each type here is an [`Algorithm`](lariat_memory::Algorithm): it is built from a configuration,
//! takes operations, and keeps all its state in `Memory`, so the same source runs on real threads
//! and under every checker. The configuration has the module's `Variant`, which selects the
//! algorithm as printed, a repair, or a deliberate break that the checks must catch.
//!
//! A verdict on the code is a verdict on the paper only if the two agree. So the code makes each
//! shared access of the listing, in its order, faults included. Where a listing is unclear or
//! cannot be followed to the letter, the module opens with the reading that it takes.

#![forbid(unsafe_code)]

mod breakage;
pub mod chase_lev;
pub mod counters;
pub mod double_collect_snapshot;
pub mod eisenstat;
pub mod faa_queue;
pub mod flat_combining;
pub mod herlihy_wing;
pub mod interior_access;
pub mod locked_queue;
pub mod michael_scott;
pub mod michael_scott_figures;
pub mod prakash_lee_johnson;
mod sequential_queue;
pub mod snark;
pub mod speculative_pairing;
pub mod spsc;
pub mod three_lock_queue;
pub mod ticket_lock;
pub mod treiber_stack;
pub mod two_dnb_queue;
pub mod universal;

/// The path and text of each file under `src`, for `lariat new`.
#[doc(hidden)]
pub const SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
