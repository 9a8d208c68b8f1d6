//! Locks and condition variables, each as one atomic word.
//!
//! Every step on one is an update of its word, so a runner schedules it, orders it and watches it
//! for spinning like any other access. A step that writes nothing has failed, and a thread that
//! then blocks is woken when the word changes.

use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use rustc_hash::FxHashMap;

use crate::threads::{Location, Thread};

/// A lock's word while a writer holds it.
const WRITER: u64 = u64::MAX;

/// One step on a lock or a condition variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockStep {
    /// Takes the lock for writing, if it is free.
    Take {
        /// If it is not, the thread keeps new readers out until it has its turn.
        waits: bool,
    },
    /// Takes it for reading. As with `std` on Linux, that fails while a writer waits, so a second
    /// `read` can deadlock.
    Share,
    /// Ends a `Take`.
    Release,
    /// Ends a `Share`.
    Unshare,
    /// Turns a `Take` into a `Share`.
    Downgrade,
    /// Adds the thread to the waiters of a condition variable.
    Wait,
    /// Takes this thread out of them.
    Wake(Thread),
    /// Takes all out.
    WakeAll,
    /// Takes the waiter out, but fails if there are several to choose from.
    WakeOnly,
    /// Reads the waiters.
    Look,
}

impl LockStep {
    /// Its ordering if it succeeds. A condition variable orders nothing: its mutex does.
    pub fn ordering(self) -> Ordering {
        match self {
            Self::Take { .. } | Self::Share => Acquire,
            Self::Release | Self::Unshare | Self::Downgrade => Release,
            _ => Relaxed,
        }
    }
}

/// The locks and condition variables of one run. Each starts out free.
#[derive(Clone, Debug, Default)]
pub struct Locks {
    /// For a lock, `WRITER` or the number of readers. For a condition variable, one bit for each
    /// thread that waits.
    words: FxHashMap<Location, u64>,
    /// Each lock that a writer waits for, with that writer.
    waiting_writers: Vec<(Location, Thread)>,
}

impl Locks {
    /// Takes a step. Returns the word that it found, and the one that it wrote if it succeeded.
    pub fn step(&mut self, thread: Thread, at: Location, step: LockStep) -> (u64, Option<u64>) {
        let word = self.words.entry(at).or_default();
        let found = *word;
        let written = match step {
            LockStep::Take { .. } => (found == 0).then_some(WRITER),
            LockStep::Share if self.waiting_writers.iter().any(|(lock, _)| *lock == at) => None,
            LockStep::Share => found.checked_add(1),
            LockStep::Release | LockStep::WakeAll => Some(0),
            LockStep::Unshare => found.checked_sub(1),
            LockStep::Downgrade => Some(1),
            LockStep::Wait => Some(found | 1 << thread),
            LockStep::Wake(waiter) => Some(found & !(1 << waiter)),
            LockStep::WakeOnly => (found.count_ones() < 2).then_some(0),
            LockStep::Look => None,
        };
        *word = written.unwrap_or(found);
        if step == (LockStep::Take { waits: true }) {
            self.waiting_writers.retain(|other| *other != (at, thread));
            (self.waiting_writers).extend(written.is_none().then_some((at, thread)));
        }
        (found, written)
    }
}
