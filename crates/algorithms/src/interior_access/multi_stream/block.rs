//! Locks, and the operation information blocks that they point to.

use lariat_memory::{Addr, List, Memory, Ptr, Stamped, Value, record, value};

use super::super::Changes;
use super::super::change::advance;

/// A lock: null, or the block of the operation that holds it.
pub type Lock<T> = Stamped<Ptr<Block<T>>>;

const MOST_LOCKS: usize = 3;

/// Locks that stood in the way.
pub(super) type Blockers<T> = List<Addr<Lock<T>>, MOST_LOCKS>;

value! {
    /// A lock that an operation needs, as the snapshot found it.
    pub(super) struct Wanted<T> {
        pub(super) address: Addr<Lock<T>>,
        pub(super) seen: Lock<T>,
    }
}

value! {
    /// A prepared operation.
    pub struct Plan<T> {
        pub(super) changes: Changes<T>,
        pub(super) locks: List<Wanted<T>, MOST_LOCKS>,
    }
}

value! {
    pub(super) enum Status {
        NoOp,
        /// With this many locks set.
        Failure(Locked),
        Successful,
    }
}

/// How many locks are set, as a list of that length, whose few values the model knows.
pub(super) type Locked = List<(), MOST_LOCKS>;

record! {
    /// An operation information block.
    pub struct Block<T> {
        pub(super) plan: Plan<T>,
        pub(super) status: Stamped<Status>,
        /// Used only by an owner that may crash.
        pub(super) prepared: bool,
        pub(super) next: Ptr<Block<T>>,
    }
}

impl<T: Value> Block<T> {
    pub(super) fn new(m: &impl Memory) -> Self {
        Self {
            plan: Plan::EMPTY,
            status: Stamped {
                value: Status::NoOp,
                stamp: m.stamp(),
            },
            prepared: false,
            next: Ptr::null(),
        }
    }
}

impl Status {
    pub(super) fn failure(locked: usize) -> Self {
        Self::Failure(std::iter::repeat_n((), locked).collect())
    }

    /// The paper's `status.var.num`.
    pub(super) fn locked<T: Value>(self, plan: Plan<T>) -> usize {
        match self {
            Self::NoOp => 0,
            Self::Failure(locked) => locked.len(),
            Self::Successful => plan.locks.len(),
        }
    }
}

impl<T: Value> Wanted<T> {
    /// Tries to set the lock for `owner`; if that fails, gives what it holds then.
    pub(super) fn set(self, m: &impl Memory, owner: Ptr<Block<T>>) -> Option<Lock<T>> {
        let m = m.label("lock");
        (!m.cas(self.address, self.seen, self.seen.then(owner))).then(|| m.load(self.address))
    }
}

impl<T: Value> Plan<T> {
    pub(super) const EMPTY: Self = Self {
        changes: List::new(),
        locks: List::new(),
    };

    /// Releases its first locks, unless somebody has.
    pub(super) fn release(self, m: &impl Memory, owner: Ptr<Block<T>>, locks: usize) {
        for lock in self.locks.iter().take(locks) {
            advance(
                &m.label("unlock"),
                lock.address,
                lock.seen.then(owner),
                Ptr::null(),
            );
        }
    }
}
