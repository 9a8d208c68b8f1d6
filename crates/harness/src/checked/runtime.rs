//! One run of a scenario: its phases, who may go next, and how it ends.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::panic::Location;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::thread::panicking;

use rustc_hash::FxHashSet;

use super::access::Cells;
use super::spin::Window;
use super::{CLOCK, Driver, Lane, Line};
use crate::plan::{Habitat, Handle};
use crate::record::{Log, Record};
use crate::scenario::Phase;
use crate::supervisor::{Job, Message, Purpose, Reporter, Run};
use crate::{FailureKind, TraceStep, panics, table};

/// After this many steps in one call a thread lets the others go first, whatever it is doing.
const QUANTUM: u32 = 200;
/// A thread that has rested this often in one call is no longer woken by every write, or two
/// spinning threads could keep waking each other.
const LIGHT_RESTS: u32 = 2;
/// Sequential code may have long honest loops, such as one that clears a table.
const SEQUENTIAL_FACTOR: u32 = 100;

thread_local! {
    static CURRENT: RefCell<Option<Rc<Runtime>>> = const { RefCell::new(None) };
}

/// What a scheduler may vary from run to run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rules {
    /// Lets a spinning thread go on, so that a loop that gives up after some turns can do so.
    pub(crate) keep_spinning: bool,
    /// Freezes this lane after it has made this many accesses.
    pub(crate) freeze: Option<(Lane, u32)>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Status {
    #[default]
    Ready,
    /// Until the line changes.
    Blocked(Line),
    /// Until a call returns or nobody else is ready; if light, also until what it read changes.
    Resting {
        light: bool,
        since: u32,
    },
    Frozen,
    Done,
}

#[derive(Default)]
pub(super) struct Thread {
    pub(super) status: Status,
    pub(super) window: Window,
    /// In weak memory, the call has read old values for long enough.
    pub(super) reads_newest: bool,
    call: usize,
    site: Option<&'static Location<'static>>,
    accesses: u32,
    quantum_used: u32,
    rests: u32,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) threads: Vec<Thread>,
    pub(super) cells: Cells,
    /// The running lane, during the parallel phase.
    pub(super) lane: Option<Lane>,
    /// The call of the sequential phases that is under way.
    sequential_call: Option<usize>,
    steps_since_return: u32,
    ended: bool,
    trace: Vec<TraceStep>,
    /// After a failure they are leaked, since their destructors may not be safe to run.
    handles: ManuallyDrop<Vec<Option<Handle>>>,
}

pub(crate) struct Runtime {
    pub(super) driver: Rc<dyn Driver>,
    pub(super) state: RefCell<State>,
    pub(crate) rules: Cell<Rules>,
    /// Whether some run made a spinning thread wait although it could have gone on.
    pub(crate) pruned: Cell<bool>,
    /// Whether the latest run froze a thread.
    pub(crate) froze: Cell<bool>,
    pub(crate) reporter: Reporter,
    job: Job,
    lanes: Vec<Range<usize>>,
    max_steps: u32,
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

    #[cfg(feature = "shuttle")]
    pub(crate) fn is_ready(&self, lane: Lane) -> bool {
        self.state.borrow().threads[lane].status == Status::Ready
    }

    /// How many coroutines a run needs.
    pub(crate) fn coroutines(&self) -> usize {
        self.lanes.len().max(1)
    }

    /// Starts a run: builds the object and runs the prefix, with no step for the checker to see.
    pub(crate) fn prepare(self: &Rc<Self>) {
        let threads = self.lanes.iter().map(|lane| Thread {
            call: lane.start,
            ..Thread::default()
        });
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

        self.guarded(|| {
            let handles = (self.job.plan.build)(&self.job.scenario.roles, Habitat::Checker);
            *self.state.borrow_mut().handles = handles.into_iter().map(Some).collect();
            self.sequential(Phase::Prefix);
        });
        self.state.borrow_mut().cells.start_parallel();
    }

