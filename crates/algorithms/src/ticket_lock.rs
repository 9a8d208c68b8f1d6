//! The ticket lock, as Mellor-Crummey and Scott give it in "Algorithms for scalable synchronization
//! on shared-memory multiprocessors" (1991), without their back-off.

use std::sync::atomic::Ordering::Release;

use lariat_memory::operations::LockOp;
use lariat_memory::{Addr, Algorithm, Memory, Reply, Setup, Ticket};

/// The lock, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper.
    #[default]
    Printed,
    /// A ticket is drawn with a read and a write, so two processes can get the same.
    SplitTicket,
    /// A process draws a ticket only while the lock is free, so others can always be quicker.
    Barging,
}

/// A lock that serves its callers in the order in which they came.
#[derive(Debug)]
pub struct TicketLock {
    next_ticket: Addr<Ticket>,
    now_serving: Addr<Ticket>,
    variant: Variant,
}

impl TicketLock {
    /// Returns once the caller holds the lock.
    pub fn acquire(&self, m: &impl Memory) {
        let mine = match self.variant {
            Variant::Printed => m.fetch_add(self.next_ticket, 1),
            Variant::SplitTicket => {
                let mine = m.load(self.next_ticket);
                m.store(self.next_ticket, mine + 1);
                mine
            }
            Variant::Barging => m.retry(|| {
                let served = m.load(self.now_serving);
                m.cas(self.next_ticket, served, served + 1)
                    .then_some(served)
            }),
        };
        m.wait_until(self.now_serving, mine);
    }

    /// Passes the lock on. Only its holder may call it.
    pub fn release(&self, m: &impl Memory) {
        let mine = m.load(self.now_serving);
        m.order(Release).store(self.now_serving, mine + 1);
    }
}

impl Algorithm for TicketLock {
    type Op = LockOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        Self {
            next_ticket: m.cell("next_ticket", Ticket::new(0)),
            now_serving: m.cell("now_serving", Ticket::new(0)),
            variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: LockOp) -> Reply {
        match op {
            LockOp::Acquire => self.acquire(m),
            LockOp::Release => self.release(m),
        }
        ().into()
    }
}
