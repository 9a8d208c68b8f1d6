//! The implementation on concrete memory, one step at a time, with no abstraction.

mod client;
mod event;
mod execution;
mod heap;
mod machine;

pub(crate) use client::{Brought, history_call};
pub use client::{Client, Invocation, to_json};
pub use event::{Event, StepKind, Words};
pub use execution::{Execution, Pending};
pub use heap::{Fault, Heap, Object, Shape, Status};
