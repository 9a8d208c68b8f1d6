//! The heap that the code under test allocates from.
//!
//! Blocks follow each other with a gap between them, and each 16 bytes have a state. Most runs
//! never reuse a block, so that every use after free shows. Some reuse the latest block of the
//! same size at once, as real allocators do, so that A-B-A on addresses can happen.

use std::ops::Range;

use lariat_scheduler::Clock;
use rustc_hash::FxHashMap;

use crate::layout::HEAP;
use crate::platform::memory::{self, PAGE};
use crate::trace::Block;

const GRANULE: usize = 16;
/// A new block is filled with this, so that an uninitialised pointer in it is a crash.
const POISON: u8 = 0xA5;
/// Only so much of it, since a large block may hardly be touched.
const POISONED: usize = 2 * PAGE;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Gap,
    /// So many of its bytes belong to a block.
    Live(u8),
    Freed,
}

/// What is wrong with a use of the heap. An address is that of the block's start.
#[derive(Clone, Copy, Debug)]
pub(crate) enum HeapMisuse {
    UseAfterFree(usize),
    DoubleFree(usize),
    InvalidFree,
    OutOfBounds,
}

pub(crate) struct Heap {
    /// One for each granule, up to and with the gap after the last block. Beyond it all is zero.
    states: Vec<State>,
    live_bytes: usize,
    pub(crate) reuses: bool,
    /// By size, the blocks that can be reused, each with the clock of its free.
    reusable: FxHashMap<usize, Vec<(usize, Clock)>>,
    /// The number of granules and the live bytes at the snapshot.
    snapshot: (usize, usize),
    /// The granules of the blocks from before the snapshot that this run has freed, with the state
    /// that the last one had.
    freed_old: Vec<(Range<usize>, State)>,
    /// Every allocation, if a trace needs them.
    pub(crate) blocks: Option<Vec<Block>>,
}

fn granule(address: usize) -> usize {
    address.wrapping_sub(HEAP.start) / GRANULE
}

impl Heap {
    pub(super) fn new(keeps_blocks: bool) -> Self {
        Self {
            states: vec![State::Gap],
            live_bytes: 0,
            reuses: false,
            reusable: FxHashMap::default(),
            snapshot: (0, 0),
            freed_old: Vec::new(),
            blocks: keeps_blocks.then(Vec::new),
        }
    }

    /// The addresses in use.
    pub(crate) fn extent(&self) -> Range<usize> {
        HEAP.start..HEAP.start + self.states.len() * GRANULE
    }

    pub(crate) fn live_bytes(&self) -> usize {
        self.live_bytes
    }

    /// The blocks that later allocations will get.
    pub(crate) fn reusable(&self) -> impl Iterator<Item = usize> {
        self.reusable.values().flatten().map(|(block, _)| *block)
    }

    /// Makes this the state that `restore` goes back to, and returns the pages that hold it. Their
    /// contents are the caller's to restore.
    pub(crate) fn snapshot(&mut self) -> Range<usize> {
        let granules = self.states.len().next_multiple_of(PAGE / GRANULE);
        self.states.resize(granules, State::Gap);
        self.snapshot = (granules, self.live_bytes);
        self.extent()
    }

    pub(super) fn restore(&mut self) {
        let end = self.extent().end;
        self.states.truncate(self.snapshot.0);
        self.live_bytes = self.snapshot.1;
        memory::clear(self.extent().end..end);
        // A block that was reused and freed again gets its first size back.
        while let Some((granules, last)) = self.freed_old.pop() {
            self.make_live(granules, last);
        }
        self.reusable.values_mut().for_each(Vec::clear);
    }

    fn make_live(&mut self, granules: Range<usize>, last: State) {
        self.states[granules.clone()].fill(State::Live(GRANULE as u8));
        self.states[granules.end - 1] = last;
    }

    /// A new block, with the clock of its last free if it is reused. `None` if the heap is full.
    pub(super) fn allocate(
        &mut self,
        size: usize,
        align: usize,
        zeroed: bool,
    ) -> Option<(usize, Option<Clock>)> {
        let last = State::Live((size.saturating_sub(1) % GRANULE) as u8 + 1);
        let size = size.max(1).checked_next_multiple_of(GRANULE)?;
        let fitting = self.reusable.get_mut(&size);
        let reused = fitting.and_then(|list| list.pop_if(|(block, _)| block.is_multiple_of(align)));
        let block = match reused {
            Some((block, _)) => block,
            None => self.extent().end.checked_next_multiple_of(align)?,
        };
        let end = block.checked_add(size).filter(|end| *end < HEAP.end)?;
        if reused.is_none() {
            self.states.resize(granule(end) + 1, State::Gap);
            self.blocks
                .iter_mut()
                .for_each(|blocks| blocks.push(Block { start: block, size }));
        }
        self.make_live(granule(block)..granule(end), last);
        self.live_bytes += size;
        match (zeroed, reused) {
            (false, None) => memory::fill(block..end.min(block + POISONED), POISON),
            (true, Some(_)) => memory::fill(block..end, 0),
            _ => {}
        }
        Some((block, reused.map(|(_, clock)| clock)))
    }

    /// The size of the live block that starts at an address, in whole granules.
    pub(crate) fn size_of(&self, block: usize) -> Result<usize, HeapMisuse> {
        let first = granule(block);
        let starts_block = first > 0 && self.states.get(first - 1) == Some(&State::Gap);
        match self
            .states
            .get(first)
            .filter(|_| starts_block && block.is_multiple_of(GRANULE))
        {
            Some(State::Live(_)) => {
                let live = self.states[first..]
                    .iter()
                    .take_while(|state| matches!(state, State::Live(_)));
                Ok(live.count() * GRANULE)
            }
            Some(State::Freed) => Err(HeapMisuse::DoubleFree(block)),
            _ => Err(HeapMisuse::InvalidFree),
        }
    }

    /// Frees a live block, and says whether it may be reused.
    pub(super) fn free(&mut self, block: usize, size: usize, clock: &Clock) -> bool {
        let granules = granule(block)..granule(block + size);
        let last = self.states[granules.end - 1];
        self.states[granules.clone()].fill(State::Freed);
        self.live_bytes -= size;
        if granules.start < self.snapshot.0 {
            self.freed_old.push((granules, last));
        }
        if self.reuses {
            self.reusable.entry(size).or_default().push((block, *clock));
        }
        self.reuses
    }

    #[inline]
    fn is_live(&self, address: usize) -> bool {
        let state = self.states.get(granule(address));
        matches!(state, Some(State::Live(bytes)) if address % GRANULE < usize::from(*bytes))
    }

    /// Checks that bytes which start in the heap start and end in a live block.
    #[inline]
    pub(crate) fn check(&self, bytes: &Range<usize>) -> Result<(), HeapMisuse> {
        let first = granule(bytes.start);
        match self.states.get(first) {
            None => Ok(()),
            Some(State::Live(_)) if self.is_live(bytes.end - 1) => Ok(()),
            Some(State::Freed) => {
                let gap = self.states[..first]
                    .iter()
                    .rposition(|state| *state == State::Gap);
                let start = gap.map_or(0, |gap| gap + 1);
                Err(HeapMisuse::UseAfterFree(HEAP.start + start * GRANULE))
            }
            Some(_) => Err(HeapMisuse::OutOfBounds),
        }
    }
}
