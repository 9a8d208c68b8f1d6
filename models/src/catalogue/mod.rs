//! The entries: for each algorithm its spec, default clients, progress claims and variants.
//!
//! A bare name is the algorithm as its paper prints it, `NAME-repaired` is its smallest repair, and
//! `NAME/what-was-changed` is a variant that some check must catch.

mod baselines;
mod chase_lev;
mod eisenstat;
mod faa_queue;
mod interior_access;
mod michael_scott;
mod michael_scott_figures;
mod prakash_lee_johnson;
mod recorded_deque;
mod snapshot;
mod snark;
mod speculative_pairing;
mod three_lock_queue;
mod ticket_lock;
mod treiber_stack;
mod two_dnb_queue;
mod universal;
mod variants;

use std::sync::LazyLock;

use lariat::algorithms::double_collect_snapshot::REGISTERS;
use lariat::history::{Checker, ReadError, Recording, Report};
use lariat::model::specs::{Map, Snapshot};
use lariat::verify::{Catalogue, Entry};

pub use self::interior_access::InteriorQueue;

/// The entries that one file describes, and the text of that file.
pub(crate) struct Family {
    pub(crate) entries: fn() -> Vec<Entry>,
    pub(crate) source: &'static str,
}

macro_rules! families {
    ($($module:ident),* $(,)?) => {
        &[$(Family {
            entries: $module::entries,
            source: include_str!(concat!(stringify!($module), ".rs")),
        }),*]
    };
}

pub(crate) const FAMILIES: &[Family] = families![
    michael_scott,
    two_dnb_queue,
    universal,
    snapshot,
    eisenstat,
    prakash_lee_johnson,
    three_lock_queue,
    speculative_pairing,
    michael_scott_figures,
    baselines,
    treiber_stack,
    interior_access,
    faa_queue,
    chase_lev,
    ticket_lock,
    snark,
];

/// Every entry, each algorithm before its variants.
pub fn catalogue() -> &'static Catalogue {
    static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
        FAMILIES
            .iter()
            .flat_map(|family| (family.entries)())
            .collect()
    });
    &CATALOGUE
}

/// Checks a recorded history against one spec.
pub type CheckWith = fn(&Checker, &Recording) -> Result<Report, ReadError>;

/// The catalogue's own specs, which a recorded history may name beside the built-in ones.
pub static SPECS: [(&str, CheckWith); 4] = [
    ("deque", |checker, file| {
        checker.check_recording(&recorded_deque::RecordedDeque, file)
    }),
    ("map", |checker, file| {
        checker.check_recording(&Map::new(), file)
    }),
    ("interior-queue", |checker, file| {
        checker.check_recording(&InteriorQueue, file)
    }),
    ("snapshot", |checker, file| {
        checker.check_recording(&Snapshot::new(REGISTERS), file)
    }),
];
