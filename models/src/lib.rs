//! Lariat's catalogue: what five papers' algorithms claim, and the checks of those claims.
//!
//! The algorithms themselves are `lariat::algorithms`. This crate describes them through the public
//! API of `lariat` alone, as a crate of your own would, and hands the command four lists:
//!
//! | List | Holds | For |
//! |---|---|---|
//! | [`catalogue()`] | each algorithm with its clients, progress claims and variants | `verify`, `test`, `model`, `progress`, `simulate`, `replay` |
//! | [`SPECS`] | the specs that are not built in | `check` |
//! | [`claims`] | each theorem, lemma and figure of the papers, with its check | `audit` |
//! | [`EXPERIMENTS`] | the papers' measurements, run again in virtual time | `experiment` |
//!
//! [`crate_sources`] gives `lariat new` the files behind an entry.

mod audit;
mod catalogue;
mod experiments;
mod papers;
mod sources;

pub use audit::claims;
pub use catalogue::{CheckWith, InteriorQueue, SPECS, catalogue};
pub use experiments::{EXPERIMENTS, Experiment, Rerun};
pub use papers::{PAPERS, Paper};
pub use sources::crate_sources;
