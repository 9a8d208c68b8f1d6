//! The back end for real threads.
//!
//! In: the same requests as any back end gets. Out: real atomic instructions, with the orderings
//! that the code states. A pointer names a block of atomic words and an offset in it. Blocks stay
//! until the [`Arena`] is dropped, so even a wrong algorithm touches only memory that exists, and
//! nothing here is `unsafe`.

mod access;
mod arena;
mod blocks;
mod sparse;

pub use arena::Arena;
