//! Values that code can copy and compare but not look into, so that the model may rename them.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Rem, Sub};

use crate::Value;
use crate::backend::{Kind, Query, Word};

macro_rules! opaque {
    ($($(#[$meta:meta])* $name:ident)*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy)]
        pub struct $name(pub(crate) Word);

        impl Value for $name {
            const WORDS: usize = 1;
            const NICHE: Option<u64> = Some(0);

            #[inline]
            fn write(self, words: &mut [Word]) {
                words[0] = self.0;
            }

            #[inline]
            fn read(words: &[Word]) -> Self {
                Self(words[0])
            }
        }

        impl PartialEq for $name {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.0.equals(other.0)
            }
        }

        impl Eq for $name {}

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.shown().fmt(f)
            }
        }
    )*};
}

opaque! {
    /// What a structure stores for its client. Under a checker each call brings a fresh one. If
    /// the code compares items, the model checker also lets calls bring equal ones.
    ///
    /// The default is an arbitrary item that no call brings, for a dummy node.
    Item

    /// A modification count that guards against A-B-A. [`Memory::stamp`](crate::Memory::stamp)
    /// starts a sequence; stamps of different sequences are never equal.
    Stamp

    /// A count that can go up and down, below 0 too, and be subtracted from another, ordered,
    /// reduced modulo a size, and used as an [index](crate::Array::slot).
    ///
    /// Unlike a plain number, it does not keep the model's graph from being finite.
    Ticket
}

impl Item {
    /// The item with this number, for code that calls a structure directly. If an algorithm
    /// compares items with such a constant, the model checker lets calls bring it too.
    ///
    /// # Panics
    /// If the number is 2^29 or more.
    #[inline]
    pub const fn new(number: u32) -> Self {
        Self(Word::new(Kind::Item, number, 0))
    }
}

impl Default for Item {
    fn default() -> Self {
        Self::new(0)
    }
}

impl Stamp {
    /// The following stamp of this sequence.
    #[inline]
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0.plus(1))
    }
}

impl Ticket {
    /// The ticket -1, which is below all that [`new`](Self::new) gives.
    pub const NONE: Self = Self(Word::ticket(-1));

    /// The ticket with this number. For a negative one, subtract: `Ticket::new(0) - 3`.
    #[inline]
    pub const fn new(number: usize) -> Self {
        Self(Word::number(
            Kind::Ticket,
            Word::TICKET_ORIGIN.saturating_add(number as u64),
        ))
    }

    #[inline]
    fn is_below(self, other: Self) -> bool {
        self.0.ask(Query::Below(other.0)) == 1
    }
}

/// Ticket 0, with which the cells of an array of tickets start.
impl Default for Ticket {
    fn default() -> Self {
        Self::new(0)
    }
}

impl Add<u32> for Ticket {
    type Output = Self;

    #[inline]
    fn add(self, amount: u32) -> Self {
        Self(self.0.plus(amount))
    }
}

impl Sub<u32> for Ticket {
    type Output = Self;

    #[inline]
    fn sub(self, amount: u32) -> Self {
        Self(Word(self.0.ask(Query::Minus(amount))))
    }
}

/// How far one ticket is ahead of another. Each distance is a branch of its own, so prefer
/// `a < b + n` to `a - b < n` where the distance can be large.
impl Sub for Ticket {
    type Output = isize;

    #[inline]
    fn sub(self, other: Self) -> isize {
        let distance = |high: Self, low: Self| {
            Word(high.0.ask(Query::Distance(low.0))).ask(Query::Number(None)) as isize
        };
        match self < other {
            true => -distance(other, self),
            false => distance(self, other),
        }
    }
}

/// The remainder is never negative: -1 modulo 4 is 3.
impl Rem<usize> for Ticket {
    type Output = usize;

    #[inline]
    #[track_caller]
    fn rem(self, size: usize) -> usize {
        let size = u32::try_from(size).ok().filter(|size| *size > 0);
        self.0.ask(Query::Remainder(
            size.expect("a modulus must be in 1..2^32"),
        )) as usize
    }
}

// Each operator is spelt out so that it asks one question, not two.
impl PartialOrd for Ticket {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(if self.is_below(*other) {
            Ordering::Less
        } else if self == other {
            Ordering::Equal
        } else {
            Ordering::Greater
        })
    }

    #[inline]
    fn lt(&self, other: &Self) -> bool {
        self.is_below(*other)
    }

    #[inline]
    fn le(&self, other: &Self) -> bool {
        !other.is_below(*self)
    }

    #[inline]
    fn gt(&self, other: &Self) -> bool {
        other.is_below(*self)
    }

    #[inline]
    fn ge(&self, other: &Self) -> bool {
        !self.is_below(*other)
    }
}

/// A value with a modification count, such as a counted pointer. Traces show it as `value@count`.
#[derive(Clone, Copy)]
pub struct Stamped<T> {
    /// The value.
    pub value: T,
    /// How often it has been replaced.
    pub stamp: Stamp,
}

// The stamp goes first. It usually settles the matter, and then no two items are compared, which
// spares the model checker the search with equal items.
impl<T: PartialEq> PartialEq for Stamped<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.stamp == other.stamp && self.value == other.value
    }
}

impl<T: Value> Value for Stamped<T> {
    const WORDS: usize = <(T, Stamp)>::WORDS;

    #[inline]
    fn write(self, words: &mut [Word]) {
        (self.value, self.stamp).write(words);
    }

    #[inline]
    fn read(words: &[Word]) -> Self {
        let (value, stamp) = Value::read(words);
        Self { value, stamp }
    }
}

impl<T: fmt::Debug> fmt::Debug for Stamped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}@{}", self.value, self.stamp.0.shown().offset())
    }
}

impl<T: Value> Stamped<T> {
    /// What replaces this one: `value` with the next stamp.
    #[inline]
    #[must_use]
    pub const fn then(self, value: T) -> Self {
        Self {
            value,
            stamp: self.stamp.next(),
        }
    }
}
