//! What the scenario's calls have done in a run.

use lariat_scheduler::{MAX_THREADS, Thread};

use crate::message::{Activity, CallEvent};
use crate::platform::memory;
use crate::wire::Wire;

#[derive(Default)]
pub(crate) struct Recorder {
    /// The wire form of each [`CallEvent`] in turn. A run without an end keeps none.
    log: Vec<u8>,
    pub(crate) is_endless: bool,
    /// The length of the log, and the calls under way, at the snapshot.
    snapshot: (usize, usize),
    under_way: usize,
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
        self.snapshot = (self.log.len(), self.under_way);
    }

    pub(super) fn restore(&mut self) {
        self.log.truncate(self.snapshot.0);
        (self.under_way, self.overlaps, self.items) = (self.snapshot.1, false, 0);
        self.is_buffered = false;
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
            false.put(&mut self.log);
        }
    }

    pub(super) fn returned(&mut self, index: usize, result: usize, size: usize) {
        self.under_way -= 1;
        if !self.is_endless {
            index.put(&mut self.log);
            true.put(&mut self.log);
            size.put(&mut self.log);
            memory::append(result..result + size, &mut self.log);
        }
    }

    pub(super) fn count_completion(&mut self, thread: Thread, op: usize, items: i64) {
        if let Some(Activity { completed, .. }) = self.activity.get_mut(thread) {
            completed.resize(completed.len().max(op + 1), 0);
            completed[op] += 1;
            self.items += items;
        }
    }

    /// Bytes that are equal for two runs exactly when their histories are.
    pub(crate) fn key(&self) -> &[u8] {
        &self.log[self.snapshot.0..]
    }

    pub(crate) fn events(&self) -> Vec<CallEvent> {
        let mut log = &self.log[..];
        std::iter::from_fn(|| CallEvent::take(&mut log)).collect()
    }
}
