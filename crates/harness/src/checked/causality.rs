//! Happens-before by vector clocks, and the data races that it shows.
//!
//! The recorder's clock takes no part in it, so a race between calls that do not overlap shows too.

use std::panic::Location;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release, SeqCst};

use rustc_hash::FxHashMap;

use super::{Lane, MAX_THREADS};

#[derive(Clone, Copy, Default)]
pub(super) struct Clock([u32; MAX_THREADS]);

impl Clock {
    pub(super) fn join(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(other.0) {
            *own = other.max(*own);
        }
    }
}

pub(super) fn acquires(order: Ordering) -> bool {
    matches!(order, Acquire | AcqRel | SeqCst)
}

pub(super) fn releases(order: Ordering) -> bool {
    matches!(order, Release | AcqRel | SeqCst)
}

#[derive(Clone, Copy, Default)]
struct Thread {
    now: Clock,
    /// What its relaxed writes publish: its clock at its last release fence.
    released: Clock,
    /// What its relaxed reads saw, which an acquire fence will add to `now`.
    seen: Clock,
}

/// An access to plain data.
#[derive(Clone, Copy)]
pub(super) struct Plain {
    pub(super) lane: Lane,
    pub(super) writes: bool,
    pub(super) site: &'static Location<'static>,
    time: u32,
}

#[derive(Default)]
pub(super) struct Causality {
    threads: [Thread; MAX_THREADS],
    /// For each cell, its last write and each thread's last read since.
    plain: FxHashMap<u64, Vec<Plain>>,
}

impl Causality {
    pub(super) fn read(&mut self, lane: Lane, published: &Clock, order: Ordering) {
        let thread = &mut self.threads[lane];
        if acquires(order) {
            &mut thread.now
        } else {
            &mut thread.seen
        }
        .join(published);
    }

    /// What a write with this ordering publishes.
    pub(super) fn write(&self, lane: Lane, order: Ordering) -> Clock {
        let thread = &self.threads[lane];
        if releases(order) {
            thread.now
        } else {
            thread.released
        }
    }

    pub(super) fn fence(&mut self, lane: Lane, order: Ordering) {
        let thread = &mut self.threads[lane];
        if acquires(order) {
            thread.now.join(&thread.seen);
        }
        if releases(order) {
            thread.released = thread.now;
        }
    }

    /// Gives a thread's present a number, which `has_seen` takes.
    pub(super) fn tick(&mut self, lane: Lane) -> u32 {
        self.threads[lane].now.0[lane] += 1;
        self.threads[lane].now.0[lane]
    }

    /// Whether that time of `other` happens before the present of `lane`.
    pub(super) fn has_seen(&self, lane: Lane, other: Lane, time: u32) -> bool {
        self.threads[lane].now.0[other] >= time
    }

    /// Orders all that any thread has done so far before the present of `lane`.
    pub(super) fn acquire_all(&mut self, lane: Lane) {
        for other in self.threads {
            self.threads[lane].now.join(&other.now);
        }
    }

    /// Notes an access to plain data, and returns an earlier one that it races with.
    pub(super) fn plain(
        &mut self,
        lane: Lane,
        cell: u64,
        writes: bool,
        site: &'static Location<'static>,
    ) -> Option<Plain> {
        let now = &mut self.threads[lane].now.0;
        now[lane] += 1;
        let earlier = self.plain.entry(cell).or_default();
        let races = |other: &&Plain| (writes || other.writes) && other.time > now[other.lane];
        let race = earlier.iter().find(races).copied();
        earlier.retain(|other| !writes && (other.writes || other.lane != lane));
        earlier.push(Plain {
            lane,
            writes,
            site,
            time: now[lane],
        });
        race
    }
}
