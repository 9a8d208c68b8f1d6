//! Threads with a handle and operations of their own.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::argument::Argument;
use super::plan::{Op, RoleLimit};
use crate::support::json;

pub(super) type Own = Box<dyn Any + Send>;
pub(super) type MakeOwn<T> = Arc<dyn Fn(&mut T) -> Own + Send + Sync>;
type OnOwn = Arc<dyn Fn(&mut dyn Any, &Value) -> Value + Send + Sync>;
type OnShared = Arc<dyn Fn(&dyn Any, &Value) -> Value + Send + Sync>;

/// The code of an operation.
#[derive(Clone)]
pub(super) enum Body {
    Shared(OnShared),
    Own(OnOwn),
}

/// A kind of thread, such as a producer. Each such thread gets its own handle of type `H` to the
/// object of type `T`, and may call the role's operations as well as those of the
/// [`Test`](crate::Test) itself.
///
/// ```
/// use std::sync::mpsc::{Receiver, Sender};
/// # use lariat_harness::{Fresh, Role};
///
/// type Channel = (Sender<u64>, Option<Receiver<u64>>);
/// let producer = Role::new("producer", |channel: &mut Channel| channel.0.clone())
///     .op("enqueue", Fresh, |sender, item| sender.send(item).unwrap());
/// let consumer = Role::new("consumer", |channel: &mut Channel| channel.1.take().unwrap())
///     .at_most(1)
///     .op("dequeue", (), |receiver, ()| receiver.try_recv().ok());
/// ```
#[must_use]
pub struct Role<T, H> {
    pub(super) limit: RoleLimit,
    pub(super) make: MakeOwn<T>,
    pub(super) ops: Vec<(Op, Body)>,
    handle: PhantomData<fn(H)>,
}

impl<T, H: Send + 'static> Role<T, H> {
    /// A role whose threads each get `handle(&mut object)` before any operation runs.
    pub fn new(name: &str, handle: impl Fn(&mut T) -> H + Send + Sync + 'static) -> Self {
        Self {
            limit: RoleLimit {
                name: name.to_owned(),
                threads: usize::MAX,
            },
            make: Arc::new(move |object| Box::new(handle(object))),
            ops: Vec::new(),
            handle: PhantomData,
        }
    }

    /// Makes at most this many handles for one object.
    pub fn at_most(mut self, threads: usize) -> Self {
        self.limit.threads = threads;
        self
    }

    /// Adds an operation on the handle, as [`Test::op`](crate::Test::op) does on the object.
    pub fn op<A: Argument, R: Serialize>(
        mut self,
        name: &str,
        argument: A,
        run: impl Fn(&mut H, A::Value) -> R + Send + Sync + 'static,
    ) -> Self {
        let body = Body::Own(Arc::new(move |handle, argument| {
            let handle = handle.downcast_mut().expect("a role has one handle type");
            call::<A, R>(argument, |argument| run(handle, argument))
        }));
        self.ops.push((describe(name, argument), body));
        self
    }
}

pub(super) fn describe<A: Argument>(name: &str, argument: A) -> Op {
    let validate = |value: &Value| match A::Value::deserialize(value) {
        Ok(_) => Ok(()),
        Err(error) => Err(error.to_string()),
    };
    Op::new(name, argument.shape(), Arc::new(validate))
}

pub(super) fn call<A: Argument, R: Serialize>(
    argument: &Value,
    run: impl FnOnce(A::Value) -> R,
) -> Value {
    let argument = A::Value::deserialize(argument).expect("scenarios are validated");
    json::exact(&run(argument))
}
