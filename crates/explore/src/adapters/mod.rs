//! The two bridges to stateright. No other part uses it.
//!
//! `derived` offers Lariat's model to stateright's checkers and explorer. `labelled` goes the other
//! way: it builds the graph of a model written for stateright, and gives it to the lasso search.
//!
//! stateright's `eventually` ignores cycles, and its time-out looks like a pass. So it decides no
//! progress condition here, and its pass counts only if it saw as many states as Lariat's search.

mod actors;
mod derived;
mod labelled;

pub use actors::find_actor_lasso;
pub use derived::{DerivedAction, DerivedModel, DerivedState};
pub use labelled::{Labelled, Lasso, Move, find_lasso};
