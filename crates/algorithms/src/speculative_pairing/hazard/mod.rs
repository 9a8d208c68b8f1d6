//! The repaired pairing queue with hazard pointers (Michael, 2004) and real `free`s, after
//! "Managing memory" in section 3 of the paper. That is prose; numbered labels are the lines of
//! the plain queue, less those that no execution reaches (28-29 and 38-43 of `enq`).
//!
//! Readings, where the prose is silent:
//! - Of the dequeuers that invalidate one array, only the first retires it.
//! - `Queue` counts as a hazard pointer, since a retired array stays there until an enqueue.
//! - A walk along a list keeps two nodes safe: the one it is at, and its *anchor*, which it read
//!   from `head`, `last` or `removed`. While that pointer stays, nothing from the anchor on is
//!   retired. If it moves, the walk starts again.
//! - A dequeuer trims the slot that its ticket names, and at its end frees what it can: `k_node`
//!   and `k_queue` are 1.

mod layout;
mod reclaim;

use std::num::NonZeroU16;
use std::ops::ControlFlow::{Break, Continue};

use lariat_memory::{Algorithm, Item, Memory, Ptr, QueueOp, Reply, Setup, Ticket};

pub use self::layout::{HazardPairing, Variant};
use self::layout::{Hazards, Node, Pairing, Slot};

/// The parameters of the queue.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    queue: super::Config<Variant>,
    trim: usize,
}

impl Config {
    /// A queue in which one dequeue in `trim` trims its slot: `p_stale` is 1/`trim`.
    pub fn new(queue: super::Config<Variant>, trim: NonZeroU16) -> Self {
        let trim = trim.get().into();
        Self { queue, trim }
    }
}

impl HazardPairing {
    /// Adds an item.
    pub fn enqueue(&self, m: &impl Memory, x: Item) {
        m.retry(|| {
            let queue = self.protect_array(&m.line(3));
            if m.line(4).load(queue.invalid()) {
                let first = new_node(&m.label("C6"), x, Ticket::new(0), true);
                let new_queue = new_pairing(&m.label("C2"), self.size, first, false);
                if m.line(6).cas(self.queue, queue, new_queue) {
                    return Some(());
                }
                m.free(first);
                m.free(new_queue);
                return None;
            }
            let tail = m.line(10).load(queue.tail());
            let idx = tail % self.size;
            let slot = queue.pair(idx);
            let link = if tail == Ticket::new(idx) {
                slot.head()
            } else {
                let node = self.find_end(m, slot, tail)?;
                if m.line(47).load(node.ver()) >= tail {
                    m.line(48).cas(queue.tail(), tail, tail + 1);
                    return None;
                } else if node == self.picket {
                    m.line(59).store(queue.invalid(), true);
                    return None;
                }
                node.next()
            };
            // Lines 15-25 of the first round differ from 52-57 only in the link.
            let node = new_node(&m.line(52), x, tail, false);
            if m.line(53).cas(link, Ptr::null(), node) {
                m.line(55).store(slot.last(), node);
                m.label("mark").store(node.inserted(), true);
                m.line(62).cas(queue.tail(), tail, tail + 1);
                return Some(());
            }
            m.free(node);
            if m.line(21).load(link) == self.picket {
                m.line(22).store(queue.invalid(), true);
            } else {
                m.line(24).cas(queue.tail(), tail, tail + 1);
            }
            None
        });
        self.release_hazards(m);
    }

    /// Lines 12, 35-36 and 44-46 of `enq`. It gives `None` if its anchor moved.
    fn find_end(&self, m: &impl Memory, slot: Ptr<Slot>, tail: Ticket) -> Option<Ptr<Node>> {
        let mut anchor = self.anchor(&m.line(12), slot.last())?;
        if anchor.node.is_null() {
            anchor = self.anchor(&m.line(36), slot.head())?;
        }
        m.repeat(anchor.node, |node| {
            let next = m.line(44).load(node.next());
            if next.is_null() || m.line(45).load(node.ver()) >= tail {
                Break(Some(node))
            } else if self.protect_node(&m.line(46), anchor, next) {
                Continue(next)
            } else {
                Break(None)
            }
        })
    }

