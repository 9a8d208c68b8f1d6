//! Write an algorithm once, against [`Memory`], and every checker can run it.
//!
//! ```
//! use lariat::memory::{Addr, Algorithm, CounterOp, Memory, Reply, Setup, Ticket};
//!
//! struct Counter(Addr<Ticket>);
//!
//! impl Algorithm for Counter {
//!     type Op = CounterOp;
//!     type Config = ();
//!
//!     fn new(m: &impl Setup, _: &()) -> Self {
//!         Self(m.cell("count", Ticket::new(0)))
//!     }
//!
//!     fn apply(&self, m: &impl Memory, op: CounterOp) -> Reply {
//!         match op {
//!             CounterOp::Read => m.load(self.0).into(),
//!             CounterOp::Increment => m.fetch_add(self.0, 1).into(),
//!         }
//!     }
//! }
//! ```

pub use lariat_memory::{
    Addr, Algorithm, Arena, Arg, Args, Array, Count, CounterOp, Extended, Item, List, Local,
    Memory, OpType, Operation, Ptr, QueueOp, Record, RegisterOp, Reply, Setup, StackOp, Stamp,
    Stamped, Ticket, Value, operations, record, value,
};
