//! The recorder: when each call of one run started and ended, and what it returned.

use std::cell::UnsafeCell;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};

use serde_json::Value;

use crate::describe::polling::MOST_WORDS;
use crate::generate::Scenario;

/// What is known of one call. Times count from 1, and 0 means that it has not happened.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Entry {
    pub(crate) called: u32,
    pub(crate) returned: u32,
    /// Absent before the return, and for a call that could not be made.
    pub(crate) result: Option<Value>,
    /// It is async, and waits for its waker.
    pub(crate) is_asleep: bool,
    /// How often it waited for its waker before it returned, if that is more than a random script
    /// has words for. Otherwise 0, so that runs which differ in nothing else are judged once.
    pub(crate) wakes: u8,
    /// If it may wait, the runner has seen that no timeout can have ended that.
    pub(crate) had_no_timeout: bool,
}

impl Entry {
    pub(crate) fn notable(wakes: u8) -> u8 {
        if wakes > MOST_WORDS { wakes } else { 0 }
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.called != 0 && self.returned == 0
    }
}

/// One entry for each call of a scenario.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Record {
    pub(crate) entries: Vec<Entry>,
    /// A store could outlast its call, so the times order only each thread's own calls.
    pub(crate) is_buffered: bool,
    /// The pending calls are never going to return.
    pub(crate) is_blocked: bool,
}

impl Record {
    /// Whether two calls were under way at once.
    pub(crate) fn overlaps(&self) -> bool {
        let outlasts_another = |entry: &Entry| {
            let is_later = |other: &Entry| other.called.max(other.returned) > entry.called;
            entry.returned > entry.called + 1
                || entry.is_pending() && self.entries.iter().any(is_later)
        };
        self.entries.iter().any(outlasts_another)
    }
}

/// A record that threads are writing, and that can be read while one of them hangs.
///
/// It takes no lock and allocates nothing, and only the clock is shared between threads, so that
/// recording disturbs a race as little as it can.
pub(crate) struct Log {
    clock: Clock,
    slots: Box<[Slot]>,
}

#[derive(Default)]
#[repr(align(128))]
struct Clock(AtomicU32);

#[derive(Default)]
#[repr(align(64))]
struct Slot {
    called: AtomicU32,
    returned: AtomicU32,
    taken: AtomicBool,
    is_asleep: AtomicBool,
    wakes: AtomicU8,
    had_no_timeout: AtomicBool,
    result: UnsafeCell<Option<Value>>,
}

// SAFETY: only the holder of the slot's one `SlotWriter` writes `result`, once, before it sets `returned`
// with release ordering; others read it only after they acquire that.
unsafe impl Sync for Slot {}

/// The right to record one call.
pub(crate) struct SlotWriter<'a>(&'a Slot);

impl SlotWriter<'_> {
    pub(crate) fn call(&self, time: u32) {
        self.0.called.store(time, Relaxed);
    }

    pub(crate) fn sleep(&self, is_asleep: bool) {
        self.0.is_asleep.store(is_asleep, Relaxed);
        let wakes = self.0.wakes.load(Relaxed).saturating_add(is_asleep.into());
        self.0.wakes.store(wakes, Relaxed);
    }

    #[cfg(any(feature = "shuttle", feature = "loom"))]
    pub(crate) fn had_no_timeout(&self) {
        self.0.had_no_timeout.store(true, Relaxed);
    }

    pub(crate) fn finish(self, time: u32, result: Option<Value>) {
        // SAFETY: see `Slot`; this consumes the writer.
        unsafe { *self.0.result.get() = result };
        self.0.returned.store(time, Release);
    }
}

impl Log {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        Self {
            clock: Clock::default(),
            slots: scenario.calls.iter().map(|_| Slot::default()).collect(),
        }
    }

    pub(crate) fn writer(&self, call: usize) -> SlotWriter<'_> {
        let slot = &self.slots[call];
        assert!(!slot.taken.swap(true, Relaxed), "a call is recorded once");
        SlotWriter(slot)
    }

    /// Takes the next `count` times, and returns the first. Whatever precedes an earlier time
    /// happens before whatever follows a later one.
    pub(crate) fn tick(&self, count: u32) -> u32 {
        self.clock.0.fetch_add(count, AcqRel) + 1
    }

    pub(crate) fn now(&self) -> u32 {
        self.clock.0.load(Relaxed)
    }

    pub(crate) fn snapshot(&self) -> Record {
        let entry = |slot: &Slot| {
            let returned = slot.returned.load(Acquire);
            // SAFETY: see `Slot`; `returned` is set, so the write is over.
            let result = (returned != 0).then(|| unsafe { (*slot.result.get()).clone() });
            Entry {
                called: slot.called.load(Relaxed),
                returned,
                result: result.flatten(),
                is_asleep: slot.is_asleep.load(Relaxed),
                wakes: Entry::notable(slot.wakes.load(Relaxed)) * u8::from(returned != 0),
                had_no_timeout: slot.had_no_timeout.load(Relaxed),
            }
        };
        Record {
            entries: self.slots.iter().map(entry).collect(),
            ..Record::default()
        }
    }
}
