//! The mutex.

use std::ops::DerefMut;
use std::sync::{LockResult, TryLockError, TryLockResult};

use super::hook::{Held, LockMode, Tag};
use super::{forward_guard, map_lock, map_try_lock, wrap_lock};

wrap_lock!(Mutex);

/// Holds a [`Mutex`] until dropped.
#[must_use = "if unused the Mutex will immediately unlock"]
pub struct MutexGuard<'a, T: ?Sized> {
    // Dropped before `inner`: the checker may switch threads there, while the lock is still held.
    pub(super) held: Held,
    pub(super) inner: std::sync::MutexGuard<'a, T>,
    pub(super) mutex: &'a Mutex<T>,
}

impl<T: ?Sized> Mutex<T> {
    /// Waits for the lock.
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let held = Held::acquire(&self.tag, self, LockMode::Exclusive);
        map_lock(self.inner.lock(), |inner| self.guard(held, inner))
    }

    /// Takes the lock if it is free.
    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        let held = Held::request(&self.tag, self, LockMode::Exclusive, false)
            .ok_or(TryLockError::WouldBlock)?;
        map_try_lock(self.inner.try_lock(), |inner| self.guard(held, inner))
    }

    pub(super) fn guard<'a>(
        &'a self,
        held: Held,
        inner: std::sync::MutexGuard<'a, T>,
    ) -> MutexGuard<'a, T> {
        MutexGuard {
            held,
            inner,
            mutex: self,
        }
    }
}

// SAFETY: a shared guard gives only `&T`; its reference to the mutex is used only by value.
unsafe impl<T: ?Sized + Sync> Sync for MutexGuard<'_, T> {}

forward_guard!(MutexGuard);

impl<T: ?Sized> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.inner
    }
}
