//! The single-stream method of section 2: one operation at a time is posted, and everybody helps
//! to complete it. The loop is that of the printed Enqueue.

use lariat_memory::{Addr, Memory, Ptr, Setup, Stamped, Value, record};

use super::Changes;
use super::change::advance;
use crate::treiber_stack::Pool;

/// The method and its queue, a repair, or a deliberate break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// As in the paper. Enqueue tests its copy of `Tail` for null, and then follows `Tail` itself,
    /// which a dequeue may have made null since.
    #[default]
    Printed,
    /// Repaired, but the structure is read even while an operation is posted.
    ReadsDuringChanges,
    /// Repaired, but a helper does not check that the block it copied is still current.
    UncheckedCopy,
    /// Repaired, but only its owner completes a posted operation.
    NoHelping,
    /// Enqueue follows the copy that it has tested.
    Repaired,
}

record! {
    struct Block<T> {
        changes: Changes<T>,
        next: Ptr<Block<T>>,
    }
}

/// Makes a sequential structure of counted variables of type `T` non-blocking.
pub struct SingleStream<T: Value> {
    current_op: Addr<Stamped<Ptr<Block<T>>>>,
    blocks: Pool<Block<T>>,
    pub(super) variant: Variant,
}

impl<T: Value> SingleStream<T> {
    /// With no operation posted.
    pub fn new(m: &impl Setup, variant: Variant) -> Self {
        let current_op = m.cell(
            "Current_op",
            Stamped {
                value: Ptr::null(),
                stamp: m.stamp(),
            },
        );
        Self {
            current_op,
            blocks: Pool::new(m, "Blocks", |block: Ptr<Block<T>>| block.next()),
            variant,
        }
    }

    /// Performs an operation. `prepare` reads the structure and gives the changes and the result.
    /// It may see a structure that is changing; what it gives is then dropped.
    pub fn perform<R: Value>(
        &self,
        m: &impl Memory,
        prepare: impl Fn() -> (Changes<T>, R) + Sync,
    ) -> R {
        let my_op = m.scope(|| match self.blocks.pop(m) {
            block if block.is_null() => m.alloc(Block {
                changes: Changes::new(),
                next: Ptr::null(),
            }),
            block => block,
        });
        let result = m.retry(|| {
            let (result, is_read_only) = m.scope(|| self.try_to_post(m, my_op, &prepare));
            if !is_read_only && (result.is_some() || self.variant != Variant::NoHelping) {
                m.scope(|| self.complete_current(m));
            }
            result
        });
        m.label("clear").store(my_op.changes(), Changes::new());
        self.blocks.push(m, my_op);
        result
    }

    /// Gives the result on success, and whether the operation had nothing to post.
    fn try_to_post<R: Value>(
        &self,
        m: &impl Memory,
        my_op: Ptr<Block<T>>,
        prepare: impl Fn() -> (Changes<T>, R) + Sync,
    ) -> (Option<R>, bool) {
        let current = m.label("read current").load(self.current_op);
        if !current.value.is_null() && self.variant != Variant::ReadsDuringChanges {
            return (None, false);
        }
        let (changes, result) = m.scope(prepare);
        if current != m.label("validate").load(self.current_op) {
            return (None, false);
        }
        if changes.is_empty() {
            return (Some(result), true);
        }
        m.label("prepare").store(my_op.changes(), changes);
        (
            m.label("post")
                .cas(self.current_op, current, current.then(my_op))
                .then_some(result),
            false,
        )
    }

    fn complete_current(&self, m: &impl Memory) {
        let copy = m.label("copy");
        let current = copy.load(self.current_op);
        if current.value.is_null() {
            return;
        }
        let changes = copy.load(current.value.changes());
        if self.variant == Variant::UncheckedCopy || current == copy.load(self.current_op) {
            changes.iter().for_each(|change| change.make(m));
            advance(&m.label("finish"), self.current_op, current, Ptr::null());
        }
    }
}
