//! Steering loom.
//!
//! loom lets a thread's own load erase the record of another's, and so skips interleavings. Here
//! every access therefore also stores to a *shadow* atomic of its line, which conflicts with every
//! other access to that line. With sequential consistency the shadows are all that loom sees. In
//! weak memory each cell also has a loom atomic that holds the number of its version.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Relaxed};

use loom::sync::atomic::AtomicU32;
use loom::thread::Thread;
use rustc_hash::FxHashMap;

use super::Loom;
use crate::checked::{self, Driver, Lane, Line, Runtime, Weak};
use crate::job::Coverage;
use crate::panics;
use crate::reporter::{Message, Reporter};

/// loom counts a thread's accesses in 16 bits, and a step makes up to three.
pub(super) const MAX_STEPS: u32 = 15_000;

thread_local! {
    static CURRENT: RefCell<Option<Rc<Steering>>> = const { RefCell::new(None) };
}

/// An atomic made by one thread would race with its first use by another, so all are made before
/// the threads start, and handed out in the order of first use.
#[derive(Default)]
struct Pool {
    size: Cell<usize>,
    atomics: RefCell<Rc<[AtomicU32]>>,
    owners: RefCell<FxHashMap<u64, usize>>,
}

impl Pool {
    fn refill(&self) {
        self.atomics
            .replace((0..self.size.get()).map(|_| AtomicU32::new(0)).collect());
        self.owners.borrow_mut().clear();
    }

    /// Makes it large enough for the run just made, with room to spare.
    fn grow(&self) {
        let wanted = self.owners.borrow().len();
        if wanted > self.size.get() {
            self.size.set(wanted + wanted / 2 + 2);
        }
    }
}

#[derive(Default)]
struct Steering {
    weak: bool,
    shadows: Pool,
    versions: Pool,
    /// A load of one may or may not see the store of 1 that nothing orders before it.
    coins: Pool,
    threads: RefCell<FxHashMap<Lane, Thread>>,
    #[cfg(feature = "model")]
    shares_allocator: Cell<bool>,
    prepared: Cell<bool>,
    void: Cell<bool>,
    steps: Cell<u32>,
    /// Runs begun, void ones too.
    runs: Cell<u64>,
    token: String,
}

impl Steering {
    fn current() -> Rc<Self> {
        CURRENT
            .with_borrow(Clone::clone)
            .expect("a loom run is under way")
    }

    /// loom's state cannot be trusted after it panics, and unwinding through it can abort.
    fn give_up(reason: String) -> ! {
        Runtime::current().reporter.send(Message::Unknown(reason));
        checked::sleep_for_ever()
    }

    fn guarded<R>(body: impl FnOnce() -> R) -> R {
        panics::catch(body).unwrap_or_else(|panic| {
            let panic = panic.to_string();
            Self::give_up(match panic.contains("deterministic") {
                true => checked::NONDETERMINISTIC.to_owned(),
                false => format!("loom {panic}"),
            })
        })
    }

    /// Uses the atomic of `owner`. If the pool has run out, the run is void.
    fn with<R: Default>(&self, pool: &Pool, owner: u64, access: impl FnOnce(&AtomicU32) -> R) -> R {
        let next = pool.owners.borrow().len();
        let index = *pool.owners.borrow_mut().entry(owner).or_insert(next);
        let atomics = Rc::clone(&pool.atomics.borrow());
        self.void.set(self.void.get() || index >= atomics.len());
        atomics
            .get(index)
            .map(|atomic| Self::guarded(|| access(atomic)))
            .unwrap_or_default()
    }

    /// Makes an access part of the step just taken: loom switches threads only before that step.
    fn glued(&self, pool: &Pool, owner: u64, access: impl FnOnce(&AtomicU32)) {
        self.with(pool, owner, |atomic| {
            loom::stop_exploring();
            access(atomic);
            loom::explore();
        });
    }

    fn count_step(&self) {
        if self.steps.replace(self.steps.get() + 1) == MAX_STEPS {
            Self::give_up(format!(
                "a run took more than the {MAX_STEPS} steps that loom can follow; shuttle has no \
                 such limit"
            ));
        }
    }

    /// Whichever lane starts first prepares the run, so that no lane is ahead of the others when
    /// loom begins to count preemptions.
    fn start(&self, lane: Lane) {
        let builder = loom::thread::Builder::new().stack_size(checked::STACK / size_of::<usize>());
        let body = move || {
            let runtime = Runtime::current();
            if !Self::current().prepared.replace(true) {
                runtime.prepare();
            }
            runtime.lane(lane);
        };
        let thread = builder
            .spawn(body)
            .expect("loom's threads are coroutines, which always start");
        self.threads
            .borrow_mut()
            .insert(lane, thread.thread().clone());
    }

    /// The body of loom's main thread, whose stack is too small for anything else.
    fn begin_run(&self) {
        self.runs.set(self.runs.get() + 1);
        self.steps.set(0);
        [&self.shadows, &self.versions, &self.coins]
            .into_iter()
            .for_each(Pool::refill);
        self.prepared.set(false);
        (0..Runtime::current().coroutines()).for_each(|lane| self.start(lane));
        loom::stop_exploring();
        self.coins
            .atomics
            .borrow()
            .iter()
            .for_each(|coin| coin.store(1, Relaxed));
        loom::explore();
    }
}

