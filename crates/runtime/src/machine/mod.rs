//! One run of instrumented code: requests of its threads go in, and their effects come out.
//!
//! The machine performs what it is told and picks nothing. `serve` handles the requests that no
//! other thread can notice, at once. `step` performs a thread's pending step, when the search has
//! picked that thread. So a run is decided by the order of its steps alone.

mod once;
mod recorder;
mod serve;
mod stacks;
mod state;
mod step;
mod threads;
mod tracer;
mod world;

pub(crate) use state::Machine;
pub(crate) use threads::{Life, MAIN};
