//! Atomic accesses to cells of one word or several.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::arena::Arena;
use crate::backend::{Access, Word};

const SPINS_BEFORE_YIELD: u32 = 64;

#[inline(always)]
fn for_load(order: Ordering) -> Ordering {
    match order {
        Release => Relaxed,
        AcqRel => Acquire,
        other => other,
    }
}

#[inline(always)]
fn for_store(order: Ordering) -> Ordering {
    match order {
        Acquire => Relaxed,
        AcqRel => Release,
        other => other,
    }
}

impl Arena {
    #[inline(always)]
    pub(super) fn perform(
        &self,
        process: usize,
        cell: &AtomicU64,
        access: Access<'_>,
        order: Ordering,
        found: &mut [Word],
    ) -> bool {
        // The copy behind a wide cell must be visible to whoever reads its pointer.
        let order = if found.len() > 1 && order != SeqCst {
            AcqRel
        } else {
            order
        };
        // A wait takes the lock for each try.
        let _held = match access {
            Access::Wait { .. } => None,
            _ => self.blocks.for_access(process),
        };
        match access {
            Access::Load => self.unpack(cell.load(for_load(order)), found),
            Access::Store(new) => cell.store(self.pack(process, new), for_store(order)),
            Access::Swap(new) => self.unpack(cell.swap(self.pack(process, new), order), found),
            Access::FetchAdd(amount) => found[0] = Word(cell.fetch_add(amount as u64, order)),
            Access::Cas {
                expected: &[expected],
                new: &[new],
            } => {
                let outcome = cell.compare_exchange(expected.0, new.0, order, for_load(order));
                found[0] = Word(outcome.unwrap_or_else(|held| held));
                return outcome.is_ok();
            }
            Access::Cas { expected, new } => {
                let outcome = self.compare(process, cell, expected, Some(new), order);
                return outcome.map_err(|held| self.unpack(held, found)).is_ok();
            }
            Access::Wait { expected, new } => self.wait(process, cell, expected, new, order),
        }
        true
    }

    /// The word that stands in a cell for these: the word itself, or a pointer to a copy.
    #[inline(always)]
    pub(super) fn pack(&self, process: usize, words: &[Word]) -> u64 {
        if let [word] = words {
            return word.0;
        }
        let copy = self.reserve(process, words.len());
        for (offset, word) in (0..).zip(words) {
            self.word(copy.plus(offset)).store(word.0, Relaxed);
        }
        copy.0
    }

    #[inline(always)]
    fn unpack(&self, packed: u64, found: &mut [Word]) {
        let width = found.len();
        for (offset, word) in (0..).zip(found) {
            *word = self.part(packed, width, offset);
        }
    }

    #[inline(always)]
    fn part(&self, packed: u64, width: usize, offset: u32) -> Word {
        // An array's cell that was never written has no copy, and is all zero.
        if width == 1 || packed == 0 {
            return Word(packed);
        }
        Word(self.word(Word(packed).plus(offset)).load(Relaxed))
    }

    /// Compares by value. It tries again only when another write has left an equal value. A
    /// failure gives what the cell held.
    fn compare(
        &self,
        process: usize,
        cell: &AtomicU64,
        expected: &[Word],
        new: Option<&[Word]>,
        order: Ordering,
    ) -> Result<(), u64> {
        let mut seen = cell.load(for_load(order));
        let mut packed = None;
        while (0..)
            .zip(expected)
            .all(|(at, word)| self.part(seen, expected.len(), at) == *word)
        {
            let Some(new) = new else { return Ok(()) };
            let packed = *packed.get_or_insert_with(|| self.pack(process, new));
            match cell.compare_exchange(seen, packed, order, for_load(order)) {
                Ok(_) => return Ok(()),
                Err(other) => seen = other,
            }
        }
        Err(seen)
    }

    fn wait(
        &self,
        process: usize,
        cell: &AtomicU64,
        expected: &[Word],
        new: Option<&[Word]>,
        order: Ordering,
    ) {
        let mut spins = 0;
        let attempt = || {
            let _held = self.blocks.for_access(process);
            self.compare(process, cell, expected, new, order)
        };
        while attempt().is_err() {
            if spins < SPINS_BEFORE_YIELD {
                spins += 1;
                std::hint::spin_loop();
            } else {
                std::thread::yield_now();
            }
        }
    }
}
