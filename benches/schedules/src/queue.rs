// Vyukov's bounded queue, which waits for a slot that is claimed and not yet filled. Each runner
// includes this text after its own `AtomicU64` and `yield_now`.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

const CAPACITY: u64 = 4;

pub struct Queue {
    /// Each slot's turn and item. The turn is the position that may fill it, or that plus one.
    slots: [(AtomicU64, AtomicU64); CAPACITY as usize],
    head: AtomicU64,
    tail: AtomicU64,
}

impl Queue {
    pub fn new() -> Self {
        Self {
            slots: std::array::from_fn(|turn| (AtomicU64::new(turn as u64), AtomicU64::new(0))),
            head: AtomicU64::new(0),
            tail: AtomicU64::new(0),
        }
    }

    pub fn push(&self, item: u64) {
        let position = self.tail.fetch_add(1, SeqCst);
        let (turn, slot) = &self.slots[(position % CAPACITY) as usize];
        while turn.load(Acquire) != position {
            yield_now();
        }
        slot.store(item, Relaxed);
        turn.store(position + 1, Release);
    }

    pub fn pop(&self) -> Option<u64> {
        let claim = |head| (head < self.tail.fetch_add(0, SeqCst)).then_some(head + 1);
        let position = self.head.fetch_update(SeqCst, SeqCst, claim).ok()?;
        let (turn, slot) = &self.slots[(position % CAPACITY) as usize];
        while turn.load(Acquire) != position + 1 {
            yield_now();
        }
        let item = slot.load(Relaxed);
        turn.store(position + CAPACITY, Release);
        Some(item)
    }
}
