//! One run of a scenario: its phases, and how it ends.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::panic::Location;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::panicking;

use rustc_hash::FxHashSet;

use super::access::Cells;
use super::turns::{Rules, Status, Thread};
use super::unseen::{self, Snapshot};
use super::{CLOCK, Driver, Lane, Model};
use crate::job::{Job, Purpose, Run};
use crate::plan::{Habitat, Handle};
use crate::record::{Log, Record};
use crate::reporter::{Message, Reporter};
use crate::scenario::Phase;
use crate::{TraceStep, Violation, panics, table};

thread_local! {
    static CURRENT: RefCell<Option<Rc<Runtime>>> = const { RefCell::new(None) };
}

#[derive(Default)]
pub(super) struct State {
    pub(super) threads: Vec<Thread>,
    pub(super) cells: Cells,
    /// The running lane, during the parallel phase.
    pub(super) lane: Option<Lane>,
    /// The call of the sequential phases that is under way.
    pub(super) sequential_call: Option<usize>,
    pub(super) steps_since_return: u32,
    ended: bool,
    trace: Vec<TraceStep>,
    /// After a failure they are leaked, since their destructors may not be safe to run.
    handles: ManuallyDrop<Vec<Option<Handle>>>,
}

pub(crate) struct Runtime {
    pub(super) driver: Rc<dyn Driver>,
    pub(super) state: RefCell<State>,
    pub(crate) rules: Cell<Rules>,
    pub(crate) model: Cell<Model>,
    /// Whether some access in weak memory was weaker than `SeqCst`.
    pub(crate) has_weak_access: Cell<bool>,
    /// Whether the structure uses the checker's own primitives.
    pub(crate) is_foreign: Cell<bool>,
    /// Whether some run passed over a possibility, as by making a spinning thread wait.
    pub(crate) pruned: Cell<bool>,
    /// Whether the latest run froze a thread.
    pub(crate) froze: Cell<bool>,
    pub(crate) reporter: Reporter,
    pub(super) job: Job,
    pub(super) lanes: Vec<Range<usize>>,
    pub(super) max_steps: u32,
    log: RefCell<Arc<Log>>,
    seen: RefCell<FxHashSet<Record>>,
}

/// The payload that unwinds a thread once its run is over.
struct Ended;

impl Runtime {
    pub(super) fn install(reporter: &Reporter, driver: Rc<dyn Driver>, max_steps: u32) -> Rc<Self> {
        let job = &reporter.job;
        let runtime = Rc::new(Self {
            driver,
            state: RefCell::default(),
            rules: Cell::default(),
            model: Cell::new(Model::SequentiallyConsistent),
            has_weak_access: Cell::new(false),
            is_foreign: Cell::new(false),
            pruned: Cell::new(false),
            froze: Cell::new(false),
            reporter: reporter.clone(),
            job: job.clone(),
            lanes: job.scenario.lanes(),
            max_steps,
            log: RefCell::new(Arc::new(Log::new(&job.scenario))),
            seen: RefCell::default(),
        });
        CURRENT.set(Some(Rc::clone(&runtime)));
        runtime
    }

    pub(super) fn uninstall() {
        #[cfg(feature = "model")]
        super::machine::uninstall();
        CURRENT.take();
    }

    pub(crate) fn current() -> Rc<Self> {
        CURRENT
            .with_borrow(Clone::clone)
            .expect("a runtime is installed")
    }

    pub(super) fn is_weak(&self) -> bool {
        self.model.get() != Model::SequentiallyConsistent
    }

    /// How many coroutines a run needs.
    pub(crate) fn coroutines(&self) -> usize {
        self.lanes.len().max(1)
    }

