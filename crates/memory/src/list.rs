//! A short list that is a value.

use std::fmt;

use crate::Value;
use crate::backend::Word;
use crate::value::{decode_tag, take};

/// How the panic of a full [`List`] starts.
pub const LIST_IS_FULL: &str = "a list has room for";

/// Up to `N` values in a row. One cell holds all of them.
#[derive(Clone, Copy, PartialEq)]
pub struct List<T, const N: usize>([Option<T>; N]);

impl<T: Value, const N: usize> List<T, N> {
    /// An empty list.
    pub const fn new() -> Self {
        Self([None; N])
    }

    /// The values, from first to last.
    pub fn iter(&self) -> impl Iterator<Item = T> {
        self.0.iter().map_while(|value| *value)
    }

    /// How many values it has.
    pub fn len(&self) -> usize {
        self.iter().count()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds a value at the end.
    ///
    /// # Panics
    /// If it has `N` already.
    #[track_caller]
    pub fn push(&mut self, value: T) {
        let len = self.len();
        assert!(len < N, "{LIST_IS_FULL} {N} values");
        self.0[len] = Some(value);
    }
}

impl<T: Value, const N: usize> Default for List<T, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Value, const N: usize> FromIterator<T> for List<T, N> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut list = Self::new();
        values.into_iter().for_each(|value| list.push(value));
        list
    }
}

impl<T: Value, const N: usize> fmt::Debug for List<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl<T: Value, const N: usize> Value for List<T, N> {
    const WORDS: usize = 1 + N * T::WORDS;

    fn write(self, words: &mut [Word]) {
        words[0] = Word::plain(self.len() as u64);
        for (index, value) in self.iter().enumerate() {
            value.write(&mut words[1 + index * T::WORDS..]);
        }
    }

    fn read(words: &[Word]) -> Self {
        let mut rest = &words[1..];
        (0..decode_tag(words[0], N + 1))
            .map(|_| take(&mut rest))
            .collect()
    }
}
