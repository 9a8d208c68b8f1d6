//! Names for places in memory.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use crate::backend::{Query, Word, interleave};
use crate::{Record, Ticket, Value};

/// A pointer to a [`Record`], or null. It has a method for each field, which gives its [`Addr`].
pub struct Ptr<R: Record>(R::Fields);

impl<R: Record> Ptr<R> {
    /// The null pointer. An access through it is reported as a fault.
    #[inline]
    pub fn null() -> Self {
        Self::from_word(Word::ZERO)
    }

    /// Whether this is the null pointer.
    #[inline]
    pub fn is_null(self) -> bool {
        self.word().equals(Word::ZERO)
    }

    #[doc(hidden)]
    #[inline]
    pub fn from_word(word: Word) -> Self {
        Self(R::fields(word))
    }

    #[inline]
    pub(crate) fn word(self) -> Word {
        R::address(self.0)
    }
}

impl<R: Record> Deref for Ptr<R> {
    type Target = R::Fields;

    #[inline]
    fn deref(&self) -> &R::Fields {
        &self.0
    }
}

impl<R: Record> Default for Ptr<R> {
    fn default() -> Self {
        Self::null()
    }
}

/// The address of one atomic cell: a shared variable, a field or an array element.
pub struct Addr<T>(Word, PhantomData<fn() -> T>);

impl<T> Addr<T> {
    /// The address of nothing, for a slot that is not in use.
    #[inline]
    pub fn null() -> Self {
        Self::from_word(Word::ZERO)
    }

    #[doc(hidden)]
    #[inline]
    pub fn from_word(word: Word) -> Self {
        Self(word, PhantomData)
    }

    #[inline]
    pub(crate) fn word(self) -> Word {
        self.0
    }
}

macro_rules! address_value {
    ($name:ident<$param:ident: $bound:ident>, $prefix:expr) => {
        impl<$param: $bound> Value for $name<$param> {
            const WORDS: usize = 1;

            #[inline]
            fn write(self, words: &mut [Word]) {
                words[0] = self.word();
            }

            #[inline]
            fn read(words: &[Word]) -> Self {
                Self::from_word(words[0])
            }
        }

        impl<$param: $bound> PartialEq for $name<$param> {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.word().equals(other.word())
            }
        }

        impl<$param: $bound> Eq for $name<$param> {}

        impl<$param: $bound> fmt::Debug for $name<$param> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self.word().shown() {
                    Word::ZERO => f.write_str("null"),
                    word => write!(f, "{}{word:?}", $prefix),
                }
            }
        }
    };
}

address_value!(Ptr<R: Record>, R::LAYOUT.name);
address_value!(Addr<T: Value>, "&");

/// An unbounded array of cells with `D` indices: one or two.
#[derive(Debug)]
pub struct Array<T, const D: usize = 1>(pub(crate) Word, pub(crate) PhantomData<fn() -> T>);

impl<T: Value, const D: usize> Array<T, D> {
    #[track_caller]
    fn cell(self, index: Option<usize>) -> Addr<T> {
        let offset = index.and_then(|index| u32::try_from(index.checked_mul(T::WORDS)?).ok());
        let offset = offset.expect("an unbounded array ends at 2^32 words");
        Addr::from_word(self.0.plus(offset))
    }
}

impl<T: Value> Array<T> {
    /// The cell with this index.
    ///
    /// # Panics
    /// Beyond 2^32 words.
    #[track_caller]
    pub fn at(self, index: usize) -> Addr<T> {
        self.cell(Some(index))
    }

    /// The cell whose index is this ticket. The model keeps only the cells that a ticket may soon
    /// lead the code to read, so its graph stays finite while the tickets grow.
    ///
    /// # Panics
    /// For a negative ticket, and beyond 2^32 words.
    #[track_caller]
    pub fn slot(self, index: Ticket) -> Addr<T> {
        assert!(index >= Ticket::new(0), "an array has no cells below 0");
        Addr::from_word(Word(index.0.ask(Query::Element(self.0, T::WORDS as u32))))
    }
}

impl<T: Value> Array<T, 2> {
    /// The cell in this row and column.
    ///
    /// # Panics
    /// Beyond 65,536 rows or columns, or 2^32 words.
    #[track_caller]
    pub fn at(self, row: usize, column: usize) -> Addr<T> {
        let fits = row.max(column) < 1 << 16;
        self.cell(fits.then(|| interleave(row as u32, column as u32) as usize))
    }

    /// The cell whose row and column are these tickets. As with one index, the model's graph stays
    /// finite while they grow.
    ///
    /// # Panics
    /// For a negative ticket, and beyond 65,536 rows or columns, or 2^32 words.
    #[track_caller]
    pub fn slot(self, row: Ticket, column: Ticket) -> Addr<T> {
        let first = Ticket::new(0);
        assert!(
            row >= first && column >= first,
            "an array has no cells below 0"
        );
        let query = Query::GridElement(self.0, T::WORDS as u32, column.0);
        Addr::from_word(Word(row.0.ask(query)))
    }
}

/// A variable that each process has its own copy of, and keeps between its operations.
#[derive(Debug)]
pub struct Local<T>(pub(crate) usize, pub(crate) PhantomData<fn() -> T>);

macro_rules! copy {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*> Clone for $type {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($generics)*> Copy for $type {}
    )*};
}

copy!([R: Record] Ptr<R>, [T] Addr<T>, [T, const D: usize] Array<T, D>, [T] Local<T>);
