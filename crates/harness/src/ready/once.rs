//! Cells that are written once.

use std::cell::Cell;
use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::Pin;
use std::rc::Rc;
use std::task::Poll;

use serde::Serialize;
use serde_json::{Value, json};

use super::results::{Item, fresh, unknown};
use crate::describe::{Request, Test};

/// A test of a cell `C` that takes one item `I`, and keeps it.
///
/// ```
/// # use lariat_harness::ready::OnceCell;
/// OnceCell::new(std::sync::OnceLock::<u64>::new)
///     .get_or_init(|cell, init| *cell.get_or_init(init))
///     .set(|cell, item| cell.set(item))
///     .get(|cell| cell.get().copied())
///     .test()
///     .scenarios(10)
///     .assert();
/// ```
#[must_use]
pub struct OnceCell<C, I>(Test<C>, PhantomData<fn(I)>);

impl<C: Send + Sync + 'static, I: Item> OnceCell<C, I> {
    /// A test of the empty cells that `make` returns.
    pub fn new(make: impl Fn() -> C + Send + Sync + 'static) -> Self {
        Self(Test::new(make), PhantomData)
    }

    /// Gives a copy of the item, if there is one.
    pub fn get(self, run: impl Fn(&C) -> Option<I> + Send + Sync + 'static) -> Self {
        Self(self.0.op("get", (), move |cell, ()| run(cell)), self.1)
    }

    /// Stores an item, and fails if there is one. If it also fails while another call initialises,
    /// as tokio's does, allow that with `may_fail_in_race("set", false)`.
    pub fn set<E>(self, run: impl Fn(&C, I) -> Result<(), E> + Send + Sync + 'static) -> Self {
        let run = move |cell: &C, item| run(cell, item).is_ok();
        Self(self.0.op("set", fresh(), run), self.1)
    }

    /// Runs the given initialiser unless there is an item, and gives a copy of the one that is then
    /// there. Only the initialiser whose item is stored may run.
    pub fn get_or_init(
        self,
        run: impl Fn(&C, Box<dyn FnOnce() -> I>) -> I + Send + Sync + 'static,
    ) -> Self {
        let run = move |cell: &C, item: I| {
            let has_run = Rc::new(Cell::new(false));
            let mark = Rc::clone(&has_run);
            let initialiser = move || {
                mark.set(true);
                item
            };
            let item = run(cell, Box::new(initialiser));
            let initialised = has_run.get();
            Initialised { item, initialised }
        };
        Self(self.0.op("get_or_init", fresh(), run), self.1)
    }

    /// The same as an async call. The initialiser is a future that is pending once, so that the call
    /// can be cancelled in it.
    pub fn get_or_init_async(
        self,
        run: impl AsyncFn(&C, Pin<Box<dyn Future<Output = I>>>) -> I + Send + Sync + 'static,
    ) -> Self {
        let run = async move |cell: &C, item: I| {
            let has_run = Rc::new(Cell::new(false));
            let mark = Rc::clone(&has_run);
            let start = poll_fn(move |context| match mark.replace(true) {
                true => Poll::Ready(()),
                false => {
                    context.waker().wake_by_ref();
                    Poll::Pending
                }
            });
            let initialiser = async move {
                start.await;
                item
            };
            let item = run(cell, Box::pin(initialiser)).await;
            let initialised = has_run.get();
            Initialised { item, initialised }
        };
        Self(self.0.op_async("get_or_init_async", fresh(), run), self.1)
    }

    /// Stores an item unless there is one, and gives a copy of the one that is then there. It is for
    /// a cell that lets initialisers race, and keeps the first to finish.
    pub fn get_or_insert(self, run: impl Fn(&C, I) -> I + Send + Sync + 'static) -> Self {
        Self(self.0.op("get_or_insert", fresh(), run), self.1)
    }

    /// Tries an initialiser that fails. It gives a copy of the item, or else leaves the cell empty.
    pub fn get_or_fail<E>(self, run: impl Fn(&C) -> Result<I, E> + Send + Sync + 'static) -> Self {
        let run = move |cell: &C, ()| run(cell).ok();
        Self(self.0.op("get_or_fail", (), run), self.1)
    }

    /// Waits until there is an item, and gives a copy.
    pub fn wait(self, run: impl Fn(&C) -> I + Send + Sync + 'static) -> Self {
        let test = self.0.op("wait", (), move |cell, ()| run(cell));
        Self(test.waits_for_peer("wait"), self.1)
    }

    /// The test of these calls. They have no long prefix, after which nothing would be left to race.
    pub fn test(self) -> Test<C> {
        self.0.spec_from(None, apply).max_prefix(1)
    }
}

/// The result of `get_or_init`.
#[derive(Serialize)]
struct Initialised<I> {
    item: I,
    /// Whether this call's initialiser ran.
    initialised: bool,
}

fn apply(cell: &mut Option<u64>, call: Request<'_>) -> Value {
    let was_empty = cell.is_none();
    match call.op() {
        "get" | "get_or_fail" => {}
        "wait" => call.wait_if(was_empty),
        "get_or_insert" => _ = cell.get_or_insert(call.argument()),
        "get_or_init" | "get_or_init_async" => {
            let item = *cell.get_or_insert(call.argument());
            return json!({ "item": item, "initialised": was_empty });
        }
        "set" => {
            cell.get_or_insert(call.argument());
            return was_empty.into();
        }
        _ => unknown(call.op()),
    }
    (*cell).into()
}
