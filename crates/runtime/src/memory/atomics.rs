//! What an atomic access sees, and what it orders.
//!
//! Real memory holds each location's newest value, and beside it is kept the clock that its write
//! published. With sequential consistency that is all. In weak memory, the scheduler core's model
//! says which older writes an access may read or follow.
//!
//! There a `SeqCst` update also counts as a `SeqCst` fence. Rust does not promise that, but x86
//! does, and crossbeam-epoch relies on it when it is built for x86.

use std::sync::atomic::Ordering::{self, SeqCst};

use lariat_scheduler::{Clock, HappensBefore, Intent, Thread, WeakMemory};
use rustc_hash::FxHashMap;

use crate::platform::memory;
use crate::request::Atomic;
use crate::trace::Operation;

/// An access has at most this many writes to choose from.
const MOST_POSITIONS: usize = 4;

/// What an access saw and did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effect {
    pub(crate) found: u128,
    pub(crate) written: Option<u128>,
    pub(crate) order: Ordering,
    /// It passed over a newer write.
    pub(crate) stale: bool,
    /// In weak memory, the position of the write that it follows.
    position: Option<usize>,
}

impl Effect {
    fn new(atomic: &Atomic, found: u128) -> Self {
        let written = atomic.written(found);
        Self {
            found,
            written,
            order: written.map_or(atomic.failure, |_| atomic.order),
            stale: false,
            position: None,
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

fn intent(atomic: &Atomic) -> Intent {
    match atomic.operation {
        Operation::Load => Intent::Load(atomic.order),
        Operation::Store => Intent::Store(atomic.order),
        Operation::CompareExchange => Intent::Compare {
            expected: atomic.expected as u64,
            success: atomic.order,
            failure: atomic.failure,
        },
        _ => Intent::Update(atomic.order),
    }
}

pub(super) struct Atomics {
    /// By address, what the newest write published, unless `weak` has the location.
    published: FxHashMap<usize, Clock>,
    pub(super) weak: Option<Box<WeakMemory<Clock>>>,
    /// In weak memory, what the write that was last read had published.
    last_read: Clock,
}

impl Atomics {
    pub(super) fn new(weak: bool) -> Self {
        Self {
            published: FxHashMap::default(),
            weak: weak.then(Box::default),
            last_read: Clock::default(),
        }
    }

    /// Forgets all writes, since every thread knows them.
    pub(super) fn clear(&mut self) {
        self.published.clear();
        self.weak
            .iter_mut()
            .for_each(|weak| **weak = WeakMemory::default());
    }

    /// Makes all that one thread knows visible to another.
    pub(super) fn show(&mut self, from: Thread, to: Thread) {
        self.weak.iter_mut().for_each(|weak| weak.show(from, to));
    }

    pub(super) fn fence(&mut self, thread: Thread, order: Ordering) {
        self.weak
            .iter_mut()
            .for_each(|weak| weak.fence(thread, order));
    }

    /// A full fence, after which the thread reads no older value of a futex.
    pub(super) fn see_newest(&mut self, thread: Thread, address: usize) {
        if let Some(weak) = &mut self.weak {
            let newest = weak.start(address as u64, memory::read(address, 4) as u64);
            weak.fence(thread, SeqCst);
            weak.read(thread, address as u64, newest, Ordering::Relaxed);
        }
    }

    /// A `SeqCst` update that leaves the value as it is.
    pub(super) fn synchronize(
        &mut self,
        clocks: &mut HappensBefore,
        thread: Thread,
        address: usize,
        size: usize,
    ) {
        let update = Atomic {
            address,
            size,
            operation: Operation::FetchOr,
            operand: 0,
            expected: 0,
            order: SeqCst,
            failure: SeqCst,
        };
        let effect = self.read(clocks, thread, &update, None);
        self.write(clocks, thread, &update, &effect);
    }

    /// The first half of an access: picks the write that it follows, and acquires from it.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        clocks: &mut HappensBefore,
        thread: Thread,
        atomic: &Atomic,
        pick: Option<&mut dyn FnMut(usize) -> usize>,
    ) -> Effect {
        let (location, in_memory) = (
            atomic.address as u64,
            memory::read(atomic.address, atomic.size),
        );
        // The model has values of up to 64 bits. Wider ones are always up to date.
        let Some(weak) = self.weak.as_mut().filter(|_| atomic.size <= 8) else {
            let effect = Effect::new(atomic, in_memory);
            if let Some(published) = self
                .published
                .get(&atomic.address)
                .filter(|_| atomic.reads())
            {
                clocks.read(thread, published, effect.order);
            }
            return effect;
        };
        let mut newest = weak.start(location, in_memory as u64);
        if weak.value(location, newest) != in_memory as u64 {
            // A plain write, or an instruction without a hook, has changed it.
            weak.overwrite(location, in_memory as u64);
            newest = 0;
        }
        let position = pick.map_or(newest, |pick| {
            let positions = weak.positions(thread, location, intent(atomic));
            let options = positions.len().min(MOST_POSITIONS);
            positions[positions.len() - 1 - if options > 1 { pick(options) } else { 0 }]
        });
        let mut effect = Effect::new(atomic, weak.value(location, position).into());
        (effect.stale, effect.position) = (position != newest, Some(position));
        if atomic.reads() {
            self.last_read = *weak.read(thread, location, position, effect.order);
            clocks.read(thread, &self.last_read, effect.order);
        }
        effect
    }

    /// The second half: adds its write, if it makes one.
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        clocks: &HappensBefore,
        thread: Thread,
        atomic: &Atomic,
        effect: &Effect,
    ) {
        let Some(value) = effect.written else { return };
        let mut published = clocks.write(thread, effect.order);
        if !effect.stale && (value != effect.found || !atomic.reads()) {
            memory::write(atomic.address, atomic.size, value);
        }
        // An update carries on the release of the write that it read.
        match self.weak.as_mut().zip(effect.position) {
            Some((weak, position)) => {
                if atomic.reads() {
                    published.join(&self.last_read);
                }
                let (place, kind) = (
                    (atomic.address as u64, position),
                    (effect.order, atomic.reads()),
                );
                weak.write(thread, place, kind, value as u64, published);
            }
            None if atomic.reads() => self
                .published
                .entry(atomic.address)
                .or_default()
                .join(&published),
            None => _ = self.published.insert(atomic.address, published),
        }
        if effect.order == SeqCst && atomic.reads() {
            self.fence(thread, SeqCst);
        }
    }
}
