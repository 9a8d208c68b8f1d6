//! Keeps the trace of a run, when one is wanted.

use lariat_scheduler::Thread;

use crate::memory::Site;
use crate::platform::{Registers, thread};
use crate::trace::{Entry, Event, Trace};

/// Beyond this many events, only those of the fault are recorded.
const MOST_RECORDED: usize = 200_000;
/// Of a long run, this many events are kept from the start, and this many from the end.
const KEPT: (usize, usize) = (4000, 200);
const DEEPEST: usize = 64;

#[derive(Default)]
pub(crate) struct Tracer {
    pub(crate) is_on: bool,
    /// Any plain access may turn out to race, so until the run ends they are all here.
    entries: Vec<Entry>,
    left_out: u64,
    cycle: Option<usize>,
}

impl Tracer {
    /// The site that the next entry will have.
    #[inline]
    pub(crate) fn position(&self) -> Site {
        self.entries.len() as Site
    }

    pub(crate) fn add(
        &mut self,
        thread: Thread,
        at: Option<Registers>,
        event: Event,
        marked: bool,
    ) {
        if !marked && self.entries.len() >= MOST_RECORDED {
            self.left_out += u64::from(is_shown(&event));
            return;
        }
        let backtrace = at
            .into_iter()
            .flat_map(|at| at.backtrace(thread::slot(thread)));
        self.entries.push(Entry {
            thread,
            event,
            marked,
            backtrace: backtrace.take(DEEPEST).collect(),
        });
    }

    pub(crate) fn mark(&mut self, site: Site) {
        if let Some(entry) = self.entries.get_mut(site as usize) {
            entry.marked = true;
        }
    }

    /// Marks the latest free of a block.
    pub(crate) fn mark_free(&mut self, address: usize) {
        let free = Event::Free { address };
        if let Some(site) = self.entries.iter().rposition(|entry| entry.event == free) {
            self.mark(site as Site);
        }
    }

    /// Makes the trace a lasso whose cycle is the entries between two positions.
    pub(crate) fn close_lasso(&mut self, start: Site, end: Site) {
        self.entries.truncate(end as usize);
        self.cycle = Some(start as usize);
    }

    pub(crate) fn take(&mut self) -> Trace {
        let is_kept = |entry: &Entry| entry.marked || is_shown(&entry.event);
        let kept_before = |end| {
            self.entries[..end]
                .iter()
                .filter(|entry| is_kept(entry))
                .count()
        };
        let cycle = self.cycle.take().map(kept_before);
        let mut entries = std::mem::take(&mut self.entries);
        entries.retain(is_kept);
        let (count, mut index) = (entries.len(), 0);
        entries.retain(|entry| {
            index += 1;
            let is_call = matches!(entry.event, Event::Call { .. } | Event::Return { .. });
            cycle.is_some() || entry.marked || is_call || index <= KEPT.0 || count - index < KEPT.1
        });
        Trace {
            left_out: std::mem::take(&mut self.left_out) + (count - entries.len()) as u64,
            entries,
            cycle,
            ..Trace::default()
        }
    }
}

fn is_shown(event: &Event) -> bool {
    !matches!(event, Event::Plain { .. } | Event::Free { .. })
}
