//! The Michael-Scott queue as Figures 3 (`deq`) and 4 (`enq`) of Henzinger, Payer and Sezgin,
//! "Replacing competition with cooperation to achieve scalable lock-free FIFO queues" (2013),
//! print it. Labels are their lines. Both faults are the figures', not Michael and Scott's.
//!
//! Readings:
//! - The figures have no braces, so indentation decides which `if` an `else` belongs to.
//! - `deq` returns `x` after its loop.
//! - `exit` at line 9 leaves the loop, since section 2 has line 12 run. In the paper's own queue
//!   the word returns; that reading is [`Variant::ExitReturns`].
//! - Line 8 is Figure 4's `CAS(&t.next, c, n)`. The excerpt in section 2 swaps `c` and `n`.

use lariat_memory::{Addr, Algorithm, Item, Memory, Ptr, QueueOp, Reply, Setup, record};

/// The figures as printed, their repair, or the repair with one fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper, with both faults.
    #[default]
    Printed,
    /// Line 12 of `enq` installs `n`, and `deq` moves a lagging tail.
    Repaired,
    /// The first fault alone: line 12 of `enq` installs `c`, which is null there.
    NullTail,
    /// The second fault alone: `deq` does nothing about a lagging tail, so it waits for an
    /// enqueuer.
    NoTailHelp,
    /// As in the paper, but `exit` returns. The tail then lags after every enqueue.
    ExitReturns,
}

record! {
    struct Node {
        val: Item,
        next: Ptr<Node>,
    }
}

/// The queue of Figures 3 and 4.
#[derive(Debug)]
pub struct MichaelScottFigures {
    head: Addr<Ptr<Node>>,
    tail: Addr<Ptr<Node>>,
    variant: Variant,
}

impl MichaelScottFigures {
    /// Figure 3.
    pub fn dequeue(&self, m: &impl Memory) -> Option<Item> {
        m.retry(|| {
            let h = m.line(3).load(self.head);
            let t = m.line(4).load(self.tail);
            let c = m.line(5).load(h.next());
            if h != m.line(6).load(self.head) {
                return None;
            }
            if h != t {
                let x = m.line(11).load(c.val());
                return m.line(12).cas(self.head, h, c).then_some(Some(x));
            }
            if c.is_null() {
                return Some(None);
            }
            if matches!(self.variant, Variant::Repaired | Variant::NullTail) {
                m.label("9a").cas(self.tail, t, c);
            }
            None
        })
    }

    /// Figure 4.
    pub fn enqueue(&self, m: &impl Memory, val: Item) {
        let next = Ptr::null();
        let n = m.line(2).alloc(Node { val, next });
        let (t, c) = m.retry(|| {
            let t = m.line(4).load(self.tail);
            let c = m.line(5).load(t.next());
            if t == m.line(6).load(self.tail) {
                if c.is_null() {
                    return m.line(8).cas(t.next(), c, n).then_some((t, c));
                }
                m.line(11).cas(self.tail, t, c);
            }
            None
        });
        let new_tail = match self.variant {
            Variant::ExitReturns => return,
            Variant::Printed | Variant::NullTail => c,
            Variant::Repaired | Variant::NoTailHelp => n,
        };
        m.line(12).cas(self.tail, t, new_tail);
    }
}

impl Algorithm for MichaelScottFigures {
    type Op = QueueOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        let (val, next) = (Item::default(), Ptr::null());
        let dummy = m.alloc(Node { val, next });
        let (head, tail) = (m.cell("Head", dummy), m.cell("Tail", dummy));
        Self {
            head,
            tail,
            variant,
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
