//! One run of a scenario, from building the object to dropping it.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::Arc;

use lariat_scheduler::Status;
use lariat_trace::{Kind, Step};

use super::driver::{CLOCK, Driver, Lane, Model};
use super::runtime::{Runtime, State};
use super::unseen::{self, Snapshot};
use crate::describe::Backend;
use crate::generate::Phase;
use crate::run::supervisor::Outbox;
use crate::run::trace;
use crate::run::violation::Violation;
use crate::support::panics;

thread_local! {
    static CURRENT: RefCell<Option<Rc<Runtime>>> = const { RefCell::new(None) };
}

/// Runs `explore` with a runtime behind `lariat::sync` and `Memory` on this thread.
pub(crate) fn with_runtime(
    outbox: &Outbox,
    driver: Rc<dyn Driver>,
    max_steps: u32,
    explore: impl FnOnce(&Rc<Runtime>),
) {
    if let Some(note) = outbox.job.plan.unseen {
        outbox.progress.unseen.get_or_init(|| note);
    }
    let runtime = Rc::new(Runtime::new(outbox, driver, max_steps));
    CURRENT.set(Some(Rc::clone(&runtime)));
    lariat_sync::hook::install(&*runtime, || explore(&runtime));
    #[cfg(feature = "model")]
    super::machine::uninstall();
    CURRENT.take();
}

impl Runtime {
    pub(crate) fn current() -> Rc<Self> {
        let current = CURRENT.with_borrow(Clone::clone);
        current.expect("a runtime is installed")
    }

    /// How many coroutines a run needs.
    pub(crate) fn coroutines(&self) -> usize {
        self.lanes.len().max(1)
    }

    /// Starts a run: builds the object and runs the prefix, with no step for the checker to see.
    pub(crate) fn prepare(self: &Rc<Self>) {
        let state = State::new(&self.job, &self.lanes, self.rules.get(), self.model.get());
        *self.outbox.progress.logs() = vec![Arc::clone(&state.log)];
        *self.state.borrow_mut() = state;
        self.froze.set(false);
        #[cfg(feature = "model")]
        super::machine::install(self, self.job.scenario.roles.len());

        self.guarded(|| {
            let built = (self.job.plan.build)(&self.job.scenario.roles, Backend::Installed);
            *self.state.borrow_mut().handles = built.handles.into_iter().map(Some).collect();
            self.sequential(Phase::Prefix);
            // SAFETY: the handles keep the object alive until the parallel phase is over, only that
            // phase looks at the snapshot, and all its lanes run on this thread.
            self.state.borrow_mut().object = unsafe { Snapshot::new(built.object) };
        });
        let is_void = self.look_for_foreign();
        let mut state = self.state.borrow_mut();
        state.ended |= is_void;
        state.steps_since_return = 0;
        state.names.clear();
        if let Some(statics) = &mut *self.statics.borrow_mut() {
            statics.start_run();
        }
    }

    /// The body of a lane's coroutine. The last to end runs the suffix.
    pub(crate) fn lane(&self, lane: Lane) {
        if self.lanes.is_empty() {
            return self.conclude();
        }
        self.state.borrow_mut().positions[lane].stack = unseen::stack_pointer();
        self.guarded(|| {
            for call in self.lanes[lane].clone() {
                self.state.borrow_mut().positions[lane].call = call;
                // Without a step of its own, a call would be glued to the return before it.
                self.resume(lane, || {
                    if self.model.get() != Model::Buffered {
                        self.driver.step(lane, CLOCK);
                    }
                });
                self.state.borrow_mut().memory.start_call(lane);
                self.call(call, Some(lane));
            }
        });
        self.look_for_foreign();
        let mut state = self.state.borrow_mut();
        state.turns.set(lane, Status::Done);
        let unfinished = state.turns.with_status(|status| status != Status::Done);
        drop(state);
        if unfinished.is_empty() {
            self.conclude()
        } else {
            self.find_successor(lane)
        }
    }

