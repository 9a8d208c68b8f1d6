//! A drop-in for [`std::sync`] whose atomics and locks Lariat can schedule.
//!
//! Depend on this crate, and on `lariat` as a dev-dependency. In a production build every type
//! here but [`UnsafeCell`] *is* the type from `std`, and the crate has no dependency. In a test
//! build the atomics, [`Mutex`], [`RwLock`] and [`Condvar`] are wrappers: inside a shuttle or loom
//! run they report each access, and anywhere else they behave as `std`'s do.
//!
//! ```
//! use lariat_sync::Mutex;
//! use lariat_sync::atomic::{AtomicUsize, Ordering};
//!
//! static HITS: AtomicUsize = AtomicUsize::new(0);
//! let names = Mutex::new(Vec::new());
//! names.lock().unwrap().push("first");
//! assert_eq!(HITS.fetch_add(1, Ordering::Relaxed), 0);
//! ```
//!
//! The rest (`Arc`, `Once`, `OnceLock`, `LazyLock`, `Barrier`, `mpsc`) is always `std`'s, and a
//! checker does not see it. A wrapper is larger than the type it wraps, so atomics have no
//! `from_ptr` in a test build.

mod cell;
#[cfg(feature = "instrument")]
mod instrumented;

pub use std::sync::{
    Arc, Barrier, BarrierWaitResult, LazyLock, LockResult, Once, OnceLock, OnceState, PoisonError,
    TryLockError, TryLockResult, Weak, mpsc,
};
#[cfg(not(feature = "instrument"))]
pub use std::sync::{
    Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard, WaitTimeoutResult,
    atomic,
};

pub use cell::UnsafeCell;
#[cfg(feature = "instrument")]
#[doc(hidden)]
pub use instrumented::hook;
#[cfg(feature = "instrument")]
pub use instrumented::{
    atomic,
    condvar::{Condvar, WaitTimeoutResult},
    mutex::{Mutex, MutexGuard},
    rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard},
};