    /// The body of a lane's coroutine. The last to end runs the suffix.
    pub(crate) fn lane(&self, lane: Lane) {
        if self.lanes.is_empty() {
            return self.conclude();
        }
        self.guarded(|| {
            for call in self.lanes[lane].clone() {
                self.state.borrow_mut().threads[lane].call = call;
                // Without a step of its own, a call would be glued to the return before it.
                self.resume(lane, || self.driver.step(lane, CLOCK));
                self.call(call, Some(lane));
            }
        });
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
            let record = self.log.borrow().snapshot();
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
        let tick = || {
            // Times order calls only if they also order what the calls can see.
            if let Some(weak) = self.driver.weak().filter(|_| lane.is_some()) {
                weak.write(CLOCK, 0, AcqRel);
            }
            log.tick(1)
        };
        let pen = log.pen(index);
        pen.call(tick());
        self.trace(None, || call.text(&self.job.plan));
        let handle = self.state.borrow_mut().handles[call.thread].take();
        let mut handle = ManuallyDrop::new(handle.expect("a thread makes one call at a time"));
        let result = handle(call.op, &call.argument);
        self.unwind_if_ended();
        self.trace(None, || table::returns(result.as_ref()));
        if lane.is_some() {
            self.driver.touch(CLOCK);
        }
        pen.finish(tick(), result);

        let mut state = self.state.borrow_mut();
        state.handles[call.thread] = Some(ManuallyDrop::into_inner(handle));
        state.steps_since_return = 0;
        if let Some(thread) = lane.map(|lane| &mut state.threads[lane]) {
            *thread = Thread {
                call: thread.call,
                accesses: thread.accesses,
                ..Thread::default()
            };
            drop(state);
            self.wake(|thread| matches!(thread.status, Status::Resting { .. }));
        }
    }

    fn guarded(&self, body: impl FnOnce()) {
        if let Err(panic) = panics::catch(body) {
            self.end(FailureKind::Panic, format!("the structure {panic}"));
        }
    }

