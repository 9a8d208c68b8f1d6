//! Runs the instructions of one process on a state of the model.
//!
//! In: a state, a process and a [`Granularity`]. Out: the changed state, and a [`Halt`] that says
//! why the run ended. `instructions` is the loop, `access` and `allocation` work on the heap, and
//! `values` decides what can still be said of a value that was partly forgotten.
//!
//! A run may take several steps, of which other processes can see at most one. The rest touch a
//! private object, write a field that nobody reads, or leave a settled field as it is. Those
//! commute with every step of the others, so no behaviour is lost by not switching between them.
//! That rests on the assumptions about fields, which every access checks.

mod access;
mod allocation;
mod buffers;
mod cursor;
mod instructions;
mod values;

pub(crate) use cursor::{Choices, Cursor, Granularity, Halt, LogEntry};
