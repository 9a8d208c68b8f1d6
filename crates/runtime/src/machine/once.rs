//! Notices a thread that initialises a static through std's `Once`.
//!
//! Whoever stops there blocks all others, but only once in the life of a process. Counting that
//! would make every user of a global collector or table blocking, so no thread is frozen there.
//! A `Once` on the heap belongs to the structure, and counts like any lock.

use super::stacks;
use crate::layout::HEAP;

/// `Once`'s slow path is one small function, though the compiler may have copied a loop in it.
const FUNCTION_BYTES: usize = 1024;

/// A successful compare-and-exchange: its place in the code, what it found, and what it wrote.
type Exchange = (usize, u128, u128);

/// The first exchange of a child is that of a `Once` in its probe, which shows what one looks like.
#[derive(Default)]
pub(super) struct OnceSignature(Option<Exchange>);

impl OnceSignature {
    pub(super) fn starts_static(&mut self, address: usize, exchange: Exchange) -> bool {
        let (site, found, written) = *self.0.get_or_insert(exchange);
        let is_static = || !HEAP.contains(&address) && stacks::owner(address).is_none();
        (found, written) == (exchange.1, exchange.2)
            && site.abs_diff(exchange.0) < FUNCTION_BYTES
            && is_static()
    }
}
