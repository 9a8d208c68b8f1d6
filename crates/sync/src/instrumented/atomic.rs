//! [`std::sync::atomic`], visible to a checker.
//!
//! The real atomic always holds the newest value and performs every access, so orderings that
//! `std` rejects panic here too. Under a checker `compare_exchange_weak` never fails spuriously.

use std::fmt;
use std::panic::Location;
use std::sync::atomic as real;
pub use std::sync::atomic::{Ordering, compiler_fence};

use super::hook::{self, Action, AtomicAccess, Effect, Format, Tag};

/// An atomic fence.
#[track_caller]
pub fn fence(ordering: Ordering) {
    let site = Location::caller();
    real::fence(ordering);
    hook::with(|checker| checker.fence(ordering, site));
}

/// A value that a checker can hold as 64 bits.
trait Bits: Copy {
    const FORMAT: Format;
    fn to_bits(self) -> u64;
    fn from_bits(bits: u64) -> Self;
}

impl Bits for bool {
    const FORMAT: Format = Format::Bool;

    fn to_bits(self) -> u64 {
        self.into()
    }

    fn from_bits(bits: u64) -> Self {
        bits != 0
    }
}

impl<T> Bits for *mut T {
    const FORMAT: Format = Format::Pointer;

    fn to_bits(self) -> u64 {
        self.expose_provenance() as u64
    }

    fn from_bits(bits: u64) -> Self {
        std::ptr::with_exposed_provenance_mut(bits as usize)
    }
}

/// A wrapper around an atomic that holds a `V`.
trait Checked<V: Bits> {
    fn tag(&self) -> &Tag;
    fn set(&self, value: V);

    /// Runs `perform` at the checker's turn. It gives the value found and the one written.
    #[track_caller]
    fn checked(
        &self,
        method: &'static str,
        action: Action,
        perform: &dyn Fn() -> (V, Option<V>),
    ) -> Option<V> {
        let site = Location::caller();
        hook::with(|checker| {
            let access = AtomicAccess {
                object: self.tag().object(self),
                action,
                method,
                format: V::FORMAT,
                site,
            };
            let mut perform = || {
                let (found, written) = perform();
                Effect {
                    found: found.to_bits(),
                    written: written.map(V::to_bits),
                }
            };
            let set = |bits| self.set(V::from_bits(bits));
            V::from_bits(checker.atomic(access, &mut perform, &set))
        })
    }
}

/// Declares read-modify-write methods that cannot fail.
macro_rules! updates {
    ($value:ty: $($method:ident($($operand:ident: $type:ty)?)),*) => {$(
        #[doc = concat!("As `std`'s `", stringify!($method), "`: returns the previous value.")]
        #[track_caller]
        pub fn $method(&self, $($operand: $type,)? ordering: Ordering) -> $value {
            let perform = || self.inner.$method($($operand,)? ordering);
            let action = Action::Update { success: ordering, failure: Ordering::Relaxed, expected: None };
            self.checked(stringify!($method), action, &|| {
                (perform(), Some(self.inner.load(Ordering::Relaxed)))
            })
            .unwrap_or_else(perform)
        }
    )*};
}

