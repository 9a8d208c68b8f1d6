//! Counterexamples: saved as schedules, believed only once replayed.
//!
//! In: a schedule of concrete steps, from a search or from a saved [`Counterexample`]. Out: a
//! [`Witness`], with a trace for people. `switches` reorders the schedule to switch between
//! processes less often, `replay` runs it on the real code and checks its claim, and `marks` picks
//! the steps that a reader should look at.
//!
//! The replay uses the concrete machine and the plain history search, and nothing of the model. So
//! a fault in the model or in the reordering can lose a counterexample, but cannot invent one.

mod deferred;
mod footprint;
mod laps;
mod marks;
mod replay;
mod run;
mod schedule;
mod switches;
mod witness;

pub(crate) use laps::Laps;
pub(crate) use schedule::Step;
pub use schedule::{Counterexample, Violation};
pub use witness::Witness;
