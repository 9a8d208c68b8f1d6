//! Atomic blocks on real threads: one lock, which a block holds from start to end, and which
//! every other access takes too. An algorithm without blocks pays only for reading a flag.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// A lock that its holder may take again.
#[derive(Default)]
pub(super) struct BlockLock {
    /// Set during set-up, before any other thread has the arena.
    pub(super) is_used: AtomicBool,
    /// One more than the number of the process that holds it; 0 if it is free.
    holder: AtomicUsize,
    /// How often the holder has taken it.
    depth: AtomicUsize,
}

pub(super) struct Held<'a>(&'a BlockLock);

impl BlockLock {
    #[inline(always)]
    pub(super) fn for_access(&self, process: usize) -> Option<Held<'_>> {
        self.is_used.load(Relaxed).then(|| {
            self.lock(process);
            Held(self)
        })
    }

    #[cold]
    pub(super) fn lock(&self, process: usize) {
        let is_taken = |found| found != process + 1;
        while (self
            .holder
            .compare_exchange(0, process + 1, Acquire, Relaxed))
        .is_err_and(is_taken)
        {
            std::thread::yield_now();
        }
        self.depth.fetch_add(1, Relaxed);
    }

    #[cold]
    pub(super) fn unlock(&self) {
        if self.depth.fetch_sub(1, Relaxed) == 1 {
            self.holder.store(0, Release);
        }
    }
}

impl Drop for Held<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.unlock();
    }
}