impl Driver for Steering {
    fn step(&self, _: Lane, line: Line) {
        self.count_step();
        self.with(&self.shadows, line, |shadow| shadow.store(0, Relaxed));
    }

    fn touch(&self, line: Line) {
        self.glued(&self.shadows, line, |shadow| shadow.store(0, Relaxed));
    }

    fn park(&self, _: Lane) {
        Self::guarded(loom::thread::park);
    }

    fn unpark(&self, lane: Lane) {
        self.threads
            .borrow()
            .get(&lane)
            .inspect(|thread| thread.unpark());
    }

    fn choose(&self, options: usize) -> usize {
        let toss = || {
            self.count_step();
            let unused = self.coins.owners.borrow().len() as u64;
            self.with(&self.coins, unused, |coin| coin.load(Relaxed)) == 1
        };
        (1..options).take_while(|_| toss()).count()
    }

    fn schedule(&self) -> String {
        format!("{}-{}", self.token, self.runs.get())
    }

    fn is_void(&self) -> bool {
        self.void.get()
    }

    #[cfg(feature = "model")]
    fn shares_allocator(&self, freeing: bool) -> bool {
        if freeing && !self.shares_allocator.replace(true) {
            self.void.set(true);
        }
        self.shares_allocator.get()
    }

    fn weak(&self) -> Option<&dyn Weak> {
        self.weak.then_some(self)
    }
}

impl Weak for Steering {
    fn load_any(&self, cell: u64, line: Line, order: Ordering) -> usize {
        self.count_step();
        let version = self.with(&self.versions, cell, |atomic| Some(atomic.load(order)));
        self.touch(line);
        version
            .filter(|_| !self.void.get())
            .map_or(usize::MAX, |version| version as usize)
    }

    fn load_newest(&self, cell: u64, order: Ordering) {
        // A compare-and-swap that fails reads the newest value and writes nothing.
        self.glued(&self.versions, cell, |atomic| {
            _ = atomic.compare_exchange(u32::MAX, 0, order, order)
        });
    }

    fn write(&self, cell: u64, version: usize, order: Ordering) {
        // A plain store could break the atomicity of a read-modify-write that races with it.
        self.glued(&self.versions, cell, |atomic| {
            _ = atomic.swap(version as u32, order)
        });
    }

    fn fence(&self, order: Ordering) {
        self.count_step();
        loom::sync::atomic::fence(order);
    }
}

/// A builder with nothing left of the `LOOM_*` variables that `Builder::new` reads.
fn builder(preemptions: Option<u8>) -> loom::model::Builder {
    let mut builder = loom::model::Builder::new();
    builder.max_threads = loom::MAX_THREADS;
    builder.max_branches = 8 * MAX_STEPS as usize;
    builder.preemption_bound = preemptions.map(usize::from);
    // These two end a search as if it had passed, so runs and time are counted outside.
    builder.max_permutations = None;
    builder.max_duration = None;
    builder.checkpoint_file = None;
    builder.checkpoint_interval = usize::MAX;
    builder.location = false;
    builder.log = false;
    builder
}

pub(super) fn explore(reporter: &Reporter, loom: &Loom, runs: u64) {
    let bound = loom.bound_for(&reporter.job);
    let steering = Rc::new(Steering {
        weak: loom.weak,
        token: loom.details(),
        ..Steering::default()
    });
    // Even an unused coin gives the main thread a step. Without one, loom would count the choice
    // of the first lane as a preemption.
    steering.coins.size.set(1);
    steering.shadows.size.set(6);
    steering.versions.size.set(if loom.weak { 6 } else { 0 });
    CURRENT.set(Some(Rc::clone(&steering)));
    checked::with_runtime(reporter, steering.clone(), loom.max_steps, |runtime| {
        let message = loop {
            let cut = panics::catch(|| builder(bound).check(move || next_run(runs)));
            if steering.void.take() {
                [&steering.shadows, &steering.versions, &steering.coins]
                    .into_iter()
                    .for_each(Pool::grow);
                continue;
            }
            let pruned = runtime.pruned.get() || loom.weak || loom.preemptions.is_some();
            break match cut {
                Ok(()) if pruned => Message::Done(Coverage::Bounded),
                Ok(()) => Message::Done(Coverage::Complete),
                Err(_) if reporter.stopped() || steering.runs.get() >= runs => {
                    Message::Done(Coverage::Stopped)
                }
                Err(panic) => Message::Unknown(format!("loom {panic}")),
            };
        };
        reporter.send(message);
    });
    CURRENT.take();
}

fn next_run(runs: u64) {
    let steering = Steering::current();
    if steering.void.get() || steering.runs.get() >= runs || Runtime::current().reporter.stopped() {
        // The only way out of a search, and a safe one while loom has no other thread.
        std::panic::resume_unwind(Box::new(()));
    }
    steering.begin_run();
}
