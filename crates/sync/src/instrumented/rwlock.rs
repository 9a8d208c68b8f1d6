//! The reader-writer lock.

use std::ops::DerefMut;
use std::panic::Location;
use std::sync::{LockResult, TryLockError, TryLockResult};

use super::hook::{self, Held, LockMode, Tag};
use super::{forward_guard, map_lock, map_try_lock, wrap_lock};

wrap_lock!(RwLock);

/// Holds a [`RwLock`] for reading until dropped.
#[must_use = "if unused the RwLock will immediately unlock"]
pub struct RwLockReadGuard<'a, T: ?Sized> {
    // Dropped before `inner`, as in `MutexGuard`.
    _held: Held,
    inner: std::sync::RwLockReadGuard<'a, T>,
}

/// Holds a [`RwLock`] for writing until dropped.
#[must_use = "if unused the RwLock will immediately unlock"]
pub struct RwLockWriteGuard<'a, T: ?Sized> {
    held: Held,
    inner: std::sync::RwLockWriteGuard<'a, T>,
}

impl<T: ?Sized> RwLock<T> {
    /// Waits until no writer holds the lock.
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        let _held = Held::acquire(&self.tag, self, LockMode::Shared);
        map_lock(self.inner.read(), |inner| RwLockReadGuard { _held, inner })
    }

    /// Takes the lock for reading if no writer holds it.
    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T>> {
        let _held = Held::request(&self.tag, self, LockMode::Shared, false)
            .ok_or(TryLockError::WouldBlock)?;
        map_try_lock(self.inner.try_read(), |inner| RwLockReadGuard {
            _held,
            inner,
        })
    }

    /// Waits until nobody holds the lock.
    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        let held = Held::acquire(&self.tag, self, LockMode::Exclusive);
        map_lock(self.inner.write(), |inner| RwLockWriteGuard { held, inner })
    }

    /// Takes the lock for writing if it is free.
    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T>> {
        let held = Held::request(&self.tag, self, LockMode::Exclusive, false)
            .ok_or(TryLockError::WouldBlock)?;
        map_try_lock(self.inner.try_write(), |inner| RwLockWriteGuard {
            held,
            inner,
        })
    }
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// Turns a writer into a reader, with no other writer in between.
    #[track_caller]
    pub fn downgrade(guard: Self) -> RwLockReadGuard<'a, T> {
        let site = Location::caller();
        let Self { mut held, inner } = guard;
        hook::with(|checker| checker.downgrade(held.id, site));
        held.mode = LockMode::Shared;
        RwLockReadGuard {
            _held: held,
            inner: std::sync::RwLockWriteGuard::downgrade(inner),
        }
    }
}

forward_guard!(RwLockReadGuard);
forward_guard!(RwLockWriteGuard);

impl<T: ?Sized> DerefMut for RwLockWriteGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.inner
    }
}
