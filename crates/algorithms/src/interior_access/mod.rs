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
//! - The text has lost its comparison signs, so each is read from the comment beside it. A `for`
//!   loop reads its bound once.
//! - A failed CSDBL copies what it found into its first two operands. Those are taken to be
//!   registers, as on the IBM 370, so it does not change the block that they were loaded from.
//!
//! The code departs from the listings only at cells that no other process can change just then:
//!
//! - It reads the new object's links and lock together with the structure, where the listings read
//!   them after validating. Others write to that object only while the operation is posted or
//!   holds a lock, and an attempt that fails releases its locks before the next begins.
//! - An owner goes by its local copy of its block's lists, which only it writes.
//! - Interior Insert resets half of `status` and then reads all of it. A cell is only written
//!   whole, so here it reads and then writes. A late helper's CSDBL cannot come between, since
//!   every attempt that others could see ended by advancing that count.

mod change;
pub mod multi_stream;
mod queue;
pub mod single_stream;
mod structure;

pub use change::{Change, Changes};
pub use queue::{InteriorOp, MultiStreamQueue, SingleStreamQueue};
pub use structure::Object;
