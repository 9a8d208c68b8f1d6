//! Atomic accesses, fences and plain accesses, as both `lariat::sync` and `Memory` make them.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use lariat_sync::hook::{Action, Effect, Site};
use rustc_hash::FxHashMap;

use super::causality::{Causality, Clock, acquires, releases};
use super::runtime::Runtime;
use super::spin::Observation;
use super::turns::Status;
use super::{FENCES, Lane, Line};
use crate::Violation;

/// One atomic access that is about to happen.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub(super) cell: u64,
    pub(super) line: Line,
    pub(super) action: Action,
    pub(super) site: Site,
}

/// What an access saw and did.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub(super) bits: u64,
    pub(super) written: Option<u64>,
    /// A newer value had been written.
    pub(super) stale: bool,
}

#[derive(Clone, Copy)]
struct Version {
    bits: u64,
    published: Clock,
}

/// What a run knows about memory.
#[derive(Default)]
pub(super) struct Cells {
    /// The values of each cell since the parallel phase began, in the order of their writes.
    versions: FxHashMap<u64, Vec<Version>>,
    causality: Causality,
    /// The states of locks and condition variables.
    pub(super) words: FxHashMap<u64, u64>,
    /// Each lock that a writer waits for, with that writer.
    pub(super) waiting_writers: Vec<(u64, Option<Lane>)>,
    /// In weak memory, the cells that have had a `SeqCst` access.
    seq_cst: Vec<u64>,
    /// Small numbers for the trace, by kind and identity.
    names: FxHashMap<&'static str, FxHashMap<u64, usize>>,
}

impl Cells {
    pub(super) fn start_parallel(&mut self) {
        self.names.clear();
    }
}

/// The part of an ordering that applies to a read, or to a write.
fn part(order: Ordering, reads: bool, writes: bool) -> Ordering {
    match (reads && acquires(order), writes && releases(order)) {
        (true, true) => AcqRel,
        (true, false) => Acquire,
        (false, true) => Release,
        (false, false) => Relaxed,
    }
}

impl Runtime {
    /// Waits for this thread's turn, and then calls `perform` on the newest value.
    pub(super) fn access(&self, access: Access, perform: &mut dyn FnMut() -> Effect) -> Seen {
        let Access {
            cell,
            line,
            action,
            site,
        } = access;
        let lane = self.begin(site);
        let mut version = None;
        if let Some(lane) = lane {
            let may_be_stale = !self.state.borrow().threads[lane].reads_newest;
            match (self.driver.weak(), action) {
                // loom takes SeqCst for acquire and release; reading the newest value makes up for
                // it.
                (Some(weak), Action::Load(order)) if order != SeqCst && may_be_stale => {
                    let order = part(order, true, false);
                    version = Some(self.resume(lane, || weak.load_any(cell, line, order)));
                }
                _ => self.resume(lane, || self.driver.step(lane, line)),
            }
        }
        let effect = perform();
        // A destructor that runs during a panic is not scheduled, but its writes count.
        let Some(lane) = lane.or(self.state.borrow().lane) else {
            return Seen {
                bits: effect.found,
                written: effect.written,
                stale: false,
            };
        };
        let seen = self.order(lane, access, effect, version);
        let Seen { bits, written, .. } = seen;
        self.state.borrow_mut().threads[lane]
            .window
            .push(Observation {
                line,
                seen: bits,
                written,
                site,
            });
        if written.is_some_and(|written| written != effect.found) {
            self.changed(lane, line);
        }
        seen
    }

    /// Applies the orderings of an access, to happens-before and to the checker's memory.
    fn order(&self, lane: Lane, access: Access, effect: Effect, version: Option<usize>) -> Seen {
        let weak = self.driver.weak();
        let (order, reads) = match access.action {
            Action::Load(order) => (order, true),
            Action::Store(order) => (order, false),
            Action::Update { success, .. } if effect.written.is_some() => (success, true),
            Action::Update { failure, .. } => (failure, true),
        };
        let is_seq_cst = weak.is_some() && order == SeqCst;
        let order = part(
            weak.map_or(SeqCst, |_| order),
            reads,
            effect.written.is_some(),
        );

        let mut state = self.state.borrow_mut();
        let Cells {
            versions,
            causality,
            seq_cst,
            ..
        } = &mut state.cells;
        if is_seq_cst && !seq_cst.contains(&access.cell) {
            seq_cst.push(access.cell);
        }
        let first = Version {
            bits: effect.found,
            published: Clock::default(),
        };
        let versions = versions.entry(access.cell).or_insert_with(|| vec![first]);
        let newest = versions.len() - 1;
        let index = version.map_or(newest, |version| version.min(newest));
        let read = versions[index];
        if reads {
            causality.read(lane, &read.published, order);
        }
        if let Some(bits) = effect.written {
            let mut published = causality.write(lane, order);
            if reads {
                published.join(&read.published);
            }
            versions.push(Version { bits, published });
        }
        drop(state);

        match (weak, effect.written) {
            (Some(weak), Some(_)) => weak.write(access.cell, newest + 1, order),
            (Some(weak), None) if version.is_none() => weak.load_newest(access.cell, order),
            _ => {}
        }
        let bits = if index == newest {
            effect.found
        } else {
            read.bits
        };
        Seen {
            bits,
            written: effect.written,
            stale: bits != effect.found,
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
        let Some(weak) = self.driver.weak().filter(|_| order != Relaxed) else {
            return;
        };
        let Some(lane) = self.begin(site) else { return };
        if order == SeqCst {
            self.resume(lane, || self.driver.step(lane, FENCES));
        }
        weak.fence(order);
        if order == SeqCst {
            // loom orders such a fence with other fences alone, not with `SeqCst` accesses.
            let cells = self.state.borrow().cells.seq_cst.clone();
            cells
                .iter()
                .for_each(|cell| weak.load_newest(*cell, Relaxed));
        }
        self.state.borrow_mut().cells.causality.fence(lane, order);
        self.trace(Some(site), || format!("fence {order:?}"));
    }

    /// An access to plain data. It is no step: a race shows in whichever order the two come.
    pub(super) fn plain(&self, cell: u64, writes: bool, site: Site, name: impl FnOnce() -> String) {
        let mut state = self.state.borrow_mut();
        let Some(lane) = state.lane else { return };
        let race = state.cells.causality.plain(lane, cell, writes, site);
        drop(state);
        if let Some(earlier) = race.filter(|_| !std::thread::panicking()) {
            let describe = |lane, writes, site: Site| {
                let verb = if writes { "write" } else { "read" };
                format!(
                    "{verb} by thread {} at {}:{}",
                    self.thread_of(lane),
                    site.file(),
                    site.line()
                )
            };
            let message = format!(
                "The {} of {} does not happen before the {}.",
                describe(earlier.lane, earlier.writes, earlier.site),
                name(),
                describe(lane, writes, site)
            );
            self.fail(Violation::DataRace, message);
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
        let order = match action {
            Action::Update { failure, .. } if seen.written.is_none() => failure,
            Action::Load(order) | Action::Store(order) | Action::Update { success: order, .. } => {
                order
            }
        };
        match (self.driver.weak(), seen.stale) {
            (None, _) => String::new(),
            (_, false) => format!(" ({order:?})"),
            (_, true) => format!(" ({order:?}, stale)"),
        }
    }
}
