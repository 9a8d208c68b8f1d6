//! An operation's control flow, learned by running its real code on symbols.
//!
//! In: the Rust code of an algorithm. Out: a [`Program`], a graph of instructions over registers.
//!
//! 1. `learner` runs an operation on a back end whose loads return symbols. The code cannot look
//!    inside one, so each decision, such as `head == tail`, is a question to the back end, which
//!    picks the answer. One run, which `symbolic` keeps track of, follows one path.
//! 2. `tree` holds the paths, folded where `retry`, `repeat` and `scope` come back to a place. An
//!    answer that no run has been given yet is an *unexplored branch*. `lookahead` picks the next.
//! 3. `compile` turns the tree into a program, from which `liveness` drops the values that are
//!    not used again, and in which `minimize` merges the places with the same future.
//!
//! `options` keeps code that copies many `Option`s from having a path for each combination.
//!
//! Code that keeps all its state in `Memory` does the same whenever it gets the same answers, and
//! the learner fails if it sees otherwise. Unexplored branches survive compilation. So a search
//! that meets none has seen exactly what the code does.

mod compile;
mod graph;
mod learner;
mod liveness;
mod lookahead;
mod minimize;
mod op;
mod options;
mod staleness;
mod symbolic;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use graph::{ControlEdge, Fields, Node, Program};
pub(crate) use op::{Op, symbol};
pub(crate) use staleness::Staleness;
pub(crate) use tree::{Branch, Tree};
