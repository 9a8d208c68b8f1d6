//! Looks entries up by name, and suggests the nearest name for one that is mistyped.

use super::entry::Entry;
use crate::model::Error;

/// How alike two names must be, in percent, for one to be suggested for the other.
const SIMILAR: u32 = 80;

/// The algorithms that a command or a saved file can name. Collect it from its entries.
#[derive(Clone, Debug, Default)]
pub struct Catalogue {
    entries: Vec<Entry>,
}

impl Catalogue {
    /// Its entries, in the order given.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The entry with this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn find(&self, name: &str) -> Result<&Entry, Error> {
        if let Some(entry) = self.entries.iter().find(|entry| entry.name() == name) {
            return Ok(entry);
        }
        let likeness = |entry: &&Entry| (strsim::jaro_winkler(entry.name(), name) * 100.0) as u32;
        let nearest = self.entries.iter().rev().max_by_key(likeness);
        let hint = nearest
            .filter(|entry| likeness(entry) >= SIMILAR)
            .map_or(String::new(), |entry| {
                format!("did you mean `{}`? ", entry.name())
            });
        Err(Error::Usage(format!(
            "no algorithm is named {name:?}; {hint}`lariat list` names them all"
        )))
    }
}

impl FromIterator<Entry> for Catalogue {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Self {
        Self {
            entries: entries.into_iter().collect(),
        }
    }
}
