//! For each word of memory, the accesses that a later one could race with.

use std::ops::Range;

use lariat_scheduler::{Access, Accesses, Clock};
use rustc_hash::FxHashMap;

const WORD: usize = 8;
/// The words of a page.
const WORDS: usize = 512;
const CACHED_PAGES: usize = 64;
/// The first write of a larger block is kept in one piece, since most of it may never be touched.
const LARGE_BLOCK: usize = 1024;

/// An access's position in the trace, or 0 if no trace is kept.
pub(crate) type Site = u32;

/// Where a word's accesses are. It is out of date unless `generation` is the current one, so that
/// a run ends without visiting any.
#[derive(Clone, Copy, Default)]
struct Cell {
    generation: u32,
    list: u32,
}

pub(super) struct Shadow {
    generation: u32,
    /// The cells of one page after another.
    cells: Vec<Cell>,
    /// From a page's number to its first cell, and the same for some recent pages.
    pages: FxHashMap<usize, usize>,
    recent: [(usize, usize); CACHED_PAGES],
    /// Those from `lists_used` on are spare, and keep their capacity.
    lists: Vec<Accesses<Site>>,
    lists_used: usize,
    /// The large blocks that the allocator has filled, each with that write.
    filled: Vec<(Range<usize>, Access<Site>)>,
}

impl Default for Shadow {
    fn default() -> Self {
        Self {
            generation: 1,
            cells: Vec::new(),
            pages: FxHashMap::default(),
            recent: [(usize::MAX, 0); CACHED_PAGES],
            lists: Vec::new(),
            lists_used: 0,
            filled: Vec::new(),
        }
    }
}

impl Shadow {
    pub(super) fn clear(&mut self) {
        self.generation = self.generation.checked_add(1).unwrap_or_else(|| {
            self.cells.fill(Cell::default());
            1
        });
        self.lists_used = 0;
        self.filled.clear();
    }

    /// Notes the allocator's write to a new block, which all earlier accesses happen before.
    pub(super) fn fill(&mut self, bytes: Range<usize>, write: Access<Site>, now: &Clock) {
        if bytes.len() > LARGE_BLOCK {
            self.filled.push((bytes, write));
        } else {
            self.add(bytes, write, now);
        }
    }

    /// Forgets that write, for a block that is freed.
    pub(super) fn forget_fill(&mut self, block: usize) {
        self.filled.retain(|(bytes, _)| bytes.start != block);
    }

    #[inline]
    fn unordered_fill(&self, address: usize, now: &Clock) -> Option<Site> {
        let (_, write) = (self.filled.iter()).find(|(bytes, _)| bytes.contains(&address))?;
        (!now.knows(write.thread, write.time)).then_some(write.site)
    }

    #[inline]
    fn accesses(&mut self, word: usize) -> &mut Accesses<Site> {
        let page = word / WORDS;
        // Stacks lie a power of two apart, so the high bits must count.
        let recent = &mut self.recent[(page ^ page >> 8 ^ page >> 28) % CACHED_PAGES];
        if recent.0 != page {
            let first = self.pages.entry(page).or_insert_with(|| {
                self.cells.resize(self.cells.len() + WORDS, Cell::default());
                self.cells.len() - WORDS
            });
            *recent = (page, *first);
        }
        let cell = &mut self.cells[recent.1 + word % WORDS];
        if cell.generation != self.generation {
            (cell.generation, cell.list) = (self.generation, self.lists_used as u32);
            match self.lists.get_mut(self.lists_used) {
                Some(spare) => spare.clear(),
                None => self.lists.push(Accesses::default()),
            }
            self.lists_used += 1;
        }
        &mut self.lists[cell.list as usize]
    }

    /// Notes an access to some bytes, or returns the site of one that it races with.
    #[inline]
    pub(super) fn add(
        &mut self,
        bytes: Range<usize>,
        access: Access<Site>,
        now: &Clock,
    ) -> Option<Site> {
        if let Some(site) = self.unordered_fill(bytes.start, now) {
            return Some(site);
        }
        let mut start = bytes.start;
        while start < bytes.end {
            let length = (bytes.end - start).min(WORD - start % WORD);
            let access = Access {
                bytes: (u8::MAX >> (WORD - length)) << (start % WORD),
                ..access
            };
            if let Some(earlier) = self.accesses(start / WORD).add(access, now) {
                return Some(earlier.site);
            }
            start += length;
        }
        None
    }

    /// The site of an access to these whole words that `now` does not know.
    pub(super) fn unordered(&self, bytes: Range<usize>, now: &Clock) -> Option<Site> {
        if let Some(site) = self.unordered_fill(bytes.start, now) {
            return Some(site);
        }
        let words = bytes.start / WORD..bytes.end / WORD;
        (words.start / WORDS..words.end.div_ceil(WORDS)).find_map(|page| {
            let (first, base) = (*self.pages.get(&page)?, page * WORDS);
            let within = words.start.max(base) - base..words.end.min(base + WORDS) - base;
            let cells = self.cells[first..][within].iter();
            let mut current = cells.filter(|cell| cell.generation == self.generation);
            let earlier = current.find_map(|cell| self.lists[cell.list as usize].unordered(now))?;
            Some(earlier.site)
        })
    }
}
