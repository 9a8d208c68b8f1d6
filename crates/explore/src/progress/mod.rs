//! Who can starve, when processes repeat their operations for ever.
//!
//! In: a [`ProgressCheck`]. Out: a verdict for each operation type and progress condition.
//!
//! `plan` is the entry. `driver` grows the graph, and at each checkpoint `questions` searches it for lassos. In a graph
//! too large to finish, `sampling` also searches from random states. If a finished search cut
//! something, `deepening` widens the horizon while that is cheap, and `adversary` tries to starve
//! the real code beyond it.
//!
//! Where `split` finds a group of processes that does not depend on the others, `by_parts` proves
//! questions from two much smaller graphs, which `part_search` grows.
//!
//! A piece of the graph has only real executions, so a lasso counts wherever it is found. A pass
//! needs the whole graph. If that has cuts, it also needs a cycle in which every process completes
//! operations, since otherwise the cuts alone might have removed every infinite execution.

mod adversary;
mod by_parts;
mod check;
mod deepening;
mod downstream;
mod driver;
mod finite_runs;
mod part_search;
mod plan;
mod questions;
mod sampling;
mod split;
#[cfg(test)]
mod tests;

pub use check::ProgressCheck;
