//! The queue of Henzinger, Payer and Sezgin, "Replacing competition with cooperation to achieve
//! scalable lock-free FIFO queues" (IST-2013-124), appendix A. Labels are the lines of `enq` and
//! `deq`; C2-C14 are those of Figure 7.
//!
//! Readings:
//! - Line 8 of `deq` is illegible. It is `ticket == idx`, the "first round" of A.2.
//! - `exit` returns from `enq`.
//! - PICKET is a real node, with version -1 and a null `next`.
//! - No initial state is given. The array starts empty, and valid unless [`Config::invalid`].
//! - C3-C8 fill an array that nobody else can reach yet, so they are part of its allocation.
//!
//! As printed it has two faults, [`Variant::NullHead`] and [`Variant::LostItem`].

pub mod hazard;

use std::num::NonZeroU16;
use std::ops::ControlFlow::{Break, Continue};

use lariat_memory::{Addr, Algorithm, Item, Memory, Ptr, QueueOp, Reply, Setup, Ticket, record};

use crate::breakage::replace;

/// The queue as printed, its repair, or the repair with one fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper, with both faults.
    #[default]
    Printed,
    /// Without line 8 of `deq` and line 14 of Figure 7.
    Repaired,
    /// The first fault alone: line 8 lets only a first-round dequeuer close an empty slot. One of
    /// a later round that gets there first follows a null `head` at line 22.
    NullHead,
    /// The second fault alone: `CloseQueue` points `removed` at PICKET. A slower dequeuer whose
    /// item is in that slot then reports an empty queue at line 20, and the item is lost.
    LostItem,
    /// Without lines 22-23 of `deq`, so an overtaken dequeuer takes a later item again.
    NoRewind,
    /// Line 26 of `deq` writes PICKET without a comparison, which can cut off a node.
    PlainPicket,
    /// Without line 48 of `enq`, so an enqueuer waits for another to move `Tail`.
    NoTailHelp,
    /// An enqueuer whose walk ends at PICKET links its node there, at line 53.
    AppendsToPicket,
}

/// The parameters of a pairing queue whose variants are `V`.
#[derive(Clone, Copy, Debug)]
pub struct Config<V = Variant> {
    variant: V,
    size: usize,
    invalid: bool,
}

impl<V> Config<V> {
    /// A queue whose arrays have `size` slots: the paper's SIZE.
    pub fn new(variant: V, size: NonZeroU16) -> Self {
        Self {
            variant,
            size: size.get().into(),
            invalid: false,
        }
    }

    /// Says whether the first array starts invalid.
    #[must_use]
    pub fn invalid(self, invalid: bool) -> Self {
        Self { invalid, ..self }
    }
}

record! {
    struct Node {
        val: Item,
        /// The value of `Tail` that it was inserted for, and the ticket that removes it.
        ver: Ticket,
        next: Ptr<Node>,
    }
}

record! {
    struct Slot {
        head: Ptr<Node>,
        /// A hint for enqueuers: a node that was last in the list.
        last: Ptr<Node>,
        /// A hint for dequeuers: a node that was removed.
        removed: Ptr<Node>,
    }
}

record! {
    struct Pairing {
        invalid: bool,
        cnt_deq: Ticket,
        tail: Ticket,
    } + pair: [Slot]
}

/// A queue whose dequeuers draw tickets with fetch-and-increment, and so do not compete.
#[derive(Debug)]
pub struct SpeculativePairing {
    queue: Addr<Ptr<Pairing>>,
    /// Ends the list of a slot in which a dequeuer found no item.
    picket: Ptr<Node>,
    size: usize,
    variant: Variant,
}

impl SpeculativePairing {
    /// Adds an item (A.1).
    pub fn enqueue(&self, m: &impl Memory, x: Item) {
        m.retry(|| {
            let queue = m.line(3).load(self.queue);
            if m.line(4).load(queue.invalid()) {
                let new_queue = self.create_new_queue(m, x);
                return m.line(6).cas(self.queue, queue, new_queue).then_some(());
            }
            let tail = m.line(10).load(queue.tail());
            let idx = tail % self.size;
            let slot = queue.pair(idx);
            let advance = |line| {
                m.scope(|| {
                    m.line(line).cas(queue.tail(), tail, tail + 1);
                });
            };
            let mut node = m.line(12).load(slot.last());
            if tail == Ticket::new(idx) {
                if node.is_null() {
                    let new_node = new_node(&m.line(15), x, tail);
                    if m.line(16).cas(slot.head(), Ptr::null(), new_node) {
                        m.line(18).store(slot.last(), new_node);
                        advance(62);
                        return Some(());
                    } else if m.line(21).load(slot.head()) == self.picket {
                        m.line(22).store(queue.invalid(), true);
                    } else {
                        advance(24);
                    }
                } else if node == self.picket {
                    m.line(29).store(queue.invalid(), true);
                } else {
                    advance(31);
                }
                return None;
            }
            if node.is_null() {
                node = m.line(36).load(slot.head());
            }
            if node == self.picket {
                let new_queue = self.create_new_queue(m, x);
                return m.line(40).cas(self.queue, queue, new_queue).then_some(());
            }
            let node = m.repeat(node, |node| {
                if !m.line(44).load(node.next()).is_null() && m.line(45).load(node.ver()) < tail {
                    Continue(m.line(46).load(node.next()))
                } else {
                    Break(node)
                }
            });
            if m.line(47).load(node.ver()) >= tail {
                if self.variant != Variant::NoTailHelp {
                    advance(48);
                }
            } else if node != self.picket || self.variant == Variant::AppendsToPicket {
                let new_node = new_node(&m.line(52), x, tail);
                if m.line(53).cas(node.next(), Ptr::null(), new_node) {
                    m.line(55).store(slot.last(), new_node);
                    advance(62);
                    return Some(());
                }
            } else {
                m.line(59).store(queue.invalid(), true);
            }
            None
        });
    }

