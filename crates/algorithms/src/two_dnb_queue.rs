//! Algorithm 1 of Chan, Chi, Hadzilacos and Toueg, "Differentiated nonblocking: a new progress
//! condition and a matching queue algorithm" (2021). Labels are the listing's line numbers.

use std::ops::ControlFlow;

use lariat_memory::{
    Addr, Algorithm, Item, Memory, Ptr, QueueOp, Reply, Setup, Value, record, value,
};

use crate::breakage::replace;

/// The queue, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper.
    #[default]
    Printed,
    /// Lines 2-3 and 14-17 are left out, so nobody answers a call for help.
    NoAltruism,
    /// Line 44 links the node with a plain write.
    PlainLink,
    /// A process calls for help after its first failure only. With two processes nobody can
    /// overwrite the call; with three, one can and then stop.
    AnnounceOnce,
    /// Lines 56-57 are left out, so a dequeue that was helped is performed again.
    IgnoresHelp,
}

record! {
    struct Node {
        value: Item,
        next: Ptr<Node>,
        /// Set once the node is in the list.
        flag: bool,
    }
}

record! {
    /// Where a dequeuer finds its result.
    struct Location {
        /// `None` is the paper's NULL, and `Some(None)` its ⊥.
        result: Option<Option<Item>>,
    }
}

value! {
    struct Head {
        /// The last node dequeued.
        ptr: Ptr<Node>,
        /// The result of the last dequeue, and where it belongs.
        value: Option<Item>,
        addr: Ptr<Location>,
    }
}

/// A queue in which at least two enqueuers and two dequeuers make progress.
#[derive(Debug)]
pub struct TwoDnbQueue {
    tail: Addr<Ptr<Node>>,
    head: Addr<Head>,
    /// The node of an enqueuer that asked for help.
    ann_e: Addr<Ptr<Node>>,
    /// The location of a dequeuer that asked for help.
    ann_d: Addr<Ptr<Location>>,
    variant: Variant,
}

impl TwoDnbQueue {
    /// Adds an item at the tail.
    pub fn enqueue(&self, m: &impl Memory, v: Item) {
        if self.variant != Variant::NoAltruism {
            let announced = m.line(2).load(self.ann_e);
            m.scope(|| self.try_to_enqueue(m, announced));
        }
        let node = m.line(4).alloc(Node {
            value: Item::default(),
            next: Ptr::null(),
            flag: false,
        });
        m.line(5).store(node.value(), v);
        m.line(6).store(node.next(), Ptr::null());
        m.line(7).store(node.flag(), false);
        self.selfish_phase(
            m,
            || self.try_to_enqueue(m, node).then_some(()),
            || m.line(9).store(self.ann_e, node),
        );
    }

    /// Takes the item at the head.
    pub fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        if self.variant != Variant::NoAltruism {
            m.scope(|| {
                let announced = m.line(14).load(self.ann_d);
                if m.line(15).load(announced.result()).is_none() {
                    self.try_to_dequeue(m, announced);
                }
            });
        }
        let addr = m.line(18).alloc(Location { result: None });
        m.line(19).store(addr.result(), None);
        self.selfish_phase(
            m,
            || self.try_to_dequeue(m, addr),
            || m.line(23).store(self.ann_d, addr),
        )
    }

    /// Lines 8-10 and 20-25: try, and call for help after each failure.
    fn selfish_phase<R: Value>(
        &self,
        m: &impl Memory,
        attempt: impl Fn() -> Option<R> + Sync,
        announce: impl Fn() + Sync,
    ) -> R {
        m.repeat(true, |announces| {
            if let Some(result) = attempt() {
                return ControlFlow::Break(result);
            }
            if announces {
                announce();
            }
            ControlFlow::Continue(self.variant != Variant::AnnounceOnce)
        })
    }

    /// True is the paper's **done**.
    fn try_to_enqueue(&self, m: &impl Memory, node: Ptr<Node>) -> bool {
        let tail = m.line(29).load(self.tail);
        let next = m.line(30).load(tail.next());
        if m.line(31).load(node.flag()) {
            let tail = m.line(32).load(self.tail);
            let next = m.line(33).load(tail.next());
            if !next.is_null() {
                m.line(35).store(next.flag(), true);
                m.line(36).cas(self.tail, tail, next);
            }
            return true;
        }
        if !next.is_null() {
            m.line(41).store(next.flag(), true);
            m.line(42).cas(self.tail, tail, next);
        } else {
            let plain = self.variant == Variant::PlainLink;
            if replace(&m.line(44), plain, tail.next(), Ptr::null(), node) {
                m.line(45).store(node.flag(), true);
                m.line(46).cas(self.tail, tail, node);
                return true;
            }
        }
        false
    }

    /// `None` is the paper's **failed**.
    fn try_to_dequeue(&self, m: &impl Memory, addr: Ptr<Location>) -> Option<Option<Item>> {
        let head = m.line(53).load(self.head);
        let tail = m.line(54).load(self.tail);
        m.line(55).store(head.addr.result(), Some(head.value));
        if self.variant != Variant::IgnoresHelp && m.line(56).load(addr.result()).is_some() {
            return m.line(57).load(addr.result());
        }
        if head.ptr == tail {
            if m.line(60).cas(
                self.head,
                head,
                Head {
                    ptr: head.ptr,
                    value: None,
                    addr,
                },
            ) {
                return Some(None);
            }
        } else {
            let next = m.line(64).load(head.ptr.next());
            let v = m.line(65).load(next.value());
            if m.line(66).cas(
                self.head,
                head,
                Head {
                    ptr: next,
                    value: Some(v),
                    addr,
                },
            ) {
                return Some(Some(v));
            }
        }
        None
    }
}

impl Algorithm for TwoDnbQueue {
    type Op = QueueOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        let node = m.alloc(Node {
            value: Item::default(),
            next: Ptr::null(),
            flag: true,
        });
        let addr = m.alloc(Location { result: Some(None) });
        Self {
            tail: m.cell("g_Tail", node),
            head: m.cell(
                "g_Head",
                Head {
                    ptr: node,
                    value: None,
                    addr,
                },
            ),
            ann_e: m.cell("g_Ann_E", node),
            ann_d: m.cell("g_Ann_D", addr),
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
