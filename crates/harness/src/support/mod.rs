//! Small things that every other folder uses.

mod error;
pub(crate) mod json;
pub(crate) mod panics;
pub(crate) mod text;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::error::Error;

/// Locks a mutex even if the structure under test has panicked while it was held.
pub(crate) fn unpoisoned<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A stable sort. Each use of `std`'s own would compile all of it again for another type.
pub(crate) fn sort_by_key<T>(items: &mut Vec<T>, key: impl Fn(&T) -> u64) {
    let mut order: Vec<_> = items.iter().map(key).zip(0_usize..).collect();
    order.sort_unstable();
    let mut unsorted: Vec<_> = items.drain(..).map(Some).collect();
    items.extend(
        order
            .iter()
            .filter_map(|(_, index)| unsorted[*index].take()),
    );
}
