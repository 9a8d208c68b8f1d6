//! Who may go next: blocking, spinning, freezing and the limit on steps.

use std::panic::Location;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::panicking;

use super::spin::Window;
use super::{Lane, Line, Runtime};
use crate::Violation;

/// After this many steps in one call a thread lets the others go first, whatever it is doing.
const QUANTUM: u32 = 200;
/// A thread that has rested this often in one call is no longer woken by every write, or two
/// spinning threads could keep waking each other.
const LIGHT_RESTS: u32 = 2;
/// A constructor or destructor may have long honest loops, such as one that clears a table.
const OUTSIDE_CALLS: u32 = 1000;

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
    /// In weak memory, the checker has chosen a value since its latest step.
    pub(super) has_chosen: bool,
    pub(super) call: usize,
    /// An address above every frame of its calls; 0 before it starts.
    pub(super) stack: usize,
    site: Option<&'static Location<'static>>,
    accesses: u32,
    quantum_used: u32,
    rests: u32,
}

impl Thread {
    pub(super) fn new(call: usize) -> Self {
        Self {
            call,
            ..Self::default()
        }
    }

    /// Forgets what belongs to the call that has just returned.
    pub(super) fn end_call(&mut self) {
        *self = Self {
            accesses: self.accesses,
            stack: self.stack,
            ..Self::new(self.call)
        };
    }
}

impl Runtime {
    #[cfg(feature = "shuttle")]
    pub(crate) fn is_ready(&self, lane: Lane) -> bool {
        self.state.borrow().threads[lane].status == Status::Ready
    }

    /// The running lane, if it is in a call of a run that still counts.
    #[cfg(feature = "shuttle")]
    pub(crate) fn lane_in_call(&self) -> Option<Lane> {
        let state = self.state.borrow();
        let is_running = |lane: &Lane| state.threads[*lane].status == Status::Ready;
        state
            .lane
            .filter(|lane| is_running(lane) && !self.is_over())
    }

    /// With no lane ready that shuttle can run, wakes a spinning one or ends the run.
    #[cfg(feature = "shuttle")]
    pub(crate) fn resolve_foreign_wait(&self) {
        let is_resting = |thread: &Thread| matches!(thread.status, Status::Resting { .. });
        if self.state.borrow().threads.iter().any(is_resting) {
            return self.wake(is_resting);
        }
        self.end_in_deadlock();
    }

    #[cfg(feature = "shuttle")]
    pub(crate) fn enter(&self, lane: Lane) {
        self.state.borrow_mut().lane = Some(lane);
    }

    pub(crate) fn end_in_deadlock(&self) {
        let (stuck, frozen) = (self.describe_stuck(), self.describe_frozen());
        let kind = if frozen.is_empty() {
            Violation::Deadlock
        } else {
            Violation::Blocking
        };
        self.end(kind, format!("Nothing can wake {stuck}.{frozen}"));
    }

    /// Notes that the structure uses the checker's own primitives. What they order is not known, so
    /// from here on no load sees an old value, and no data race is reported.
    pub(crate) fn found_foreign(&self, note: &'static str) {
        self.is_foreign.set(true);
        self.model.set(super::Model::SequentiallyConsistent);
        self.reporter.watch.foreign.get_or_init(|| note);
    }

    /// A checker's own primitives switch threads behind the runtime's back, so then the running
    /// lane is told by the stack that it is on.
    pub(super) fn find_running_lane(&self) {
        let mut state = self.state.borrow_mut();
        if self.is_foreign.get() && state.lane.is_some() {
            let here = super::unseen::stack_pointer();
            let depth = |lane: &Lane| state.threads[*lane].stack.wrapping_sub(here);
            state.lane = (0..state.threads.len()).min_by_key(depth);
        }
    }

    /// Comes before every access. Returns the running lane, if the access is to be scheduled.
    pub(super) fn begin(&self, site: &'static Location<'static>) -> Option<Lane> {
        self.unwind_if_ended();
        self.find_running_lane();
        self.reporter.watch.instrumented.store(true, Relaxed);
        self.reporter.watch.steps.fetch_add(1, Relaxed);
        let mut state = self.state.borrow_mut();
        state.steps_since_return += 1;
        let lane = state.lane.filter(|_| !panicking());
        if lane != state.lane {
            // The structure may catch this panic, and its destructors run unscheduled.
            self.pruned.set(true);
        }
        let in_call = state.lane.or(state.sequential_call).is_some();
        let factor = if in_call { 1 } else { OUTSIDE_CALLS };
        let (steps, limit) = (
            state.steps_since_return,
            self.max_steps.saturating_mul(factor),
        );
        if steps > limit {
            drop(state);
            let message = format!(
                "No call returned in {limit} steps, though {} had turns. This is a limit reached, \
                 not a cycle proved.",
                self.describe_stuck()
            );
            self.fail(Violation::StepLimit, message + &self.describe_frozen());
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
        } else if spins && self.is_weak() && !thread.reads_newest {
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
                self.fail(Violation::Deadlock, message)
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
    pub(super) fn find_successor(&self, lane: Lane) {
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
        self.end_in_deadlock();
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
}
