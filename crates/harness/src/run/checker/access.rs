//! Atomic accesses, fences and plain accesses, as both `lariat::sync` and `Memory` make them.

use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};
use std::thread::panicking;

use lariat_scheduler::{Intent, Observation};
use lariat_sync::hook::{Action, Effect, Object, Site};

use super::driver::{Lane, Line, seq_cst_line};
use super::runtime::Runtime;
use super::unseen;
use crate::run::violation::Violation;

/// One atomic access that is about to happen.
#[derive(Clone, Copy)]
pub(super) struct Access<'a> {
    pub(super) cell: u64,
    pub(super) line: Line,
    pub(super) action: Action,
    pub(super) site: Site,
    /// Overwrites the cell, so that the access can meet an old value. Without it, as for a lock,
    /// the access always meets the newest.
    pub(super) set: Option<&'a dyn Fn(u64)>,
}

/// What an access saw and did.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub(super) bits: u64,
    pub(super) written: Option<u64>,
    /// It read or followed a write that is not the newest.
    pub(super) stale: bool,
}

fn intent(action: Action) -> Intent {
    match action {
        Action::Load(order) => Intent::Load(order),
        Action::Store(order) => Intent::Store(order),
        Action::Update {
            success,
            failure,
            expected,
        } => expected.map_or(Intent::Update(success), |expected| Intent::Compare {
            expected,
            success,
            failure,
        }),
    }
}

/// The ordering that applies to an access, once it is known whether it wrote.
fn ordering(action: Action, wrote: bool) -> Ordering {
    match action {
        Action::Update { failure, .. } if !wrote => failure,
        Action::Load(order) | Action::Store(order) | Action::Update { success: order, .. } => order,
    }
}

impl Runtime {
    /// Waits for this thread's turn, and then calls `perform`.
    pub(super) fn access(&self, access: Access, perform: &mut dyn FnMut() -> Effect) -> Seen {
        let Access { line, site, .. } = access;
        if site.file() != crate::describe::polling::EXECUTOR_FILE {
            self.outbox.progress.instrumented.store(true, Relaxed);
        }
        let lane = self.begin(site);
        let position = lane.and_then(|lane| {
            self.resume(lane, || self.driver.step(lane, line));
            self.choose_write(lane, access)
        });
        self.perform(access, position, perform)
    }

    /// Waits for this thread's turn to take a step that consists of several accesses.
    #[cfg(feature = "model")]
    pub(super) fn open_block(&self, line: Line, site: Site) {
        if let Some(lane) = self.begin(site) {
            self.resume(lane, || self.driver.step(lane, line));
        }
    }

    /// One of those accesses. It meets the newest write.
    #[cfg(feature = "model")]
    pub(super) fn access_in_block(
        &self,
        access: Access,
        perform: &mut dyn FnMut() -> Effect,
    ) -> Seen {
        if self.state.borrow().lane.is_some() && !panicking() {
            self.driver.touch(access.line);
        }
        self.perform(access, None, perform)
    }

    fn perform(
        &self,
        access: Access,
        position: Option<usize>,
        perform: &mut dyn FnMut() -> Effect,
    ) -> Seen {
        let Access {
            cell, line, site, ..
        } = access;
        let old =
            position.and_then(|at| self.state.borrow().memory.writes()?.overwritten(cell, at));
        let effect = match old.zip(access.set) {
            Some(((old, newest), set)) => {
                set(old);
                let effect = perform();
                set(newest);
                effect
            }
            None => perform(),
        };
        let Effect { found, written } = effect;
        let mut state = self.state.borrow_mut();
        // A destructor that runs during a panic is not scheduled, but its writes count.
        if let Some(lane) = state.lane {
            let order = ordering(access.action, written.is_some());
            let reads = !matches!(access.action, Action::Store(_));
            (state.memory).atomic(lane, (cell, position), (order, reads), effect);
            let observation = Observation {
                location: line,
                seen: found,
                written,
                site,
            };
            state.turns.observe(lane, observation);
            if old.is_none() && written.is_some_and(|written| written != found) {
                let woken = state.turns.changed(lane, line);
                drop(state);
                self.unpark(woken);
            }
        }
        Seen {
            bits: found,
            written,
            stale: old.is_some(),
        }
    }

    /// In weak memory, picks the write that an access reads or follows. `None` is the newest.
    fn choose_write(&self, lane: Lane, access: Access) -> Option<usize> {
        let intent = intent(access.action);
        let mut state = self.state.borrow_mut();
        let mut positions = state.memory.writes()?.positions(lane, access.cell, intent);
        state.positions[lane].has_chosen = false;
        let is_settled = positions.len() < 2 || state.turns.reads_newest(lane);
        drop(state);
        let orders = match intent {
            Intent::Compare {
                success, failure, ..
            } => [success, failure],
            Intent::Load(order) | Intent::Store(order) | Intent::Update(order) => [order; 2],
        };
        if orders.contains(&SeqCst) {
            self.driver.touch(seq_cst_line(lane));
        }
        access.set?;
        if orders != [SeqCst; 2] {
            self.has_weak_access.set(true);
        }
        if is_settled || self.acquire_if_dropping_arc(lane, access.site) {
            return None;
        }
        // A search that is cut short has mostly taken the first option. For a load that should be
        // the oldest value, and for a write the usual place.
        if !matches!(intent, Intent::Load(_)) {
            positions.reverse();
        }
        self.state.borrow_mut().positions[lane].has_chosen = true;
        Some(positions[self.choose(positions.len())])
    }

