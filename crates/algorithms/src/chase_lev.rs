//! The work-stealing deque of Chase and Lev, "Dynamic circular work-stealing deque" (2005), with
//! the orderings of Lê, Pop, Cohen and Zappa Nardelli (2013).
//!
//! The ring does not grow here: a push that finds it full says so. A steal that loses its race
//! tries again, where the papers leave that to the caller.

use std::num::NonZeroU16;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use lariat_memory::operations::WorkStealingOp;
use lariat_memory::{Addr, Algorithm, Item, Memory, Reply, Setup, Ticket};

use crate::breakage::replace;

/// The deque, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the papers.
    #[default]
    Printed,
    /// A pop has no fence after it lowers `bottom`. That is wrong only where stores are buffered.
    NoFence,
    /// A pop takes the last item without racing the thieves for it.
    NoRace,
    /// A thief moves `top` with a plain write.
    PlainSteal,
}

/// A deque whose owner pushes and pops at the bottom, while thieves take from the top.
#[derive(Debug)]
pub struct ChaseLev {
    /// The index of the oldest item. It only goes up.
    top: Addr<Ticket>,
    /// The index after the newest item. Only the owner writes it.
    bottom: Addr<Ticket>,
    ring: Vec<Addr<Item>>,
    variant: Variant,
}

impl ChaseLev {
    fn cell(&self, index: Ticket) -> Addr<Item> {
        self.ring[index % self.ring.len()]
    }

    /// Adds an item at the bottom, unless the ring is full. Only the owner may call it.
    pub fn push(&self, m: &impl Memory, item: Item) -> bool {
        let b = m.order(Relaxed).load(self.bottom);
        if b >= m.order(Acquire).load(self.top) + self.ring.len() as u32 {
            return false;
        }
        m.order(Relaxed).store(self.cell(b), item);
        m.order(Release).fence();
        m.order(Relaxed).store(self.bottom, b + 1);
        true
    }

    /// Takes the newest item. Only the owner may call it.
    pub fn pop(&self, m: &impl Memory) -> Option<Item> {
        let relaxed = m.order(Relaxed);
        let b = relaxed.load(self.bottom) - 1;
        relaxed.store(self.bottom, b);
        if self.variant != Variant::NoFence {
            m.fence();
        }
        let t = relaxed.load(self.top);
        if t < b {
            return Some(relaxed.load(self.cell(b)));
        }
        let last = (t == b).then(|| relaxed.load(self.cell(b)));
        let won = last.filter(|_| self.variant == Variant::NoRace || m.cas(self.top, t, t + 1));
        if self.variant != Variant::NoRace || won.is_none() {
            relaxed.store(self.bottom, b + 1);
        }
        won
    }

    /// Takes the oldest item.
    pub fn steal(&self, m: &impl Memory) -> Option<Item> {
        m.retry(|| {
            let t = m.order(Acquire).load(self.top);
            m.fence();
            if t >= m.order(Acquire).load(self.bottom) {
                return Some(None);
            }
            let item = m.order(Relaxed).load(self.cell(t));
            let plain = self.variant == Variant::PlainSteal;
            replace(m, plain, self.top, t, t + 1).then_some(Some(item))
        })
    }
}

impl Algorithm for ChaseLev {
    type Op = WorkStealingOp;
    /// With the size of the ring.
    type Config = (Variant, NonZeroU16);

    fn new(m: &impl Setup, &(variant, size): &Self::Config) -> Self {
        let cell = |index: u16| m.indexed_cell("ring", index.into(), Item::default());
        Self {
            top: m.cell("top", Ticket::new(0)),
            bottom: m.cell("bottom", Ticket::new(0)),
            ring: (0..size.get()).map(cell).collect(),
            variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: WorkStealingOp) -> Reply {
        match op {
            WorkStealingOp::Push(item) => self.push(m, item).into(),
            WorkStealingOp::Pop => self.pop(m).into(),
            WorkStealingOp::Steal => self.steal(m).into(),
        }
    }
}
