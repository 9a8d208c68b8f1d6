//! What the accesses of one run have ordered, and so which of them race and what a load may see.
//!
//! It only keeps books: the values themselves stay in the real atomics. Accesses of the prefix and
//! the suffix are not in it, since they are ordered with all others.

use std::sync::atomic::Ordering::{self, SeqCst};

use lariat_scheduler::{Access, Accesses, Clock, HappensBefore, WeakMemory};
use lariat_sync::hook::{self, Effect, Object, Site};
use rustc_hash::FxHashMap;

use super::driver::Lane;

/// Happens-before, and the accesses to plain data that a later one could race with.
#[derive(Default)]
struct RaceDetector {
    clocks: HappensBefore,
    cells: FxHashMap<u64, Accesses<Site>>,
}

impl RaceDetector {
    fn plain(&mut self, lane: Lane, cell: u64, writes: bool, site: Site) -> Option<Access<Site>> {
        let access = Access {
            thread: lane,
            time: self.clocks.tick(lane),
            bytes: 1,
            writes,
            atomic: false,
            site,
        };
        let earlier = self.cells.entry(cell).or_default();
        earlier.add(access, self.clocks.now(lane))
    }
}

/// A stretch of one lane in which it releases nothing. What is made in it is dated by its start.
#[derive(Clone, Copy)]
struct Epoch {
    /// From `hook::next_epoch`, so it grows.
    number: u64,
    lane: Lane,
    /// The lane's time in `SharedMemory::races`, and in `Weak::flow`.
    times: [u32; 2],
}

#[derive(Default)]
struct Weak {
    /// Each write carries what it published in `SharedMemory::races`, and in `flow`.
    writes: WeakMemory<[Clock; 2]>,
    /// Happens-before as it would be if every access were `SeqCst`. It shows what a thread can have
    /// learned through the accesses that the checker sees.
    flow: RaceDetector,
    epochs: Vec<Epoch>,
    /// The atomics and locks that lanes have made.
    births: FxHashMap<u64, Epoch>,
}

pub(super) struct SharedMemory {
    races: RaceDetector,
    /// With sequential consistency, what the newest write to each cell published.
    newest: FxHashMap<u64, Clock>,
    /// Where each wrapper was at its latest access, and a bit for each lane that used it there.
    addresses: FxHashMap<u64, (usize, u8)>,
    weak: Option<Box<Weak>>,
}

impl SharedMemory {
    pub(super) fn new(is_weak: bool) -> Self {
        Self {
            races: RaceDetector::default(),
            newest: FxHashMap::default(),
            addresses: FxHashMap::default(),
            weak: is_weak.then(Box::default),
        }
    }

    pub(super) fn is_weak(&self) -> bool {
        self.weak.is_some()
    }

    pub(super) fn writes(&self) -> Option<&WeakMemory<[Clock; 2]>> {
        self.weak.as_ref().map(|weak| &weak.writes)
    }

    /// Notes an atomic access. In weak memory it met the write at `position`, or else the newest.
    pub(super) fn atomic(
        &mut self,
        lane: Lane,
        (cell, position): (u64, Option<usize>),
        (order, reads): (Ordering, bool),
        effect: Effect,
    ) {
        let clocks = &mut self.races.clocks;
        let Some(Weak { writes, flow, .. }) = self.weak.as_deref_mut() else {
            let published = self.newest.entry(cell).or_default();
            if reads {
                clocks.read(lane, published, SeqCst);
            }
            if effect.written.is_some() {
                *published = clocks.write(lane, SeqCst);
            }
            return;
        };
        let newest = writes.start(cell, effect.found);
        let (position, mut published) = (position.unwrap_or(newest), [Clock::default(); 2]);
        if reads {
            published = *writes.read(lane, cell, position, order);
            clocks.read(lane, &published[0], order);
            flow.clocks.read(lane, &published[1], SeqCst);
        }
        if let Some(bits) = effect.written {
            published[0].join(&clocks.write(lane, order));
            published[1].join(&flow.clocks.write(lane, SeqCst));
            writes.write(lane, (cell, position), (order, reads), bits, published);
        }
        self.start_epoch(lane);
    }

