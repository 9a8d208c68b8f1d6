//! Small numbers for large values.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Numbers values in the order in which they are first seen.
#[derive(Debug)]
pub(crate) struct Interner<T> {
    /// Indexed by id.
    pub(crate) values: Vec<T>,
    ids: FxHashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub(crate) fn new() -> Self {
        Self {
            values: Vec::new(),
            ids: FxHashMap::default(),
        }
    }

    pub(crate) fn id(&mut self, value: T) -> u32 {
        *self.ids.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}
