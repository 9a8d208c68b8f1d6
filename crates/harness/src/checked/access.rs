//! Atomic accesses, fences and plain accesses, as both `lariat::sync` and `Memory` make them.

use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};

use lariat_sync::hook::{self, Action, Effect, Object, Site};
use rustc_hash::FxHashMap;

use super::causality::{Causality, Clock};
use super::runtime::Runtime;
use super::spin::Observation;
use super::turns::Status;
use super::unseen::{self, Snapshot};
use super::weak::{Intent, WeakMemory};
use super::{Lane, Line, Model, seq_cst_line};
use crate::Violation;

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

/// What a write hands to its readers: its clocks in `Cells::causality` and in `Cells::flow`.
type Published = [Clock; 2];

/// What a run knows about memory.
#[derive(Default)]
pub(super) struct Cells {
    /// With sequential consistency, what the newest write to each cell published.
    newest: FxHashMap<u64, Clock>,
    pub(super) weak: WeakMemory<Published>,
    causality: Causality,
    /// In weak memory, happens-before as it would be if every access were `SeqCst`. It shows what
    /// a thread can have learned through the accesses that the checker sees.
    flow: Causality,
    /// In weak memory, when each epoch began: its number, the running lane, and its time in
    /// `causality` and in `flow`.
    epochs: Vec<(u64, Lane, [u32; 2])>,
    /// For each atomic or lock that a lane made, its index in `epochs`.
    births: FxHashMap<u64, usize>,
    /// Where each atomic and cell was at its latest access, and a bit for each lane that used it there.
    addresses: FxHashMap<u64, (usize, u8)>,
    pub(super) object: Snapshot,
    /// The states of locks and condition variables.
    pub(super) words: FxHashMap<u64, u64>,
    /// Each lock that a writer waits for, with that writer.
    pub(super) waiting_writers: Vec<(u64, Option<Lane>)>,
    /// Small numbers for the trace, by kind and identity.
    names: FxHashMap<&'static str, FxHashMap<u64, usize>>,
}

