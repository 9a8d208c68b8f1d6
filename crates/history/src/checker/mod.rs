//! The way in to the linearizability checkers.
//!
//! A history and a spec go in, and a [`Report`] comes out. `run` splits the history by key, has each
//! part decided, and has a violation explained. Splitting is sound because linearizability is
//! local: a history is linearizable exactly when each object's part is. `readings` then makes sure
//! that the verdict does not rest on something in the history that the spec ignored.

mod api;
mod readings;
mod report;
mod run;

pub use api::{Checker, check};
pub use report::Report;
