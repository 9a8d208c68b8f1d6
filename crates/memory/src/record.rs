//! Heap objects: structs whose fields are separate atomic cells.

use crate::backend::{Layout, Word};

/// A heap object, defined with [`record!`](crate::record!) and never by hand.
pub trait Record: Sized + 'static {
    #[doc(hidden)]
    const LAYOUT: &'static Layout;

    /// An address with one method for each field.
    #[doc(hidden)]
    type Fields: Copy + Send + Sync;

    #[doc(hidden)]
    fn write(self, words: &mut [Word]);

    #[doc(hidden)]
    fn fields(address: Word) -> Self::Fields;

    #[doc(hidden)]
    fn address(fields: Self::Fields) -> Word;
}

/// A [`Record`] that ends in a run of other records, whose number is chosen at allocation.
pub trait Extended: Record {
    /// The type of those records.
    type Element: Record;
}
