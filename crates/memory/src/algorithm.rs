//! What a checker needs to know of a concurrent structure.

use crate::{Memory, Operation, Reply, Setup};

/// A concurrent structure written against [`Memory`].
///
/// The value itself holds only addresses and constants. Everything that changes lives in
/// `Memory`, where the checkers can see it.
pub trait Algorithm: Send + Sync + 'static {
    /// Its operations, such as [`QueueOp`](crate::QueueOp).
    type Op: Operation;

    /// Its parameters and variants; `()` if there are none.
    type Config: Send + Sync + 'static;

    /// Creates the shared variables of an empty structure.
    fn new(m: &impl Setup, config: &Self::Config) -> Self;

    /// Runs one operation as the process that `m` belongs to.
    fn apply(&self, m: &impl Memory, op: Self::Op) -> Reply;
}