    pub(super) fn fence(&mut self, lane: Lane, order: Ordering) {
        if let Some(weak) = &mut self.weak {
            weak.writes.fence(lane, order);
            self.races.clocks.fence(lane, order);
            self.start_epoch(lane);
        }
    }

    /// Notes an access to plain data, and returns an earlier one that it races with.
    pub(super) fn plain(
        &mut self,
        lane: Lane,
        cell: u64,
        writes: bool,
        site: Site,
    ) -> Option<Access<Site>> {
        if let Some(weak) = &mut self.weak {
            weak.flow.plain(lane, cell, writes, site);
        }
        self.races.plain(lane, cell, writes, site)
    }

    /// Lets the calls that start from now on see all that `lane` has seen. It orders no plain data,
    /// so a race between calls that do not overlap still shows.
    pub(super) fn flush_at_return(&mut self, lane: Lane) {
        if let Some(weak) = &mut self.weak {
            weak.writes.publish(lane);
        }
    }

    pub(super) fn start_call(&mut self, lane: Lane) {
        if let Some(weak) = &mut self.weak {
            weak.writes.catch_up(lane);
            self.start_epoch(lane);
        }
    }

    fn start_epoch(&mut self, lane: Lane) {
        if let Some(weak) = &mut self.weak {
            weak.epochs.push(Epoch {
                number: hook::next_epoch(),
                lane,
                times: [self.races.clocks.tick(lane), weak.flow.clocks.tick(lane)],
            });
        }
    }

    /// The lane that made `object`, if `lane` has got hold of it without being ordered after that.
    pub(super) fn unordered_maker(&mut self, lane: Lane, object: Object) -> Option<Lane> {
        let weak = self.weak.as_deref_mut()?;
        if let Some(born) = object.born {
            let begun = weak.epochs.partition_point(|epoch| epoch.number <= born);
            weak.births.insert(object.id, *weak.epochs[..begun].last()?);
        }
        let birth = *weak.births.get(&object.id)?;
        if self
            .races
            .clocks
            .now(lane)
            .knows(birth.lane, birth.times[0])
        {
            return None;
        } else if weak.flow.clocks.now(lane).knows(birth.lane, birth.times[1]) {
            return Some(birth.lane);
        }
        // No access that the checker saw led here, so something else did, such as a `OnceLock`.
        weak.births.remove(&object.id);
        None
    }

    /// Notes where `object` is. Returns whether it has moved since another lane used it.
    pub(super) fn has_moved(&mut self, lane: Lane, object: Object) -> bool {
        let (address, users) = self.addresses.entry(object.id).or_default();
        let has_moved = std::mem::replace(address, object.address) != object.address;
        let was_shared = *users & !(1 << lane) != 0;
        *users = if has_moved { 0 } else { *users } | 1 << lane;
        has_moved && was_shared
    }

    /// Forgets where a cell was: one that has just been made is still to be moved to its place.
    pub(super) fn forget_address(&mut self, cell: u64) {
        self.addresses.remove(&cell);
    }

    /// Whether accesses that the checker saw, however weak, lead from all uses of a cell to `lane`.
    pub(super) fn has_flowed_to(&mut self, lane: Lane, cell: u64, site: Site) -> bool {
        let weak = self.weak.as_mut();
        weak.is_some_and(|weak| weak.flow.plain(lane, cell, true, site).is_none())
    }

    /// Orders all that any lane has done so far before the present of `lane`.
    pub(super) fn acquire_all(&mut self, lane: Lane) {
        for other in 0..lariat_scheduler::MAX_THREADS {
            let now = *self.races.clocks.now(other);
            self.races.clocks.read(lane, &now, SeqCst);
        }
        if let Some(weak) = &mut self.weak {
            weak.writes.acquire_all(lane);
        }
    }
}
