//! Histories, sequential specs and linearizability checkers.

mod budget;
mod verdict;

pub use budget::{Budget, Cancel, Exhausted, Meter};
pub use verdict::{Scope, Verdict};
