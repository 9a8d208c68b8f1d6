//! Steering loom.
//!
//! loom lets a thread's own load erase the record of another's, and so skips interleavings. Here
//! every access therefore also stores to a *shadow* atomic of its line, which conflicts with every
//! other access to that line. The shadows are all that loom sees of memory, in weak mode too: what
//! a load may see is the runtime's business, and loom only tosses coins to choose.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use loom::sync::atomic::AtomicU32;
use loom::thread::Thread;
use rustc_hash::FxHashMap;

use super::Loom;
use crate::checked::{self, Driver, Lane, Line, Runtime};
use crate::job::Coverage;
use crate::panics;
use crate::reporter::{Message, Reporter};

/// loom counts a thread's accesses in 16 bits.
const MAX_ACCESSES: u32 = 45_000;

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
    shadows: Pool,
    /// A load of one may or may not see the store of 1 that nothing orders before it.
    coins: Pool,
    threads: RefCell<FxHashMap<Lane, Thread>>,
    #[cfg(feature = "model")]
    shares_allocator: Cell<bool>,
    prepared: Cell<bool>,
    void: Cell<bool>,
    accesses: Cell<u32>,
    /// The number that loom's next object gets if the structure makes none.
    next_object: Cell<usize>,
    /// The structure uses loom's own types, so loom's idea of happens-before has to be right too.
    is_foreign: Cell<bool>,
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
        if self.accesses.replace(self.accesses.get() + 1) == MAX_ACCESSES {
            Self::give_up(format!(
                "a run took more than the {MAX_ACCESSES} accesses that loom can follow; shuttle has \
                 no such limit"
            ));
        }
        let next = pool.owners.borrow().len();
        let index = *pool.owners.borrow_mut().entry(owner).or_insert(next);
        let atomics = Rc::clone(&pool.atomics.borrow());
        self.void.set(self.void.get() || index >= atomics.len());
        atomics
            .get(index)
            .map(|atomic| Self::guarded(|| access(atomic)))
            .unwrap_or_default()
    }

    fn mark(&self, shadow: &AtomicU32) {
        if self.is_foreign.get() {
            shadow.swap(0, AcqRel);
        } else {
            shadow.store(0, Relaxed);
        }
    }

    /// Whichever lane starts first prepares the run, so that no lane is ahead of the others when
    /// loom begins to count preemptions. But loom's own objects have to be made before the threads
    /// that use them, so then the first lane starts the others.
    fn start(&self, lane: Lane) {
        // loom's documentation takes this for bytes and its code for words, which is ample.
        let builder = loom::thread::Builder::new().stack_size(checked::STACK);
        let body = move || {
            let (steering, runtime) = (Self::current(), Runtime::current());
            if !steering.prepared.replace(true) {
                runtime.prepare();
                if steering.threads.borrow().len() == 1 {
                    (1..runtime.coroutines()).for_each(|lane| steering.start(lane));
                }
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
        self.accesses.set(0);
        self.shadows.refill();
        self.coins.refill();
        self.prepared.set(false);
        self.threads.borrow_mut().clear();
        let lanes = match self.is_foreign.get() {
            true => 1,
            false => Runtime::current().coroutines(),
        };
        (0..lanes).for_each(|lane| self.start(lane));
        self.next_object.set(new_object() + 1);
        loom::stop_exploring();
        self.coins
            .atomics
            .borrow()
            .iter()
            .for_each(|coin| coin.store(1, Relaxed));
        loom::explore();
    }
}

/// Makes a loom object and returns its number, which is in its `Debug` text alone. loom numbers
/// its atomics, locks and cells in one sequence.
fn new_object() -> usize {
    let text = format!("{:?}", loom::sync::Notify::new());
    let number = text
        .split(">(")
        .nth(1)
        .and_then(|rest| rest.split(')').next());
    number
        .and_then(|number| number.parse().ok())
        .expect("loom prints an object's number")
}

impl Driver for Steering {
    fn step(&self, _: Lane, line: Line) {
        self.with(&self.shadows, line, |shadow| self.mark(shadow));
    }

    /// loom switches threads only before the step that this access is part of.
    fn touch(&self, line: Line) {
        self.with(&self.shadows, line, |shadow| {
            loom::stop_exploring();
            self.mark(shadow);
            loom::explore();
        });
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

    fn inspect(&self, runtime: &Runtime) -> bool {
        if self.is_foreign.get() {
            return true;
        }
        let number = new_object();
        if self.next_object.replace(number + 1) != number {
            self.is_foreign.set(true);
            self.void.set(true);
            runtime.found_foreign(
                "the structure uses loom's own types, with which loom skips schedules and Lariat \
                 checks no ordering; take them from `lariat::sync`",
            );
        }
        !self.is_foreign.get()
    }
}

/// A builder with nothing left of the `LOOM_*` variables that `Builder::new` reads.
fn builder(preemptions: Option<u8>) -> loom::model::Builder {
    let mut builder = loom::model::Builder::new();
    builder.max_threads = loom::MAX_THREADS;
    builder.max_branches = 3 * MAX_ACCESSES as usize;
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

pub(super) fn explore(reporter: &Reporter, loom: &Loom, runs: u64, has_weak_access: &AtomicBool) {
    let bound = loom.bound_for(&reporter.job);
    let steering = Rc::new(Steering {
        token: loom.details(),
        ..Steering::default()
    });
    // Even an unused coin gives the main thread a step. Without one, loom would count the choice
    // of the first lane as a preemption.
    steering.coins.size.set(if loom.is_weak() { 4 } else { 1 });
    steering.shadows.size.set(6);
    CURRENT.set(Some(Rc::clone(&steering)));
    checked::with_runtime(reporter, steering.clone(), loom.max_steps, |runtime| {
        runtime.model.set(loom.model);
        let message = loop {
            let cut = panics::catch(|| builder(bound).check(move || next_run(runs)));
            if steering.void.take() {
                [&steering.shadows, &steering.coins]
                    .into_iter()
                    .for_each(Pool::grow);
                continue;
            }
            let pruned = runtime.pruned.get() || loom.is_weak() || loom.preemptions.is_some();
            break match cut {
                Ok(()) if pruned => Message::Done(Coverage::Bounded),
                Ok(()) => Message::Done(Coverage::Complete),
                Err(_) if reporter.stopped() || steering.runs.get() >= runs => {
                    Message::Done(Coverage::Stopped)
                }
                Err(panic) => Message::Unknown(format!("loom {panic}")),
            };
        };
        has_weak_access.fetch_or(runtime.has_weak_access.get(), Relaxed);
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
