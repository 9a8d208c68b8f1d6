//! The entries: for each algorithm its spec, default clients, progress claims and variants.
//!
//! A bare name is the algorithm as its paper prints it, `NAME-repaired` is its smallest repair, and
//! `NAME/what-was-changed` is a variant that some check must catch.

mod baselines;
mod eisenstat;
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
mod variants;

use std::sync::LazyLock;

use lariat::history::{Checker, ReadError, Recording, Report};
use lariat::verify::Catalogue;

pub use self::interior_access::InteriorQueue;
pub use self::snapshot::Snapshot;

/// Every entry, each algorithm before its variants.
pub fn catalogue() -> &'static Catalogue {
    static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
        let families = [
            michael_scott::entries,
            two_dnb_queue::entries,
            universal::entries,
            snapshot::entries,
            eisenstat::entries,
            prakash_lee_johnson::entries,
            three_lock_queue::entries,
            speculative_pairing::entries,
            michael_scott_figures::entries,
            baselines::entries,
            treiber_stack::entries,
            interior_access::entries,
        ];
        families.iter().flat_map(|family| family()).collect()
    });
    &CATALOGUE
}

/// Checks a recorded history against one spec.
pub type CheckWith = fn(&Checker, &Recording) -> Result<Report, ReadError>;

/// The catalogue's own specs, which a recorded history may name beside the built-in ones.
pub static SPECS: [(&str, CheckWith); 2] = [
    ("interior-queue", |checker, file| {
        checker.check_recording(&InteriorQueue, file)
    }),
    ("snapshot", |checker, file| {
        checker.check_recording(&Snapshot, file)
    }),
];
