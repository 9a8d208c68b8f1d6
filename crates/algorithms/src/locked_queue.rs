//! A queue that takes one global lock for every operation: the baseline LB of Henzinger, Payer
//! and Sezgin, "Replacing competition with cooperation to achieve scalable lock-free FIFO queues"
//! (2013), section 4. The paper prints no listing. The lock serves its waiters in any order.

use lariat_memory::{Addr, Algorithm, Memory, QueueOp, Reply, Setup};

use crate::sequential_queue::SequentialQueue;

/// The queue, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// The queue as it should be.
    #[default]
    Correct,
    /// The lock is tested and set in two steps, so two processes can hold it.
    SplitLock,
}

/// A deadlock-free queue.
#[derive(Debug)]
pub struct LockedQueue {
    lock: Addr<bool>,
    items: SequentialQueue,
    variant: Variant,
}

impl Algorithm for LockedQueue {
    type Op = QueueOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        Self {
            lock: m.cell("Lock", false),
            items: SequentialQueue::new(m),
            variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: QueueOp) -> Reply {
        if self.variant == Variant::SplitLock {
            m.label("test").wait_until(self.lock, false);
            m.label("set").store(self.lock, true);
        } else {
            m.label("lock").lock(self.lock);
        }
        let result = self.items.apply(m, op);
        m.label("unlock").store(self.lock, false);
        result.into()
    }
}
