//! What one thread has of one object, and how an operation's closure is called with it.

use std::any::Any;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::argument::{Argument, Shape};
use super::counted::Audit;
use super::guard::{Guard, Kept};
use super::plan::Op;
use super::polling::{self, CANCELLED};
use crate::support::json;

pub(super) type Shared = Arc<dyn Any + Send + Sync>;
pub(super) type Own = Box<dyn Any + Send>;

/// The code of an operation. `None` means that the call could not be made.
pub(crate) type Body = Arc<dyn Fn(&mut Caller, &Value) -> Option<Value> + Send + Sync>;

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

    pub(crate) fn argument<A: Argument>(&self, argument: &Value) -> A::Value {
        let read = || A::Value::deserialize(argument).expect("scenarios are validated");
        match &self.audit {
            Some(audit) => audit.counting(read),
            None => read(),
        }
    }

    pub(super) fn object<T: 'static>(&self) -> &T {
        (self.object.downcast_ref()).expect("a test has one object type")
    }

    pub(crate) fn handle<H: 'static>(&mut self) -> Option<&mut H> {
        let handle = self.handles.last_mut()?.downcast_mut();
        Some(handle.expect("a role has one handle type"))
    }

    pub(crate) fn take_handle<H: 'static>(&mut self) -> Option<H> {
        let handle = self.handles.pop()?.downcast();
        Some(*handle.expect("a role has one handle type"))
    }

    pub(super) fn add_handle(&mut self, handle: Own) {
        self.handles.push(handle);
    }

    /// Keeps the guard, if `acquire` gives one, and says whether it did.
    pub(crate) fn acquire<T: 'static>(
        &mut self,
        acquire: impl FnOnce(&T) -> Option<Guard<'_>>,
    ) -> bool {
        // SAFETY: the guard borrows only the object, which does not move. `guards` is dropped before
        // `object`, and `drop` leaks the object if a guard leaks.
        let kept = acquire(self.object()).map(|guard| unsafe { Kept::new(guard) });
        kept.map(|kept| self.guards.push(kept)).is_some()
    }

    /// Drops the latest guard.
    pub(super) fn release(&mut self) -> Option<Value> {
        drop(self.guards.pop_if(|guard| guard.can_release())?);
        Some(Value::Null)
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        if !self.guards.iter().all(Kept::can_release) {
            std::mem::forget((Arc::clone(&self.object), self.audit.take()));
        }
    }
}

pub(crate) fn describe<A: Argument>(name: &str, argument: A) -> Op {
    let validate = |value: &Value| match A::Value::deserialize(value) {
        Ok(_) => Ok(()),
        Err(error) => Err(error.to_string()),
    };
    let mut op = Op::new(name, argument.shape(), Arc::new(validate));
    op.counts_items = A::is_counted();
    op
}

/// The same operation, with a script of polls after its argument.
pub(crate) fn with_script(mut op: Op) -> Op {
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
pub(crate) fn finish(future: impl Future<Output: Serialize>, script: &Value) -> Value {
    polling::run(future, script).map_or(CANCELLED.into(), |result| json::exact(&result))
}
