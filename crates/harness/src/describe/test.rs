//! The description of a test.

use std::any::{Any, type_name};
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use lariat_history::Budget;
use serde::Serialize;

use super::argument::Argument;
use super::explanation::Check;
use super::plan::{Build, Handle, Instance, NO_ROLE, Op, Plan};
use super::role::{self, Body, MakeOwn, Role};

/// Operations with these names drain a structure, unless the test names another.
const REMOVALS: [&str; 5] = ["dequeue", "pop", "poll", "pop_front", "pop_back"];

type Shared = Arc<dyn Any + Send + Sync>;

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

/// Not generic, so that an instrumented build does not watch its accesses.
fn handle(own: Option<role::Own>, shared: &Shared, bodies: &Arc<[Body]>) -> Handle {
    // A tuple, so that a handle is dropped before the object that it came from.
    let mut held = (own, Arc::clone(shared), Arc::clone(bodies));
    Box::new(move |op, argument| {
        let (own, shared, bodies) = &mut held;
        Some(match &bodies[op] {
            Body::Shared(body) => body(&**shared, argument),
            Body::Own(body) => body(own.as_deref_mut()?, argument),
        })
    })
}

impl<T: 'static> Parts<T> {
    fn erase(&self) -> Build {
        let (make, share, own) = (Arc::clone(&self.make), self.share, self.own.clone());
        let bodies: Arc<[Body]> = self.bodies.clone().into();
        Arc::new(move |roles, _| {
            let mut object = make();
            let owned = |role: &usize| (*role != NO_ROLE).then(|| own[role - 1](&mut object));
            let owned: Vec<_> = roles.iter().map(owned).collect();
            let shared = share(object);
            let handle = |own| handle(own, &shared, &bodies);
            let address = Arc::as_ptr(&shared).expose_provenance();
            Instance {
                handles: owned.into_iter().map(handle).collect(),
                object: address..address + size_of_val(&*shared),
            }
        })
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
        let mut test = Self::from_plan(Plan::new(parts.erase()));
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
        let body = Body::Shared(Arc::new(move |object, argument| {
            let object = object.downcast_ref().expect("a test has one object type");
            role::call::<A, R>(argument, |argument| run(object, argument))
        }));
        self.extend(|plan, parts| {
            parts.share = |object| Arc::new(object);
            add(plan, parts, role::describe(name, argument), body);
        })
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
                self.plan.build = parts.erase();
            }
            None => self.plan.mistake = Some("an algorithm brings its own operations".to_owned()),
        }
        self
    }
}

fn add<T>(plan: &mut Plan, parts: &mut Parts<T>, mut op: Op, body: Body) {
    op.removes = REMOVALS.contains(&op.name.as_str());
    plan.ops.push(op);
    parts.bodies.push(body);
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
    pub fn may_wait(self, op: &str) -> Self {
        self.adjust(op, |op| (op.removes, op.waits) = (true, true))
    }

    fn adjust(mut self, name: &str, adjust: impl FnOnce(&mut Op)) -> Self {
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

    /// How many calls each of them makes: `1..=3` by default. Thousands make a long run.
    pub fn calls(mut self, calls: RangeInclusive<usize>) -> Self {
        self.plan.sizes.calls = calls;
        self
    }

    /// The length of the longest generated prefix: 70 by default. Most are far shorter.
    pub fn max_prefix(mut self, calls: usize) -> Self {
        self.plan.sizes.prefix = calls;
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
