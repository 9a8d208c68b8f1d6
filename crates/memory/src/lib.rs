//! The [`Memory`] trait: write a concurrent algorithm once, and run it on real threads, under
//! shuttle and loom, in the model checker and in virtual time.
//!
//! In: an [`Algorithm`], written with typed [`Value`]s, [`Addr`]esses and [`Record`]s. Out: a stream
//! of requests on untyped words, each with its place in the source, for whichever back end runs it.
//! The layers, each of which uses only those before it: `backend` (words and the back ends'
//! interface), the typed values, `context` (which turns one into the other), `memory` (the trait),
//! `native` (real threads) and `implementation` (an algorithm with its types erased).
//!
//! What a checker finds holds for the code on real threads because it is the same code: it reaches
//! shared state only through [`Memory`], so the back end sees all of it.

#![forbid(unsafe_code)]

mod algorithm;
#[doc(hidden)]
mod backend;
mod context;
#[doc(hidden)]
mod implementation;
mod list;
mod memory;
mod native;
mod opaque;
mod operation;
pub mod operations;
mod pointer;
mod record;
mod record_macro;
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

/// For back ends, and for what the macros expand to. Not public API.
#[doc(hidden)]
pub mod machine {
    pub use crate::backend::*;
    pub use crate::context::Context;
    pub use crate::implementation::{Implementation, Instance};
    pub use crate::list::LIST_IS_FULL;
    pub use crate::reply::Datum;
    pub use crate::value::{decode_tag, take, widest};
}
