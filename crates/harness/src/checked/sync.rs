//! The runtime behind `lariat::sync`.
//!
//! A lock or condition variable is one more atomic word, so its accesses are scheduled, ordered
//! and watched for spinning like any other.

use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use lariat_sync::hook::{
    Action, AtomicAccess, CellAccess, Checker, Effect, Format, LockMode, Object, Site,
};

use super::access::{Access, Seen};
use super::{MAX_THREADS, Runtime};

/// A lock's word while a writer holds it; otherwise the word counts the readers.
const WRITER: u64 = u64::MAX;

impl Runtime {
    fn update(
        &self,
        id: u64,
        success: Ordering,
        site: Site,
        change: impl Fn(u64) -> Option<u64>,
    ) -> Seen {
        let action = Action::Update {
            success,
            failure: Relaxed,
            expected: None,
        };
        self.access(
            Access {
                cell: id,
                line: id,
                action,
                site,
                set: None,
            },
            &mut || {
                let found = self
                    .state
                    .borrow()
                    .cells
                    .words
                    .get(&id)
                    .map_or(0, |word| *word);
                let written = change(found);
                self.state
                    .borrow_mut()
                    .cells
                    .words
                    .insert(id, written.unwrap_or(found));
                Effect { found, written }
            },
        )
    }

    fn show(&self, bits: u64, format: Format) -> String {
        match format {
            Format::Unsigned => bits.to_string(),
            Format::Signed => (bits as i64).to_string(),
            Format::Bool => (bits != 0).to_string(),
            Format::Pointer if bits == 0 => "null".to_owned(),
            Format::Pointer => self.name("ptr", bits),
        }
    }

    fn has_waiting_writer(&self, lock: u64) -> bool {
        let waiting = &self.state.borrow().cells.waiting_writers;
        waiting.iter().any(|(awaited, _)| *awaited == lock)
    }

    fn set_waiting_writer(&self, lock: u64, is_waiting: bool) {
        let state = &mut *self.state.borrow_mut();
        let (waiting, writer) = (&mut state.cells.waiting_writers, (lock, state.lane));
        waiting.retain(|other| *other != writer);
        waiting.extend(is_waiting.then_some(writer));
    }

    /// This thread's bit in the word of a condition variable, which is the set of its waiters.
    fn waiter(&self) -> u64 {
        1 << self.state.borrow().lane.unwrap_or(MAX_THREADS)
    }
}

impl Checker for Runtime {
    fn atomic(
        &self,
        access: AtomicAccess,
        perform: &mut dyn FnMut() -> Effect,
        set: &dyn Fn(u64),
    ) -> u64 {
        let AtomicAccess {
            object,
            action,
            method,
            format,
            site,
        } = access;
        let id = object.id;
        self.meet("atomic", object, site);
        let seen = self.access(
            Access {
                cell: id,
                line: id,
                action,
                site,
                set: Some(set),
            },
            perform,
        );
        self.trace(Some(site), || {
            let (name, show) = (self.name("atomic", id), |bits| self.show(bits, format));
            let text = match (action, seen.written) {
                (Action::Store(_), Some(new)) => format!("store {name} := {}", show(new)),
                (_, Some(new)) => format!("{method} {name}: {} -> {}", show(seen.bits), show(new)),
                (Action::Load(_), None) => format!("load {name}: {}", show(seen.bits)),
                (_, None) => format!("{method} {name} fails: {}", show(seen.bits)),
            };
            text + &self.ordering(action, seen)
        });
        seen.bits
    }

    fn fence(&self, ordering: Ordering, site: Site) {
        Self::fence(self, ordering, site);
    }

    fn cell(&self, cell: Object, access: CellAccess, site: Site) {
        let id = cell.id;
        self.meet("cell", cell, site);
        let name = || self.name("cell", id);
        let verb = match access {
            CellAccess::End { writes } => return self.plain(id, writes, site, name),
            CellAccess::Create => {
                self.forget_address(id);
                "create"
            }
            CellAccess::Read => "read",
            CellAccess::Write => "write",
        };
        self.reporter.watch.instrumented.store(true, Relaxed);
        self.trace(Some(site), || format!("{verb} {}", name()));
        self.plain(id, access != CellAccess::Read, site, name);
    }

    fn lock(&self, lock: Object, mode: LockMode, wait: bool, site: Site) -> bool {
        let id = lock.id;
        self.meet("lock", lock, site);
        loop {
            let seen = self.update(id, Acquire, site, |word| match mode {
                LockMode::Exclusive => (word == 0).then_some(WRITER),
                // As in `std` on Linux, so that a second `read` can deadlock with a writer.
                LockMode::Shared if self.has_waiting_writer(id) => None,
                LockMode::Shared => word.checked_add(1),
            });
            let taken = seen.written.is_some();
            if wait && mode == LockMode::Exclusive {
                self.set_waiting_writer(id, !taken);
            }
            self.trace(Some(site), || {
                let verb = match (taken, mode) {
                    (true, LockMode::Exclusive) => "take",
                    (true, LockMode::Shared) => "share",
                    (false, _) if wait => "wait for",
                    (false, _) => "fail to take",
                };
                format!("{verb} {}", self.name("lock", id))
            });
            if taken || !wait {
                return taken;
            }
            self.block(id, site);
        }
    }

    fn unlock(&self, id: u64, mode: LockMode, site: Site) {
        if self.is_over() {
            return;
        }
        self.update(id, Release, site, |word| match mode {
            LockMode::Exclusive => Some(0),
            LockMode::Shared => word.checked_sub(1),
        });
        self.trace(Some(site), || format!("release {}", self.name("lock", id)));
    }

    fn downgrade(&self, id: u64, site: Site) {
        self.update(id, Release, site, |_| Some(1));
        self.trace(Some(site), || {
            format!("downgrade {}", self.name("lock", id))
        });
    }

    fn wait(&self, condvar: Object, timed: bool, unlock: &mut dyn FnMut(), site: Site) -> bool {
        let id = condvar.id;
        self.meet("condvar", condvar, site);
        let me = self.waiter();
        self.update(id, Relaxed, site, |waiters| Some(waiters | me));
        self.trace(Some(site), || {
            format!("wait on {}", self.name("condvar", id))
        });
        unlock();
        if timed {
            // It times out whenever the scheduler runs this step before a notification.
            let timed_out = self
                .update(id, Relaxed, site, |waiters| Some(waiters & !me))
                .bits
                & me
                != 0;
            self.trace(Some(site), || {
                if timed_out { "time out" } else { "wake up" }.to_owned()
            });
            return timed_out;
        }
        while self.update(id, Relaxed, site, |_| None).bits & me != 0 {
            self.block(id, site);
        }
        false
    }

    fn notify(&self, condvar: Object, all: bool, site: Site) {
        let id = condvar.id;
        self.meet("condvar", condvar, site);
        loop {
            let seen = self.update(id, Relaxed, site, |waiters| {
                (all || waiters.count_ones() < 2).then_some(0)
            });
            if seen.written.is_some() {
                break;
            }
            let waiters: Vec<u64> = (0..MAX_THREADS)
                .map(|lane| seen.bits & 1 << lane)
                .filter(|bit| *bit != 0)
                .collect();
            let chosen = waiters[self.choose(waiters.len())];
            if self
                .update(id, Relaxed, site, |waiters| Some(waiters & !chosen))
                .bits
                & chosen
                != 0
            {
                break;
            }
        }
        let whom = if all { "all" } else { "one" };
        self.trace(Some(site), || {
            format!("notify {whom} on {}", self.name("condvar", id))
        });
    }
}