    /// Reports a failure, unless the run is over already, and releases every thread to unwind.
    fn end(&self, kind: FailureKind, message: String) {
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

    pub(super) fn fail(&self, kind: FailureKind, message: String) -> ! {
        // A destructor that runs during a panic can neither go on nor unwind.
        if panicking() {
            let panic = panics::latest().unwrap_or_default();
            self.end(FailureKind::Panic, format!("the structure {panic}"));
            super::sleep_for_ever();
        }
        self.end(kind, message);
        std::panic::resume_unwind(Box::new(Ended))
    }

    pub(super) fn is_over(&self) -> bool {
        self.state.borrow().ended
    }

    fn unwind_if_ended(&self) {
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

    /// Comes before every access. Returns the running lane, if the access is to be scheduled.
    pub(super) fn begin(&self, site: &'static Location<'static>) -> Option<Lane> {
        self.unwind_if_ended();
        self.reporter.watch.instrumented.store(true, Relaxed);
        let mut state = self.state.borrow_mut();
        state.steps_since_return += 1;
        let lane = state.lane.filter(|_| !panicking());
        let factor = if lane.is_some() { 1 } else { SEQUENTIAL_FACTOR };
        let (steps, limit) = (
            state.steps_since_return,
            self.max_steps.saturating_mul(factor),
        );
        if steps > limit {
            drop(state);
            let message = format!(
                "No call returned in {limit} steps, though {} had turns. This is a limit reached, not a cycle proved.",
                self.describe_stuck()
            );
            self.fail(FailureKind::StepLimit, message + &self.describe_frozen());
        }

        let (lane, rules) = (lane?, self.rules.get());
        let thread = &mut state.threads[lane];
        thread.accesses += 1;
        thread.quantum_used += 1;
        thread.site = Some(site);
        let spins = !rules.keep_spinning && thread.window.repeats(3);
        let status = if rules.freeze == Some((lane, thread.accesses - 1)) {
            Status::Frozen
        } else if thread.quantum_used > QUANTUM {
            (thread.quantum_used, thread.reads_newest) = (0, true);
            Status::Resting {
                light: false,
                since: steps,
            }
        } else if spins && self.driver.weak().is_some() && !thread.reads_newest {
            thread.reads_newest = true;
            thread.window.clear();
            return Some(lane);
        } else if spins {
            thread.rests += 1;
            Status::Resting {
                light: thread.rests <= LIGHT_RESTS,
                since: steps,
            }
        } else {
            return Some(lane);
        };
        drop(state);
        if status == Status::Frozen {
            self.froze.set(true);
            self.trace(Some(site), || "is frozen before this access".to_owned());
        } else {
            self.pruned.set(true);
        }
        self.suspend(lane, status);
        self.state.borrow_mut().threads[lane].window.clear();
        Some(lane)
    }

    /// Waits until another thread changes `line`.
    pub(super) fn block(&self, line: Line, site: &'static Location<'static>) {
        let lane = self.state.borrow().lane.filter(|_| !panicking());
        match lane {
            Some(lane) => self.suspend(lane, Status::Blocked(line)),
            None => {
                let message = format!("A sequential call waits at {site}, and nobody can wake it.");
                self.fail(FailureKind::Deadlock, message)
            }
        }
    }

    fn suspend(&self, lane: Lane, status: Status) {
        self.state.borrow_mut().threads[lane].status = status;
        self.find_successor(lane);
        self.unwind_if_ended();
        while self.state.borrow().threads[lane].status != Status::Ready {
            self.resume(lane, || self.driver.park(lane));
        }
    }

    /// Makes sure that some thread is ready when `lane` stops, or else ends the run.
    fn find_successor(&self, lane: Lane) {
        let mut state = self.state.borrow_mut();
        state.lane = Some(lane);
        let threads = || state.threads.iter().enumerate();
        if threads().any(|(_, thread)| thread.status == Status::Ready) {
            return;
        }
        // A call that may wait is entitled to wait for a frozen thread.
        let frozen = threads().find(|(_, thread)| thread.status == Status::Frozen);
        let counts = |thread: &Thread| {
            frozen.is_none() || !self.job.plan.ops[self.job.scenario.calls[thread.call].op].waits
        };
        let resting = threads().filter_map(|(lane, thread)| match thread.status {
            Status::Resting { since, .. } if counts(thread) => Some((since, lane)),
            _ => None,
        });
        let blocked = threads()
            .any(|(_, thread)| matches!(thread.status, Status::Blocked(_)) && counts(thread));
        let (resting, frozen) = (
            resting.min().map(|(_, lane)| lane),
            frozen.map(|(lane, _)| lane),
        );
        drop(state);
        if let Some(next) = resting.or(frozen.filter(|_| !blocked)) {
            return self.make_ready(next);
        }
        let kind = if frozen.is_some() {
            FailureKind::Blocked
        } else {
            FailureKind::Deadlock
        };
        self.end(
            kind,
            format!(
                "Nothing can wake {}.{}",
                self.describe_stuck(),
                self.describe_frozen()
            ),
        );
    }

    fn make_ready(&self, lane: Lane) {
        let mut state = self.state.borrow_mut();
        let was = std::mem::take(&mut state.threads[lane].status);
        if was != Status::Ready && state.lane != Some(lane) {
            drop(state);
            self.driver.unpark(lane);
        }
    }

    pub(super) fn wake(&self, wanted: impl Fn(&Thread) -> bool) {
        for lane in 0..self.lanes.len() {
            if wanted(&self.state.borrow().threads[lane]) {
                self.make_ready(lane);
            }
        }
    }

    pub(super) fn thread_of(&self, lane: Lane) -> usize {
        self.job.scenario.calls[self.lanes[lane].start].thread
    }

    fn describe(&self, wanted: impl Fn(Status) -> bool) -> String {
        let state = self.state.borrow();
        let threads = state
            .threads
            .iter()
            .filter(|thread| state.lane.is_some() && wanted(thread.status));
        let threads = threads.map(|thread| {
            let call = &self.job.scenario.calls[thread.call];
            let site = thread
                .site
                .map(|site| format!(" at {}:{}", site.file(), site.line()));
            format!(
                "thread {} in {}{}",
                call.thread,
                call.text(&self.job.plan),
                site.unwrap_or_default()
            )
        });
        threads.collect::<Vec<_>>().join(" and ")
    }

    fn describe_stuck(&self) -> String {
        let stuck = self.describe(|status| !matches!(status, Status::Frozen | Status::Done));
        if stuck.is_empty() {
            "the only thread".to_owned()
        } else {
            stuck
        }
    }

    fn describe_frozen(&self) -> String {
        let frozen = self.describe(|status| status == Status::Frozen);
        if frozen.is_empty() {
            frozen
        } else {
            format!("\nFrozen: {frozen}.")
        }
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
