//! The mock run of a locking algorithm, which reads the structure and does not touch it.

use lariat_memory::{Addr, List, Memory, Stamped, Value, value};

use super::super::Changes;
use super::block::{Blockers, Lock, Plan, Wanted};

value! {
    /// How a mock run ends.
    #[non_exhaustive]
    pub enum Decision<T, R> {
        /// With this result, and nothing to change.
        Answer(R),
        /// It has to start over, once the operations behind these locks are complete.
        Attend(Blockers<T>),
        /// With this result, if the plan gets its locks.
        Commit((Plan<T>, R)),
    }
}

impl<T: Value, R: Value> Decision<T, R> {
    /// Starts over at once.
    pub fn again() -> Self {
        Self::Attend(List::new())
    }
}

/// What a mock run has read.
pub struct Snapshot<'a, M, T: Value> {
    m: &'a M,
    variables: Vec<(Addr<Stamped<T>>, Stamped<T>)>,
    locks: List<Wanted<T>, 3>,
    reads_twice: bool,
}

impl<'a, M: Memory, T: Value> Snapshot<'a, M, T> {
    pub(super) fn new(m: &'a M, reads_twice: bool) -> Self {
        Self {
            m,
            variables: Vec::new(),
            locks: List::new(),
            reads_twice,
        }
    }

    /// Reads a variable.
    #[track_caller]
    pub fn read(&mut self, at: Addr<Stamped<T>>) -> Stamped<T> {
        let seen = self.m.label("snapshot").load(at);
        self.variables.push((at, seen));
        seen
    }

    /// Reads the next of the up to three locks that the locking algorithm would take.
    #[track_caller]
    pub fn lock(&mut self, address: Addr<Lock<T>>) {
        self.locks.push(Wanted {
            address,
            seen: self.m.label("snapshot").load(address),
        });
    }

    /// Reads everything again. If nothing has changed, all of it held at one instant.
    pub fn is_valid(&self) -> bool {
        // An unchanged count means an unchanged value.
        let m = self.m.label("reread");
        !self.reads_twice
            || self
                .variables
                .iter()
                .all(|(at, seen)| m.load(*at).stamp == seen.stamp)
                && self
                    .locks
                    .iter()
                    .all(|lock| m.load(lock.address).stamp == lock.seen.stamp)
    }

    /// The decision to attend to the locks that were set, if any were.
    pub fn blocked<R: Value>(&self) -> Option<Decision<T, R>> {
        let set: Blockers<T> = self
            .locks
            .iter()
            .filter(|lock| !lock.seen.value.is_null())
            .map(|lock| lock.address)
            .collect();
        (!set.is_empty()).then_some(Decision::Attend(set))
    }

    /// The decision to take the locks that were read, and make these changes.
    pub fn commit<R: Value>(&self, changes: Changes<T>, result: R) -> Decision<T, R> {
        Decision::Commit((
            Plan {
                changes,
                locks: self.locks,
            },
            result,
        ))
    }
}