impl Cells {
    pub(super) fn start_parallel(&mut self, object: Snapshot) {
        self.names.clear();
        self.object = object;
    }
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
        let lane = self.begin(site);
        if let Some(lane) = lane {
            self.resume(lane, || self.driver.step(lane, line));
            self.state.borrow_mut().threads[lane].has_chosen = false;
        }
        let position = lane.and_then(|lane| self.choose_write(lane, access));
        let old =
            position.and_then(|at| self.state.borrow().cells.weak.overwritten(access.cell, at));
        let effect = match old.zip(access.set) {
            Some(((old, newest), set)) => {
                set(old);
                let effect = perform();
                set(newest);
                effect
            }
            None => perform(),
        };
        let seen = Seen {
            bits: effect.found,
            written: effect.written,
            stale: old.is_some(),
        };
        // A destructor that runs during a panic is not scheduled, but its writes count.
        let Some(lane) = lane.or(self.state.borrow().lane) else {
            return seen;
        };
        match self.model.get() {
            Model::SequentiallyConsistent => self.order(lane, access, effect),
            _ => self.order_weakly(lane, access, effect, position),
        }
        self.state.borrow_mut().threads[lane]
            .window
            .push(Observation {
                line,
                seen: seen.bits,
                written: seen.written,
                site,
            });
        if !seen.stale && seen.written.is_some_and(|written| written != seen.bits) {
            self.changed(lane, line);
        }
        seen
    }

    /// In weak memory, picks the write that an access reads or follows. `None` is the newest.
    fn choose_write(&self, lane: Lane, access: Access) -> Option<usize> {
        if !self.is_weak() {
            return None;
        }
        let orders = [true, false].map(|wrote| ordering(access.action, wrote));
        if orders.contains(&SeqCst) {
            self.driver.touch(seq_cst_line(lane));
        }
        access.set?;
        if orders[0] != SeqCst
            || matches!(
                access.action,
                Action::Update {
                    expected: Some(_),
                    ..
                }
            ) && orders[1] != SeqCst
        {
            self.has_weak_access.set(true);
        }
        let state = self.state.borrow();
        let mut positions = (state.cells.weak).positions(lane, access.cell, intent(access.action));
        let is_settled = positions.len() < 2 || state.threads[lane].reads_newest;
        drop(state);
        if is_settled || self.acquire_if_dropping_arc(lane, access.site) {
            return None;
        }
        // A search that is cut short has mostly taken the first option. For a load that should be
        // the oldest value, and for a write the usual place.
        if !matches!(access.action, Action::Load(_)) {
            positions.reverse();
        }
        self.state.borrow_mut().threads[lane].has_chosen = true;
        Some(positions[self.choose(positions.len())])
    }

    /// Applies an access to happens-before, as if it were `SeqCst`.
    fn order(&self, lane: Lane, access: Access, effect: Effect) {
        let cells = &mut self.state.borrow_mut().cells;
        let published = cells.newest.entry(access.cell).or_default();
        if !matches!(access.action, Action::Store(_)) {
            cells.causality.read(lane, published, SeqCst);
        }
        if effect.written.is_some() {
            *published = cells.causality.write(lane, SeqCst);
        }
    }

    /// Applies an access with its own ordering, to happens-before and to weak memory.
    fn order_weakly(&self, lane: Lane, access: Access, effect: Effect, position: Option<usize>) {
        let order = ordering(access.action, effect.written.is_some());
        let reads = !matches!(access.action, Action::Store(_));
        let mut state = self.state.borrow_mut();
        let cells = &mut state.cells;
        let newest = cells.weak.start(access.cell, effect.found);
        let position = position.unwrap_or(newest);
        let mut published = Published::default();
        if reads {
            published = *cells.weak.read(lane, access.cell, position, order);
            cells.causality.read(lane, &published[0], order);
            cells.flow.read(lane, &published[1], SeqCst);
        }
        if let Some(bits) = effect.written {
            published[0].join(&cells.causality.write(lane, order));
            published[1].join(&cells.flow.write(lane, SeqCst));
            (cells.weak).write(
                lane,
                (access.cell, position),
                (order, reads),
                bits,
                published,
            );
        }
        drop(state);
        self.start_epoch(lane);
    }

    /// From here until the next epoch, what is made is made by `lane`, after all it has released.
    pub(super) fn start_epoch(&self, lane: Lane) {
        let cells = &mut self.state.borrow_mut().cells;
        let times = [cells.causality.tick(lane), cells.flow.tick(lane)];
        cells.epochs.push((hook::next_epoch(), lane, times));
    }

    /// Comes before every access to a wrapper, which a trace calls `kind`.
    pub(super) fn meet(&self, kind: &'static str, object: Object, site: Site) {
        self.find_running_lane();
        let mut state = self.state.borrow_mut();
        let Some(lane) = state.lane else { return };
        let (own_stack, cells) = (
            unseen::stack_pointer()..state.threads[lane].stack,
            &mut state.cells,
        );
        cells.object.exclude(object);
        let (address, users) = cells.addresses.entry(object.id).or_default();
        let has_moved = std::mem::replace(address, object.address) != object.address;
        let was_shared = *users & !(1 << lane) != 0;
        *users = if has_moved { 0 } else { *users } | 1 << lane;
        // To move it into a variable, as `Arc::into_inner` does, a thread has to own it alone. But
        // a cell that came by a path that the checker saw has to be ordered by that path.
        if own_stack.contains(&object.address)
            && has_moved
            && was_shared
            && (kind != "cell"
                || !self.is_weak()
                || cells.flow.plain(lane, object.id, true, site).is_some())
        {
            cells.causality.acquire_all(lane);
            cells.weak.acquire_all(lane);
        }
        if let Some(born) = object.born {
            let epoch = cells.epochs.partition_point(|epoch| epoch.0 <= born);
            cells
                .births
                .extend(epoch.checked_sub(1).map(|epoch| (object.id, epoch)));
        }
        let birth = cells
            .births
            .get(&object.id)
            .map(|epoch| cells.epochs[*epoch]);
        let is_small = cells.object.is_small();
        let unordered =
            birth.filter(|(_, maker, time)| !cells.causality.has_seen(lane, *maker, time[0]));
        // If no access that the checker saw led here, something else did, such as a `OnceLock`.
        let is_race =
            unordered.is_some_and(|(_, maker, time)| cells.flow.has_seen(lane, maker, time[1]));
        if unordered.is_some() && !is_race {
            cells.births.remove(&object.id);
        }
        drop(state);
        if is_small {
            self.look_for_unseen_state();
        }
        if let Some((_, maker, _)) = unordered.filter(|_| is_race) {
            self.race(lane, site, || {
                format!(
                    "Making {} is a plain write by thread {}, which does not happen before the \
                     access by thread {} at {}:{}.",
                    self.name(kind, object.id),
                    self.thread_of(maker),
                    self.thread_of(lane),
                    site.file(),
                    site.line()
                )
            });
        }
    }

    /// Forgets where a cell was: one that has just been made is still to be moved to its place.
    pub(super) fn forget_address(&self, id: u64) {
        self.state.borrow_mut().cells.addresses.remove(&id);
    }

    pub(super) fn look_for_unseen_state(&self) {
        let unseen = &self.reporter.watch.unseen;
        if unseen.get().is_none() && self.state.borrow_mut().cells.object.has_changed() {
            unseen.get_or_init(|| "the object changes outside `lariat::sync`, unscheduled");
        }
    }

    /// The last owner of an `Arc` has acquired what the others did before they let go of it. When
    /// that was is not known, so it acquires all that they have done.
    fn acquire_if_dropping_arc(&self, lane: Lane, site: Site) -> bool {
        if !self.job.plan.is_native {
            return false;
        }
        let depth = (self.state.borrow().threads[lane].stack).wrapping_sub(unseen::stack_pointer());
        self.reporter.watch.busy.store(true, Relaxed);
        let is_dropping = unseen::is_dropping_arc(site, depth);
        self.reporter.watch.busy.store(false, Relaxed);
        if is_dropping {
            let cells = &mut self.state.borrow_mut().cells;
            cells.causality.acquire_all(lane);
            cells.weak.acquire_all(lane);
        }
        is_dropping
    }

    /// Ends the run with a data race, unless something that the checker cannot see may order it.
    fn race(&self, lane: Lane, site: Site, message: impl FnOnce() -> String) {
        if !std::thread::panicking()
            && !self.is_foreign.get()
            && !self.acquire_if_dropping_arc(lane, site)
        {
            self.fail(Violation::DataRace, message());
        }
    }

    /// Wakes the threads that wait or spin on a line.
    pub(super) fn changed(&self, by: Lane, line: Line) {
        self.wake(|thread| match thread.status {
            Status::Blocked(awaited) => awaited == line,
            Status::Resting { light, .. } => light && thread.window.has(line),
            _ => false,
        });
        for (lane, thread) in self.state.borrow_mut().threads.iter_mut().enumerate() {
            if lane != by && thread.window.has(line) {
                thread.window.clear();
            }
        }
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
        let mut state = self.state.borrow_mut();
        state.cells.weak.fence(lane, order);
        state.cells.causality.fence(lane, order);
        drop(state);
        self.start_epoch(lane);
        self.trace(Some(site), || format!("fence {order:?}"));
    }

    /// An access to plain data. It is no step: a race shows in whichever order the two come.
    pub(super) fn plain(&self, cell: u64, writes: bool, site: Site, name: impl FnOnce() -> String) {
        let mut state = self.state.borrow_mut();
        let Some(lane) = state.lane else { return };
        let race = state.cells.causality.plain(lane, cell, writes, site);
        if self.is_weak() {
            state.cells.flow.plain(lane, cell, writes, site);
        }
        drop(state);
        let describe = |lane, writes, site: Site| {
            let verb = if writes { "write" } else { "read" };
            let thread = self.thread_of(lane);
            format!(
                "{verb} by thread {thread} at {}:{}",
                site.file(),
                site.line()
            )
        };
        if let Some(earlier) = race {
            self.race(lane, site, || {
                format!(
                    "The {} of {} does not happen before the {}.",
                    describe(earlier.lane, earlier.writes, earlier.site),
                    name(),
                    describe(lane, writes, site)
                )
            });
        }
    }

    /// A number below `options`; outside the parallel phase, 0.
    pub(super) fn choose(&self, options: usize) -> usize {
        let lane = self
            .state
            .borrow()
            .lane
            .filter(|_| options > 1 && !std::thread::panicking());
        if lane.is_none() && options > 1 {
            self.pruned.set(true);
        }
        lane.map_or(0, |lane| self.resume(lane, || self.driver.choose(options)))
    }

    /// `kind#n`, numbered in the order of first mention.
    pub(super) fn name(&self, kind: &'static str, identity: u64) -> String {
        let mut state = self.state.borrow_mut();
        let names = state.cells.names.entry(kind).or_default();
        let next = names.len() + 1;
        format!("{kind}#{}", names.entry(identity).or_insert(next))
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
