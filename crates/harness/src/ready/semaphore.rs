//! Semaphores, with their permits.

use serde_json::Value;

use super::results::{unknown, verb};
use crate::describe::{Effect, Permit, Request, Test};

/// A test of a semaphore `S`.
///
/// A thread may hold several [`Permit`]s, and its `release` drops the latest. `try_acquire` may fail
/// whenever another call is under way.
#[must_use]
pub struct Semaphore<S> {
    test: Test<S>,
    permits: usize,
}

impl<S: Send + Sync + 'static> Semaphore<S> {
    /// A test of semaphores with this many permits, which `make` is given.
    pub fn new(permits: usize, make: impl Fn(usize) -> S + Send + Sync + 'static) -> Self {
        Self {
            test: Test::new(move || make(permits)),
            permits,
        }
    }

    fn acquiring(
        mut self,
        name: &str,
        run: impl Fn(&S) -> Option<Permit<'_>> + Send + Sync + 'static,
    ) -> Self {
        self.test = self.test.op_permit(name, (), move |it, ()| run(it));
        self
    }

    /// Waits for a permit.
    pub fn acquire(self, run: impl Fn(&S) -> Permit<'_> + Send + Sync + 'static) -> Self {
        self.acquiring("acquire", move |semaphore| Some(run(semaphore)))
    }

    /// The same without waiting.
    pub fn try_acquire(
        self,
        run: impl Fn(&S) -> Option<Permit<'_>> + Send + Sync + 'static,
    ) -> Self {
        let mut this = self.acquiring("try_acquire", run);
        this.test = this.test.may_fail_in_race("try_acquire", false);
        this
    }

    /// The same as an async call. If it is cancelled, it must not keep a permit.
    pub fn acquire_async(
        mut self,
        run: impl AsyncFn(&S) -> Permit<'_> + Send + Sync + 'static,
    ) -> Self {
        self.test = (self.test)
            .op_permit_async("acquire_async", (), async move |it, ()| Some(run(it).await));
        self
    }

    /// Adds this many permits, which is 1 or 2.
    pub fn add_permits(mut self, run: impl Fn(&S, usize) + Send + Sync + 'static) -> Self {
        self.test = self.test.op("add_permits", 1..=2_usize, run);
        self
    }

    /// The test of these calls.
    pub fn test(self) -> Test<S> {
        let initial = Permits {
            free: self.permits,
            holders: Vec::new(),
        };
        let test = self.test.identify_threads().capacity(self.permits);
        let mut test = test.spec_from(initial, Permits::apply);
        for op in &mut test.plan.ops {
            // Nothing else releases a permit, as it does a guard.
            op.weight = if op.effect == Effect::Releases { 3 } else { 2 };
        }
        test
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Permits {
    free: usize,
    /// The thread of each permit that is taken, in order.
    holders: Vec<usize>,
}

impl Permits {
    fn apply(&mut self, call: Request<'_>) -> Value {
        let place = self.holders.binary_search(&call.thread());
        match (verb(call.op()), place) {
            (("acquire", waits), _) if self.free == 0 => {
                call.wait_if(waits);
                return false.into();
            }
            (("acquire", _), Ok(place) | Err(place)) => {
                self.free -= 1;
                self.holders.insert(place, call.thread());
                return true.into();
            }
            (("release", _), Ok(place)) => {
                self.free += 1;
                self.holders.remove(place);
            }
            (("release", _), Err(_)) => {}
            (("add_permits", _), _) => self.free += call.argument::<usize>(),
            _ => unknown(call.op()),
        }
        Value::Null
    }
}
