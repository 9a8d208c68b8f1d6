//! "Non-blocking algorithms for concurrent data structures", University of Florida report
//! TR91-002: two general methods, and on each a queue with interior insertion and deletion.
//!
//! The listings have no line numbers, so labels name their steps. Only single-stream Enqueue and
//! multi-stream Interior Insert with its two exception procedures are printed; the rest follows
//! the prose. These readings fill its gaps:
//!
//! - A removal clears both links of its object, and every multi-stream operation first completes
//!   a half-done enqueue on an empty queue.
//! - Interior insert locks the object, the new object, then the right neighbour. A lock's count
//!   goes up when it is set and when it is released, and it is set when it points to a block.
//! - FAILURE records how many locks were set, and a helper starts at the second lock.
//! - The snapshot is a double collect that skips the fields of a null neighbour.
//! - The single-stream helping block runs in every turn of the loop.
//! - An operation block's lists are one cell, so they are written and copied in one step. A block
//!   is emptied before it goes back to the pool; a copy made then fails its check either way. An
//!   empty pool gives a new block. Every enqueue or insertion brings a new object.

mod change;
pub mod multi_stream;
mod queue;
pub mod single_stream;
mod structure;

pub use change::{Change, Changes};
pub use queue::{InteriorOp, MultiStreamQueue, SingleStreamQueue};
pub use structure::Object;