    fn look_for_foreign(&self) -> bool {
        let note = self.driver.finds_foreign();
        note.inspect(|note| self.found_foreign(note)).is_some()
    }

    fn conclude(&self) {
        self.state.borrow_mut().lane = None;
        self.judge_statics();
        self.guarded(|| {
            self.unwind_if_ended();
            self.sequential(Phase::Suffix);
            let handles = std::mem::take(&mut *self.state.borrow_mut().handles);
            let has_owners = self.is_foreign.get() && self.driver.checks_owners();
            if has_owners && self.job.scenario.keeps_guards(&self.job.plan) {
                std::mem::forget(handles);
            }
        });
        if !self.is_over() && !self.driver.is_void() {
            let mut record = self.state.borrow().log.snapshot();
            record.is_buffered = self.model.get() == Model::Buffered;
            let seen = &mut self.seen.borrow_mut();
            self.outbox.finish(record, seen, |record| self.run(record));
        }
    }

    fn sequential(&self, phase: Phase) {
        for call in self.job.scenario.phase(phase) {
            let mut state = self.state.borrow_mut();
            (state.sequential_call, state.steps_since_return) = (Some(call), 0);
            drop(state);
            self.call(call, None);
            self.state.borrow_mut().sequential_call = None;
        }
    }

    fn call(&self, index: usize, lane: Option<Lane>) {
        let call = &self.job.scenario.calls[index];
        let log = Arc::clone(&self.state.borrow().log);
        let writer = log.writer(index);
        writer.call(log.tick(1));
        // Shrinking leaves only parallel calls that matter. Those around them set the scene.
        let matters = lane.is_some() || self.lanes.is_empty();
        self.note(|thread| {
            Step::new(thread, Kind::Call, call.text(&self.job.plan)).mattering(matters)
        });
        let handle = self.state.borrow_mut().handles[call.thread].take();
        let mut handle = ManuallyDrop::new(handle.expect("a thread makes one call at a time"));
        let result = handle(call.op, &call.argument, &|it| writer.sleep(it));
        self.unwind_if_ended();
        self.find_running_lane();
        if let Some(lane) = lane {
            self.look_for_unseen_state();
            self.tick_return(lane);
            let had_timeout = self.state.borrow_mut().positions[lane].had_timeout.take();
            if had_timeout == Some(false) && !self.job.plan.ops[call.op].refusals.is_empty() {
                writer.had_no_timeout();
            }
        }
        self.note(|thread| Step::new(thread, Kind::Return, trace::returns(result.as_ref())));
        writer.finish(log.tick(1), result);

        let mut state = self.state.borrow_mut();
        state.handles[call.thread] = Some(ManuallyDrop::into_inner(handle));
        state.steps_since_return = 0;
        if let Some(lane) = lane {
            let position = &mut state.positions[lane];
            (position.site, position.has_chosen) = (None, false);
            let woken = state.turns.returned(lane);
            drop(state);
            self.unpark(woken);
        }
    }

    /// A return is an access to the recorder's clock, glued to the step before it.
    fn tick_return(&self, lane: Lane) {
        if self.model.get() == Model::Buffered {
            return;
        }
        // To reorder a glued access, loom switches threads at its latest choice before it. That must
        // not be the choice of a value, which lies in the middle of an access.
        if self.state.borrow().positions[lane].has_chosen {
            self.resume(lane, || self.driver.step(lane, CLOCK));
        } else {
            self.driver.touch(CLOCK);
        }
        self.state.borrow_mut().memory.flush_at_return(lane);
    }

    fn guarded(&self, body: impl FnOnce()) {
        if let Err(panic) = panics::catch(body) {
            if self.driver.is_deadlock(&panic.to_string()) {
                self.abandon_in_deadlock();
            }
            self.end(Violation::Panic, format!("the structure {panic}"));
        }
    }
}
