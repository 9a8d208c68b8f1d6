//! Weak memory: which writes a load may see, and where a write may go.
//!
//! The model is RC11 (Lahav et al., PLDI 2017), the usual reading of Rust's rules. Each location
//! keeps its writes in *modification order*, the order on which all threads agree, and which need
//! not be the order in which they ran. Before an access, [`WeakMemory::positions`] lists the writes
//! that it may read, or put its own behind, and the scheduler picks one.
//!
//! - A thread never goes back behind a write that it has seen, or that was seen by a thread that it
//!   has synchronised with. Vector clocks, here called views, keep track of that.
//! - Nothing comes between an update, such as a `swap`, and the write that it read.
//! - `SeqCst` accesses and fences count in the order in which they run. Such an access does not go
//!   back behind a `SeqCst` write, nor behind what any thread had seen at a `SeqCst` fence. It may
//!   well miss a weaker write, as it does on x86.
//!
//! Each rule is one of RC11's, so every outcome is one that Rust allows. Each also holds on x86
//! when the accesses run in the order in which the processor issues them, so every outcome of x86
//! is among them. What is missing is load buffering: no load sees a store that has not run yet.

use std::sync::atomic::Ordering::{self, SeqCst};

use rustc_hash::FxHashMap;

use crate::happens_before::{acquires, releases};
use crate::threads::{Location, MAX_THREADS, Thread};

/// The entry of a view that counts `SeqCst` writes, as if one more thread had made them all.
const SEQ_CST: usize = MAX_THREADS;

/// For each thread, how many of its accesses are known.
#[derive(Clone, Copy, Default)]
struct View([u32; MAX_THREADS + 1]);

