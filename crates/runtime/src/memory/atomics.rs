//! What an atomic access sees, and what it orders.
//!
//! Each location has its writes in modification order, and real memory holds the last. With
//! sequential consistency that one is all there is.
//!
//! In weak memory each thread has a *view*: a clock like that of happens-before, which says what it
//! can no longer overlook. An access takes effect after the latest write that its view knows, or
//! after any later one. So a load may be stale, and a store may slip in before a newer one, as it
//! does from a store buffer. `SeqCst` fences and writes exchange their views with one global view.
//! A `SeqCst` load only takes from it, since on x86 such a load flushes nothing.

use std::sync::atomic::Ordering::{self, Acquire, SeqCst};

use lariat_scheduler::{Clock, HappensBefore, MAX_THREADS, Thread};
use rustc_hash::FxHashMap;

use crate::platform::memory;
use crate::request::Atomic;

/// The most threads of a run. The last number is that of the global view.
pub(crate) const THREADS: usize = MAX_THREADS - 1;
const GLOBAL: Thread = THREADS;
/// An access passes over at most this many writes.
const STALEST: usize = 3;

/// What an access saw and did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effect {
    pub(crate) found: u128,
    pub(crate) written: Option<u128>,
    pub(crate) order: Ordering,
    /// It passed over a newer write.
    pub(crate) stale: bool,
    /// The location, and the write in it that the access follows.
    position: (usize, usize),
}

impl Effect {
    fn new(atomic: &Atomic, found: u128) -> Self {
        let written = atomic.written(found);
        Self {
            found,
            written,
            order: written.map_or(atomic.failure, |_| atomic.order),
            stale: false,
            position: (0, 0),
        }
    }

    /// Performs an access of the only thread.
    pub(super) fn alone(atomic: &Atomic) -> Self {
        let effect = Self::new(atomic, memory::read(atomic.address, atomic.size));
        if let Some(value) = effect.written {
            memory::write(atomic.address, atomic.size, value);
        }
        effect
    }
}

#[derive(Clone, Default)]
struct Write {
    value: u128,
    /// What an acquire of it adds to happens-before, and to the view.
    published: Clock,
    view: Clock,
    /// It read the write before it, so nothing may come between them.
    is_update: bool,
    /// For each thread, the time in its view at which it first made or read this write; else 0.
    met_at: [u32; MAX_THREADS],
}

impl Write {
    fn is_known(&self, view: &Clock) -> bool {
        let mut meetings = self.met_at.iter().enumerate();
        meetings.any(|(thread, time)| *time != 0 && view.knows(thread, *time))
    }

    fn meet(&mut self, views: &mut HappensBefore, thread: Thread) {
        if self.met_at[thread] == 0 {
            self.met_at[thread] = views.tick(thread);
        }
    }
}

fn show(views: &mut HappensBefore, from: Thread, to: Thread) {
    let view = *views.now(from);
    views.read(to, &view, Acquire);
}

pub(super) struct Atomics {
    /// From an address to its place in `locations`. The places from its length on are spare.
    places: FxHashMap<usize, usize>,
    locations: Vec<Vec<Write>>,
    /// Present in weak memory.
    views: Option<Box<HappensBefore>>,
    /// The views of all calls that have returned.
    returned: Clock,
}

impl Atomics {
    pub(super) fn new(weak: bool) -> Self {
        Self {
            places: FxHashMap::default(),
            locations: Vec::new(),
            views: weak.then(Box::default),
            returned: Clock::default(),
        }
    }

    pub(super) fn is_weak(&self) -> bool {
        self.views.is_some()
    }

    pub(super) fn restart(&mut self) {
        self.returned = Clock::default();
        if let Some(views) = &mut self.views {
            **views = HappensBefore::default();
        }
    }

    pub(super) fn forget_writes(&mut self) {
        self.places.clear();
    }

    /// Makes all that one thread knows visible to another.
    pub(super) fn show(&mut self, from: Thread, to: Thread) {
        self.views
            .iter_mut()
            .for_each(|views| show(views, from, to));
    }

    pub(super) fn fence(&mut self, thread: Thread, order: Ordering) {
        let Some(views) = &mut self.views else { return };
        if order == SeqCst {
            views.fence(thread, Acquire);
            show(views, GLOBAL, thread);
            show(views, thread, GLOBAL);
        }
        views.fence(thread, order);
    }

    pub(super) fn call_boundary(&mut self, thread: Thread, returns: bool) {
        match &mut self.views {
            Some(views) if returns => self.returned.join(views.now(thread)),
            Some(views) => views.read(thread, &self.returned, Acquire),
            None => {}
        }
    }

