//! Undoes a run's writes to memory that is older than the run: statics, the real heap, and what
//! the test built before its threads started.
//!
//! All of it is made read-only. The first write to a page is a fault, on which the page is saved
//! and made writable for good. After each run the saved pages are copied back, so the cost follows
//! what runs touch, and it does not matter which code writes. Shared mappings, and those that are
//! made or removed later, are not tracked; a system call that writes to a protected page fails.

use std::io;
use std::ops::Range;

use super::control::control;
use super::memory::{self, OWN, PAGE, SAVED_PAGES, get, put};

/// The region of saved pages starts with their number, then the number of protected ranges, then
/// those ranges. An entry follows for each page: its address and its contents.
const COUNT: usize = SAVED_PAGES.start;
const RANGE_COUNT: usize = COUNT + 8;
const RANGES: usize = COUNT + 16;
const MOST_RANGES: usize = 1 << 16;
const ENTRIES: usize = RANGES + 16 * MOST_RANGES + 48;
const ENTRY: usize = 64 + PAGE;

/// A heap up to this size is saved at once, which is cheaper than a fault for each page.
const SMALL_HEAP: usize = 4 * PAGE;

fn save(page: usize) -> bool {
    let count: usize = get(COUNT);
    let entry = ENTRIES + count * ENTRY;
    if entry + ENTRY > SAVED_PAGES.end {
        return false;
    }
    put(entry, page);
    memory::copy(entry + 64, page, PAGE);
    put(COUNT, count + 1);
    true
}

/// Handles a fault at an address, if it is the first write to a protected page.
pub(super) fn first_write(address: usize) -> bool {
    let page = address & !(PAGE - 1);
    let mut ranges = (0..get(RANGE_COUNT)).map(|index: usize| get(RANGES + 16 * index));
    // A page that faults again was not stopped by its protection.
    ranges.any(|[start, end]: [usize; 2]| (start..end).contains(&page))
        && Pages.saved().next_back() != Some(page)
        && save(page)
        && memory::protect(page..page + PAGE, libc::PROT_READ | libc::PROT_WRITE)
}

/// The private, writable mappings that the child inherited or that the test has made.
fn writable_mappings() -> io::Result<Vec<Range<usize>>> {
    let maps = std::fs::read("/proc/self/maps")?;
    let maps = String::from_utf8_lossy(&maps);
    let mapping = |line: &str| {
        let (range, rest) = line.split_once(' ')?;
        let (start, end) = range.split_once('-')?;
        let address = |text| usize::from_str_radix(text, 16).ok();
        let range = address(start)?..address(end)?;
        (rest.starts_with("rw-p") && !OWN.contains(&range.start)).then_some(range)
    };
    Ok(maps.lines().filter_map(mapping).collect())
}

/// Proof that memory is being tracked.
pub(crate) struct Pages;

impl Pages {
    /// Starts tracking the inherited memory, and these wspared pages of the run's heap.
    pub(crate) fn track(heap: Range<usize>) -> io::Result<Self> {
        let page_of = |address: usize| address & !(PAGE - 1);
        let hooks = page_of(std::ptr::from_ref(control()) as usize);
        // The kernel writes to the real thread's control block whenever it schedules the child.
        let block = control().real_control_block.get();
        let exempt = [
            hooks..hooks + PAGE,
            page_of(block)..page_of(block + PAGE) + PAGE,
        ];
        let mut ranges = writable_mappings()?;
        for spared in exempt {
            let around = |range: Range<usize>| {
                [
                    range.start..range.end.min(spared.start),
                    range.start.max(spared.end)..range.end,
                ]
            };
            ranges = ranges.into_iter().flat_map(around).collect();
            ranges.retain(|range| !range.is_empty());
        }
        let saved_at_once = heap.end.saturating_sub(SMALL_HEAP).max(heap.start)..heap.end;
        ranges.push(heap.start..saved_at_once.start);
        saved_at_once.step_by(PAGE).for_each(|page| _ = save(page));
        for (index, range) in ranges.into_iter().enumerate() {
            put(RANGES + 16 * index, [range.start, range.end]);
            put(RANGE_COUNT, index + 1);
            if index + 1 == MOST_RANGES || !memory::protect(range, libc::PROT_READ) {
                return Err(io::Error::last_os_error());
            }
        }
        Ok(Self)
    }

    /// The pages that some run has written.
    pub(crate) fn saved(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..get(COUNT)).map(|index: usize| get(ENTRIES + index * ENTRY))
    }

    /// Gives each of them its first contents again.
    pub(crate) fn restore(&self) {
        for (index, page) in self.saved().enumerate() {
            memory::copy(page, ENTRIES + index * ENTRY + 64, PAGE);
        }
    }
}
