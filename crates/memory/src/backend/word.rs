//! The unit of shared memory.

use std::cell::Cell;
use std::fmt;

use super::layout::interleave;

const ARRAY_ENDS: &str = "an unbounded array ends at 2^32 words, and at 65,536 rows or columns";

/// A question that code asks of a symbolic word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Query {
    /// 1 if the word equals this one.
    Equals(Word),
    /// 1 if the word is less than this one.
    Below(Word),
    /// The ticket modulo this number.
    Remainder(u32),
    /// The plain number, which is below the limit if one is given.
    Number(Option<u32>),
    /// 1 if the word, which holds an `Option` of an opaque value, is `None`.
    IsNone,
    /// The word of the ticket that is this much lower.
    Minus(u32),
    /// The plain word for how far the ticket is above this one.
    Distance(Word),
    /// The address of the ticket's cell in this array, whose cells have this width.
    Element(Word, u32),
    /// The same in an array with two indices, for the ticket's row and this column.
    GridElement(Word, u32, Word),
}

/// What a word means. The model checker renames each kind in its own way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A number that is never renamed. Zero is also false, null and `None`.
    Plain,
    /// An ordered number, stored as its value plus [`Word::TICKET_ORIGIN`].
    Ticket,
    /// The sequence in `id`, the position in `offset`.
    Stamp,
    /// The object in `id`, the word within it in `offset`.
    Pointer,
    /// The item's number in `id`.
    Item,
    /// In a model: a pointer to an object beyond the horizon, with its layout in `id`.
    Forgotten,
    /// In a model: a value that nobody can read, or that was read beyond the horizon.
    Dead,
    /// While code is learned: the variable `id` plus `offset`.
    Symbol,
}

/// Three bits of kind, then 29 of id and 32 of offset, or else 61 of number.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Word(pub u64);

impl Word {
    pub const ZERO: Self = Self(0);
    pub const DEAD: Self = Self::new(Kind::Dead, 0, 0);
    /// The payload of ticket 0. Negative tickets lie below it, so words order as their tickets do.
    pub const TICKET_ORIGIN: u64 = 1 << 56;
    const KIND_SHIFT: u32 = 61;
    const PAYLOAD: u64 = (1 << Self::KIND_SHIFT) - 1;

    #[inline]
    pub const fn new(kind: Kind, id: u32, offset: u32) -> Self {
        assert!(
            id < 1 << 29,
            "more than 2^29 objects, items or stamp sequences"
        );
        Self((kind as u64) << Self::KIND_SHIFT | (id as u64) << 32 | offset as u64)
    }

    #[inline]
    pub const fn number(kind: Kind, number: u64) -> Self {
        assert!(
            number <= Self::PAYLOAD,
            "a number in shared memory must be below 2^61; for infinity, use one such as `u32::MAX`"
        );
        Self((kind as u64) << Self::KIND_SHIFT | number)
    }

    #[inline]
    pub const fn plain(number: u64) -> Self {
        Self::number(Kind::Plain, number)
    }

    #[inline]
    pub const fn ticket(value: i64) -> Self {
        Self::number(Kind::Ticket, Self::TICKET_ORIGIN.wrapping_add_signed(value))
    }

    #[inline]
    pub const fn ticket_value(self) -> i64 {
        self.payload() as i64 - Self::TICKET_ORIGIN as i64
    }

    #[inline]
    pub const fn kind(self) -> Kind {
        match self.0 >> Self::KIND_SHIFT {
            0 => Kind::Plain,
            1 => Kind::Ticket,
            2 => Kind::Stamp,
            3 => Kind::Pointer,
            4 => Kind::Item,
            5 => Kind::Forgotten,
            6 => Kind::Dead,
            _ => Kind::Symbol,
        }
    }

    #[inline]
    pub const fn payload(self) -> u64 {
        self.0 & Self::PAYLOAD
    }

    #[inline]
    pub const fn id(self) -> usize {
        (self.payload() >> 32) as usize
    }

    #[inline]
    pub const fn offset(self) -> u32 {
        self.0 as u32
    }

    /// A later field, stamp or ticket. It suits symbols too.
    #[inline]
    pub const fn plus(self, amount: u32) -> Self {
        Self(self.0 + amount as u64)
    }

    /// A concrete count that has gone up or down. It stops at the lowest of its kind.
    #[inline]
    pub const fn moved(self, amount: i64) -> Self {
        Self(self.0 - self.payload() + self.payload().saturating_add_signed(amount))
    }

    #[inline]
    pub const fn is_symbol(self) -> bool {
        matches!(self.kind(), Kind::Symbol)
    }

    /// The answer to a query about concrete words.
    #[inline]
    pub fn answer(self, query: Query) -> u64 {
        match query {
            Query::Equals(other) => u64::from(self == other),
            Query::Below(other) => u64::from(self < other),
            Query::Remainder(modulus) => self.ticket_value().rem_euclid(modulus.into()) as u64,
            Query::Number(_) => self.payload(),
            Query::IsNone => u64::from(self == Self::ZERO),
            Query::Minus(amount) => self.moved(-i64::from(amount)).0,
            Query::Distance(lower) => self.payload() - lower.payload(),
            Query::Element(..) | Query::GridElement(..) => {
                let address = self.element(query);
                address.expect(ARRAY_ENDS).0
            }
        }
    }

    /// The answer to a query for an element, unless that is past the end of its array.
    #[inline]
    pub fn element(self, query: Query) -> Option<Self> {
        let short = |ticket: Self| u16::try_from(ticket.ticket_value()).ok().map(u32::from);
        let (array, width, index) = match query {
            Query::Element(array, width) => (array, width, self.ticket_value().try_into().ok()?),
            Query::GridElement(array, width, column) => {
                (array, width, interleave(short(self)?, short(column)?))
            }
            _ => return None,
        };
        Some(array.plus(u32::checked_mul(index, width)?))
    }
}

thread_local! {
    static HAS_SHOWN_SYMBOL: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread has formatted a symbol since it last asked. Code can branch on that text,
/// and the model checker would not see it.
pub fn has_shown_symbol() -> bool {
    HAS_SHOWN_SYMBOL.take()
}

impl Word {
    /// The word, for code that is about to format it.
    pub(crate) fn shown(self) -> Self {
        if self.is_symbol() {
            HAS_SHOWN_SYMBOL.set(true);
        }
        self
    }
}

impl fmt::Debug for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (id, offset) = (self.id(), self.offset());
        match self.kind() {
            Kind::Plain => write!(f, "{}", self.payload()),
            Kind::Ticket => write!(f, "{}", self.ticket_value()),
            Kind::Stamp => write!(f, "stamp {offset}"),
            Kind::Pointer if offset == 0 => write!(f, "#{id}"),
            Kind::Pointer => write!(f, "#{id}+{offset}"),
            Kind::Item => write!(f, "item {id}"),
            Kind::Forgotten => f.write_str("forgotten"),
            Kind::Dead => f.write_str("dead"),
            Kind::Symbol => write!(f, "v{id}+{offset}"),
        }
    }
}
