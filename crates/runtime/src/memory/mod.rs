//! The memory of a run: accesses go in, and values or misuses come out.
//!
//! | Part | Finds |
//! |---|---|
//! | `heap` | Uses after free, double frees and accesses just outside a block |
//! | `shadow` | Data races, from the accesses to each word and happens-before |
//! | `atomics` | What a load sees, and what that orders |
//!
//! The standard library is instrumented too, so its locks order accesses through their own atomics
//! and need no rule of their own. While only one thread exists nothing can race, and nothing is
//! recorded: all that came before a spawn happens before all that follows it.

mod atomics;
mod heap;
mod shadow;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::atomic::Ordering::{self, Acquire};

use lariat_scheduler::{Access, HappensBefore, Thread};

use self::atomics::Atomics;
pub(crate) use self::atomics::Effect;
pub(crate) use self::heap::{Heap, HeapMisuse};
use self::shadow::Shadow;
pub(crate) use self::shadow::Site;
use crate::request::Atomic;

/// What is wrong with an access.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Misuse {
    /// It races with the access at this site.
    Race(Site),
    Heap(HeapMisuse),
}

impl From<HeapMisuse> for Misuse {
    fn from(misuse: HeapMisuse) -> Self {
        Self::Heap(misuse)
    }
}

pub(crate) struct Memory {
    pub(crate) heap: Heap,
    /// Absent if races are not looked for.
    shadow: Option<Shadow>,
    atomics: Atomics,
    clocks: HappensBefore,
    /// Whether there is a thread that the first has not joined.
    concurrent: bool,
    pub(crate) stores_outlast_calls: bool,
}

impl Memory {
    pub(crate) fn new(races: bool, weak: bool, keeps_blocks: bool) -> Self {
        Self {
            heap: Heap::new(keeps_blocks),
            shadow: races.then(Shadow::default),
            atomics: Atomics::new(weak),
            clocks: HappensBefore::default(),
            concurrent: false,
            stores_outlast_calls: false,
        }
    }

    /// Goes back to the snapshot, at which there is one thread.
    pub(crate) fn restore(&mut self) {
        self.heap.restore();
        (self.clocks, self.concurrent) = (HappensBefore::default(), false);
    }

    pub(crate) fn is_concurrent(&self) -> bool {
        self.concurrent
    }

    pub(crate) fn is_weak(&self) -> bool {
        self.atomics.weak.is_some()
    }

    /// The first thread has joined every other.
    pub(crate) fn end_concurrency(&mut self) {
        self.concurrent = false;
    }

    pub(crate) fn spawn(&mut self, parent: Thread, child: Thread) {
        if !std::mem::replace(&mut self.concurrent, true) {
            self.shadow.iter_mut().for_each(Shadow::clear);
            self.atomics.clear();
        }
        // The child reuses the stack of any earlier thread with its number.
        let earlier = *self.clocks.now(child);
        self.clocks.spawn(parent, child);
        self.clocks.read(child, &earlier, Acquire);
        self.atomics.show(parent, child);
    }

    /// All that `from` has done happens before what `to` does next.
    pub(crate) fn order(&mut self, from: Thread, to: Thread) {
        let clock = *self.clocks.now(from);
        self.clocks.read(to, &clock, Acquire);
        self.atomics.show(from, to);
    }

    pub(crate) fn fence(&mut self, thread: Thread, order: Ordering) {
        self.clocks.fence(thread, order);
        self.atomics.fence(thread, order);
    }

    /// A call starts or ends. In weak memory a call sees the writes of those that returned before
    /// it started, unless the run lets stores outlast their calls. That orders no plain access.
    pub(crate) fn call_boundary(&mut self, thread: Thread, returns: bool) {
        match self
            .atomics
            .weak
            .as_mut()
            .filter(|_| !self.stores_outlast_calls)
        {
            Some(weak) if returns => weak.publish(thread),
            Some(weak) => weak.catch_up(thread),
            None => {}
        }
    }

