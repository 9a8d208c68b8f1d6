//! The transformation of section 3, from a locking algorithm to a non-blocking one: a lock points
//! to its owner's operation, so that whoever it blocks can complete that operation.
//!
//! An operation goes through three stages. `mock_run` reads the structure without locking it, and
//! lists the locks and changes that the locking algorithm would need. The owner puts that list in a
//! `block`, takes the locks, makes the changes and releases. Whoever finds a lock taken runs
//! `exceptions`, which does the rest of those steps from the block, or undoes them. Each step is a
//! compare-and-swap that advances a count, so it happens once however many processes try it.

mod block;
mod exceptions;
mod mock_run;

use std::ops::ControlFlow::{Break, Continue};

use lariat_memory::{Memory, Ptr, Setup, Stamped, Value, value};

pub use self::block::{Block, Lock, Plan};
use self::block::{Blockers, Status};
pub use self::mock_run::{Decision, Snapshot};
use super::change::advance;
use crate::treiber_stack::Pool;

/// The transformation and its queue, a repair, or a deliberate break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper. Interior Insert compares its object with `Tail` as it is then, not as it
    /// was in the snapshot; and two ways out of it do not give the block back.
    #[default]
    Printed,
    /// It compares with the snapshot's tail, and always gives the block back.
    Repaired,
    /// Repaired, and an owner may lose its local state once in an operation. It recovers from its
    /// block and the "prepared" flag, as section 3.5 suggests.
    Recovering,
    /// Repaired, but the snapshot reads each variable once only.
    OneCollect,
    /// Repaired, but nobody completes the operation behind a lock.
    NoHelping,
}

/// Makes a locking algorithm over counted variables of type `T` non-blocking. It must take
/// exclusive locks, in an order that cannot deadlock.
pub struct MultiStream<T: Value> {
    blocks: Pool<Block<T>>,
    pub(super) variant: Variant,
}

value! {
    enum Attempt<T, R> {
        Done(R),
        /// Done, by a `return` that the listing takes without giving the block back.
        Returned(R),
        /// Attend to these locks, then start over.
        Blocked(Blockers<T>),
        /// The owner has lost its local state, but for the result that a success would have.
        Crashed(R),
    }
}

impl<T: Value> MultiStream<T> {
    /// With an empty pool of blocks.
    pub fn new(m: &impl Setup, variant: Variant) -> Self {
        Self {
            blocks: Pool::new(m, "Blocks", |block: Ptr<Block<T>>| block.next()),
            variant,
        }
    }

    /// Performs an operation. `mock_run` reads through its [`Snapshot`], and decides.
    pub fn perform<M: Memory, R: Value>(
        &self,
        m: &M,
        mock_run: impl Fn(&mut Snapshot<'_, M, T>) -> Decision<T, R> + Sync,
    ) -> R {
        let my_op = m.scope(|| match self.blocks.pop(m) {
            block if block.is_null() => m.alloc(Block::new(m)),
            block => block,
        });
        let (result, keeps_block) = m.repeat(self.variant == Variant::Recovering, |may_crash| {
            let attempt = m.scope(|| {
                match m
                    .scope(|| mock_run(&mut Snapshot::new(m, self.variant != Variant::OneCollect)))
                {
                    Decision::Answer(result) => Attempt::Returned(result),
                    Decision::Attend(locks) => Attempt::Blocked(locks),
                    Decision::Commit((plan, result)) => {
                        self.commit(m, my_op, plan, result, may_crash)
                    }
                }
            });
            match attempt {
                Attempt::Done(result) => Break((result, false)),
                Attempt::Returned(result) => Break((result, self.variant == Variant::Printed)),
                Attempt::Crashed(result) if m.scope(|| exceptions::recover(m, my_op)) => {
                    Break((result, false))
                }
                Attempt::Crashed(_) => Continue(false),
                Attempt::Blocked(locks) => {
                    if self.variant != Variant::NoHelping {
                        exceptions::attend(m, locks);
                    }
                    Continue(may_crash)
                }
            }
        });
        if !keeps_block {
            m.label("clear").store(my_op.plan(), Plan::EMPTY);
            self.blocks.push(m, my_op);
        }
        result
    }

    /// The second half of the printed Interior Insert: lock, change, release.
    fn commit<R: Value>(
        &self,
        m: &impl Memory,
        my_op: Ptr<Block<T>>,
        plan: Plan<T>,
        result: R,
        may_crash: bool,
    ) -> Attempt<T, R> {
        let crashes = || may_crash && m.choose(2) == 1;
        let (prepare, mark) = (m.label("prepare"), |is_prepared| {
            may_crash.then(|| m.label("mark").store(my_op.prepared(), is_prepared))
        });
        mark(false);
        prepare.store(my_op.plan(), plan);
        if crashes() {
            return Attempt::Crashed(result);
        }
        let status = Stamped {
            value: Status::NoOp,
            ..prepare.load(my_op.status())
        };
        prepare.store(my_op.status(), status);
        mark(true);
        for (index, lock) in plan.locks.iter().enumerate() {
            if crashes() {
                return Attempt::Crashed(result);
            }
            let Some(found) = m
                .scope(|| lock.set(m, my_op))
                .filter(|found| index == 0 || found.value != my_op)
            else {
                continue;
            };
            if index == 0 {
                return Attempt::Blocked(
                    (found.value != my_op)
                        .then_some(lock.address)
                        .into_iter()
                        .collect(),
                );
            }
            return match m.scope(|| exceptions::give_up(m, my_op, plan, index)) {
                true => Attempt::Returned(result),
                false => Attempt::Blocked(
                    (!found.value.is_null())
                        .then_some(lock.address)
                        .into_iter()
                        .collect(),
                ),
            };
        }
        advance(
            &m.label("succeed"),
            my_op.status(),
            status,
            Status::Successful,
        );
        for change in plan.changes.iter() {
            if crashes() {
                return Attempt::Crashed(result);
            }
            change.make(m);
        }
        plan.release(m, my_op, plan.locks.len());
        if crashes() {
            Attempt::Crashed(result)
        } else {
            Attempt::Done(result)
        }
    }
}
