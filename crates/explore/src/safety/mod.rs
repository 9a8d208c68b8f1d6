//! Linearizability, memory safety and freedom from deadlock, for finite clients.
//!
//! In: a [`ModelCheck`]. Out: a report. `check` parses the clients, `driver` searches and refines
//! until a search needs no refinement, and `fewer_threads` repeats that where the code depends on
//! the number of processes. `equal_items` finds out whether the spec needs calls with equal items.
//!
//! The clients are finite, so no object is forgotten. A pass needs a finished search without any
//! cut, in which some execution made all its calls, and real runs that agree with the model. The
//! exceptions are the cuts of `retries` and of a full store buffer, which make a pass bounded.

mod check;
mod driver;
mod equal_items;
mod fewer_threads;
mod retries;

pub use check::ModelCheck;