    /// Takes the oldest item.
    pub fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        let result = m.scope(|| {
            let queue = self.protect_array(&m.line(2));
            if m.line(3).load(queue.invalid()) {
                return None;
            }
            let ticket = m.line(5).fetch_add(queue.cnt_deq(), 1);
            let slot = queue.pair(ticket % self.size);
            let closed = ticket >= m.line(7).load(queue.tail())
                && m.line(9).cas(slot.head(), Ptr::null(), self.picket);
            let node = if closed {
                self.picket
            } else {
                m.scope(|| self.trim(m, slot));
                m.retry(|| self.find_pair(m, slot, ticket))
            };
            if node == self.picket {
                m.label("C13").store(queue.invalid(), true);
                self.retire_array(m, queue);
                return None;
            }
            let x = m.line(38).load(node.val());
            m.line(39).store(slot.removed(), node);
            m.label("mark").store(node.removed(), true);
            Some(x)
        });
        self.release_hazards(m);
        self.free_retired(m);
        result
    }

    /// Lines 15-37 of `deq`: the node with this ticket, or PICKET if the list ends before it.
    /// It gives `None` if its anchor moved.
    fn find_pair(&self, m: &impl Memory, slot: Ptr<Slot>, ticket: Ticket) -> Option<Ptr<Node>> {
        let mut anchor = self.anchor(&m.line(15), slot.removed())?;
        if anchor.node.is_null() || m.line(22).load(anchor.node.ver()) > ticket {
            anchor = self.anchor(&m.line(17), slot.head())?;
        }
        m.repeat(anchor.node, |node| {
            if node == self.picket || m.line(24).load(node.ver()) >= ticket {
                return Break(Some(node));
            }
            if m.line(25).load(node.next()).is_null()
                && m.line(26).cas(node.next(), Ptr::null(), self.picket)
            {
                return Break(Some(self.picket));
            }
            let next = m.line(32).load(node.next());
            if self.protect_node(&m.line(32), anchor, next) {
                Continue(next)
            } else {
                Break(None)
            }
        })
    }
}

#[track_caller]
fn new_node(m: &impl Memory, val: Item, ver: Ticket, inserted: bool) -> Ptr<Node> {
    m.alloc(Node {
        val,
        ver,
        next: Ptr::null(),
        inserted,
        removed: false,
        next_retired: Ptr::null(),
    })
}

/// An array that holds the node `first`, or nothing if that is null.
#[track_caller]
fn new_pairing(m: &impl Memory, size: usize, first: Ptr<Node>, invalid: bool) -> Ptr<Pairing> {
    let array = Pairing {
        invalid,
        cnt_deq: Ticket::new(0),
        tail: Ticket::new((!first.is_null()).into()),
        retired: false,
        next_retired: Ptr::null(),
    };
    let heads = std::iter::once(first).chain(std::iter::repeat(Ptr::null()));
    let slots = heads.take(size).map(|head| Slot {
        head,
        last: head,
        removed: Ptr::null(),
    });
    m.alloc_extended(array, slots)
}

impl Algorithm for HazardPairing {
    type Op = QueueOp;
    type Config = Config;

    fn new(
        m: &impl Setup,
        &Config {
            queue: config,
            trim,
        }: &Config,
    ) -> Self {
        let unused = |_| {
            let (array, anchor, cursor) = Default::default();
            m.alloc(Hazards {
                array,
                anchor,
                cursor,
            })
        };
        Self {
            picket: new_node(m, Item::default(), Ticket::NONE, false),
            queue: m.cell(
                "Queue",
                new_pairing(m, config.size, Ptr::null(), config.invalid),
            ),
            hazards: (0..m.processes()).map(unused).collect(),
            retired_nodes: m.local(Ptr::null()),
            retired_arrays: m.local(Ptr::null()),
            size: config.size,
            trim,
            variant: config.variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: QueueOp) -> Reply {
        let QueueOp::Enqueue(x) = op else {
            return self.dequeue(m).into();
        };
        self.enqueue(m, x);
        ().into()
    }
}