/// Declares an atomic with the methods that all of them have.
macro_rules! atomic {
    ($name:ident $(<$t:ident>)?, $value:ty) => {
        #[doc = concat!("[`std::sync::atomic::", stringify!($name), "`], visible to a checker.")]
        pub struct $name $(<$t>)? {
            tag: Tag,
            inner: real::$name $(<$t>)?,
        }

        impl $(<$t>)? $name $(<$t>)? {
            /// An atomic holding `value`.
            pub const fn new(value: $value) -> Self {
                Self { tag: Tag::new(), inner: real::$name::new(value) }
            }

            /// The value, which the exclusive borrow already protects.
            pub fn get_mut(&mut self) -> &mut $value {
                // It is made anew: no later load sees a value from before the borrow, and every
                // later access has to be ordered after it.
                self.tag = Tag::new();
                self.inner.get_mut()
            }

            /// Unwraps the value.
            pub const fn into_inner(self) -> $value {
                self.inner.into_inner()
            }

            /// A pointer to the value. A checker does not see accesses through it.
            pub const fn as_ptr(&self) -> *mut $value {
                self.inner.as_ptr()
            }

            /// Reads the value.
            #[track_caller]
            pub fn load(&self, ordering: Ordering) -> $value {
                let perform = || self.inner.load(ordering);
                self.checked("load", Action::Load(ordering), &|| (perform(), None))
                    .unwrap_or_else(perform)
            }

            /// Writes the value.
            #[track_caller]
            pub fn store(&self, value: $value, ordering: Ordering) {
                let stored = self.checked("store", Action::Store(ordering), &|| {
                    let found = self.inner.load(Ordering::Relaxed);
                    self.inner.store(value, ordering);
                    (found, Some(value))
                });
                if stored.is_none() {
                    self.inner.store(value, ordering);
                }
            }

            updates!($value: swap(value: $value));

            /// Writes `new` if the value is `current`. Returns the previous value either way.
            #[track_caller]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.exchange("compare_exchange", current, new, success, failure)
            }

            #[track_caller]
            fn exchange(
                &self,
                method: &'static str,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                let perform = || self.inner.compare_exchange(current, new, success, failure);
                let action = Action::Update { success, failure, expected: Some(current.to_bits()) };
                let found = self.checked(method, action, &|| match perform() {
                    Ok(found) => (found, Some(new)),
                    Err(found) => (found, None),
                });
                match found {
                    Some(found) if found == current => Ok(found),
                    Some(found) => Err(found),
                    None => perform(),
                }
            }

            /// As [`compare_exchange`](Self::compare_exchange), for use in a loop.
            #[track_caller]
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.exchange("compare_exchange_weak", current, new, success, failure)
            }

            /// Replaces the value by `change` of it in a compare-and-swap loop, unless that is
            /// `None`.
            #[track_caller]
            pub fn try_update(
                &self,
                set: Ordering,
                fetch: Ordering,
                mut change: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut seen = self.load(fetch);
                while let Some(new) = change(seen) {
                    match self.compare_exchange(seen, new, set, fetch) {
                        Ok(found) => return Ok(found),
                        Err(found) => seen = found,
                    }
                }
                Err(seen)
            }

            /// Another name for [`try_update`](Self::try_update).
            #[track_caller]
            pub fn fetch_update<F: FnMut($value) -> Option<$value>>(
                &self,
                set: Ordering,
                fetch: Ordering,
                change: F,
            ) -> Result<$value, $value> {
                self.try_update(set, fetch, change)
            }

            /// Replaces the value by `change` of it in a compare-and-swap loop.
            #[track_caller]
            pub fn update(
                &self,
                set: Ordering,
                fetch: Ordering,
                mut change: impl FnMut($value) -> $value,
            ) -> $value {
                let (Ok(found) | Err(found)) = self.try_update(set, fetch, |seen| Some(change(seen)));
                found
            }
        }

        impl $(<$t>)? Checked<$value> for $name $(<$t>)? {
            fn tag(&self) -> &Tag {
                &self.tag
            }

            fn set(&self, value: $value) {
                self.inner.store(value, Ordering::Relaxed);
            }
        }

        impl $(<$t>)? Default for $name $(<$t>)? {
            fn default() -> Self {
                Self { tag: Tag::new(), inner: Default::default() }
            }
        }

        impl $(<$t>)? From<$value> for $name $(<$t>)? {
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }

        impl $(<$t>)? fmt::Debug for $name $(<$t>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&self.inner, f)
            }
        }
    };
}

macro_rules! integers {
    ($format:ident: $($name:ident($value:ty)),*) => {$(
        atomic!($name, $value);

        impl $name {
            updates!($value:
                fetch_add(value: $value), fetch_sub(value: $value), fetch_and(value: $value),
                fetch_nand(value: $value), fetch_or(value: $value), fetch_xor(value: $value),
                fetch_max(value: $value), fetch_min(value: $value));
        }

        impl Bits for $value {
            const FORMAT: Format = Format::$format;

            fn to_bits(self) -> u64 {
                self as u64
            }

            fn from_bits(bits: u64) -> Self {
                bits as Self
            }
        }
    )*};
}

integers!(Unsigned: AtomicU8(u8), AtomicU16(u16), AtomicU32(u32), AtomicU64(u64), AtomicUsize(usize));
integers!(Signed: AtomicI8(i8), AtomicI16(i16), AtomicI32(i32), AtomicI64(i64), AtomicIsize(isize));
atomic!(AtomicBool, bool);
atomic!(AtomicPtr<T>, *mut T);

impl AtomicBool {
    updates!(bool:
        fetch_and(value: bool), fetch_nand(value: bool), fetch_or(value: bool),
        fetch_xor(value: bool), fetch_not());
}

impl<T> AtomicPtr<T> {
    updates!(*mut T:
        fetch_ptr_add(count: usize), fetch_ptr_sub(count: usize), fetch_byte_add(bytes: usize),
        fetch_byte_sub(bytes: usize), fetch_and(bits: usize), fetch_or(bits: usize),
        fetch_xor(bits: usize));
}

impl<T> fmt::Pointer for AtomicPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.inner, f)
    }
}
