//! Helpers for hash tables that store 32-bit hashes.

use hashbrown::HashTable;

/// Spreads a stored hash over the 64 bits that a table wants.
#[inline]
pub(crate) fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// What a table needs soon: while it grows, it exists beside one of twice its size.
pub(crate) fn table_bytes<T>(table: &HashTable<T>) -> usize {
    let grows_soon = table.len() + (1 << 16) > table.capacity();
    table.allocation_size() * if grows_soon { 3 } else { 1 }
}
