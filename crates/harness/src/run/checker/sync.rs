//! The runtime behind `lariat::sync`.

use std::sync::atomic::Ordering::{self, Relaxed};

use lariat_scheduler::{LockStep, MAX_THREADS};
use lariat_sync::hook::{
    Action, AtomicAccess, CellAccess, Checker, Effect, Format, LockMode, Object, Site,
};

use super::access::{Access, Seen};
use super::runtime::Runtime;
use crate::describe::polling::EXECUTOR_FILE;

impl Runtime {
    /// The running thread to `Locks`, where the sequential phases have a number of their own.
    fn locker(&self) -> usize {
        self.state.borrow().lane.unwrap_or(MAX_THREADS)
    }

    fn lock_step(&self, id: u64, step: LockStep, site: Site) -> Seen {
        let access = Access {
            cell: id,
            line: id,
            action: Action::Update {
                success: step.ordering(),
                failure: Relaxed,
                expected: None,
            },
            site,
            set: None,
        };
        self.access(access, &mut || {
            let thread = self.locker();
            let (found, written) = self.state.borrow_mut().locks.step(thread, id, step);
            Effect { found, written }
        })
    }

    /// Takes a step on a condition variable, and says whether `thread` was waiting before it.
    fn was_waiting(&self, id: u64, step: LockStep, thread: usize, site: Site) -> bool {
        self.lock_step(id, step, site).bits >> thread & 1 == 1
    }

    fn trace_on(&self, verb: &str, kind: &'static str, id: u64, site: Site) {
        self.trace(site, || format!("{verb} {}", self.name(kind, id)));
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
        if method == "compare_exchange_weak" {
            (self.outbox.progress).assume("no spurious failure of a weak compare-exchange");
        }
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
        self.trace(site, || {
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
                self.state.borrow_mut().memory.forget_address(id);
                "create"
            }
            CellAccess::Read => "read",
            CellAccess::Write => "write",
        };
        self.outbox.progress.instrumented.store(true, Relaxed);
        self.trace(site, || format!("{verb} {}", name()));
        self.plain(id, access != CellAccess::Read, site, name);
    }

    fn lock(&self, lock: Object, mode: LockMode, waits: bool, site: Site) -> bool {
        self.meet("lock", lock, site);
        let (step, verb) = match mode {
            LockMode::Exclusive => (LockStep::Take { waits }, "take"),
            LockMode::Shared => (LockStep::Share, "share"),
        };
        loop {
            let taken = self.lock_step(lock.id, step, site).written.is_some();
            let otherwise = if waits { "wait for" } else { "fail to take" };
            self.trace_on(if taken { verb } else { otherwise }, "lock", lock.id, site);
            if taken || !waits {
                return taken;
            }
            self.block(lock.id, site);
        }
    }

    fn unlock(&self, id: u64, mode: LockMode, site: Site) {
        if !self.is_over() {
            let step = match mode {
                LockMode::Exclusive => LockStep::Release,
                LockMode::Shared => LockStep::Unshare,
            };
            self.lock_step(id, step, site);
            self.trace_on("release", "lock", id, site);
        }
    }

    fn downgrade(&self, id: u64, site: Site) {
        self.lock_step(id, LockStep::Downgrade, site);
        self.trace_on("downgrade", "lock", id, site);
    }

    fn wait(&self, condvar: Object, timed: bool, unlock: &mut dyn FnMut(), site: Site) -> bool {
        self.meet("condvar", condvar, site);
        let (id, me) = (condvar.id, self.locker());
        if site.file() != EXECUTOR_FILE {
            self.outbox.progress.assume("no spurious wake-up");
        }
        if let Some(position) = self.state.borrow_mut().positions.get_mut(me) {
            *position.had_timeout.get_or_insert_default() |= timed;
        }
        self.lock_step(id, LockStep::Wait, site);
        self.trace_on("wait on", "condvar", id, site);
        unlock();
        if timed {
            // It times out whenever the scheduler runs this step before a notification.
            let timed_out = self.was_waiting(id, LockStep::Wake(me), me, site);
            let text = if timed_out { "time out" } else { "wake up" };
            self.trace(site, || text.to_owned());
            return timed_out;
        }
        while self.was_waiting(id, LockStep::Look, me, site) {
            self.block(id, site);
        }
        false
    }

    fn notify(&self, condvar: Object, all: bool, site: Site) {
        self.meet("condvar", condvar, site);
        let (step, verb) = match all {
            true => (LockStep::WakeAll, "notify all on"),
            false => (LockStep::WakeOnly, "notify one on"),
        };
        while let Seen {
            bits,
            written: None,
            ..
        } = self.lock_step(condvar.id, step, site)
        {
            let waiters: Vec<_> = (0..MAX_THREADS)
                .filter(|lane| bits >> lane & 1 == 1)
                .collect();
            let chosen = waiters[self.choose(waiters.len())];
            // It may have timed out in the meantime, and then another one is due.
            if self.was_waiting(condvar.id, LockStep::Wake(chosen), chosen, site) {
                break;
            }
        }
        self.trace_on(verb, "condvar", condvar.id, site);
    }
}
