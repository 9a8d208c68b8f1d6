//! Mutexes and read-write locks, with their guards.

use std::collections::BTreeSet;

use serde_json::Value;

use super::results::{unknown, verb};
use crate::describe::{Guard, Request, Test};

/// A test of a mutex or a read-write lock `L`.
///
/// A thread holds each [`Guard`] until its next call, which is `release`, or to the end of the
/// scenario. While a writer waits, readers may get in or wait too. A `try_` call may fail whenever
/// another call is under way.
///
/// ```
/// # use lariat_harness::ready::{Guard, Lock};
/// Lock::new(|| std::sync::RwLock::new(0))
///     .lock(|lock| Guard::write(lock.write().unwrap()))
///     .read(|lock| Guard::read(lock.read().unwrap()))
///     .try_read(|lock| lock.try_read().ok().map(Guard::read))
///     .test()
///     .scenarios(10)
///     .assert();
/// ```
#[must_use]
pub struct Lock<L>(Test<L>);

impl<L: Send + Sync + 'static> Lock<L> {
    /// A test of the locks that `make` returns, unlocked.
    pub fn new(make: impl Fn() -> L + Send + Sync + 'static) -> Self {
        Self(Test::new(make))
    }

    fn waiting(self, name: &str, run: impl Fn(&L) -> Guard<'_> + Send + Sync + 'static) -> Self {
        Self(self.0.op_guard(name, (), move |lock, ()| Some(run(lock))))
    }

    fn polled(
        self,
        name: &str,
        run: impl AsyncFn(&L) -> Guard<'_> + Send + Sync + 'static,
    ) -> Self {
        Self((self.0).op_guard_async(name, (), async move |lock, ()| Some(run(lock).await)))
    }

    fn trying(
        self,
        name: &str,
        run: impl Fn(&L) -> Option<Guard<'_>> + Send + Sync + 'static,
    ) -> Self {
        let test = self.0.op_guard(name, (), move |lock, ()| run(lock));
        Self(test.may_fail_in_race(name, false))
    }

    /// Waits for the lock alone: a mutex's `lock`, or a read-write lock's `write`.
    pub fn lock(self, run: impl Fn(&L) -> Guard<'_> + Send + Sync + 'static) -> Self {
        self.waiting("lock", run)
    }

    /// The same without waiting.
    pub fn try_lock(self, run: impl Fn(&L) -> Option<Guard<'_>> + Send + Sync + 'static) -> Self {
        self.trying("try_lock", run)
    }

    /// The same as an async call. If it is cancelled, it must not keep the lock.
    pub fn lock_async(self, run: impl AsyncFn(&L) -> Guard<'_> + Send + Sync + 'static) -> Self {
        self.polled("lock_async", run)
    }

    /// Waits for a share of the lock.
    pub fn read(self, run: impl Fn(&L) -> Guard<'_> + Send + Sync + 'static) -> Self {
        self.waiting("read", run)
    }

    /// The same without waiting.
    pub fn try_read(self, run: impl Fn(&L) -> Option<Guard<'_>> + Send + Sync + 'static) -> Self {
        self.trying("try_read", run)
    }

    /// The same as an async call.
    pub fn read_async(self, run: impl AsyncFn(&L) -> Guard<'_> + Send + Sync + 'static) -> Self {
        self.polled("read_async", run)
    }

    /// The test of these calls.
    pub fn test(self) -> Test<L> {
        (self.0.identify_threads().keep_guards()).spec_from(Holders::default(), Holders::apply)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Holders {
    writer: Option<usize>,
    /// A thread, and which of its read guards it is.
    readers: BTreeSet<(usize, usize)>,
}

impl Holders {
    fn apply(&mut self, call: Request<'_>) -> Value {
        let (thread, (verb, waits)) = (call.thread(), verb(call.op()));
        let shares = self.readers.range((thread, 0)..(thread + 1, 0)).count();
        let is_free = match verb {
            "lock" => self.writer.is_none() && self.readers.is_empty(),
            "read" => self.writer.is_none(),
            "release" => {
                if shares > 0 {
                    self.readers.remove(&(thread, shares - 1));
                }
                self.writer.take_if(|writer| *writer == thread);
                return Value::Null;
            }
            _ => unknown(call.op()),
        };
        let writer_waits = call.is_waiting("lock") || call.is_waiting("lock_async");
        let is_behind_writer = !self.readers.is_empty() && writer_waits;
        call.wait_if(waits && (!is_free || is_behind_writer));
        if is_free && verb == "lock" {
            self.writer = Some(thread);
        } else if is_free {
            self.readers.insert((thread, shares));
        }
        is_free.into()
    }
}
