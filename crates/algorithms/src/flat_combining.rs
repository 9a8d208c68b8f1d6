//! A queue by the method of Hendler, Incze, Shavit and Tzafrir, "Flat combining and the
//! synchronization-parallelism tradeoff" (SPAA 2010), as section 4 of the speculative-pairing
//! paper describes its baseline FC: a process announces its operation, and whoever gets the lock
//! runs all that are announced.
//!
//! Each process has a fixed record, so records are neither enlisted nor aged out, and a combiner
//! makes one pass.

use lariat_memory::{Addr, Algorithm, Item, Memory, Ptr, QueueOp, Reply, Setup, record, value};

use crate::sequential_queue::SequentialQueue;

/// The queue, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// The queue as it should be.
    #[default]
    Correct,
    /// Everybody combines without the lock, so a request can be served twice.
    NoLock,
    /// A combiner serves only itself, so a process that never wins the lock starves.
    Selfish,
}

value! {
    enum Status {
        Asked(QueueOp),
        Answered(Option<Item>),
    }
}

record! {
    struct Publication {
        status: Status,
    }
}

record! {
    struct Board {
        lock: bool,
    } + records: [Publication]
}

/// A blocking queue in which nobody starves under a fair scheduler.
#[derive(Debug)]
pub struct FlatCombining {
    /// The lock, and one record for each process.
    board: Ptr<Board>,
    items: SequentialQueue,
    variant: Variant,
}

impl FlatCombining {
    fn try_lock(&self, m: &impl Memory) -> bool {
        let lock = self.board.lock();
        self.variant == Variant::NoLock
            || !m.label("test").load(lock) && m.label("lock").cas(lock, false, true)
    }

    fn serve(&self, m: &impl Memory, status: Addr<Status>) {
        m.scope(|| {
            if let Status::Asked(op) = m.label("scan").load(status) {
                let answer = Status::Answered(self.items.apply(m, op));
                m.label("answer").store(status, answer);
            }
        });
    }
}

impl Algorithm for FlatCombining {
    type Op = QueueOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        let records = (0..m.processes()).map(|_| Publication {
            status: Status::Answered(None),
        });
        Self {
            board: m.alloc_extended(Board { lock: false }, records),
            items: SequentialQueue::new(m),
            variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: QueueOp) -> Reply {
        let status = |process| self.board.records(process).status();
        let own = status(m.process());
        m.label("announce").store(own, Status::Asked(op));
        let result = m.retry(|| {
            if self.try_lock(m) {
                if self.variant == Variant::Selfish {
                    self.serve(m, own);
                } else {
                    (0..m.processes()).for_each(|process| self.serve(m, status(process)));
                }
                m.label("unlock").store(self.board.lock(), false);
            }
            match m.label("poll").load(own) {
                Status::Asked(_) => None,
                Status::Answered(result) => Some(result),
            }
        });
        result.into()
    }
}
