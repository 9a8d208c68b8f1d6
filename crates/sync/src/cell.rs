//! Plain data whose accesses a checker can watch for races.

#[cfg(all(feature = "instrument", not(lariat_sync_std)))]
use crate::hook::{self, CellAccess, Tag};

/// [`std::cell::UnsafeCell`] with reads and writes told apart, so that a checker reports a data
/// race. In a production build it has the layout and the cost of `std`'s.
///
/// An access lasts as long as its closure, so publish or release the cell only after that.
#[derive(Debug)]
#[cfg_attr(
    not(all(feature = "instrument", not(lariat_sync_std))),
    repr(transparent)
)]
pub struct UnsafeCell<T: ?Sized> {
    #[cfg(all(feature = "instrument", not(lariat_sync_std)))]
    tag: Tag,
    value: std::cell::UnsafeCell<T>,
}

impl<T> UnsafeCell<T> {
    /// A cell holding `value`. Making it counts as a write, so publishing it too weakly is a race.
    #[inline]
    #[cfg_attr(all(feature = "instrument", not(lariat_sync_std)), track_caller)]
    pub fn new(value: T) -> Self {
        let cell = Self::const_new(value);
        #[cfg(all(feature = "instrument", not(lariat_sync_std)))]
        cell.report(CellAccess::Create);
        cell
    }

    /// A cell for a `static` or a constant. Making it does not count as a write.
    #[inline]
    pub const fn const_new(value: T) -> Self {
        Self {
            #[cfg(all(feature = "instrument", not(lariat_sync_std)))]
            tag: Tag::without_birth(),
            value: std::cell::UnsafeCell::new(value),
        }
    }

    /// Unwraps the value.
    #[inline]
    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    /// Reads the value through a pointer, which must not outlive the call.
    #[inline]
    #[cfg_attr(all(feature = "instrument", not(lariat_sync_std)), track_caller)]
    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        #[cfg(all(feature = "instrument", not(lariat_sync_std)))]
        let read = self.watched(false, read);
        read(self.value.get())
    }

    /// Writes the value through a pointer, which must not outlive the call.
    #[inline]
    #[cfg_attr(all(feature = "instrument", not(lariat_sync_std)), track_caller)]
    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        #[cfg(all(feature = "instrument", not(lariat_sync_std)))]
        let write = self.watched(true, write);
        write(self.value.get())
    }

    /// The value, which the exclusive borrow already protects.
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        self.value.get_mut()
    }

    /// Reports both ends of `access`, since it may touch the value at any time in between.
    #[cfg(all(feature = "instrument", not(lariat_sync_std)))]
    #[track_caller]
    fn watched<P, R>(&self, writes: bool, access: impl FnOnce(P) -> R) -> impl FnOnce(P) -> R {
        let site = std::panic::Location::caller();
        let start = if writes {
            CellAccess::Write
        } else {
            CellAccess::Read
        };
        let cell = hook::with(|checker| {
            let cell = self.tag.object(self);
            checker.cell(cell, start, site);
            cell
        });
        move |pointer| {
            let result = access(pointer);
            if let Some(cell) = cell {
                hook::with(|checker| checker.cell(cell, CellAccess::End { writes }, site));
            }
            result
        }
    }

    #[cfg(all(feature = "instrument", not(lariat_sync_std)))]
    #[track_caller]
    fn report(&self, access: CellAccess) {
        let site = std::panic::Location::caller();
        hook::with(|checker| checker.cell(self.tag.object(self), access, site));
    }
}

impl<T: Default> Default for UnsafeCell<T> {
    #[cfg_attr(all(feature = "instrument", not(lariat_sync_std)), track_caller)]
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for UnsafeCell<T> {
    #[cfg_attr(all(feature = "instrument", not(lariat_sync_std)), track_caller)]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}
