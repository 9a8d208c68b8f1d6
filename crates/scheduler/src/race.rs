//! Data races: two accesses to the same bytes, one of them a write and one of them not atomic,
//! neither of which happens before the other.
//!
//! An access is forgotten only when a later one stands for it: whatever would race with the
//! earlier races with the later too. So no race of a run is missed.

use crate::happens_before::Clock;
use crate::threads::Thread;

/// An access to some bytes of one word. `Site` is the runner's name for a place in the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access<Site> {
    /// Who made it.
    pub thread: Thread,
    /// When, by [`HappensBefore::tick`](crate::HappensBefore::tick).
    pub time: u32,
    /// One bit for each byte that it touched.
    pub bytes: u8,
    /// Whether it wrote.
    pub writes: bool,
    /// Whether it was atomic.
    pub atomic: bool,
    /// Its place in the code.
    pub site: Site,
}

impl<Site> Access<Site> {
    fn conflicts_with(&self, other: &Self) -> bool {
        self.bytes & other.bytes != 0
            && (self.writes || other.writes)
            && !(self.atomic && other.atomic)
    }

    /// Whether all that conflicts with `earlier` conflicts with this.
    fn covers(&self, earlier: &Self) -> bool {
        earlier.bytes & !self.bytes == 0
            && (self.writes || !earlier.writes)
            && (!self.atomic || earlier.atomic)
    }
}

/// The accesses to one word that a later one could race with.
#[derive(Clone, Debug)]
pub struct Accesses<Site>(Vec<Access<Site>>);

impl<Site> Default for Accesses<Site> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<Site: Copy> Accesses<Site> {
    /// Notes an access by a thread whose clock is `now`, or returns one that it races with.
    #[inline]
    pub fn add(&mut self, access: Access<Site>, now: &Clock) -> Option<Access<Site>> {
        let mut index = 0;
        while let Some(earlier) = self.0.get(index) {
            let is_ordered = now.knows(earlier.thread, earlier.time);
            if !is_ordered && access.conflicts_with(earlier) {
                return Some(*earlier);
            } else if is_ordered && access.covers(earlier) {
                self.0.swap_remove(index);
            } else {
                index += 1;
            }
        }
        self.0.push(access);
        None
    }

    /// An access that does not happen before `now`, and so would race with a free of the word.
    pub fn unordered(&self, now: &Clock) -> Option<Access<Site>> {
        let is_unordered = |earlier: &&Access<Site>| !now.knows(earlier.thread, earlier.time);
        self.0.iter().find(is_unordered).copied()
    }

    /// Forgets every access.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}
