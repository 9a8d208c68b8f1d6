//! Work-stealing deques.

use std::collections::VecDeque;
use std::marker::PhantomData;

use super::results::{Item, fresh, unknown};
use crate::describe::{Role, Test};

/// A test of a work-stealing deque of items `I`. One thread has the worker `W`, and any number
/// have a stealer `S`, which takes the oldest item.
#[must_use]
pub struct Deque<W, S, I> {
    test: Test<(Option<W>, S)>,
    worker: Role<(Option<W>, S), W>,
    stealers: Role<(Option<W>, S), S>,
    is_lifo: bool,
    item: PhantomData<fn(I)>,
}

impl<W: Send + 'static, S: Clone + Send + 'static, I: Item> Deque<W, S, I> {
    /// A deque whose worker pops the newest item.
    pub fn lifo(
        make: impl Fn() -> W + Send + Sync + 'static,
        stealer: impl Fn(&W) -> S + Send + Sync + 'static,
    ) -> Self {
        let ends = move || {
            let worker = make();
            let stealer = stealer(&worker);
            (Some(worker), stealer)
        };
        Self {
            test: Test::new(ends),
            worker: Role::taking("worker", |ends: &mut (Option<W>, S)| &mut ends.0),
            stealers: Role::new("stealer", |ends: &mut (Option<W>, S)| ends.1.clone()),
            is_lifo: true,
            item: PhantomData,
        }
    }

    /// A deque whose worker pops the oldest.
    pub fn fifo(
        make: impl Fn() -> W + Send + Sync + 'static,
        stealer: impl Fn(&W) -> S + Send + Sync + 'static,
    ) -> Self {
        Self {
            is_lifo: false,
            ..Self::lifo(make, stealer)
        }
    }

    /// The worker adds an item.
    pub fn push(mut self, run: impl Fn(&mut W, I) + Send + Sync + 'static) -> Self {
        self.worker = self.worker.op("push", fresh(), run);
        self
    }

    /// The worker takes an item.
    pub fn pop(mut self, run: impl Fn(&mut W) -> Option<I> + Send + Sync + 'static) -> Self {
        self.worker = self.worker.op("pop", (), move |worker, ()| run(worker));
        self
    }

    /// A stealer takes an item, and `None` means "empty". If a steal can also lose a race, retry it
    /// here, or allow that with [`Test::may_fail_in_race`].
    pub fn steal(mut self, run: impl Fn(&mut S) -> Option<I> + Send + Sync + 'static) -> Self {
        let stealers = self.stealers.op("steal", (), move |it, ()| run(it));
        self.stealers = stealers.last(|op| op.removes = true);
        self
    }

    /// The test of these calls.
    pub fn test(self) -> Test<(Option<W>, S)> {
        let (test, is_lifo) = (self.test.role(self.worker), self.is_lifo);
        let empty = VecDeque::<u64>::new();
        (test.role(self.stealers)).spec_from(empty, move |items, call| match call.op() {
            "push" => {
                items.push_back(call.argument());
                None
            }
            "pop" if is_lifo => items.pop_back(),
            "pop" | "steal" => items.pop_front(),
            _ => unknown(call.op()),
        })
    }
}
