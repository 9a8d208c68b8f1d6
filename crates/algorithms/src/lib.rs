//! Concurrent algorithms from the literature, each written once against
//! [`Memory`](lariat_memory::Memory) and labelled with the lines of its paper's listing.
//!
//! A module's `Variant` selects the algorithm as printed, a repair, or a deliberate break.

#![forbid(unsafe_code)]

mod breakage;
pub mod counters;
pub mod double_collect_snapshot;
pub mod eisenstat;
pub mod flat_combining;
pub mod herlihy_wing;
pub mod interior_access;
pub mod locked_queue;
pub mod michael_scott;
pub mod michael_scott_figures;
pub mod prakash_lee_johnson;
mod sequential_queue;
pub mod speculative_pairing;
pub mod spsc;
pub mod three_lock_queue;
pub mod treiber_stack;
pub mod two_dnb_queue;
pub mod universal;
