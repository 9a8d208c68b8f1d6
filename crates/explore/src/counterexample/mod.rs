//! Counterexamples: saved as schedules, believed only once replayed.
//!
//! In: a path or a cycle of the model, or a saved [`Counterexample`]. Out: a [`Witness`], with a
//! trace for people. `construct` turns the path into a schedule of concrete steps, `switches`
//! reorders that to switch between processes less often, `replay` runs it on the real code and
//! checks its claim, and `marks` picks the steps that a reader should look at.
//!
//! The replay uses the concrete machine and the plain history search, and nothing of the model. So
//! a fault in the model or in the reordering can lose a counterexample, but cannot invent one.

mod construct;
mod footprint;
mod laps;
mod marks;
mod replay;
mod run;
mod schedule;
mod switches;
mod witness;

pub(crate) use construct::{LAPS, defect_witness, finite_witness, lasso_witness};
pub(crate) use laps::Laps;
pub use lariat_trace::{Step as TraceStep, Trace};
pub(crate) use schedule::Step;
pub use schedule::{Counterexample, Violation};
pub use witness::Witness;
