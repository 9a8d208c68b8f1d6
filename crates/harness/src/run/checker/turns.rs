//! Pausing and waking lanes as `lariat_scheduler::Turns` says, and the limit on steps.

use std::sync::atomic::Ordering::Relaxed;
use std::thread::panicking;

use lariat_scheduler::{Status, Successor};
use lariat_sync::hook::Site;

use super::driver::{Lane, Line};
use super::runtime::{Runtime, sleep_for_ever};
use super::unseen;
use crate::run::supervisor::Message;
use crate::run::violation::Violation;

/// A constructor or destructor may have long honest loops, such as one that clears a table.
const OUTSIDE_CALLS: u32 = 1000;

/// What shuttle's scheduler asks.
#[cfg(feature = "shuttle")]
impl Runtime {
    pub(crate) fn is_ready(&self, lane: Lane) -> bool {
        self.state.borrow().turns.status(lane) == Status::Ready
    }

    /// The running lane, if it is in a call of a run that still counts.
    pub(crate) fn lane_in_call(&self) -> Option<Lane> {
        let lane = self.state.borrow().lane;
        lane.filter(|lane| self.is_ready(*lane) && !self.is_over())
    }

    /// A lane goes on inside one of shuttle's own primitives.
    pub(crate) fn enter(&self, lane: Lane) {
        self.state.borrow_mut().lane = Some(lane);
    }

    /// With no lane ready that shuttle can run, wakes those that spin, or ends the run.
    pub(crate) fn resolve_foreign_wait(&self) {
        if !self.wake(|status| matches!(status, Status::Resting { .. })) {
            self.end_in_deadlock();
        }
    }
}

impl Runtime {
    /// A checker's own primitives switch threads behind the runtime's back, so then the running
    /// lane is told by the stack that it is on.
    pub(super) fn find_running_lane(&self) {
        let mut state = self.state.borrow_mut();
        if self.is_foreign.get() && state.lane.is_some() {
            let here = unseen::stack_pointer();
            let depth = |lane: &Lane| state.positions[*lane].stack.wrapping_sub(here);
            state.lane = (0..self.lanes.len()).min_by_key(depth);
        }
    }

    /// Comes before every access. Returns the running lane, if the access is to be scheduled.
    pub(super) fn begin(&self, site: Site) -> Option<Lane> {
        self.unwind_if_ended();
        self.find_running_lane();
        self.outbox.progress.steps.fetch_add(1, Relaxed);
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
            let (stuck, frozen) = self.describe_stuck();
            let message = format!(
                "No call returned in {limit} steps, though {stuck} had turns. This is a limit \
                 reached, not a cycle proved.{frozen}"
            );
            self.fail(Violation::StepLimit, message);
        }

        let lane = lane?;
        state.positions[lane].site = Some(site);
        let status = state.turns.before_access(lane, steps);
        drop(state);
        match status {
            Status::Ready => return Some(lane),
            Status::Frozen => {
                self.froze.set(true);
                self.mark(site, "is frozen before this access");
            }
            _ => {
                self.pruned.set(true);
                self.outbox.progress.assume("a thread that spins is paused");
            }
        }
        self.wait_until_ready(lane);
        Some(lane)
    }

    /// Waits until another thread changes `line`.
    pub(super) fn block(&self, line: Line, site: Site) {
        let lane = self.state.borrow().lane;
        let Some(lane) = lane.filter(|_| !panicking()) else {
            let message = format!("A sequential call waits at {site}, and nobody can wake it.");
            self.fail(Violation::Deadlock, message)
        };
        self.state
            .borrow_mut()
            .turns
            .set(lane, Status::Blocked(line));
        self.wait_until_ready(lane);
    }

    fn wait_until_ready(&self, lane: Lane) {
        self.find_successor(lane);
        self.unwind_if_ended();
        while self.state.borrow().turns.status(lane) != Status::Ready {
            self.resume(lane, || self.driver.park(lane));
        }
    }

    /// Makes sure that some thread is ready when `lane` stops, or else ends the run.
    pub(super) fn find_successor(&self, lane: Lane) {
        let mut state = self.state.borrow_mut();
        state.lane = Some(lane);
        let op = |lane: Lane| self.job.scenario.calls[state.positions[lane].call].op;
        let successor = (state.turns).successor(|lane| self.job.plan.ops[op(lane)].waits);
        drop(state);
        match successor {
            Successor::Ready => {}
            Successor::Wake(next) => {
                self.state.borrow_mut().turns.set(next, Status::Ready);
                self.unpark([next].into_iter().collect());
            }
            Successor::Stuck { .. } => self.end_in_deadlock(),
        }
    }

    pub(crate) fn end_in_deadlock(&self) {
        let (stuck, frozen) = self.describe_stuck();
        let kind = match frozen.is_empty() {
            true => Violation::Deadlock,
            false => Violation::Blocking,
        };
        self.end(kind, format!("Nothing can wake {stuck}.{frozen}"));
    }

    /// The same when the checker itself has found the deadlock, and is in no state to go on.
    pub(crate) fn abandon_in_deadlock(&self) -> ! {
        let (stuck, _) = self.describe_stuck();
        let record = self.state.borrow().log.snapshot();
        self.outbox.count(&record);
        let message = format!("Nothing can wake {stuck}.");
        (self.outbox).send(Message::Fault(
            Violation::Deadlock,
            message,
            self.run(record),
        ));
        sleep_for_ever()
    }

    /// The unfinished threads in words, and a line about the frozen one if there is one.
    fn describe_stuck(&self) -> (String, String) {
        let state = self.state.borrow();
        let describe = |wanted: fn(Status) -> bool| {
            let lanes = state
                .turns
                .with_status(wanted)
                .filter(|_| state.lane.is_some());
            let threads = lanes.map(|lane| {
                let position = &state.positions[lane];
                let call = &self.job.scenario.calls[position.call];
                let site = position
                    .site
                    .map(|at| format!(" at {}:{}", at.file(), at.line()));
                let (name, site) = (call.text(&self.job.plan), site.unwrap_or_default());
                format!("thread {} in {name}{site}", call.thread)
            });
            threads.reduce(|all, thread| format!("{all} and {thread}"))
        };
        let stuck = describe(|status| !matches!(status, Status::Frozen | Status::Done));
        let frozen = describe(|status| status == Status::Frozen);
        (
            stuck.unwrap_or("the only thread".to_owned()),
            frozen
                .map(|frozen| format!("\nFrozen: {frozen}."))
                .unwrap_or_default(),
        )
    }
}
