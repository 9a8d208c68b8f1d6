//! What one thread has of one object, and how an operation's closure is called with it.

use std::any::Any;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::argument::{Argument, Shape};
use super::counted::Audit;
use super::guard::{Guard, Kept};
use super::plan::{Effect, Op};
use super::polling::{self, CANCELLED, OnSleep, Polls};
use crate::support::json;

pub(super) type Shared = Arc<dyn Any + Send + Sync>;
pub(super) type Own = Box<dyn Any + Send>;

/// The code of an operation. `None` means that the call could not be made.
pub(crate) type Body = Arc<dyn Fn(&mut Caller, &Value, OnSleep<'_>) -> Option<Value> + Send + Sync>;

/// What came of asking for a guard: `None` if the call was cancelled.
pub(super) type Acquired<'a> = Option<Option<Guard<'a>>>;

/// The fields are dropped in this order, so each outlives what came from it.
pub(crate) struct Caller {
    guards: Vec<Kept>,
    /// The role's handle and its clones. Calls use the last.
    handles: Vec<Own>,
    object: Shared,
    audit: Option<Arc<Audit>>,
}

impl Caller {
    pub(super) fn new(handle: Option<Own>, object: Shared, audit: Option<Arc<Audit>>) -> Self {
        Self {
            guards: Vec::new(),
            handles: handle.into_iter().collect(),
            object,
            audit,
        }
    }

    fn argument<A: Argument>(&self, argument: &Value) -> A::Value {
        let read = || A::Value::deserialize(argument).expect("scenarios are validated");
        match &self.audit {
            Some(audit) => audit.counting(read),
            None => read(),
        }
    }

    pub(super) fn object<T: 'static>(&self) -> &T {
        (self.object.downcast_ref()).expect("a test has one object type")
    }

    /// The handles, unless a guard has borrowed one.
    fn free_handles(&mut self) -> Option<&mut Vec<Own>> {
        (!self.guards.iter().any(|guard| guard.borrows_handle)).then_some(&mut self.handles)
    }

    pub(crate) fn handle<H: 'static>(&mut self) -> Option<&mut H> {
        let handle = self.free_handles()?.last_mut()?.downcast_mut();
        Some(handle.expect("a role has one handle type"))
    }

    pub(crate) fn take_handle<H: 'static>(&mut self) -> Option<H> {
        let handle = self.free_handles()?.pop()?.downcast();
        Some(*handle.expect("a role has one handle type"))
    }

    pub(super) fn add_handle(&mut self, handle: Own) {
        self.handles.push(handle);
    }

    /// Keeps the guard, if `acquire` gives one. The result is that of the call.
    pub(super) fn acquire<T: 'static>(
        &mut self,
        acquire: impl FnOnce(&T) -> Acquired<'_>,
    ) -> Value {
        // SAFETY: the guard borrows only the object, which does not move. `guards` is dropped before
        // `object`, and `drop` leaks the object if a guard leaks.
        let keep = |guard| unsafe { Kept::new(guard, false) };
        let kept = acquire(self.object()).map(|guard| guard.map(keep));
        self.keep(kept)
    }

    /// The same for a guard that borrows the handle.
    pub(super) fn acquire_by_handle<H: 'static>(
        &mut self,
        acquire: impl FnOnce(&mut H) -> Acquired<'_>,
    ) -> Option<Value> {
        // SAFETY: the guard borrows only the handle, which is in a box, and which `free_handles`
        // gives to nobody meanwhile. `guards` is dropped before `handles`, and `drop` leaks those if
        // the guard leaks.
        let keep = |guard| unsafe { Kept::new(guard, true) };
        let kept = acquire(self.handle()?).map(|guard| guard.map(keep));
        Some(self.keep(kept))
    }

    fn keep(&mut self, kept: Option<Option<Kept>>) -> Value {
        let Some(kept) = kept else {
            return CANCELLED.into();
        };
        kept.map(|kept| self.guards.push(kept)).is_some().into()
    }

    /// Drops the latest guard.
    fn release(&mut self) -> Option<Value> {
        if !self.guards.last()?.can_release() {
            let cause = "its guard was taken on another thread, such as that of the prefix";
            return Some(json::failure(&cause));
        }
        drop(self.guards.pop());
        Some(Value::Null)
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        if !self.guards.iter().all(Kept::can_release) {
            let handles = std::mem::take(&mut self.handles);
            std::mem::forget((handles, Arc::clone(&self.object), self.audit.take()));
        }
    }
}

fn describe<A: Argument>(name: &str, argument: A) -> Op {
    let validate = |value: &Value| match A::Value::deserialize(value) {
        Ok(_) => Ok(()),
        Err(error) => Err(error.to_string()),
    };
    let mut op = Op::new(name, argument.shape(), Arc::new(validate));
    op.counts_items = A::is_counted();
    op
}

/// An operation with its code.
pub(super) fn plain<A: Argument>(
    name: &str,
    argument: A,
    body: impl Fn(&mut Caller, A::Value) -> Option<Value> + Send + Sync + 'static,
) -> (Op, Body) {
    let body: Body = Arc::new(move |caller, argument, _| {
        let argument = caller.argument::<A>(argument);
        body(caller, argument)
    });
    (describe(name, argument), body)
}

/// The same for an async one, which has a script of polls after its argument.
pub(super) fn polled<A: Argument>(
    name: &str,
    argument: A,
    body: impl Fn(&mut Caller, A::Value, Polls<'_>) -> Option<Value> + Send + Sync + 'static,
) -> (Op, Body) {
    let body: Body = Arc::new(move |caller, argument, on_sleep| {
        let (argument, script) = polling::split(argument);
        let argument = caller.argument::<A>(argument);
        body(caller, argument, Polls { script, on_sleep })
    });
    (with_script(describe(name, argument)), body)
}

/// The operation that drops a thread's latest guard.
pub(super) fn release() -> (Op, Body) {
    let (mut op, body) = plain("release", (), |caller, ()| caller.release());
    op.effect = Effect::Releases;
    (op, body)
}

fn with_script(mut op: Op) -> Op {
    let validate = op.validate;
    op.validate = Arc::new(move |argument| {
        let (argument, script) = polling::split(argument);
        polling::validate(script).and_then(|()| validate(argument))
    });
    op.shape = match op.shape {
        Shape::None => Shape::Script,
        shape => Shape::Tuple(vec![shape, Shape::Script]),
    };
    op.is_async = true;
    op
}

/// The recorded result of an async call.
pub(crate) fn finish(future: impl Future<Output: Serialize>, polls: Polls<'_>) -> Value {
    polling::run(future, polls).map_or(CANCELLED.into(), |result| json::exact(&result))
}
