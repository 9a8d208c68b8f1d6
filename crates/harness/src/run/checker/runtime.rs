//! The state of the run under way, and how a run ends.
//!
//! A run that has failed is reported at once. Every lane is then woken and unwinds at its next
//! step, so that what is on its stack is dropped.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::panicking;

use lariat_scheduler::{Locks, Rules, Status, ThreadSet, Turns};
use lariat_sync::hook::Site;
use lariat_trace::{Kind, Step, Trace};
use rustc_hash::{FxHashMap, FxHashSet};

use super::driver::{Driver, Lane, Model};
use super::memory::SharedMemory;
use super::statics::Statics;
use super::unseen::Snapshot;
use crate::describe::Handle;
use crate::run::job::{Job, Purpose, Run};
use crate::run::record::{Log, Record};
use crate::run::supervisor::{Message, Outbox};
use crate::run::violation::Violation;

/// Where a lane is.
#[derive(Default)]
pub(super) struct Position {
    /// The index of its current call.
    pub(super) call: usize,
    /// Its latest access in that call.
    pub(super) site: Option<Site>,
    /// In weak memory, the checker has chosen a value since its latest step.
    pub(super) has_chosen: bool,
    /// If its call has waited on a condition variable, whether any such wait had a timeout.
    pub(super) had_timeout: Option<bool>,
    /// An address above every frame of its calls; 0 before it starts.
    pub(super) stack: usize,
}

/// What belongs to one run.
pub(super) struct State {
    pub(super) positions: Vec<Position>,
    pub(super) turns: Turns<Site>,
    pub(super) memory: SharedMemory,
    pub(super) locks: Locks,
    pub(super) object: Snapshot,
    /// The running lane, during the parallel phase.
    pub(super) lane: Option<Lane>,
    /// The call of the sequential phases that is under way.
    pub(super) sequential_call: Option<usize>,
    pub(super) steps_since_return: u32,
    pub(super) ended: bool,
    pub(super) log: Arc<Log>,
    pub(super) trace: Vec<Step>,
    /// Small numbers for the trace, by kind and identity.
    pub(super) names: FxHashMap<&'static str, FxHashMap<u64, usize>>,
    /// By thread, and absent during its call. After a failure they are leaked, since their
    /// destructors may not be safe to run.
    pub(super) handles: ManuallyDrop<Vec<Option<Handle>>>,
}

impl State {
    pub(super) fn new(job: &Job, lanes: &[Range<usize>], rules: Rules, model: Model) -> Self {
        let is_weak = model != Model::SequentiallyConsistent;
        let mut turns = Turns::new(rules, is_weak);
        (0..lanes.len()).for_each(|lane| turns.start(lane));
        let position = |lane: &Range<usize>| Position {
            call: lane.start,
            ..Position::default()
        };
        Self {
            positions: lanes.iter().map(position).collect(),
            turns,
            memory: SharedMemory::new(is_weak),
            locks: Locks::default(),
            object: Snapshot::default(),
            lane: None,
            sequential_call: None,
            steps_since_return: 0,
            ended: false,
            log: Arc::new(Log::new(&job.scenario)),
            trace: Vec::new(),
            names: FxHashMap::default(),
            handles: ManuallyDrop::default(),
        }
    }
}

/// What belongs to all runs of one search.
pub(crate) struct Runtime {
    pub(super) driver: Rc<dyn Driver>,
    /// Never borrowed while the driver or the structure runs.
    pub(super) state: RefCell<State>,
    /// The rules and the memory of the next run.
    pub(crate) rules: Cell<Rules>,
    pub(crate) model: Cell<Model>,
    /// Whether some access in weak memory was weaker than `SeqCst`.
    pub(crate) has_weak_access: Cell<bool>,
    /// Whether the structure uses the checker's own primitives.
    pub(super) is_foreign: Cell<bool>,
    /// Whether some run passed over a possibility, as by making a spinning thread wait.
    pub(crate) pruned: Cell<bool>,
    /// Whether the latest run froze a thread.
    pub(crate) froze: Cell<bool>,
    pub(crate) outbox: Outbox,
    pub(super) job: Job,
    pub(super) lanes: Vec<Range<usize>>,
    pub(super) max_steps: u32,
    expects_blocked_runs: bool,
    /// Present while they are watched.
    pub(super) statics: RefCell<Option<Statics>>,
    /// The records that have been judged.
    pub(super) seen: RefCell<FxHashSet<Record>>,
}

/// The payload that unwinds a thread once its run is over.
struct Ended;

/// Leaves a checker behind in a state that it cannot be unwound from.
pub(crate) fn sleep_for_ever() -> ! {
    loop {
        std::thread::park();
    }
}

impl Runtime {
    pub(super) fn new(outbox: &Outbox, driver: Rc<dyn Driver>, max_steps: u32) -> Self {
        let (job, model) = (&outbox.job, Model::SequentiallyConsistent);
        // No other search can be exhaustive, and `Memory` has no statics.
        let watches_statics = matches!(job.purpose, Purpose::Fixed(_)) && job.plan.is_native;
        Self {
            driver,
            statics: RefCell::new(watches_statics.then(Statics::new).flatten()),
            state: RefCell::new(State::new(job, &[], Rules::default(), model)),
            rules: Cell::default(),
            model: Cell::new(model),
            has_weak_access: Cell::new(false),
            is_foreign: Cell::new(false),
            pruned: Cell::new(false),
            froze: Cell::new(false),
            outbox: outbox.clone(),
            job: job.clone(),
            lanes: job.scenario.lanes(),
            max_steps,
            expects_blocked_runs: job.expects_blocked_runs(),
            seen: RefCell::default(),
        }
    }