impl View {
    fn join(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(other.0) {
            *own = other.max(*own);
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Views {
    now: View,
    /// What its relaxed writes publish: its view at its last release fence.
    released: View,
    /// What its relaxed reads saw, which an acquire fence will add to `now`.
    pending: View,
}

struct Write<P> {
    bits: u64,
    /// It read the write before it, so nothing may come between the two.
    is_update: bool,
    /// For each thread, the number of the access that first made or read it; `u32::MAX` for none.
    first_seen: [u32; MAX_THREADS + 1],
    published: View,
    payload: P,
}

/// The kind of an access, with its orderings.
#[derive(Clone, Copy, Debug)]
pub enum Intent {
    /// It only reads.
    Load(Ordering),
    /// It only writes.
    Store(Ordering),
    /// It reads and writes, and cannot fail.
    Update(Ordering),
    /// An update if it finds `expected`, and otherwise a load.
    Compare {
        /// The only value that it replaces.
        expected: u64,
        /// Its ordering as an update.
        success: Ordering,
        /// Its ordering as a load.
        failure: Ordering,
    },
}

/// The writes of one run. Each carries a `P` for its readers, such as a race detector's clock.
#[derive(Default)]
pub struct WeakMemory<P> {
    threads: [Views; MAX_THREADS],
    /// In modification order, starting with what the location held before the threads started.
    locations: FxHashMap<Location, Vec<Write<P>>>,
    /// Every `SeqCst` write, and all that threads knew at their `SeqCst` fences.
    seq_cst: View,
    /// All that threads knew when they called `publish`.
    outside: View,
}

impl<P: Default> WeakMemory<P> {
    /// The writes that an access may read or follow, oldest first. There is always the newest,
    /// except that a location gets its first write only from [`start`](Self::start).
    pub fn positions(&self, thread: Thread, location: Location, intent: Intent) -> Vec<usize> {
        let writes = self.locations.get(&location).map_or(&[][..], Vec::as_slice);
        let oldest = |order| {
            let mut view = self.threads[thread].now;
            if order == SeqCst {
                view.join(&self.seq_cst);
            }
            let is_known =
                |write: &Write<P>| (0..=SEQ_CST).any(|t| write.first_seen[t] <= view.0[t]);
            writes.iter().rposition(is_known).unwrap_or(0)
        };
        let has_room = |at: &usize| writes.get(at + 1).is_none_or(|next| !next.is_update);
        match intent {
            Intent::Load(order) => (oldest(order)..writes.len()).collect(),
            Intent::Store(order) | Intent::Update(order) => {
                (oldest(order)..writes.len()).filter(has_room).collect()
            }
            Intent::Compare {
                expected,
                success,
                failure,
            } => {
                let (success, failure) = (oldest(success), oldest(failure));
                let allowed = |at: &usize| match writes[*at].bits == expected {
                    true => *at >= success && has_room(at),
                    false => *at >= failure,
                };
                (success.min(failure)..writes.len())
                    .filter(allowed)
                    .collect()
            }
        }
    }

    /// Gives a location its first value, unless it has one. Returns the position of the newest.
    pub fn start(&mut self, location: Location, bits: u64) -> usize {
        let first = || Write {
            bits,
            is_update: false,
            first_seen: [u32::MAX; _],
            published: View::default(),
            payload: P::default(),
        };
        let writes = self.locations.entry(location);
        writes.or_insert_with(|| vec![first()]).len() - 1
    }

    /// The value at a position.
    pub fn value(&self, location: Location, position: usize) -> u64 {
        self.locations[&location][position].bits
    }

    /// Something outside the model has written the location. Only the newest write stays, with
    /// this value.
    pub fn overwrite(&mut self, location: Location, bits: u64) {
        let newest = self.start(location, bits);
        let writes = self.locations.entry(location).or_default();
        writes.drain(..newest);
        writes[0].bits = bits;
    }

    /// Makes all that one thread knows visible to another, as a spawn or a join does.
    pub fn show(&mut self, from: Thread, to: Thread) {
        let known = self.threads[from].now;
        self.threads[to].now.join(&known);
    }

    /// The value at `position` and the newest one, if that is a later write.
    pub fn overwritten(&self, location: Location, position: usize) -> Option<(u64, u64)> {
        match &self.locations[&location][position..] {
            [old, .., newest] => Some((old.bits, newest.bits)),
            _ => None,
        }
    }

    /// Reads the write at `position`, as a load or as the first half of an update.
    pub fn read(&mut self, thread: Thread, location: Location, at: usize, order: Ordering) -> &P {
        let own = &mut self.threads[thread];
        let write = &mut self.locations.entry(location).or_default()[at];
        own.now.0[thread] += 1;
        write.first_seen[thread] = write.first_seen[thread].min(own.now.0[thread]);
        match acquires(order) {
            true => own.now.join(&write.published),
            false => own.pending.join(&write.published),
        }
        &write.payload
    }

    /// Puts a write directly behind the one at `after`, which an update has just read.
    pub fn write(
        &mut self,
        thread: Thread,
        (location, after): (Location, usize),
        (order, is_update): (Ordering, bool),
        bits: u64,
        payload: P,
    ) {
        let own = &mut self.threads[thread];
        let writes = self.locations.entry(location).or_default();
        own.now.0[thread] += 1;
        let mut first_seen = [u32::MAX; _];
        first_seen[thread] = own.now.0[thread];
        if order == SeqCst {
            self.seq_cst.0[SEQ_CST] += 1;
            first_seen[SEQ_CST] = self.seq_cst.0[SEQ_CST];
        }
        let mut published = if releases(order) {
            own.now
        } else {
            own.released
        };
        if is_update {
            // An update passes on what the write before it published: a release sequence.
            published.join(&writes[after].published);
        }
        let write = Write {
            bits,
            is_update,
            first_seen,
            published,
            payload,
        };
        writes.insert(after + 1, write);
    }

    /// A fence of the thread.
    pub fn fence(&mut self, thread: Thread, order: Ordering) {
        let own = &mut self.threads[thread];
        if acquires(order) {
            own.now.join(&own.pending);
        }
        if order == SeqCst {
            own.now.join(&self.seq_cst);
            self.seq_cst = own.now;
        }
        if releases(order) {
            own.released = own.now;
        }
    }

    /// Releases what `thread` knows by some means outside the program, such as a test's clock.
    pub fn publish(&mut self, thread: Thread) {
        self.outside.join(&self.threads[thread].now);
    }

    /// Acquires all that was published so far.
    pub fn catch_up(&mut self, thread: Thread) {
        self.threads[thread].now.join(&self.outside);
    }

    /// Acquires all that any thread has done so far.
    pub fn acquire_all(&mut self, thread: Thread) {
        for other in self.threads {
            self.threads[thread].now.join(&other.now);
        }
    }
}
