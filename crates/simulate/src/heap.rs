//! Memory with a garbage collector, so that a long run takes no more than a short one.

use lariat_explore::concrete::{Fault, Words};
use lariat_memory::machine::{Kind, Layout, Reclaim, Word};
use rustc_hash::FxHashMap;

/// A pointer's id is a slot and, above it, how often the slot has been collected.
const SLOT_BITS: u32 = 24;
const GENERATIONS: u8 = 32;
const FEWEST_BETWEEN_COLLECTIONS: usize = 4_096;

#[derive(Default)]
struct Slot {
    words: Words,
    generation: u8,
    is_array: bool,
    is_vacant: bool,
    is_marked: bool,
    /// The number of the call that allocated it.
    call: u64,
}

#[derive(Default)]
pub(crate) struct Heap {
    slots: Vec<Slot>,
    vacant: Vec<usize>,
    elements: FxHashMap<Word, Words>,
    released: Vec<(Reclaim, &'static Layout, usize, Vec<Word>)>,
    /// Set-up's objects that no other points to: the algorithm itself must hold them.
    roots: Vec<Word>,
    /// How many slots set-up filled. They are never used again.
    permanent: usize,
    allocations_left: usize,
}

fn slot_of(pointer: Word) -> usize {
    pointer.id() & ((1 << SLOT_BITS) - 1)
}

impl Heap {
    pub(crate) fn bytes(&self) -> u64 {
        (self.slots.len() * (size_of::<Slot>() + 32)
            + self.elements.capacity() * 2 * size_of::<(Word, Words)>()) as u64
    }

    pub(crate) fn create(
        &mut self,
        contents: &[Word],
        is_array: bool,
        call: u64,
    ) -> Result<Word, Fault> {
        self.allocations_left = self.allocations_left.saturating_sub(1);
        let index = self.vacant.pop().unwrap_or(self.slots.len());
        if index >> SLOT_BITS > 0 {
            return Err(Fault::Panic(format!(
                "the structure holds more than 2^{SLOT_BITS} objects"
            )));
        }
        if index == self.slots.len() {
            self.slots.push(Slot::default());
        }
        let slot = &mut self.slots[index];
        slot.words.clear();
        slot.words.extend_from_slice(contents);
        (slot.is_array, slot.is_vacant, slot.call) = (is_array, false, call);
        Ok(Word::new(
            Kind::Pointer,
            u32::from(slot.generation) << SLOT_BITS | index as u32,
            0,
        ))
    }

    /// Takes the latest released object that fits, or else a new one.
    pub(crate) fn allocate(
        &mut self,
        from: Reclaim,
        layout: &'static Layout,
        contents: &[Word],
        call: u64,
    ) -> Result<Word, Fault> {
        let list = self
            .released
            .iter_mut()
            .find(|list| (list.0, list.1, list.2) == (from, layout, contents.len()));
        let Some(object) = list.and_then(|list| list.3.pop()) else {
            return self.create(contents, false, call);
        };
        let slot = &mut self.slots[slot_of(object)];
        slot.call = call;
        if from == Reclaim::Heap {
            slot.words.copy_from_slice(contents);
        }
        Ok(object)
    }

    pub(crate) fn release(
        &mut self,
        to: Reclaim,
        layout: &'static Layout,
        object: Word,
    ) -> Result<(), Fault> {
        self.cell(object, 0)?;
        let len = self.slots[slot_of(object)].words.len();
        match self
            .released
            .iter_mut()
            .find(|list| (list.0, list.1, list.2) == (to, layout, len))
        {
            Some(list) => list.3.push(object),
            None => self.released.push((to, layout, len, vec![object])),
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn cell(&mut self, address: Word, width: usize) -> Result<&mut [Word], Fault> {
        if address.kind() != Kind::Pointer {
            return Err(Fault::NullDereference);
        }
        let slot = self
            .slots
            .get_mut(slot_of(address))
            .filter(|slot| usize::from(slot.generation) == address.id() >> SLOT_BITS);
        let slot = slot.ok_or(Fault::UseAfterFree)?;
        if slot.is_array {
            return Ok(self
                .elements
                .entry(address)
                .or_insert_with(|| Words::from_elem(Word::ZERO, width)));
        }
        slot.words
            .get_mut(address.offset() as usize..address.offset() as usize + width)
            .ok_or(Fault::BadAddress)
    }

    /// The call that allocated what a word points to.
    pub(crate) fn allocating_call(&self, word: Word) -> Option<u64> {
        self.slots
            .get(slot_of(word))
            .filter(|_| word.kind() == Kind::Pointer)
            .map(|slot| slot.call)
    }

    /// Takes note of the roots. Unless it `keeps_all`, a dummy node is none, or its whole chain
    /// would stay.
    pub(crate) fn end_setup(&mut self, keeps_all: bool) {
        let stored = self
            .slots
            .iter()
            .map(|slot| &slot.words)
            .chain(self.elements.values())
            .flatten();
        let referenced = Vec::from_iter(
            stored
                .filter(|word| word.kind() == Kind::Pointer)
                .map(|word| word.id()),
        );
        self.permanent = self.slots.len();
        let roots = (0..self.permanent).filter(|id| keeps_all || !referenced.contains(id));
        self.roots = roots
            .map(|id| Word::new(Kind::Pointer, id as u32, 0))
            .collect();
    }

    #[inline]
    pub(crate) fn wants_collection(&self) -> bool {
        self.allocations_left == 0
    }

    /// Vacates what neither the shared variables nor the words that processes hold lead to.
    pub(crate) fn collect(&mut self, held: impl Iterator<Item = Word>) {
        let stored = self
            .elements
            .values()
            .flatten()
            .chain(self.released.iter().flat_map(|list| &list.3));
        let mut open: Vec<Word> = held.chain(stored.chain(&self.roots).copied()).collect();
        let mut work = open.len();
        while let Some(word) = open.pop() {
            let slot = self
                .slots
                .get_mut(slot_of(word))
                .filter(|slot| word.kind() == Kind::Pointer && !slot.is_marked);
            if let Some(slot) = slot {
                slot.is_marked = true;
                open.extend_from_slice(&slot.words);
                work += 1;
            }
        }
        for (index, slot) in self.slots.iter_mut().enumerate() {
            if !std::mem::take(&mut slot.is_marked) && !slot.is_vacant && index >= self.permanent {
                (slot.is_vacant, slot.generation) = (true, (slot.generation + 1) % GENERATIONS);
                self.vacant.push(index);
            }
        }
        self.allocations_left = work.max(self.vacant.len()).max(FEWEST_BETWEEN_COLLECTIONS);
    }
}
