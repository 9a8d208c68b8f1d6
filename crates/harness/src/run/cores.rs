//! Sharing the processor among the tests of one process.

use std::num::NonZero;
use std::sync::{Condvar, LazyLock, Mutex};

use crate::support::unpoisoned;

pub(crate) static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
static TAKEN: Mutex<usize> = Mutex::new(0);
static FREED: Condvar = Condvar::new();

/// Cores that no other test on real threads uses until this is dropped.
pub(crate) struct Reserved(usize);

/// `cargo test` runs a test on every core, and threads without a core of their own never race.
pub(crate) fn reserve(threads: usize) -> Reserved {
    let wanted = threads.min(*CORES);
    let taken = FREED.wait_while(unpoisoned(&TAKEN), |taken| *taken + wanted > *CORES);
    *taken.unwrap_or_else(|poisoned| poisoned.into_inner()) += wanted;
    Reserved(wanted)
}

impl Drop for Reserved {
    fn drop(&mut self) {
        *unpoisoned(&TAKEN) -= self.0;
        FREED.notify_all();
    }
}

/// A thread whose priority can be lowered from outside, where the system allows it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Demotable(i32);

#[cfg(target_os = "linux")]
impl Demotable {
    pub(crate) fn current() -> Self {
        // SAFETY: it takes no argument and cannot fail.
        Self(unsafe { libc::gettid() })
    }

    pub(crate) fn demote(self) {
        // SAFETY: it takes only numbers, and on Linux affects that one thread.
        unsafe { libc::setpriority(libc::PRIO_PROCESS, self.0 as libc::id_t, 19) };
    }
}

#[cfg(not(target_os = "linux"))]
impl Demotable {
    pub(crate) fn current() -> Self {
        Self(0)
    }

    pub(crate) fn demote(self) {}
}
