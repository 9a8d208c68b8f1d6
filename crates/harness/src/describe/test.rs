//! The description of a test.

use std::any::type_name;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use lariat_history::Budget;
use serde::Serialize;
use serde_json::Value;

use super::argument::Argument;
use super::caller::{self, Body, Caller, Own, Shared};
use super::counted::Audit;
use super::explanation::Check;
use super::plan::{Build, Effect, Handle, Instance, NO_ROLE, Op, Plan, Spurious};
use super::role::{MakeOwn, Role};
use crate::support::json;

/// Operations with these names drain a structure, unless the test names another.
const REMOVALS: [&str; 5] = ["dequeue", "pop", "poll", "pop_front", "pop_back"];

/// A concurrent structure of type `T`, its operations and its sequential spec.
///
/// [`run`](Self::run) generates scenarios, runs each many times on a fresh object, and checks that
/// every history is linearizable. A scenario is a sequential prefix, a parallel part, and a suffix
/// that drains the structure.
///
/// ```
/// use std::collections::VecDeque;
/// use std::sync::Mutex;
/// # use lariat_harness::{Fresh, Test, Threads};
/// # use lariat_history::Builtin;
///
/// Test::new(|| Mutex::new(VecDeque::new()))
///     .op("enqueue", Fresh, |queue, item| queue.lock().unwrap().push_back(item))
///     .op("dequeue", (), |queue, ()| queue.lock().unwrap().pop_front())
///     .spec(Builtin::queue())
///     .scenarios(10)
///     .run(Threads::new())
///     .assert();
/// ```
#[must_use]
pub struct Test<T> {
    pub(crate) plan: Plan,
    /// Absent when the plan came complete, from an algorithm.
    parts: Option<Parts<T>>,
}

/// What it takes to build an object and its handles.
struct Parts<T> {
    make: Arc<dyn Fn() -> T + Send + Sync>,
    share: fn(T) -> Shared,
    /// For each role after `NO_ROLE`.
    own: Vec<MakeOwn<T>>,
    bodies: Vec<Body>,
}

impl<T: 'static> Parts<T> {
    fn erase(&self, plan: &Plan) -> Build {
        let (make, share, own) = (Arc::clone(&self.make), self.share, self.own.clone());
        let bodies: Arc<[Body]> = self.bodies.clone().into();
        let counts_items = plan.ops.iter().any(|op| op.counts_items);
        let flush = plan.flush.clone();
        Arc::new(move |roles, _| {
            let mut object = make();
            let owned = |(thread, role): (usize, &usize)| {
                let is_last = !roles[thread + 1..].contains(role);
                (*role != NO_ROLE).then(|| own[role - 1](&mut object, is_last))
            };
            let owned: Vec<_> = roles.iter().enumerate().map(owned).collect();
            let audit = counts_items.then(|| Audit::new(flush.clone()));
            instance(share(object), owned, audit, &bodies)
        })
    }
}

/// Not generic, so that an instrumented build leaves the harness's own accesses alone.
#[inline(never)]
fn instance(
    shared: Shared,
    owned: Vec<Option<Own>>,
    audit: Option<Audit>,
    bodies: &Arc<[Body]>,
) -> Instance {
    let audit = audit.map(Arc::new);
    let handle = |own| -> Handle {
        let mut caller = Caller::new(own, Arc::clone(&shared), audit.clone());
        let bodies = Arc::clone(bodies);
        Box::new(move |op, argument, on_sleep| bodies[op](&mut caller, argument, on_sleep))
    };
    let address = Arc::as_ptr(&shared).expose_provenance();
    Instance {
        handles: owned.into_iter().map(handle).collect(),
        object: address..address + size_of_val(&*shared),
    }
}

