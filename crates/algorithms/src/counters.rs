//! The two shared counters that Henzinger, Payer and Sezgin compare in section 4 of "Replacing
//! competition with cooperation to achieve scalable lock-free FIFO queues" (2013). The paper
//! prints neither.

use lariat_memory::{Addr, Algorithm, CounterOp, Memory, Reply, Setup, Ticket};

/// A counter, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// The counter as it should be.
    #[default]
    Correct,
    /// [`CasCounter`] ignores a failed compare-and-swap; [`FaiCounter`] reads and then writes.
    /// Either way two increments can count as one.
    LostUpdate,
}

/// A lock-free counter: an increment reads, and retries until its compare-and-swap wins.
#[derive(Debug)]
pub struct CasCounter {
    count: Addr<Ticket>,
    variant: Variant,
}

impl CasCounter {
    /// Adds one, and returns the count before.
    pub fn increment(&self, m: &impl Memory) -> Ticket {
        m.retry(|| {
            let old = m.label("read").load(self.count);
            let won = m.label("cas").cas(self.count, old, old + 1);
            (won || self.variant == Variant::LostUpdate).then_some(old)
        })
    }
}

impl Algorithm for CasCounter {
    type Op = CounterOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        let count = m.cell("Count", Ticket::new(0));
        Self { count, variant }
    }

    fn apply(&self, m: &impl Memory, op: CounterOp) -> Reply {
        match op {
            CounterOp::Increment => self.increment(m).into(),
            CounterOp::Read => m.load(self.count).into(),
        }
    }
}

/// A wait-free counter: an increment is one fetch-and-increment.
#[derive(Debug)]
pub struct FaiCounter {
    count: Addr<Ticket>,
    variant: Variant,
}

impl FaiCounter {
    /// Adds one, and returns the count before.
    pub fn increment(&self, m: &impl Memory) -> Ticket {
        if self.variant == Variant::LostUpdate {
            let old = m.label("read").load(self.count);
            m.label("write").store(self.count, old + 1);
            return old;
        }
        m.label("fai").fetch_add(self.count, 1)
    }
}

impl Algorithm for FaiCounter {
    type Op = CounterOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        let count = m.cell("Count", Ticket::new(0));
        Self { count, variant }
    }

    fn apply(&self, m: &impl Memory, op: CounterOp) -> Reply {
        match op {
            CounterOp::Increment => self.increment(m).into(),
            CounterOp::Read => m.load(self.count).into(),
        }
    }
}