    pub(super) fn fence(&self, order: Ordering, site: Site) {
        if !self.is_weak() || order == Relaxed {
            return;
        }
        let Some(lane) = self.begin(site) else { return };
        if order == SeqCst {
            self.resume(lane, || self.driver.step(lane, seq_cst_line(lane)));
            let others = (0..self.lanes.len()).filter(|other| *other != lane);
            others.for_each(|other| self.driver.touch(seq_cst_line(other)));
        }
        self.state.borrow_mut().memory.fence(lane, order);
        self.trace(site, || format!("fence {order:?}"));
    }

    /// An access to plain data. It is no step: a race shows in whichever order the two come.
    pub(super) fn plain(&self, cell: u64, writes: bool, site: Site, name: impl FnOnce() -> String) {
        let mut state = self.state.borrow_mut();
        let Some(lane) = state.lane else { return };
        let Some(earlier) = state.memory.plain(lane, cell, writes, site) else {
            return;
        };
        drop(state);
        let verb = |writes| if writes { "write" } else { "read" };
        self.race(lane, site, verb(writes), || {
            let first = self.describe(verb(earlier.writes), earlier.thread, earlier.site);
            format!("The {first} of {}", name())
        });
    }

    /// Comes before every access to a wrapper, which a trace calls `kind`.
    pub(super) fn meet(&self, kind: &'static str, object: Object, site: Site) {
        self.find_running_lane();
        if let Some(statics) = &mut *self.statics.borrow_mut() {
            statics.exclude(object.address, object.size);
        }
        let mut state = self.state.borrow_mut();
        let Some(lane) = state.lane else { return };
        state.object.exclude(object);
        let own_stack = unseen::stack_pointer()..state.positions[lane].stack;
        // To move it into a variable, as `Arc::into_inner` does, a thread has to own it alone. But
        // a cell that came by a path that the checker saw has to be ordered by that path.
        if state.memory.has_moved(lane, object)
            && own_stack.contains(&object.address)
            && !(kind == "cell" && state.memory.has_flowed_to(lane, object.id, site))
        {
            state.memory.acquire_all(lane);
        }
        let maker = state.memory.unordered_maker(lane, object);
        let is_small = state.object.is_small();
        drop(state);
        if is_small {
            self.look_for_unseen_state();
        }
        if let Some(maker) = maker {
            self.race(lane, site, "access", || {
                let (name, thread) = (self.name(kind, object.id), self.thread_of(maker));
                format!("Making {name} is a plain write by thread {thread}, which")
            });
        }
    }

    pub(super) fn look_for_unseen_state(&self) {
        let unseen = &self.outbox.progress.unseen;
        if unseen.get().is_none() && self.state.borrow_mut().object.has_changed() {
            unseen.get_or_init(|| "the object changes outside `lariat::sync`, unscheduled");
        }
        // A search that has left schedules out is not exhaustive anyway, and its runs can be long.
        let mut statics = self.statics.borrow_mut();
        statics.take_if(|_| self.pruned.get() || self.is_weak());
        if let Some(statics) = &mut *statics {
            statics.look();
        }
    }

    /// Comes after the parallel phase.
    pub(super) fn judge_statics(&self) {
        self.statics.borrow_mut().take_if(|statics| {
            let changes_static = &self.outbox.progress.changes_static;
            changes_static.store(statics.end_run(), Relaxed);
            !statics.is_undecided()
        });
    }

    /// The last owner of an `Arc` has acquired what the others did before they let go of it. When
    /// that was is not known, so it acquires all that they have done.
    fn acquire_if_dropping_arc(&self, lane: Lane, site: Site) -> bool {
        if !self.job.plan.is_native {
            return false;
        }
        let top = self.state.borrow().positions[lane].stack;
        self.outbox.progress.busy.store(true, Relaxed);
        let is_dropping = unseen::is_dropping_arc(site, top.wrapping_sub(unseen::stack_pointer()));
        self.outbox.progress.busy.store(false, Relaxed);
        if is_dropping {
            self.state.borrow_mut().memory.acquire_all(lane);
        }
        is_dropping
    }

    /// Ends the run with a data race, unless something that the checker cannot see may order it.
    fn race(&self, lane: Lane, site: Site, verb: &str, first: impl FnOnce() -> String) {
        if !panicking() && !self.is_foreign.get() && !self.acquire_if_dropping_arc(lane, site) {
            let second = self.describe(verb, lane, site);
            let message = format!("{} does not happen before the {second}.", first());
            self.mark(site, &format!("this {verb} is a data race"));
            self.fail(Violation::DataRace, message);
        }
    }

    fn describe(&self, verb: &str, lane: Lane, site: Site) -> String {
        let thread = self.thread_of(lane);
        format!(
            "{verb} by thread {thread} at {}:{}",
            site.file(),
            site.line()
        )
    }

    /// A number below `options`; outside the parallel phase, 0.
    pub(super) fn choose(&self, options: usize) -> usize {
        let lane = self
            .state
            .borrow()
            .lane
            .filter(|_| options > 1 && !panicking());
        if lane.is_none() && options > 1 {
            self.pruned.set(true);
        }
        lane.map_or(0, |lane| self.resume(lane, || self.driver.choose(options)))
    }

    /// How a trace shows an ordering: only where it matters.
    pub(super) fn ordering(&self, action: Action, seen: Seen) -> String {
        let order = ordering(action, seen.written.is_some());
        match (seen.stale, seen.written) {
            _ if !self.is_weak() => String::new(),
            (false, _) => format!(" ({order:?})"),
            (true, None) => format!(" ({order:?}, stale)"),
            (true, Some(_)) => format!(" ({order:?}, overtakes a write)"),
        }
    }
}
