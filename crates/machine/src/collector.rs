//! A mark-and-sweep collector, so that a long run takes no more memory than a short one.

use lariat_memory::machine::{Kind, Word};

use crate::object::Object;

/// A pointer's id is a slot and, above it, how often the slot has been collected. So a pointer that
/// the collector did not know of no longer matches its object.
const SLOT_BITS: u32 = 24;
const GENERATIONS: u32 = 32;
const FEWEST_BETWEEN_COLLECTIONS: usize = 4_096;

#[derive(Clone, Debug, Default)]
pub(crate) struct Collector {
    vacant: Vec<usize>,
    /// The objects of the set-up that the algorithm itself holds.
    roots: Vec<Word>,
    /// How many slots the set-up filled. They are never used again.
    permanent: usize,
    allocations_left: usize,
}

#[inline]
pub(crate) fn slot(pointer: Word) -> usize {
    pointer.id() & ((1 << SLOT_BITS) - 1)
}

impl Collector {
    /// A vacant slot, if there is one, of `slots` in all.
    pub(crate) fn take_slot(&mut self, slots: usize) -> Option<usize> {
        assert!(
            slots >> SLOT_BITS == 0 || !self.vacant.is_empty(),
            "the structure holds more than 2^{SLOT_BITS} objects"
        );
        self.allocations_left = self.allocations_left.saturating_sub(1);
        self.vacant.pop()
    }

    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.allocations_left == 0
    }

    pub(crate) fn end_setup<'a>(
        &mut self,
        objects: &'a [Object],
        elements: impl Iterator<Item = &'a Word>,
        keeps_all: bool,
    ) {
        let stored = objects.iter().flat_map(|it| &it.words).chain(elements);
        let pointers = stored.filter(|word| word.kind() == Kind::Pointer);
        let referenced = Vec::from_iter(pointers.map(|word| word.id()));
        let roots = (0..objects.len()).filter(|id| keeps_all || !referenced.contains(id));
        self.roots = Vec::from_iter(roots.map(|id| Word::new(Kind::Pointer, id as u32, 0)));
        self.permanent = objects.len();
    }

    /// Vacates the slots that neither the roots nor the words in `open` lead to.
    pub(crate) fn collect(&mut self, objects: &mut [Object], mut open: Vec<Word>) {
        open.extend(&self.roots);
        let (mut work, mut is_kept) = (open.len(), vec![false; objects.len()]);
        for slot in &self.vacant {
            is_kept[*slot] = true;
        }
        while let Some(word) = open.pop() {
            if word.kind() == Kind::Pointer && is_kept.get(slot(word)) == Some(&false) {
                is_kept[slot(word)] = true;
                open.extend_from_slice(&objects[slot(word)].words);
                work += 1;
            }
        }
        for slot in (self.permanent..objects.len()).filter(|slot| !is_kept[*slot]) {
            objects[slot].id = (objects[slot].id + (1 << SLOT_BITS)) % (GENERATIONS << SLOT_BITS);
            self.vacant.push(slot);
        }
        self.allocations_left = work.max(self.vacant.len()).max(FEWEST_BETWEEN_COLLECTIONS);
    }
}
