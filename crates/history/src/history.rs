//! A record of who called what, when, and with which result.

use crate::process_order::ProcessOrder;
use crate::span::{PENDING, Span};

/// One call, and its return if there was one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation<Op, Ret> {
    process: usize,
    op: Op,
    call: u64,
    completion: Option<(u64, Ret)>,
}

impl<Op, Ret> Operation<Op, Ret> {
    /// The process that made the call.
    pub fn process(&self) -> usize {
        self.process
    }

    /// What was called.
    pub fn op(&self) -> &Op {
        &self.op
    }

    /// What it returned, unless it is pending.
    pub fn result(&self) -> Option<&Ret> {
        self.completion.as_ref().map(|(_, result)| result)
    }

    /// When it was called.
    pub fn call_time(&self) -> u64 {
        self.call
    }

    /// When it returned, unless it is pending.
    pub fn return_time(&self) -> Option<u64> {
        self.completion.as_ref().map(|(time, _)| *time)
    }
}

/// The operations of one concurrent run.
///
/// An operation without a return is *pending*: it may take effect at any time after its call, or
/// never.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct History<Op, Ret> {
    operations: Vec<Operation<Op, Ret>>,
    /// Later than every time in `operations`.
    clock: u64,
    /// Empty unless the history comes from a file that was read with ordered ties.
    pub(crate) order: ProcessOrder,
}

impl<Op, Ret> Default for History<Op, Ret> {
    fn default() -> Self {
        Self {
            operations: Vec::new(),
            clock: 0,
            order: ProcessOrder::default(),
        }
    }
}

impl<Op, Ret> History<Op, Ret> {
    /// A history without operations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Records a call that comes after everything so far, and returns the operation's index.
    pub fn invoke(&mut self, process: usize, op: Op) -> usize {
        self.push(process, op, self.clock, None)
    }

    /// Records that the operation at `index` returns, after everything so far.
    ///
    /// # Panics
    ///
    /// If there is no such operation, or it has returned already.
    #[track_caller]
    pub fn complete(&mut self, index: usize, result: Ret) {
        let completion = &mut self.operations[index].completion;
        assert!(
            completion.is_none(),
            "operation {index} has returned already"
        );
        *completion = Some((self.clock, result));
        self.clock = self.clock.saturating_add(1);
    }

    /// Records an operation with its own times, in any order, and returns its index.
    ///
    /// `completion` is the time of the return and the result. Equal times overlap. A return before
    /// its call makes the verdict `unknown`.
    pub fn push(
        &mut self,
        process: usize,
        op: Op,
        call: u64,
        completion: Option<(u64, Ret)>,
    ) -> usize {
        let last = completion
            .as_ref()
            .map_or(call, |(time, _)| call.max(*time));
        self.clock = self.clock.max(last.saturating_add(1));
        self.operations.push(Operation {
            process,
            op,
            call,
            completion,
        });
        self.operations.len() - 1
    }

    /// The operations, in the order in which they were recorded.
    pub fn operations(&self) -> &[Operation<Op, Ret>] {
        &self.operations
    }

    /// The number of operations.
    pub fn len(&self) -> usize {
        self.operations.len()
    }

    /// Whether there is no operation.
    pub fn is_empty(&self) -> bool {
        self.operations.is_empty()
    }

    /// Every event as (time, is a return, operation), in real-time order.
    pub(crate) fn events(&self) -> Vec<(u64, bool, u32)> {
        let mut events = Vec::with_capacity(2 * self.len());
        for (operation, index) in self.operations.iter().zip(0..) {
            events.push((operation.call, false, index));
            events.extend(operation.return_time().map(|time| (time, true, index)));
        }
        events.sort_unstable();
        events
    }

    /// The operations in recorded order, with times replaced by distinct ranks.
    pub(crate) fn spans(&self) -> Vec<Span> {
        let unranked = |index| Span {
            index,
            call: 0,
            ret: PENDING,
        };
        let mut spans: Vec<Span> = (0..self.len() as u32).map(unranked).collect();
        for ((_, is_return, index), rank) in self.events().into_iter().zip(0..) {
            let span = &mut spans[index as usize];
            *(if is_return {
                &mut span.ret
            } else {
                &mut span.call
            }) = rank;
        }
        spans
    }
}
