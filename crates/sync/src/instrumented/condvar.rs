//! The condition variable.

use std::panic::Location;
use std::sync::LockResult;
use std::time::{Duration, Instant};

use super::hook::{self, Tag};
use super::map_lock;
use super::mutex::MutexGuard;

/// [`std::sync::Condvar`], visible to a checker. There a wait never wakes spuriously, and a
/// time-out is a choice of the scheduler that takes no time.
#[derive(Debug, Default)]
pub struct Condvar {
    tag: Tag,
    inner: std::sync::Condvar,
}

/// Says whether a timed wait ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether the wait ran out.
    #[must_use]
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

type Timed<'a, T> = LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)>;

impl Condvar {
    /// A condition variable that nobody waits on.
    pub const fn new() -> Self {
        Self {
            tag: Tag::new(),
            inner: std::sync::Condvar::new(),
        }
    }

    /// Releases the mutex, waits for a notification and takes the mutex again.
    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        map_lock(self.wait_for(guard, None), |(guard, _)| guard)
    }

    /// Waits until `condition` is false.
    #[track_caller]
    pub fn wait_while<'a, T, F: FnMut(&mut T) -> bool>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: F,
    ) -> LockResult<MutexGuard<'a, T>> {
        while condition(&mut guard) {
            guard = self.wait(guard)?;
        }
        Ok(guard)
    }

    /// Waits for a notification, for at most `timeout`.
    #[track_caller]
    pub fn wait_timeout<'a, T>(&self, guard: MutexGuard<'a, T>, timeout: Duration) -> Timed<'a, T> {
        self.wait_for(guard, Some(timeout))
    }

    /// Waits until `condition` is false, for at most `timeout`.
    #[track_caller]
    pub fn wait_timeout_while<'a, T, F: FnMut(&mut T) -> bool>(
        &self,
        mut guard: MutexGuard<'a, T>,
        timeout: Duration,
        mut condition: F,
    ) -> Timed<'a, T> {
        let checked = hook::with(|_| ()).is_some();
        let start = Instant::now();
        let mut result = WaitTimeoutResult(false);
        while condition(&mut guard) {
            // A checked run must not depend on the real clock.
            if result.0 || (!checked && start.elapsed() > timeout) {
                return Ok((guard, WaitTimeoutResult(true)));
            }
            (guard, result) = self.wait_timeout(guard, timeout.saturating_sub(start.elapsed()))?;
        }
        Ok((guard, WaitTimeoutResult(false)))
    }

    /// Wakes one waiter, if there is any.
    #[track_caller]
    pub fn notify_one(&self) {
        let site = Location::caller();
        hook::with(|checker| checker.notify(self.tag.object(self), false, site));
        self.inner.notify_one();
    }

    /// Wakes every waiter.
    #[track_caller]
    pub fn notify_all(&self) {
        let site = Location::caller();
        hook::with(|checker| checker.notify(self.tag.object(self), true, site));
        self.inner.notify_all();
    }

    #[track_caller]
    fn wait_for<'a, T>(&self, guard: MutexGuard<'a, T>, timeout: Option<Duration>) -> Timed<'a, T> {
        let site = Location::caller();
        let mutex = guard.mutex;
        let mut guard = Some(guard);
        let checked = hook::with(|checker| {
            checker.wait(
                self.tag.object(self),
                timeout.is_some(),
                &mut || guard = None,
                site,
            )
        });
        let Some(MutexGuard { held, inner, .. }) = guard else {
            let result = WaitTimeoutResult(checked == Some(true));
            return map_lock(mutex.lock(), |guard| (guard, result));
        };
        let wrap = |inner, timed_out| (mutex.guard(held, inner), WaitTimeoutResult(timed_out));
        match timeout {
            None => map_lock(self.inner.wait(inner), |inner| wrap(inner, false)),
            Some(timeout) => map_lock(
                self.inner.wait_timeout(inner, timeout),
                |(inner, result)| wrap(inner, result.timed_out()),
            ),
        }
    }
}
