//! The search for cycles that violate a progress condition.
//!
//! A condition fails exactly when, for some victim and some set of other processes that may
//! complete operations, a strongly connected component holds a step of the victim after the edges
//! with any other completion are removed. Crashes need no modelling: a process may simply be
//! absent from the cycle.
//!
//! Under symmetry an edge also renames the processes. The search therefore runs on pairs of a
//! state and an assignment of roles to its processes, which each edge renames along with them.

mod components;
mod cycle;
#[cfg(feature = "stateright")]
mod foreign;
mod graph;
mod product;

#[cfg(feature = "stateright")]
pub use foreign::{Labelled, Lasso, Move, find_lasso};
pub(crate) use graph::{Cycle, Edge, Graph};
pub use lariat_progress::Property;