    /// Takes the oldest item (A.2).
    pub fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        let queue = m.line(2).load(self.queue);
        if m.line(3).load(queue.invalid()) {
            return None;
        }
        let ticket = m.line(5).fetch_add(queue.cnt_deq(), 1);
        let idx = ticket % self.size;
        let slot = queue.pair(idx);
        let first_round_only = matches!(self.variant, Variant::Printed | Variant::NullHead);
        if ticket >= m.line(7).load(queue.tail())
            && (!first_round_only || ticket == Ticket::new(idx))
            && m.line(9).cas(slot.head(), Ptr::null(), self.picket)
        {
            return self.close_queue(m, queue, idx);
        }
        let mut node = m.line(15).load(slot.removed());
        if node.is_null() {
            node = m.line(17).load(slot.head());
        }
        if node == self.picket {
            return self.close_queue(m, queue, idx);
        }
        if self.variant != Variant::NoRewind && m.line(22).load(node.ver()) > ticket {
            node = m.line(23).load(slot.head());
        }
        let node = m.repeat(node, |node| {
            if m.line(24).load(node.ver()) >= ticket {
                return Break(node);
            }
            let plain = self.variant == Variant::PlainPicket;
            if m.line(25).load(node.next()).is_null()
                && replace(&m.line(26), plain, node.next(), Ptr::null(), self.picket)
            {
                return Break(self.picket);
            }
            let node = m.line(32).load(node.next());
            if node == self.picket {
                Break(node)
            } else {
                Continue(node)
            }
        });
        // Lines 28-29 and 34-35.
        if node == self.picket {
            return self.close_queue(m, queue, idx);
        }
        let x = m.line(38).load(node.val());
        m.line(39).store(slot.removed(), node);
        Some(x)
    }

    fn create_new_queue(&self, m: &impl Memory, x: Item) -> Ptr<Pairing> {
        let first = new_node(&m.label("C6"), x, Ticket::new(0));
        new_pairing(&m.label("C2"), self.size, first, false)
    }

    /// `CloseQueue`, and the EMPTY that each of its callers returns.
    fn close_queue(&self, m: &impl Memory, queue: Ptr<Pairing>, idx: usize) -> Option<Item> {
        m.label("C13").store(queue.invalid(), true);
        if matches!(self.variant, Variant::Printed | Variant::LostItem) {
            m.label("C14").store(queue.pair(idx).removed(), self.picket);
        }
        None
    }
}

#[track_caller]
fn new_node(m: &impl Memory, val: Item, ver: Ticket) -> Ptr<Node> {
    let next = Ptr::null();
    m.alloc(Node { val, ver, next })
}

/// An array that holds the node `first`, or nothing if that is null.
#[track_caller]
fn new_pairing(m: &impl Memory, size: usize, first: Ptr<Node>, invalid: bool) -> Ptr<Pairing> {
    let slots = (0..size).map(|idx| {
        let head = if idx == 0 { first } else { Ptr::null() };
        let (last, removed) = (head, Ptr::null());
        Slot {
            head,
            last,
            removed,
        }
    });
    let (cnt_deq, tail) = (Ticket::new(0), Ticket::new((!first.is_null()).into()));
    m.alloc_extended(
        Pairing {
            invalid,
            cnt_deq,
            tail,
        },
        slots,
    )
}

impl Algorithm for SpeculativePairing {
    type Op = QueueOp;
    type Config = Config;

    fn new(m: &impl Setup, config: &Config) -> Self {
        let picket = new_node(m, Item::default(), Ticket::NONE);
        let empty = new_pairing(m, config.size, Ptr::null(), config.invalid);
        Self {
            queue: m.cell("Queue", empty),
            picket,
            size: config.size,
            variant: config.variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: QueueOp) -> Reply {
        match op {
            QueueOp::Enqueue(x) => {
                self.enqueue(m, x);
                ().into()
            }
            QueueOp::Dequeue => self.dequeue(m).into(),
        }
    }
}