    /// Starts a run: builds the object and runs the prefix, with no step for the checker to see.
    pub(crate) fn prepare(self: &Rc<Self>) {
        let threads = self.lanes.iter().map(|lane| Thread::new(lane.start));
        self.state.replace(State {
            threads: threads.collect(),
            ..State::default()
        });
        self.froze.set(false);
        let log = Arc::new(Log::new(&self.job.scenario));
        *self.reporter.watch.logs() = vec![Arc::clone(&log)];
        self.log.replace(log);
        #[cfg(feature = "model")]
        super::machine::install(self, self.job.scenario.roles.len());

        let mut object = Snapshot::default();
        self.guarded(|| {
            let built = (self.job.plan.build)(&self.job.scenario.roles, Habitat::Checker);
            *self.state.borrow_mut().handles = built.handles.into_iter().map(Some).collect();
            self.sequential(Phase::Prefix);
            // SAFETY: the handles keep the object alive until the parallel phase is over, only that
            // phase looks at the snapshot, and all its lanes run on this thread.
            object = unsafe { Snapshot::new(built.object) };
        });
        if !self.driver.inspect(self) {
            self.state.borrow_mut().ended = true;
        }
        let mut state = self.state.borrow_mut();
        state.steps_since_return = 0;
        state.cells.start_parallel(object);
    }

    /// The body of a lane's coroutine. The last to end runs the suffix.
    pub(crate) fn lane(&self, lane: Lane) {
        if self.lanes.is_empty() {
            return self.conclude();
        }
        self.state.borrow_mut().threads[lane].stack = unseen::stack_pointer();
        self.guarded(|| {
            for call in self.lanes[lane].clone() {
                self.state.borrow_mut().threads[lane].call = call;
                // Without a step of its own, a call would be glued to the return before it.
                self.resume(lane, || {
                    if self.model.get() != Model::Buffered {
                        self.driver.step(lane, CLOCK);
                    }
                });
                self.call(call, Some(lane));
            }
        });
        self.driver.inspect(self);
        let mut state = self.state.borrow_mut();
        state.threads[lane].status = Status::Done;
        let all_done = state
            .threads
            .iter()
            .all(|thread| thread.status == Status::Done);
        drop(state);
        if all_done {
            self.conclude()
        } else {
            self.find_successor(lane)
        }
    }

    fn conclude(&self) {
        self.state.borrow_mut().lane = None;
        self.guarded(|| {
            self.unwind_if_ended();
            self.sequential(Phase::Suffix);
            let handles = std::mem::take(&mut *self.state.borrow_mut().handles);
            drop(handles);
        });
        if !self.is_over() && !self.driver.is_void() {
            let mut record = self.log.borrow().snapshot();
            record.is_buffered = self.model.get() == Model::Buffered;
            if self.reporter.count(&record, &mut self.seen.borrow_mut()) {
                self.reporter.send(Message::Run(self.run(record)));
            }
        }
    }

    fn run(&self, record: Record) -> Run {
        Run {
            record,
            effort: self.reporter.watch.runs.load(Relaxed),
            schedule: self.driver.schedule(),
            trace: std::mem::take(&mut self.state.borrow_mut().trace),
        }
    }

    fn sequential(&self, phase: Phase) {
        for call in self.job.scenario.phase(phase) {
            let start = self.state.borrow().trace.len();
            self.state.borrow_mut().sequential_call = Some(call);
            self.call(call, None);
            let mut state = self.state.borrow_mut();
            state.sequential_call = None;
            // Beside a parallel part, the accesses of a sequential call that returned are noise.
            if !self.lanes.is_empty() && state.trace.len() >= start + 2 {
                let rows = state.trace.split_off(start + 1);
                state.trace[start].text += &format!(" {}", rows[rows.len() - 1].text);
            }
        }
    }

