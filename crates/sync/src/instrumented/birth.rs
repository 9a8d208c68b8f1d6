//! When an atomic or lock was made.
//!
//! Making one is a plain write, so publishing it too weakly is a data race. But `new` has to stay
//! a `const fn`, for `static`s, and so cannot call the checker. It can read a number, though: a
//! checker advances one counter as its threads go on, `new` copies it, and at the first access the
//! checker looks up which of its threads was running then.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering};

/// Shared by the checkers of all threads. It starts at 1, since 0 stands for an unknown time.
pub(super) static EPOCH: AtomicU64 = AtomicU64::new(1);

/// Starts an epoch. What is made from now on gets at least the number returned.
pub fn next_epoch() -> u64 {
    EPOCH.fetch_add(1, Ordering::Relaxed) + 1
}

/// Whether this processor lets `epoch` tell that the program is running.
pub fn knows_births() -> bool {
    epoch() != 0
}

/// The current epoch, or 0 while the compiler evaluates a constant.
pub(super) const fn epoch() -> u64 {
    // Stable Rust has one way to tell the two apart: x86 and Arm keep the payload of a NaN through
    // arithmetic, and the compiler does not. Where they agree, nothing has a time of birth.
    const fn nan() -> u64 {
        (black_box(f64::from_bits(0x7ff8_0000_0000_0001)) + black_box(1.0)).to_bits()
    }
    if cfg!(miri) || nan() == const { nan() } {
        return 0;
    }
    // SAFETY: the pointer is to a live, aligned static. A `const fn` has no atomic load, so a
    // checker on another thread may write during this read, which Rust's rules count as a race.
    // `black_box` leaves the compiler only one way to compile it, a single load, and that is what
    // a relaxed atomic load is on the processors that get here. Production builds have none of it.
    black_box(unsafe { black_box(EPOCH.as_ptr()).read() })
}
