//! The interface between the wrappers and a checker. It is no part of the public API.

use std::cell::Cell;
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU64, Ordering};

use super::birth;
pub use super::birth::{knows_births, next_epoch};

/// The source line of an access.
pub type Site = &'static Location<'static>;

/// Names an object wherever it moves, which its address would not. It holds the name with the bit
/// `NAMED`, or until the first access the epoch in which the object was made. Zero is an unknown
/// epoch, so zeroed memory is a valid atomic, as it is with `std`.
#[derive(Debug)]
pub(crate) struct Tag(AtomicU64);

const NAMED: u64 = 1 << 63;
/// The name of the next object.
static NEXT: AtomicU64 = AtomicU64::new(1);

/// The addresses of the statics that the wrappers and their checkers change, eight bytes each.
pub fn own_statics() -> [usize; 2] {
    [NEXT.as_ptr().addr(), birth::EPOCH.as_ptr().addr()]
}

impl Default for Tag {
    fn default() -> Self {
        Self::new()
    }
}

impl Tag {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(birth::epoch()))
    }

    pub(crate) const fn without_birth() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Describes `owner`, the wrapper that has this tag.
    pub(crate) fn object<T: ?Sized>(&self, owner: &T) -> Object {
        let before = self.0.load(Ordering::Relaxed);
        if before & NAMED == 0 {
            let id = NAMED | NEXT.fetch_add(1, Ordering::Relaxed);
            // If another thread named it first, that name stands.
            let _ = (self.0).compare_exchange(before, id, Ordering::Relaxed, Ordering::Relaxed);
        }
        Object {
            id: self.0.load(Ordering::Relaxed) & !NAMED,
            born: (1..NAMED).contains(&before).then_some(before),
            address: std::ptr::from_ref(owner).addr(),
            size: size_of_val(owner),
        }
    }
}

/// An atomic, cell, lock or condition variable, as one access finds it.
#[derive(Clone, Copy, Debug)]
pub struct Object {
    pub id: u64,
    /// At its first access only: the epoch in which it was made, if that is known.
    pub born: Option<u64>,
    pub address: usize,
    pub size: usize,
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
        /// For a compare-and-swap, the only value that it replaces.
        expected: Option<u64>,
    },
}

/// An atomic access that is about to happen.
#[derive(Clone, Copy, Debug)]
pub struct AtomicAccess {
    pub object: Object,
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
    /// Calls `perform` once, and returns the bits that it found. To let it find an old value, the
    /// checker puts that in with `set` before, and the newest one back afterwards.
    fn atomic(
        &self,
        access: AtomicAccess,
        perform: &mut dyn FnMut() -> Effect,
        set: &dyn Fn(u64),
    ) -> u64;
    fn fence(&self, ordering: Ordering, site: Site);
    fn cell(&self, cell: Object, access: CellAccess, site: Site);
    /// Takes a lock. Without `wait` it may give up instead, and returns false.
    fn lock(&self, lock: Object, mode: LockMode, wait: bool, site: Site) -> bool;
    /// Releases a lock, and lets nobody else run until the next access.
    fn unlock(&self, id: u64, mode: LockMode, site: Site);
    fn downgrade(&self, id: u64, site: Site);
    /// Joins the waiters of a condition variable, calls `unlock`, and waits. True on a time-out.
    fn wait(&self, condvar: Object, timed: bool, unlock: &mut dyn FnMut(), site: Site) -> bool;
    fn notify(&self, condvar: Object, all: bool, site: Site);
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
pub(crate) struct Held {
    /// The lock's name; 0 if no checker was there to give it one.
    pub(crate) id: u64,
    pub(crate) mode: LockMode,
    site: Site,
}

impl Held {
    /// Waits until the checker grants `lock`, after which the real one is free.
    #[track_caller]
    pub(crate) fn acquire<T: ?Sized>(tag: &Tag, lock: &T, mode: LockMode) -> Self {
        Self::request(tag, lock, mode, true).expect("a checker grants a lock to one who waits")
    }

    #[track_caller]
    pub(crate) fn request<T: ?Sized>(
        tag: &Tag,
        lock: &T,
        mode: LockMode,
        wait: bool,
    ) -> Option<Self> {
        let site = Location::caller();
        let granted = with(|checker| {
            let lock = tag.object(lock);
            checker.lock(lock, mode, wait, site).then_some(lock.id)
        });
        granted.unwrap_or(Some(0)).map(|id| Self { id, mode, site })
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        with(|checker| checker.unlock(self.id, self.mode, self.site));
    }
}
