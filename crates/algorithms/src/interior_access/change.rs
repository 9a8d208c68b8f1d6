//! The changes that an operation posts for anyone to make.

use lariat_memory::{Addr, List, Memory, Stamped, Value, value};

value! {
    /// One change of a counted variable. It can happen once only, since it advances the count.
    pub struct Change<T> {
        address: Addr<Stamped<T>>,
        old: Stamped<T>,
        new: T,
    }
}

/// All the changes of an operation, in the order in which they are made.
pub type Changes<T> = List<Change<T>, 4>;

impl<T: Value> Change<T> {
    /// The change of the variable at `address`, which was read as `old`.
    pub fn new(address: Addr<Stamped<T>>, old: Stamped<T>, new: T) -> Self {
        Self { address, old, new }
    }

    /// Makes the change, unless somebody has.
    pub(super) fn make(self, m: &impl Memory) {
        advance(&m.label("change"), self.address, self.old, self.new);
    }
}

/// The paper's CSDBL, where its condition code is not looked at.
pub(super) fn advance<T: Value>(m: &impl Memory, at: Addr<Stamped<T>>, old: Stamped<T>, new: T) {
    m.scope(|| _ = m.cas(at, old, old.then(new)));
}
