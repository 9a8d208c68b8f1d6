//! The interface between the wrappers and a checker. It is no part of the public API.

use std::cell::Cell;
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU64, Ordering};

/// The source line of an access.
pub type Site = &'static Location<'static>;

/// Names an object wherever it moves, which its address would not. Zero until first asked.
#[derive(Debug, Default)]
pub(crate) struct Tag(AtomicU64);

impl Tag {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    pub(crate) fn id(&self) -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        if self.0.load(Ordering::Relaxed) == 0 {
            let id = NEXT.fetch_add(1, Ordering::Relaxed);
            // If another thread named it first, that name stands.
            let _ = (self.0).compare_exchange(0, id, Ordering::Relaxed, Ordering::Relaxed);
        }
        self.0.load(Ordering::Relaxed)
    }
}

/// How to print the bits of an atomic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Unsigned,
    Signed,
    Bool,
    Pointer,
}

/// The kind of an atomic access, with its orderings.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    Load(Ordering),
    Store(Ordering),
    Update {
        success: Ordering,
        failure: Ordering,
    },
}

/// An atomic access that is about to happen.
#[derive(Clone, Copy, Debug)]
pub struct AtomicAccess {
    pub id: u64,
    pub action: Action,
    pub method: &'static str,
    pub format: Format,
    pub site: Site,
}

/// What an atomic access found, and what it left if it wrote.
#[derive(Clone, Copy, Debug)]
pub struct Effect {
    pub found: u64,
    pub written: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellAccess {
    Create,
    Read,
    Write,
    /// The closure of a read or write has returned.
    End {
        writes: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockMode {
    Exclusive,
    Shared,
}

/// Schedules the accesses of one operating-system thread. Any method may run other code first.
pub trait Checker {
    /// Calls `perform` once, and returns the bits that the access sees: those found, or for a
    /// load an earlier value of the same atomic.
    fn atomic(&self, access: AtomicAccess, perform: &mut dyn FnMut() -> Effect) -> u64;
    fn fence(&self, ordering: Ordering, site: Site);
    fn cell(&self, id: u64, access: CellAccess, site: Site);
    /// Takes a lock. Without `wait` it may give up instead, and returns false.
    fn lock(&self, id: u64, mode: LockMode, wait: bool, site: Site) -> bool;
    /// Releases a lock, and lets nobody else run until the next access.
    fn unlock(&self, id: u64, mode: LockMode, site: Site);
    fn downgrade(&self, id: u64, site: Site);
    /// Joins the waiters of a condition variable, calls `unlock`, and waits. True on a time-out.
    fn wait(&self, id: u64, timed: bool, unlock: &mut dyn FnMut(), site: Site) -> bool;
    fn notify(&self, id: u64, all: bool, site: Site);
}

thread_local! {
    // It has no destructor, so the wrappers also work inside other thread-local destructors.
    static CURRENT: Cell<Option<NonNull<dyn Checker>>> = const { Cell::new(None) };
}

/// Runs `body` with `checker` observing this thread.
pub fn install<R>(checker: &(dyn Checker + 'static), body: impl FnOnce() -> R) -> R {
    struct Restore(Option<NonNull<dyn Checker>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            CURRENT.set(self.0);
        }
    }
    let _restore = Restore(CURRENT.replace(Some(NonNull::from(checker))));
    body()
}

#[inline]
pub(crate) fn with<R>(report: impl FnOnce(&dyn Checker) -> R) -> Option<R> {
    // SAFETY: the pointer is set only while `install` borrows the checker on this thread.
    CURRENT
        .get()
        .map(|checker| report(unsafe { checker.as_ref() }))
}

/// Tells the checker, when dropped, that a lock is free.
pub(crate) struct Held<'a> {
    pub(crate) tag: &'a Tag,
    pub(crate) mode: LockMode,
    pub(crate) site: Site,
}

impl<'a> Held<'a> {
    /// Waits until the checker grants the lock, after which the real one is free.
    #[track_caller]
    pub(crate) fn acquire(tag: &'a Tag, mode: LockMode) -> Self {
        let site = Location::caller();
        with(|checker| checker.lock(tag.id(), mode, true, site));
        Self { tag, mode, site }
    }

    #[track_caller]
    pub(crate) fn try_acquire(tag: &'a Tag, mode: LockMode) -> Option<Self> {
        let site = Location::caller();
        let granted = with(|checker| checker.lock(tag.id(), mode, false, site));
        granted.unwrap_or(true).then(|| Self { tag, mode, site })
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        with(|checker| checker.unlock(self.tag.id(), self.mode, self.site));
    }
}