impl<T: Send + 'static> Test<T> {
    /// A test of the objects that `make` returns. It is called for every run.
    pub fn new(make: impl Fn() -> T + Send + Sync + 'static) -> Self {
        let parts = Parts {
            make: Arc::new(make),
            // Until an operation needs the object itself, it is only kept alive and need not be
            // `Sync`.
            share: |object| Arc::new(Mutex::new(object)),
            own: Vec::new(),
            bodies: Vec::new(),
        };
        let mut test = Self::from_plan(Plan::new(Arc::new(|_, _| unreachable!("it is replaced"))));
        test.plan.build = parts.erase(&test.plan);
        test.parts = Some(parts);
        test.plan.is_native = true;
        test.plan.note_type(type_name::<T>());
        test
    }

    /// Adds an operation that every thread may call. `name` is what the spec calls it, and the
    /// result goes into the history as JSON, where `()` and `None` are null. What JSON has no room
    /// for becomes a string: NaN, infinities, and integers beyond 64 bits.
    pub fn op<A: Argument, R: Serialize>(
        self,
        name: &str,
        argument: A,
        run: impl Fn(&T, A::Value) -> R + Send + Sync + 'static,
    ) -> Self
    where
        T: Sync,
    {
        self.with(caller::plain(name, argument, move |caller, argument| {
            Some(json::exact(&run(caller.object(), argument)))
        }))
    }

    /// Adds an async operation, such as `async |queue, ()| queue.pop().await`. It needs no runtime.
    ///
    /// While the future is pending, the test may poll it unasked, change its waker, or drop it. A
    /// call that is cancelled in that way must take effect wholly or not at all. One that
    /// [takes an item out](Self::drain) must have no effect, since nobody would get the item. A
    /// future that is never woken is a blocked call, and is right only if the spec says that it waits.
    /// One that blocks its thread, in a poll or a drop, is never right.
    pub fn op_async<A: Argument, R: Serialize>(
        self,
        name: &str,
        argument: A,
        run: impl AsyncFn(&T, A::Value) -> R + Send + Sync + 'static,
    ) -> Self
    where
        T: Sync,
    {
        let op = caller::polled(name, argument, move |caller, argument, polls| {
            Some(caller::finish(run(caller.object(), argument), polls))
        });
        self.with(op)
    }

    pub(super) fn with(self, (op, body): (Op, Body)) -> Self
    where
        T: Sync,
    {
        self.extend(|plan, parts| {
            parts.share = |object| Arc::new(object);
            add(plan, parts, op, body);
        })
    }

    /// Says how to free what the structure has put off freeing, as with
    /// `|| crossbeam_epoch::pin().flush()`. While [`Counted`](crate::Counted) items remain after the
    /// object is dropped, this is called again and again, for up to a second.
    pub fn flush(self, flush: impl Fn() + Send + Sync + 'static) -> Self {
        self.extend(|plan, _| plan.flush = Some(Arc::new(flush)))
    }

    /// Adds a kind of thread with a handle and operations of its own.
    pub fn role<H>(self, role: Role<T, H>) -> Self {
        self.extend(|plan, parts| {
            for (mut op, body) in role.ops {
                op.role = Some(plan.roles.len());
                add(plan, parts, op, body);
            }
            plan.note_type(type_name::<H>());
            plan.roles.push(role.limit);
            parts.own.push(role.make);
        })
    }

    fn extend(mut self, extend: impl FnOnce(&mut Plan, &mut Parts<T>)) -> Self {
        match &mut self.parts {
            Some(parts) => {
                extend(&mut self.plan, parts);
                self.plan.build = parts.erase(&self.plan);
            }
            None => self.plan.mistake = Some("an algorithm brings its own operations".to_owned()),
        }
        self
    }
}

fn add<T>(plan: &mut Plan, parts: &mut Parts<T>, mut op: Op, body: Body) {
    op.removes |= REMOVALS.contains(&op.name.as_str());
    let has_release = plan.releasing().is_some();
    let needs_release = op.effect == Effect::TakesGuard && !has_release;
    plan.ops.push(op);
    parts.bodies.push(body);
    if needs_release {
        let (op, body) = caller::release();
        add(plan, parts, op, body);
    }
}

impl<T> Test<T> {
    pub(super) fn from_plan(plan: Plan) -> Self {
        Self { plan, parts: None }
    }

    pub(super) fn check(mut self, check: Check) -> Self {
        self.plan.check = Some(check);
        self
    }

    /// Makes an operation this many times as frequent as one of weight 1. Weight 0 leaves it out.
    pub fn weight(self, op: &str, weight: u16) -> Self {
        self.adjust(op, |op| op.weight = weight.into())
    }

    /// Runs an operation but keeps it out of the history: for a `len` that is approximate on
    /// purpose. A test in which every operation is unchecked needs no spec.
    pub fn unchecked(self, op: &str) -> Self {
        self.adjust(op, |op| op.checked = false)
    }

    /// Says that an operation takes an item out, so that each scenario ends by draining with it.
    /// That goes without saying for `dequeue`, `pop`, `poll`, `pop_front` and `pop_back`.
    pub fn drain(self, op: &str) -> Self {
        self.adjust(op, |op| op.removes = true)
    }

    /// Says that an operation takes an item out, and rightly waits while there is none. Scenarios
    /// then bring enough [`Fresh`](crate::Fresh) items for it in every schedule.
    ///
    /// If the spec is a `Builtin` with a capacity, it may also be an operation that adds an item, and
    /// waits while there is no room.
    ///
    /// With a `Builtin`, it may answer "empty" or "full" only after a timeout. Where the runner
    /// cannot see that there was none, a pass says that it has taken the answer for one.
    pub fn may_wait(self, op: &str) -> Self {
        self.adjust(op, |op| (op.removes, op.waits) = (true, true))
    }

