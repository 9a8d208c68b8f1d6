//! Visits every state of a model, and turns what it finds into witnesses.
//!
//! In: a model and a budget. Out: the first state with a defect, the findings and, for a progress
//! check, the graph. `breadth_first` can be stopped at any size and resumed, so its callers look
//! for violations early. `witness` follows a path or a cycle with the real code.
//!
//! States are compared whole, never by hash alone, so none is skipped by accident. Threads expand
//! states in parallel but enter them in order, so the result is the same on any number of cores.

mod breadth_first;
mod store;
mod witness;

pub(crate) use breadth_first::{FIRST_CHECKPOINT, STATES_AFTER_FATAL_CUT, Search};
pub(crate) use witness::{LAPS, defect_witness, finite_witness, lasso_witness};
