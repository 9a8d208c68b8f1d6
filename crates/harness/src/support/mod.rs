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
