//! The infinite-array queue of Morrison and Afek, "Fast concurrent queues for x86 processors"
//! (2013), Figure 2, from which they derive LCRQ. Fetch-and-add gives each call a cell. A dequeuer
//! that comes first spoils its cell, so an enqueuer and a dequeuer can chase each other for ever.

use lariat_memory::{Addr, Algorithm, Array, Item, Memory, QueueOp, Reply, Setup, Ticket};

/// The queue, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper.
    #[default]
    Printed,
    /// A dequeuer only reads its cell, so a late enqueuer leaves its item where nobody looks.
    NoSpoiling,
    /// A dequeuer that finds nothing in its cell answers "empty" without looking at the tail.
    HastyEmpty,
}

/// An obstruction-free queue over an unbounded array.
#[derive(Debug)]
pub struct FaaQueue {
    /// `None` is the paper's ⊥, a cell that nobody has visited, and `Some(None)` its ⊤.
    cells: Array<Option<Option<Item>>>,
    head: Addr<Ticket>,
    tail: Addr<Ticket>,
    variant: Variant,
}

impl FaaQueue {
    /// Adds an item at the tail.
    pub fn enqueue(&self, m: &impl Memory, item: Item) {
        m.retry(|| {
            let t = m.fetch_add(self.tail, 1);
            let found = m.swap(self.cells.slot(t), Some(Some(item)));
            found.is_none().then_some(())
        });
    }

    /// Takes the item at the head.
    pub fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        m.retry(|| {
            let h = m.fetch_add(self.head, 1);
            let found = match self.variant {
                Variant::NoSpoiling => m.load(self.cells.slot(h)),
                _ => m.swap(self.cells.slot(h), Some(None)),
            };
            let is_empty = || self.variant == Variant::HastyEmpty || m.load(self.tail) <= h + 1;
            found.or_else(|| is_empty().then_some(None))
        })
    }
}

impl Algorithm for FaaQueue {
    type Op = QueueOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        Self {
            cells: m.array("Q"),
            head: m.cell("head", Ticket::new(0)),
            tail: m.cell("tail", Ticket::new(0)),
            variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: QueueOp) -> Reply {
        match op {
            QueueOp::Enqueue(item) => {
                self.enqueue(m, item);
                ().into()
            }
            QueueOp::Dequeue => self.dequeue(m).into(),
        }
    }
}