    pub(super) fn is_weak(&self) -> bool {
        self.state.borrow().memory.is_weak()
    }

    pub(super) fn thread_of(&self, lane: Lane) -> usize {
        self.job.scenario.calls[self.lanes[lane].start].thread
    }

    /// Notes that the structure uses the checker's own primitives. What they order is not known, so
    /// from here on no load sees an old value, and no data race is reported.
    pub(crate) fn found_foreign(&self, note: &'static str) {
        self.is_foreign.set(true);
        self.model.set(Model::SequentiallyConsistent);
        self.outbox.progress.instrumented.store(true, Relaxed);
        self.outbox.progress.foreign.get_or_init(|| note);
    }

    pub(super) fn run(&self, record: Record) -> Run {
        Run {
            record,
            effort: self.outbox.progress.runs.load(Relaxed),
            schedule: self.driver.schedule(),
            trace: Trace::numbered(
                "thread",
                0,
                std::mem::take(&mut self.state.borrow_mut().trace),
            ),
            ..Run::default()
        }
    }

    /// Reports a failure, unless the run is over already, and releases every thread to unwind.
    pub(super) fn end(&self, kind: Violation, message: String) {
        if std::mem::replace(&mut self.state.borrow_mut().ended, true) {
            return;
        }
        if !self.driver.is_void() {
            let mut record = self.state.borrow().log.snapshot();
            record.is_buffered = self.model.get() == Model::Buffered;
            // A checker's own primitives cannot be made to let their threads go.
            if kind == Violation::Deadlock && self.expects_blocked_runs && !self.is_foreign.get() {
                record.is_blocked = true;
                let seen = &mut self.seen.borrow_mut();
                self.outbox.finish(record, seen, |record| self.run(record));
            } else {
                self.outbox.count(&record);
                (self.outbox).send(Message::Fault(kind, message, self.run(record)));
            }
        }
        self.wake(|status| !matches!(status, Status::Ready | Status::Done));
    }

    /// Ends the run from inside an access.
    pub(super) fn fail(&self, kind: Violation, message: String) -> ! {
        // A destructor that runs during a panic can neither go on nor unwind.
        if panicking() {
            let panic = lariat_panics::latest().unwrap_or_default();
            self.end(Violation::Panic, format!("the structure {panic}"));
            sleep_for_ever();
        }
        self.end(kind, message);
        std::panic::resume_unwind(Box::new(Ended))
    }

    pub(super) fn is_over(&self) -> bool {
        self.state.borrow().ended
    }

    pub(super) fn unwind_if_ended(&self) {
        if self.is_over() {
            // A destructor that goes on using the structure could panic on its half-made changes,
            // which would abort the process.
            if panicking() {
                sleep_for_ever();
            }
            std::panic::resume_unwind(Box::new(Ended));
        }
    }

    /// Makes the lanes with some status ready. Returns whether there were any.
    pub(super) fn wake(&self, wanted: impl Fn(Status) -> bool) -> bool {
        let lanes = self.state.borrow().turns.with_status(wanted);
        lanes.for_each(|lane| self.state.borrow_mut().turns.set(lane, Status::Ready));
        self.unpark(lanes);
        !lanes.is_empty()
    }

    /// Tells the driver of lanes that have become ready.
    pub(super) fn unpark(&self, lanes: ThreadSet) {
        let running = self.state.borrow().lane;
        let others = lanes.filter(|lane| Some(*lane) != running);
        others.for_each(|lane| self.driver.unpark(lane));
    }

    /// Runs a driver call during which other lanes may run.
    pub(super) fn resume<R>(&self, lane: Lane, pause: impl FnOnce() -> R) -> R {
        self.unwind_if_ended();
        let result = pause();
        self.state.borrow_mut().lane = Some(lane);
        self.unwind_if_ended();
        result
    }

    /// Adds a step of the running thread to the trace, if one is being made.
    pub(super) fn note(&self, step: impl FnOnce(usize) -> Step) {
        if self.job.purpose != Purpose::Show {
            return;
        }
        let state = self.state.borrow();
        let sequential = (state.sequential_call).map(|call| self.job.scenario.calls[call].thread);
        let thread = state.lane.map(|lane| self.thread_of(lane)).or(sequential);
        let thread = thread.filter(|_| !state.ended);
        drop(state);
        let step = thread.map(step);
        self.state.borrow_mut().trace.extend(step);
    }

    /// The same for an access.
    pub(super) fn trace(&self, site: Site, text: impl FnOnce() -> String) {
        self.note(|thread| Step::new(thread, Kind::Access, text()).at(site.file(), site.line()));
    }

    /// The same for a remark that the trace points to.
    pub(super) fn mark(&self, site: Site, text: &str) {
        let remark = |thread| Step::new(thread, Kind::Remark, text).at(site.file(), site.line());
        self.note(|thread| remark(thread).marked(""));
    }

    /// `kind#n`, numbered in the order of first mention.
    pub(super) fn name(&self, kind: &'static str, identity: u64) -> String {
        let mut state = self.state.borrow_mut();
        let names = state.names.entry(kind).or_default();
        let next = names.len() + 1;
        format!("{kind}#{}", names.entry(identity).or_insert(next))
    }
}
