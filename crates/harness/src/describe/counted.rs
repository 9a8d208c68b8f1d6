//! Items that notice a leak, a double drop and a use after drop.
//!
//! Each item points to a record of its own, which outlives it, so that a bitwise copy of a dropped
//! item still finds out. The records of one object form a list, which an [`Audit`] goes through once
//! the object is gone. A fault is a panic, since every runner reports those.
//!
//! No access here acquires while threads run, so counting hides no race of the structure.

use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU32};
use std::time::{Duration, Instant};
use std::{fmt, ptr, thread};

use lariat_runtime::program::Uninterrupted;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const LEAKED: &str = "is never dropped";
/// Flushes that follow each other at once. Later ones pause, for threads that hold reclamation up.
const QUICK_FLUSHES: u32 = 128;
const FLUSH_TIME: Duration = Duration::from_secs(1);

pub(crate) type Flush = Arc<dyn Fn() + Send + Sync>;

#[derive(Default)]
struct Record {
    number: u64,
    drops: AtomicU32,
    next: AtomicPtr<Record>,
}

impl Record {
    /// Puts a new record into the list, after this one.
    fn add(&self, number: u64) -> *const Self {
        let _own_work = Uninterrupted::begin();
        let new = Box::into_raw(Box::new(Self {
            number,
            ..Self::default()
        }));
        let next = self.next.swap(new, Relaxed);
        // SAFETY: it has just been allocated, and only the audit frees it.
        unsafe { &*new }.next.store(next, Relaxed);
        new
    }
}

thread_local! {
    /// The head of the list that the arguments of the starting call go into.
    static LIST: Cell<*const Record> = const { Cell::new(ptr::null()) };
}

/// A fresh item that must be dropped exactly once, and not be used after that. So must each clone.
///
/// [`Fresh::counted`](crate::Fresh::counted) is the argument that brings one. In a result it is
/// recorded as its number. Items that remain when the object has been dropped are a
/// [leak](crate::Violation::Leak), unless [`Test::flush`](crate::Test::flush) frees them.
pub struct Counted {
    number: u64,
    /// Null if it was made outside a call, and is not counted.
    record: *const Record,
}

// SAFETY: a record changes only through atomics.
unsafe impl Send for Counted {}
// SAFETY: as for `Send`.
unsafe impl Sync for Counted {}

impl Counted {
    /// The number that [`Fresh`](crate::Fresh) gave it.
    ///
    /// # Panics
    /// If it has been dropped. The test reports that as a memory fault.
    pub fn number(&self) -> u64 {
        let own_work = Uninterrupted::begin();
        let drops = self.record().map_or(0, |it| it.drops.load(Relaxed));
        drop(own_work);
        if drops > 0 {
            fault(self.number, "is used after it was dropped");
        }
        self.number
    }

    fn record(&self) -> Option<&Record> {
        // SAFETY: records are freed only when every item of their list has been dropped.
        unsafe { self.record.as_ref() }
    }
}

/// Under a second panic the process would abort, and lose the first.
fn fault(number: u64, what: &str) {
    assert!(thread::panicking(), "Item {number} {what}.");
}

/// If a panic's message is that of a counted item, the words of its fault, and whether it is a leak.
pub(crate) fn fault_in(panic: &str) -> Option<(&str, bool)> {
    let (_, words) = panic.split_once(file!())?.1.split_once(": ")?;
    Some((words, words.contains(LEAKED)))
}

impl Drop for Counted {
    fn drop(&mut self) {
        let own_work = Uninterrupted::begin();
        let drops = self.record().map_or(0, |it| it.drops.fetch_add(1, Release));
        drop(own_work);
        if drops > 0 {
            fault(self.number, "is dropped twice");
        }
    }
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        let number = self.number();
        let record = self.record().map_or(ptr::null(), |it| it.add(number));
        Self { number, record }
    }
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        self.number() == other.number()
    }
}

impl Eq for Counted {}

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Counted {
    fn cmp(&self, other: &Self) -> Ordering {
        self.number().cmp(&other.number())
    }
}

impl Hash for Counted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.number().hash(state);
    }
}

impl fmt::Debug for Counted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number.fmt(f)
    }
}

impl Serialize for Counted {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.number())
    }
}

impl<'de> Deserialize<'de> for Counted {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = u64::deserialize(deserializer)?;
        // SAFETY: `LIST` is set only while `Audit::counting` borrows the list.
        let head = unsafe { LIST.get().as_ref() };
        let record = head.map_or(ptr::null(), |head| head.add(number));
        Ok(Self { number, record })
    }
}

/// The items of one object. Dropping it checks that each has been dropped once.
pub(super) struct Audit {
    head: Record,
    flush: Option<Flush>,
}

impl Audit {
    pub(super) fn new(flush: Option<Flush>) -> Self {
        Self {
            head: Record::default(),
            flush,
        }
    }

    /// Counts the items that `read` deserialises. No thread is switched meanwhile.
    pub(super) fn counting<R>(&self, read: impl FnOnce() -> R) -> R {
        struct Reset;
        impl Drop for Reset {
            fn drop(&mut self) {
                LIST.set(ptr::null());
            }
        }
        LIST.set(&self.head);
        let _reset = Reset;
        read()
    }

    fn records(&self) -> Vec<*mut Record> {
        let next = |record: &Record| Some(record.next.load(Acquire)).filter(|it| !it.is_null());
        // SAFETY: only this audit frees the records.
        std::iter::successors(next(&self.head), |record| next(unsafe { &**record })).collect()
    }

    /// The lowest item that has not been dropped exactly once, and how often it has.
    fn miscounted(&self) -> Option<(u64, u32)> {
        let _own_work = Uninterrupted::begin();
        // SAFETY: as in `records`.
        let records = self.records().into_iter().map(|it| unsafe { &*it });
        let counts = records.map(|record| (record.number, record.drops.load(Acquire)));
        counts.filter(|(_, drops)| *drops != 1).min()
    }

    fn flush(&self, flush: &Flush) {
        let mut started = None;
        for flushes in 0.. {
            if !matches!(self.miscounted(), Some((_, 0))) {
                return;
            } else if flushes >= QUICK_FLUSHES {
                if started.get_or_insert_with(Instant::now).elapsed() > FLUSH_TIME {
                    return;
                }
                thread::sleep(FLUSH_TIME / 100);
            }
            flush();
        }
    }
}

impl Drop for Audit {
    fn drop(&mut self) {
        if thread::panicking() {
            return;
        } else if let Some(flush) = &self.flush {
            self.flush(flush);
        }
        match (self.miscounted(), &self.flush) {
            (Some((number, 0)), Some(_)) => fault(number, &format!("{LEAKED}, even by the flush")),
            (Some((number, 0)), None) => fault(
                number,
                &format!("{LEAKED}. If the structure defers that, give the test a `flush`"),
            ),
            (Some((number, _)), _) => fault(number, "is dropped twice"),
            (None, _) => {
                let _own_work = Uninterrupted::begin();
                for record in self.records() {
                    // SAFETY: it came from a box, and its item is gone.
                    drop(unsafe { Box::from_raw(record) });
                }
            }
        }
    }
}
