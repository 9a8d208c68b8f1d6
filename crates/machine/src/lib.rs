//! Runs code that is written against `Memory` on a concrete heap, with no abstraction.
//!
//! In: an algorithm's accesses, allocations and releases. Out: their results, an [`Event`] that
//! says what each did, or a [`Fault`]. There is one [`Heap`], which says what a step does, and one
//! machine, [`Concrete`], which takes the steps. A [`Driver`] says only when each step happens and
//! what becomes of a fault:
//!
//! | Driver | A step happens when | Used by |
//! |---|---|---|
//! | that of [`Execution`] | the caller says so | the model checker, to replay and cross-check |
//! | the harness's | shuttle or loom picks its thread | `Test::subject` |
//! | the simulator's | its process is due in virtual time | `Simulation` |
//!
//! One process runs at a time and a step is one change to the heap, so a run is sequentially
//! consistent, unless its driver buffers stores or puts an old value in a cell for a load to find.
//! Since the checkers share these steps, they cannot disagree on what an access means.

mod buffers;
mod client;
mod collector;
mod concrete;
mod coroutines;
mod event;
mod execution;
mod heap;
mod object;
mod stepping;

pub use buffers::StoreBuffer;
pub use client::{Brought, Client, Invocation, history_call, to_json};
pub use concrete::{Concrete, Driver};
pub use coroutines::Coroutines;
pub use event::{Event, StepKind};
pub use execution::Execution;
pub use heap::Heap;
pub use object::{Allocation, Fault, Object, Shape, Status, Words};
pub use stepping::Pending;