    /// The kernel looks at a futex, after a full fence.
    pub(crate) fn futex(&mut self, thread: Thread, address: usize) {
        self.atomics.see_newest(thread, address);
    }

    #[inline]
    fn record(
        &mut self,
        thread: Thread,
        bytes: Range<usize>,
        (writes, atomic): (bool, bool),
        site: Site,
    ) -> Result<(), Misuse> {
        let Some(shadow) = self.shadow.as_mut().filter(|_| self.concurrent) else {
            return Ok(());
        };
        let access = Access {
            thread,
            time: self.clocks.tick(thread),
            bytes: 0,
            writes,
            atomic,
            site,
        };
        let race = shadow.add(bytes, access, self.clocks.now(thread));
        race.map_or(Ok(()), |earlier| Err(Misuse::Race(earlier)))
    }

    #[inline]
    pub(crate) fn plain(
        &mut self,
        thread: Thread,
        bytes: Range<usize>,
        writes: bool,
        site: Site,
    ) -> Result<(), Misuse> {
        self.heap.check(&bytes)?;
        self.record(thread, bytes, (writes, false), site)
    }

    /// Performs an atomic access. With `pick`, which chooses among so many writes from the newest
    /// back, it may pass over newer ones.
    #[inline]
    pub(crate) fn atomic(
        &mut self,
        thread: Thread,
        atomic: &Atomic,
        pick: Option<&mut dyn FnMut(usize) -> usize>,
        site: Site,
    ) -> (Effect, Result<(), Misuse>) {
        let bytes = atomic.address..atomic.address.saturating_add(atomic.size);
        let in_heap = self.heap.check(&bytes).map_err(Misuse::Heap);
        if !self.concurrent {
            return (Effect::alone(atomic), in_heap);
        }
        // The access comes after what it acquires, and before what it releases.
        let effect = self.atomics.read(&mut self.clocks, thread, atomic, pick);
        let recorded = self.record(thread, bytes, (effect.written.is_some(), true), site);
        self.atomics.write(&self.clocks, thread, atomic, &effect);
        (effect, in_heap.and(recorded))
    }

    /// An access of which only the address is known. It is taken as the strongest that it could
    /// be, a `SeqCst` update, so that it causes no false race.
    pub(crate) fn synchronize(&mut self, thread: Thread, address: usize, size: usize) {
        if self.concurrent {
            self.atomics
                .synchronize(&mut self.clocks, thread, address, size);
        }
    }

    pub(crate) fn allocate(
        &mut self,
        thread: Thread,
        size: usize,
        align: usize,
        zeroed: bool,
    ) -> Option<usize> {
        let (block, freed_by) = self.heap.allocate(size, align, zeroed)?;
        // As in a real allocator, a free happens before the next allocation of the same block.
        if let Some(clock) = freed_by {
            self.clocks.read(thread, &clock, Acquire);
            self.atomics.fence(thread, Ordering::SeqCst);
        }
        Some(block)
    }

    /// The allocator has zeroed the bytes of a new block, or copied into them.
    pub(crate) fn fill(&mut self, thread: Thread, bytes: Range<usize>, site: Site) {
        if let Some(shadow) = self.shadow.as_mut().filter(|_| self.concurrent) {
            let write = Access {
                thread,
                time: self.clocks.tick(thread),
                bytes: 0,
                writes: true,
                atomic: false,
                site,
            };
            shadow.fill(bytes, write, self.clocks.now(thread));
        }
    }

    /// A free counts as a write to the whole block.
    pub(crate) fn free(&mut self, thread: Thread, block: usize) -> Result<(), Misuse> {
        let size = self.heap.size_of(block)?;
        if let Some(shadow) = self.shadow.as_mut().filter(|_| self.concurrent) {
            let now = self.clocks.now(thread);
            if let Some(earlier) = shadow.unordered(block..block + size, now) {
                return Err(Misuse::Race(earlier));
            }
            shadow.forget_fill(block);
        }
        if self.heap.free(block, size, self.clocks.now(thread)) {
            self.atomics.fence(thread, Ordering::SeqCst);
        }
        Ok(())
    }
}
