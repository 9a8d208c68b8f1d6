//! An operation's control flow, learned by running its real code on symbols.
//!
//! Every value that code reads from memory is a fresh symbol, and every decision that it takes on
//! one is a [`Query`](lariat_memory::machine::Query), so each run follows one path and names its
//! branches. The paths form a [`Tree`], folded at `retry` and `scope`. A branch that has not been
//! taken yet is a hole: a search that meets one has it learned and starts over, and a search that
//! meets none has seen exactly what the code does. The tree compiles to a [`Program`] without
//! dead values, in which places with the same future are one.

mod compile;
mod learner;
mod liveness;
mod minimize;
mod op;
mod tree;

pub(crate) use compile::{Edge, Node, Program};
pub(crate) use liveness::Fields;
pub(crate) use op::{Op, symbol};
pub(crate) use tree::{Hole, Tree};
