//! Happens-before by vector clocks, as Rust's memory model defines it.
//!
//! A release write publishes its thread's clock, and an acquire read of that write joins it. The
//! runner keeps the published clock beside each value. The recorder's own clock takes no part, so a
//! race between calls that do not overlap shows too.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release, SeqCst};

use crate::threads::{MAX_THREADS, Thread};

/// For each thread, the time up to which its events are known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock([u32; MAX_THREADS]);

impl Clock {
    /// Adds what another clock knows.
    #[inline]
    pub fn join(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(other.0) {
            // Times stay below 2^31, and the oldest x86-64 can compare vectors only with a sign.
            *own = (other as i32).max(*own as i32) as u32;
        }
    }

    /// Whether it knows what a thread did at a time that [`HappensBefore::tick`] gave.
    #[inline]
    pub fn knows(&self, thread: Thread, time: u32) -> bool {
        time <= self.0[thread]
    }
}

/// Whether a read or fence with this ordering acquires.
pub fn acquires(order: Ordering) -> bool {
    matches!(order, Acquire | AcqRel | SeqCst)
}

/// Whether a write or fence with this ordering releases.
pub fn releases(order: Ordering) -> bool {
    matches!(order, Release | AcqRel | SeqCst)
}

#[derive(Clone, Copy, Debug, Default)]
struct Clocks {
    now: Clock,
    /// What its relaxed writes publish: its clock at its last release fence.
    released: Clock,
    /// What its relaxed reads saw, which an acquire fence will add to `now`.
    seen: Clock,
}

/// What happens before each thread's next step.
#[derive(Clone, Debug, Default)]
pub struct HappensBefore([Clocks; MAX_THREADS]);

impl HappensBefore {
    /// A thread's clock.
    #[inline]
    pub fn now(&self, thread: Thread) -> &Clock {
        &self.0[thread].now
    }

    /// Gives the time of a new event of the thread, which no other thread knows yet.
    #[inline]
    pub fn tick(&mut self, thread: Thread) -> u32 {
        let time = &mut self.0[thread].now.0[thread];
        *time += 1;
        *time
    }

    /// Starts a thread after all that `parent` has done. It may take the number of one that ended.
    pub fn spawn(&mut self, parent: Thread, child: Thread) {
        let mut now = self.0[parent].now;
        now.0[child] = now.0[child].max(self.0[child].now.0[child]);
        self.0[child] = Clocks {
            now,
            ..Clocks::default()
        };
    }

    /// The thread reads a write that published this clock.
    #[inline(always)]
    pub fn read(&mut self, thread: Thread, published: &Clock, order: Ordering) {
        let clocks = &mut self.0[thread];
        if acquires(order) {
            clocks.now.join(published);
        } else {
            clocks.seen.join(published);
        }
    }

    /// What a write with this ordering publishes. A read-modify-write passes on what it read, too.
    #[inline]
    pub fn write(&self, thread: Thread, order: Ordering) -> Clock {
        let clocks = &self.0[thread];
        if releases(order) {
            clocks.now
        } else {
            clocks.released
        }
    }

    /// A fence of the thread.
    pub fn fence(&mut self, thread: Thread, order: Ordering) {
        let clocks = &mut self.0[thread];
        if acquires(order) {
            clocks.now.join(&clocks.seen);
        }
        if releases(order) {
            clocks.released = clocks.now;
        }
    }
}
