//! What the scenario's calls have done in a run.

use std::borrow::Cow;

use lariat_scheduler::{MAX_THREADS, Thread};

use crate::message::{Activity, CallEvent};
use crate::platform::memory;
use crate::wire::Wire;

#[derive(Default)]
pub(crate) struct Recorder {
    /// The wire form of each [`CallEvent`] in turn. A run without an end keeps none.
    log: Vec<u8>,
    pub(crate) is_endless: bool,
    /// The length of the log, the calls under way, and those asleep, at the snapshot.
    snapshot: (usize, usize, Vec<usize>),
    under_way: usize,
    /// See [`Run::asleep`](crate::Run::asleep). They are in order.
    pub(crate) asleep: Vec<usize>,
    pub(crate) overlaps: bool,
    /// See [`Run::is_buffered`](crate::Run::is_buffered).
    pub(crate) is_buffered: bool,
    /// For each thread, since the snapshot. It is counted only in a run without an end.
    pub(crate) activity: Vec<Activity>,
    /// The items added since then, less those removed.
    pub(crate) items: i64,
}

impl Recorder {
    pub(super) fn snapshot(&mut self) {
        self.snapshot = (self.log.len(), self.under_way, self.asleep.clone());
    }

    pub(super) fn restore(&mut self) {
        self.log.truncate(self.snapshot.0);
        (self.under_way, self.overlaps, self.items) = (self.snapshot.1, false, 0);
        self.is_buffered = false;
        self.asleep.clone_from(&self.snapshot.2);
        self.activity.clear();
        if self.is_endless {
            self.activity.resize(MAX_THREADS, Activity::default());
        }
    }

    pub(super) fn call(&mut self, index: usize) {
        self.overlaps |= self.under_way > 0;
        self.under_way += 1;
        if !self.is_endless {
            index.put(&mut self.log);
            // It has no result, and has used no time.
            false.put(&mut self.log);
            false.put(&mut self.log);
        }
    }

    pub(super) fn returned(&mut self, index: usize, result: usize, size: usize, used_time: bool) {
        self.under_way -= 1;
        if !self.is_endless {
            index.put(&mut self.log);
            true.put(&mut self.log);
            size.put(&mut self.log);
            memory::append(result..result + size, &mut self.log);
            used_time.put(&mut self.log);
        }
    }

    pub(super) fn set_asleep(&mut self, index: usize, is_asleep: bool) {
        match (self.asleep.binary_search(&index), is_asleep) {
            (Err(place), true) => self.asleep.insert(place, index),
            (Ok(place), false) => _ = self.asleep.remove(place),
            _ => {}
        }
    }

    pub(super) fn count_completion(&mut self, thread: Thread, op: usize, items: i64) {
        if let Some(Activity { completed, .. }) = self.activity.get_mut(thread) {
            completed.resize(completed.len().max(op + 1), 0);
            completed[op] += 1;
            self.items += items;
        }
    }

    /// Bytes that are equal for two runs exactly when their histories, and the calls asleep, are.
    pub(crate) fn key(&self) -> Cow<'_, [u8]> {
        let mut key = Cow::Borrowed(&self.log[self.snapshot.0..]);
        // No event starts with so large an index.
        (self.asleep.iter()).for_each(|index| (!index).put(key.to_mut()));
        key
    }

    pub(crate) fn events(&self) -> Vec<CallEvent> {
        let mut log = &self.log[..];
        std::iter::from_fn(|| CallEvent::take(&mut log)).collect()
    }
}