    /// A full fence, after which the thread reads no older value of the location.
    pub(super) fn see_newest(&mut self, thread: Thread, address: usize) {
        self.fence(thread, SeqCst);
        if let Some((views, place)) = self.views.as_mut().zip(self.places.get(&address)) {
            let newest = self.locations[*place].last_mut();
            newest
                .into_iter()
                .for_each(|write| write.meet(views, thread));
        }
    }

    /// A location's place. It has at least one write.
    #[inline]
    fn place(&mut self, address: usize) -> usize {
        let spare = self.places.len();
        *self.places.entry(address).or_insert_with(|| {
            self.locations
                .resize_with(self.locations.len().max(spare + 1), Vec::new);
            self.locations[spare].clear();
            self.locations[spare].push(Write::default());
            spare
        })
    }

    pub(super) fn synchronize(
        &mut self,
        clocks: &mut HappensBefore,
        thread: Thread,
        address: usize,
    ) {
        let place = self.place(address);
        let writes = &mut self.locations[place];
        writes.drain(..writes.len() - 1);
        clocks.read(thread, &writes[0].published, SeqCst);
        writes[0].published = clocks.write(thread, SeqCst);
        if let Some(views) = &mut self.views {
            views.read(thread, &writes[0].view, SeqCst);
            writes[0].view = views.write(thread, SeqCst);
        }
        self.fence(thread, SeqCst);
    }

    /// The first half of an access: picks the write that it follows, and acquires from it.
    #[inline]
    pub(super) fn read(
        &mut self,
        clocks: &mut HappensBefore,
        thread: Thread,
        atomic: &Atomic,
        pick: Option<&mut dyn FnMut(usize) -> usize>,
    ) -> Effect {
        let in_memory = memory::read(atomic.address, atomic.size);
        let place = self.place(atomic.address);
        let writes = &mut self.locations[place];
        // Its first access, or a plain write or an instruction without a hook has changed it.
        if writes[writes.len() - 1].value != in_memory {
            writes.drain(..writes.len() - 1);
            writes[0].value = in_memory;
        }
        let newest = writes.len() - 1;
        let mut index = newest;
        if let Some(views) = &mut self.views {
            if atomic.order == SeqCst || atomic.failure == SeqCst {
                show(views, GLOBAL, thread);
            }
            if let Some(pick) = pick {
                let known = writes
                    .iter()
                    .rposition(|write| write.is_known(views.now(thread)));
                let oldest = known.unwrap_or(0).max(newest.saturating_sub(STALEST));
                let has_room = |index: &usize| {
                    let next = writes.get(index + 1);
                    !next.is_some_and(|next| next.is_update)
                        || atomic.written(writes[*index].value).is_none()
                };
                let mut options = (oldest..=newest).rev().filter(has_room);
                let count = options.clone().count();
                index = options
                    .nth(if count > 1 { pick(count) } else { 0 })
                    .unwrap_or(newest);
            }
        }
        let write = &mut writes[index];
        let mut effect = Effect::new(atomic, write.value);
        (effect.stale, effect.position) = (index != newest, (place, index));
        if atomic.reads() {
            clocks.read(thread, &write.published, effect.order);
            if let Some(views) = &mut self.views {
                views.read(thread, &write.view, effect.order);
                write.meet(views, thread);
                if effect.order == SeqCst {
                    write.meet(views, GLOBAL);
                }
            }
        }
        effect
    }

    /// The second half: adds its write, if it makes one.
    #[inline]
    pub(super) fn write(
        &mut self,
        clocks: &HappensBefore,
        thread: Thread,
        atomic: &Atomic,
        effect: Effect,
    ) {
        let Some(value) = effect.written else { return };
        let (place, index) = effect.position;
        let writes = &mut self.locations[place];
        let mut published = clocks.write(thread, effect.order);
        // An update carries on the release of the write that it read.
        if atomic.reads() {
            published.join(&writes[index].published);
        }
        if !effect.stale {
            memory::write(atomic.address, atomic.size, value);
        }
        let Some(views) = &mut self.views else {
            (writes[index].value, writes[index].published) = (value, published);
            return;
        };
        let mut write = Write {
            value,
            published,
            is_update: atomic.reads(),
            ..Write::default()
        };
        write.meet(views, thread);
        write.view = views.write(thread, effect.order);
        if write.is_update {
            write.view.join(&writes[index].view);
        }
        if effect.order == SeqCst {
            show(views, thread, GLOBAL);
        }
        writes.insert(index + 1, write);
        writes.drain(..writes.len().saturating_sub(STALEST + 1));
    }
}
