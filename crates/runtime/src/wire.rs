//! The bytes in which the child's messages reach the parent.
//!
//! Both ends are the same executable, so nothing is named or versioned. Reading checks every
//! length and tag, since a wild write may have damaged the child.

/// A value that can cross the pipe.
pub(crate) trait Wire: Sized {
    fn put(&self, to: &mut Vec<u8>);

    /// Takes a value from the front of the bytes.
    fn take(from: &mut &[u8]) -> Option<Self>;
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl Wire for $integer {
            fn put(&self, to: &mut Vec<u8>) {
                to.extend(self.to_le_bytes());
            }

            fn take(from: &mut &[u8]) -> Option<Self> {
                let (bytes, rest) = from.split_first_chunk()?;
                *from = rest;
                Some(Self::from_le_bytes(*bytes))
            }
        }
    )*};
}

integers!(u8 u32 i32 u64 usize u128);

impl Wire for bool {
    fn put(&self, to: &mut Vec<u8>) {
        to.push(u8::from(*self));
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        Some(u8::take(from)? != 0)
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, to: &mut Vec<u8>) {
        self.is_some().put(to);
        self.iter().for_each(|value| value.put(to));
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        match bool::take(from)? {
            true => T::take(from).map(Some),
            false => Some(None),
        }
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, to: &mut Vec<u8>) {
        self.len().put(to);
        self.iter().for_each(|item| item.put(to));
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        let count = usize::take(from).filter(|count| *count <= from.len())?;
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            items.push(T::take(from)?);
        }
        Some(items)
    }
}

impl Wire for String {
    fn put(&self, to: &mut Vec<u8>) {
        self.len().put(to);
        to.extend(self.as_bytes());
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        Self::from_utf8(Vec::take(from)?).ok()
    }
}

/// Implements [`Wire`] for a struct, given its fields, or for an enum, given a tag and the fields
/// of each variant.
macro_rules! wire {
    (struct $name:ty { $($field:ident)* }) => {
        impl $crate::wire::Wire for $name {
            fn put(&self, to: &mut Vec<u8>) {
                $(self.$field.put(to);)*
            }

            fn take(from: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: $crate::wire::Wire::take(from)?),* })
            }
        }
    };
    (enum $name:ty { $($tag:literal $variant:ident $({ $($field:ident)* })?),* $(,)? }) => {
        impl $crate::wire::Wire for $name {
            fn put(&self, to: &mut Vec<u8>) {
                match self {
                    $(Self::$variant $({ $($field),* })? => {
                        to.push($tag);
                        $($($field.put(to);)*)?
                    })*
                    #[allow(unreachable_patterns, reason = "std's enums may grow")]
                    _ => to.push(u8::MAX),
                }
            }

            fn take(from: &mut &[u8]) -> Option<Self> {
                match <u8 as $crate::wire::Wire>::take(from)? {
                    $($tag => Some(Self::$variant $({ $($field: $crate::wire::Wire::take(from)?),* })?),)*
                    _ => None,
                }
            }
        }
    };
}

pub(crate) use wire;

wire!(enum std::sync::atomic::Ordering { 0 Relaxed, 1 Acquire, 2 Release, 3 AcqRel, 4 SeqCst });
wire!(enum lariat_scheduler::Coverage { 0 Stopped, 1 Sampled, 2 Bounded, 3 Complete });
