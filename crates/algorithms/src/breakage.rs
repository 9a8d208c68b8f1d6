//! Breaks that the variants of several algorithms share.

use lariat_memory::{Addr, Memory, Value};

/// A compare-and-swap or, in a broken variant, a `plain` write that always reports success.
#[inline]
#[track_caller]
pub(crate) fn replace<T: Value>(m: &impl Memory, plain: bool, at: Addr<T>, old: T, new: T) -> bool {
    if plain {
        m.store(at, new);
        return true;
    }
    m.cas(at, old, new)
}
