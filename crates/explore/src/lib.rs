//! Lariat's model checker. It derives a transition system from an algorithm's real code, and
//! decides linearizability, memory safety and progress conditions on it.

mod check;
mod counterexample;
#[cfg(feature = "stateright")]
mod derived;
pub mod inspect;
mod lasso;
mod model;
mod program;
mod search;
mod spec;
mod subject;

use lariat_machine as concrete;

pub use check::{Bounds, Cell, ModelCheck, ProgressCheck, Reductions, Report, Table};
pub use counterexample::{Counterexample, Trace, TraceStep, Violation, Witness};
#[cfg(feature = "stateright")]
pub use derived::{DerivedAction, DerivedModel, DerivedState};
pub use lariat_progress::Error;
pub use lasso::Property;
#[cfg(feature = "stateright")]
pub use lasso::{Labelled, Lasso, Move, find_lasso};
pub use subject::Subject;
