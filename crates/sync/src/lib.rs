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
//! checker does not schedule it. A wrapper is larger than the type it wraps, so atomics have no
//! `from_ptr` in a test build.
//!
//! # Keeping the wrappers out of a release
//!
//! Cargo builds a crate once for each command, with every feature that any target asks for. So
//! `cargo build --all-targets` gives the wrappers to your production binary too, and so does
//! `cargo build --workspace` if some member has `lariat` as an ordinary dependency. They are
//! correct there, but slower, and an atomic takes 16 bytes. To have the compiler refuse that:
//!
//! ```
//! #[cfg(not(any(test, debug_assertions)))]
//! const _: () = assert!(!lariat_sync::INSTRUMENTED);
//! ```
//!
//! To get `std`'s types whatever the features are, build with `RUSTFLAGS="--cfg lariat_sync_std"`.
//! Shuttle and loom see no access in such a build, and answer `unknown`.

#![allow(unexpected_cfgs, reason = "users set `lariat_sync_std`")]

mod cell;
#[cfg(feature = "instrument")]
#[cfg_attr(lariat_sync_std, allow(dead_code, unused_imports))]
mod instrumented;

pub use std::sync::{
    Arc, Barrier, BarrierWaitResult, LazyLock, LockResult, Once, OnceLock, OnceState, PoisonError,
    TryLockError, TryLockResult, Weak, mpsc,
};
#[cfg(not(all(feature = "instrument", not(lariat_sync_std))))]
pub use std::sync::{
    Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard, WaitTimeoutResult,
    atomic,
};

pub use cell::UnsafeCell;
#[cfg(feature = "instrument")]
#[doc(hidden)]
pub use instrumented::hook;
#[cfg(all(feature = "instrument", not(lariat_sync_std)))]
pub use instrumented::{
    atomic,
    condvar::{Condvar, WaitTimeoutResult},
    mutex::{Mutex, MutexGuard},
    rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard},
};

/// Whether the atomics and locks of this build are wrappers, and not `std`'s own types.
pub const INSTRUMENTED: bool = cfg!(all(feature = "instrument", not(lariat_sync_std)));