    /// Says that an operation is meant to wait for another thread's call, as a receive is and a
    /// lock is not. A check of progress then does not blame it for waiting. When it waits is for
    /// the spec to say.
    pub fn waits_for_peer(self, op: &str) -> Self {
        self.adjust(op, |op| op.waits_for_peer = true)
    }

    /// Tells the spec which thread makes each call: in [`Request::thread`](crate::Request::thread),
    /// or for a `Spec` of your own as the call's key. Reports show it before the argument.
    pub fn identify_threads(mut self) -> Self {
        self.plan.names_threads = true;
        self
    }

    /// Lets an operation return `result` whatever the spec says, as a weak compare-and-swap may
    /// fail. Such a call must have no effect.
    pub fn may_fail(self, op: &str, result: impl Serialize) -> Self {
        self.allow(op, json::exact(&result), false)
    }

    /// The same, but only while another call is under way, as a steal may lose a race.
    pub fn may_fail_in_race(self, op: &str, result: impl Serialize) -> Self {
        self.allow(op, json::exact(&result), true)
    }

    fn allow(self, op: &str, result: Value, needs_race: bool) -> Self {
        self.adjust(op, |op| op.spurious.push(Spurious { result, needs_race }))
    }

    /// Goes on past a known fault: one whose kind or [summary](crate::Witness::summary) contains
    /// `text`, such as `"explains get("` or `"list.rs:614"`. The report counts them, and a pass is
    /// at best `sampled`. If they leave less than a quarter of the test checked, it is `unknown`.
    pub fn set_aside(mut self, text: &str) -> Self {
        if text.trim().is_empty() {
            self.plan.mistake = Some("an empty text would set every fault aside".to_owned());
        }
        self.plan.known_faults.push(text.to_owned());
        self
    }

    /// Says how many items the structure has room for, so that some scenarios start with it full.
    /// Beyond 1,024 items that also takes a [`max_prefix`](Self::max_prefix).
    pub fn capacity(mut self, items: usize) -> Self {
        self.plan.capacity = Some(items);
        self
    }

    pub(crate) fn adjust(mut self, name: &str, adjust: impl FnOnce(&mut Op)) -> Self {
        match self.plan.find(name) {
            Ok(op) => adjust(&mut self.plan.ops[op]),
            Err(cause) => self.plan.mistake = Some(cause),
        }
        self
    }

    /// How many threads a generated scenario has, as far as the roles allow: `2..=3` by default.
    pub fn threads(mut self, threads: RangeInclusive<usize>) -> Self {
        self.plan.sizes.threads = threads;
        self
    }

    /// How many calls each of them makes: by default `1..=3`, and now and then up to 16. Thousands
    /// make a long run.
    pub fn calls(mut self, calls: RangeInclusive<usize>) -> Self {
        (self.plan.sizes.calls, self.plan.sizes.mixes_long_runs) = (calls, false);
        self
    }

    /// The length of the longest generated prefix: by default 70, and more where one aims at the end
    /// of a block or at the capacity. Most are far shorter.
    pub fn max_prefix(mut self, calls: usize) -> Self {
        (self.plan.sizes.prefix, self.plan.sizes.edge_prefix) = (calls, calls);
        self.plan.sizes.has_usual_prefixes = false;
        self
    }

    /// How many scenarios to generate. Each runner has a default.
    pub fn scenarios(mut self, count: u64) -> Self {
        self.plan.generated = Some(count);
        self
    }

    /// Adds a fixed scenario, such as `"enqueue(1) ; dequeue | enqueue(2) dequeue ; dequeue"`:
    /// prefix, threads and suffix. A test with fixed scenarios generates none, unless
    /// [`scenarios`](Self::scenarios) asks for them.
    ///
    /// Without a suffix the structure is drained; with no `;` at all there is no prefix either.
    /// Names may be shortened, fresh items left out, and other arguments are JSON. `name:` before a
    /// thread gives its role, and `@1` after a sequential call the thread whose handle it uses.
    pub fn scenario(mut self, text: &str) -> Self {
        self.plan.fixed.push(text.to_owned());
        self
    }

    /// Seeds the scenarios and schedules: 0 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.plan.seed = seed;
        self
    }

    /// Limits the whole test, whose runs count as states. One that runs out answers `unknown`.
    pub fn budget(mut self, budget: Budget) -> Self {
        self.plan.budget = budget;
        self
    }

    /// Keeps up to this many passing histories in the report: 16 by default.
    pub fn keep_histories(mut self, count: usize) -> Self {
        self.plan.keep = count;
        self
    }
}
