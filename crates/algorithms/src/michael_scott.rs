//! The queue of Michael and Scott, "Simple, fast, and practical non-blocking and blocking
//! concurrent queue algorithms" (PODC 1996), for a garbage-collected heap: without modification
//! counts or `free`. Labels are the paper's lines E1-E17 and D1-D20.

use lariat_memory::{Addr, Algorithm, Item, Memory, Ptr, QueueOp, Reply, Setup, record};

use crate::breakage::replace;

/// The queue, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper.
    #[default]
    Printed,
    /// E9 links the node with a plain write, which can overwrite another's.
    PlainLink,
    /// D13 moves the head with a plain write, so two dequeuers can take one item.
    PlainHead,
    /// A dequeuer skips D10, and so waits for the enqueuer to move the tail.
    NoTailHelp,
}

record! {
    struct Node {
        value: Item,
        next: Ptr<Node>,
    }
}

/// A lock-free queue: a linked list that starts with a dummy node.
#[derive(Debug)]
pub struct MichaelScott {
    /// The dummy node.
    head: Addr<Ptr<Node>>,
    /// The last node, or the one before it.
    tail: Addr<Ptr<Node>>,
    variant: Variant,
}

impl MichaelScott {
    /// Adds an item at the tail.
    #[inline]
    pub fn enqueue(&self, m: &impl Memory, value: Item) {
        let node = m.label("E1").alloc(Node {
            value,
            next: Ptr::null(),
        });
        let tail = m.retry(|| {
            let tail = m.label("E5").load(self.tail);
            let next = m.label("E6").load(tail.next());
            if tail == m.label("E7").load(self.tail) {
                if next.is_null() {
                    let plain = self.variant == Variant::PlainLink;
                    if replace(&m.label("E9"), plain, tail.next(), next, node) {
                        return Some(tail);
                    }
                } else {
                    m.label("E13").cas(self.tail, tail, next);
                }
            }
            None
        });
        m.label("E17").cas(self.tail, tail, node);
    }

    /// Takes the item at the head.
    #[inline]
    pub fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        m.retry(|| {
            let head = m.label("D2").load(self.head);
            let tail = m.label("D3").load(self.tail);
            let next = m.label("D4").load(head.next());
            if head == m.label("D5").load(self.head) {
                if head == tail {
                    if next.is_null() {
                        return Some(None);
                    }
                    if self.variant != Variant::NoTailHelp {
                        m.label("D10").cas(self.tail, tail, next);
                    }
                } else {
                    let value = m.label("D12").load(next.value());
                    let plain = self.variant == Variant::PlainHead;
                    if replace(&m.label("D13"), plain, self.head, head, next) {
                        return Some(Some(value));
                    }
                }
            }
            None
        })
    }
}

impl Algorithm for MichaelScott {
    type Op = QueueOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        let dummy = m.alloc(Node {
            value: Item::default(),
            next: Ptr::null(),
        });
        Self {
            head: m.cell("Head", dummy),
            tail: m.cell("Tail", dummy),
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