    fn call(&self, index: usize, lane: Option<Lane>) {
        let (call, log) = (
            &self.job.scenario.calls[index],
            Arc::clone(&self.log.borrow()),
        );
        if let Some(lane) = lane.filter(|_| self.is_weak()) {
            self.start_epoch(lane);
            self.state.borrow_mut().cells.weak.catch_up(lane);
        }
        let pen = log.pen(index);
        pen.call(log.tick(1));
        if lane.is_none() {
            self.state.borrow_mut().steps_since_return = 0;
        }
        self.trace(None, || call.text(&self.job.plan));
        let handle = self.state.borrow_mut().handles[call.thread].take();
        let mut handle = ManuallyDrop::new(handle.expect("a thread makes one call at a time"));
        let result = handle(call.op, &call.argument);
        self.unwind_if_ended();
        self.find_running_lane();
        if let Some(lane) = lane {
            self.look_for_unseen_state();
            self.tick_return(lane);
        }
        self.trace(None, || table::returns(result.as_ref()));
        pen.finish(log.tick(1), result);

        let mut state = self.state.borrow_mut();
        state.handles[call.thread] = Some(ManuallyDrop::into_inner(handle));
        state.steps_since_return = 0;
        if let Some(thread) = lane.map(|lane| &mut state.threads[lane]) {
            thread.end_call();
            drop(state);
            self.wake(|thread| matches!(thread.status, Status::Resting { .. }));
        }
    }

    /// A return is an access to the recorder's clock, glued to the step before it.
    fn tick_return(&self, lane: Lane) {
        if self.model.get() == Model::Buffered {
            return;
        }
        // To reorder a glued access, loom switches threads at its latest choice before it. That must
        // not be the choice of a value, which lies in the middle of an access.
        if self.state.borrow().threads[lane].has_chosen {
            self.resume(lane, || self.driver.step(lane, CLOCK));
        } else {
            self.driver.touch(CLOCK);
        }
        self.state.borrow_mut().cells.weak.publish(lane);
    }

    fn guarded(&self, body: impl FnOnce()) {
        if let Err(panic) = panics::catch(body) {
            self.end(Violation::Panic, format!("the structure {panic}"));
        }
    }

    /// Reports a failure, unless the run is over already, and releases every thread to unwind.
    pub(super) fn end(&self, kind: Violation, message: String) {
        let mut state = self.state.borrow_mut();
        if std::mem::replace(&mut state.ended, true) {
            return;
        }
        drop(state);
        if !self.driver.is_void() {
            let record = self.log.borrow().snapshot();
            self.reporter.watch.runs.fetch_add(1, Relaxed);
            self.reporter
                .watch
                .overlapping
                .fetch_add(record.overlaps().into(), Relaxed);
            self.reporter
                .send(Message::Fault(kind, message, self.run(record)));
        }
        self.wake(|thread| thread.status != Status::Done);
    }

    pub(super) fn fail(&self, kind: Violation, message: String) -> ! {
        // A destructor that runs during a panic can neither go on nor unwind.
        if panicking() {
            let panic = panics::latest().unwrap_or_default();
            self.end(Violation::Panic, format!("the structure {panic}"));
            super::sleep_for_ever();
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
                super::sleep_for_ever();
            }
            std::panic::resume_unwind(Box::new(Ended));
        }
    }

    /// Runs a driver call during which other lanes may run.
    pub(super) fn resume<R>(&self, lane: Lane, pause: impl FnOnce() -> R) -> R {
        self.unwind_if_ended();
        let result = pause();
        self.state.borrow_mut().lane = Some(lane);
        self.unwind_if_ended();
        result
    }

    /// Adds a row to the trace, if one is being made.
    pub(super) fn trace(
        &self,
        location: Option<&'static Location<'static>>,
        text: impl FnOnce() -> String,
    ) {
        if self.job.purpose != Purpose::Show {
            return;
        }
        let (text, mut state) = (text(), self.state.borrow_mut());
        let sequential = state
            .sequential_call
            .map(|call| self.job.scenario.calls[call].thread);
        let thread = state.lane.map(|lane| self.thread_of(lane)).or(sequential);
        if let Some(thread) = thread.filter(|_| !state.ended) {
            let text = if location.is_some() {
                format!("  {text}")
            } else {
                text
            };
            state.trace.push(TraceStep {
                thread,
                text,
                location,
            });
        }
    }
}
