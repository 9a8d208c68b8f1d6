//! The linked queue that the one-lock queue and flat combining guard.

use lariat_memory::{Addr, Item, Memory, Ptr, QueueOp, Setup, record};

record! {
    struct Node {
        value: Item,
        next: Ptr<Node>,
    }
}

/// A queue for one process at a time, on a garbage-collected heap.
#[derive(Debug)]
pub(crate) struct SequentialQueue {
    /// The node before the oldest item.
    head: Addr<Ptr<Node>>,
    /// The last node.
    tail: Addr<Ptr<Node>>,
}

impl SequentialQueue {
    pub(crate) fn new(m: &impl Setup) -> Self {
        let (value, next) = (Item::default(), Ptr::null());
        let dummy = m.alloc(Node { value, next });
        Self {
            head: m.cell("Head", dummy),
            tail: m.cell("Tail", dummy),
        }
    }

    /// Runs an operation. An enqueue gives `None`, which a history shows as it shows `()`.
    pub(crate) fn apply(&self, m: &impl Memory, op: QueueOp) -> Option<Item> {
        match op {
            QueueOp::Enqueue(value) => {
                let next = Ptr::null();
                let node = m.alloc(Node { value, next });
                m.store(m.load(self.tail).next(), node);
                m.store(self.tail, node);
                None
            }
            QueueOp::Dequeue => {
                let first = m.load(m.load(self.head).next());
                if first.is_null() {
                    return None;
                }
                m.store(self.head, first);
                Some(m.load(first.value()))
            }
        }
    }
}
