//! The [`Memory`] trait: write a concurrent algorithm once, and run it on real threads, under
//! shuttle and loom, in the model checker and in virtual time.

#![forbid(unsafe_code)]

mod algorithm;
mod context;
mod list;
#[doc(hidden)]
pub mod machine;
mod memory;
mod native;
mod opaque;
mod operation;
mod pointer;
mod record;
mod reply;
mod standard;
mod value;

pub use algorithm::Algorithm;
pub use list::List;
pub use memory::{Count, Memory, Setup};
pub use native::Arena;
pub use opaque::{Item, Stamp, Stamped, Ticket};
pub use operation::{Arg, Args, OpType, Operation};
pub use pointer::{Addr, Array, Local, Ptr};
pub use record::{Extended, Record};
pub use reply::Reply;
pub use standard::{CounterOp, QueueOp, RegisterOp, StackOp};
pub use value::Value;
