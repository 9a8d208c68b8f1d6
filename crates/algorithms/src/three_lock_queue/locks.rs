//! Locks at which processes sleep, and the guard that makes a decision about them atomic.

use std::ops::ControlFlow::{Break, Continue};

use lariat_memory::{Addr, Memory, Ptr, Setup, record};

record! {
    struct Turn {
        over: bool,
    }
}

/// A first-come, first-served lock (Craig, Landin and Hagersten's), so that it starves nobody.
#[derive(Debug)]
pub(super) struct Guard {
    /// The turn of the process that came last.
    last: Addr<Ptr<Turn>>,
}

impl Guard {
    pub(super) fn new(m: &impl Setup) -> Self {
        let last = m.cell("Guard", m.alloc(Turn { over: true }));
        Self { last }
    }

    /// Runs `action` while no other process runs one.
    pub(super) fn during<R>(&self, m: &impl Memory, action: impl FnOnce() -> R) -> R {
        let m = m.label("guard");
        let turn = m.alloc(Turn { over: false });
        m.wait_until(m.swap(self.last, turn).over(), true);
        let result = action();
        m.store(turn.over(), true);
        result
    }
}

record! {
    /// An operation's place at a lock.
    pub(super) struct Place {
        woken: bool,
        sent_away: bool,
        behind: Ptr<Place>,
    }
}

impl Place {
    pub(super) fn take(m: &impl Memory) -> Ptr<Self> {
        m.label("arrive").alloc(Self {
            woken: false,
            sent_away: false,
            behind: Ptr::null(),
        })
    }

    pub(super) fn sleep(m: &impl Memory, place: Ptr<Self>) {
        m.label("sleep").wait_until(place.woken(), true);
        m.label("sleep").store(place.woken(), false);
    }

    pub(super) fn is_sent_away(m: &impl Memory, place: Ptr<Self>) -> bool {
        m.label("sent away?").load(place.sent_away())
    }
}

/// The enqueue lock or the dequeue lock. It is used under the [`Guard`] alone.
#[derive(Debug)]
pub(super) struct StreamLock {
    /// The place that a newcomer goes behind; null while the lock is not set.
    last: Addr<Ptr<Place>>,
    /// The indicator that all are asleep: the holder's place while it sleeps too, or else null.
    all_asleep: Addr<Ptr<Place>>,
    /// Whether a newcomer goes directly behind the holder.
    newest_first: bool,
}

impl StreamLock {
    pub(super) fn new(
        m: &impl Setup,
        name: &'static str,
        indicator: &'static str,
        newest_first: bool,
    ) -> Self {
        Self {
            last: m.cell(name, Ptr::null()),
            all_asleep: m.cell(indicator, Ptr::null()),
            newest_first,
        }
    }

    pub(super) fn is_set(&self, m: &impl Memory) -> bool {
        !m.label("test lock").load(self.last).is_null()
    }

    /// Sets the lock and says so, or else joins those who wait for it.
    pub(super) fn set_or_join(&self, m: &impl Memory, place: Ptr<Place>) -> bool {
        let ahead = m.label("set lock").swap(self.last, place);
        if ahead.is_null() {
            return true;
        }
        let m = m.label("join");
        if self.newest_first {
            m.store(self.last, ahead);
            m.store(place.behind(), m.load(ahead.behind()));
        }
        m.store(ahead.behind(), place);
        false
    }

    /// Wakes the first waiter, who then holds the lock, or resets the lock if there is none.
    pub(super) fn pass_on(&self, m: &impl Memory, holder: Ptr<Place>) {
        let m = m.label("pass lock on");
        let first = m.load(holder.behind());
        if first.is_null() || self.newest_first {
            m.store(self.last, first);
        }
        if !first.is_null() {
            m.store(first.woken(), true);
        }
    }

    /// Resets the lock, and wakes every waiter to tell it that the queue is empty.
    pub(super) fn send_away(&self, m: &impl Memory, holder: Ptr<Place>) {
        let m = m.label("send away");
        m.store(self.last, Ptr::null());
        m.repeat(m.load(holder.behind()), |waiter| {
            if waiter.is_null() {
                return Break(());
            }
            let next = m.load(waiter.behind());
            m.store(waiter.sent_away(), true);
            m.store(waiter.woken(), true);
            Continue(next)
        });
    }

    pub(super) fn indicate_all_asleep(&self, m: &impl Memory, holder: Ptr<Place>) {
        m.label("set indicator").store(self.all_asleep, holder);
    }

    pub(super) fn wake_if_all_asleep(&self, m: &impl Memory) {
        let holder = m.label("test indicator").swap(self.all_asleep, Ptr::null());
        if !holder.is_null() {
            m.label("wake").store(holder.woken(), true);
        }
    }
}
