//! Concurrent algorithms from the literature, each written once against
//! [`Memory`](lariat_memory::Memory) and labelled with the lines of its paper's listing.
//!
//! A module's `Variant` selects the algorithm as printed, a repair, or a deliberate break.

#![forbid(unsafe_code)]

mod breakage;
pub mod michael_scott;
pub mod two_dnb_queue;
