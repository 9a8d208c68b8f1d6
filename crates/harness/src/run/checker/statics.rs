//! Notices a `static` that the structure changes behind the checker's back.
//!
//! In the first few runs of a search, the executable's statics are compared at every step. Other
//! tests change some too, so a word counts only if it changes in each of those runs, and never
//! between two readings that have no step of the structure between them. They are read through
//! `/proc`, which is no data race. Where there is none, nothing is noticed.

use std::collections::BTreeSet;
use std::fs::File;
use std::hint::black_box;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::LazyLock;
use std::sync::atomic::AtomicU8;

const WORD: usize = 8;
const WATCHED_RUNS: u32 = 8;
/// The readings after each step that show what changes without the structure.
const IDLE_READINGS: usize = 3;
/// Comparing more than this at every step would take too long.
const MOST_BYTES: usize = 1 << 20;

static STATICS: LazyLock<Option<Range<usize>>> = LazyLock::new(find);

/// The mapping that has the statics with a value, and the one after it with those that start as zero.
fn find() -> Option<Range<usize>> {
    static WITH_VALUE: AtomicU8 = AtomicU8::new(1);
    // A build that measures test coverage counts each branch in a static.
    if std::env::var_os("LLVM_PROFILE_FILE").is_some() {
        return None;
    }
    let maps = std::fs::read("/proc/self/maps").ok()?;
    let maps = String::from_utf8_lossy(&maps);
    let mut mappings = maps.lines().filter_map(|line| {
        let mut fields = line.split_whitespace();
        let (start, end) = fields.next()?.split_once('-')?;
        let address = |text| usize::from_str_radix(text, 16).ok();
        Some((address(start)?..address(end)?, fields.nth(4).is_none()))
    });
    let known = black_box(WITH_VALUE.as_ptr()).addr();
    let (mut statics, _) = mappings.find(|(range, _)| range.contains(&known))?;
    if let Some((zeros, true)) = mappings.next().filter(|it| it.0.start == statics.end) {
        statics.end = zeros.end;
    }
    (statics.len() <= MOST_BYTES).then_some(statics)
}

/// The sets hold numbers of words.
pub(super) struct Statics {
    memory: File,
    addresses: Range<usize>,
    before: Vec<u8>,
    now: Vec<u8>,
    runs: u32,
    changed_in_this_run: BTreeSet<usize>,
    changed_in_every_run: BTreeSet<usize>,
    /// Those of wrappers, and those that change without the structure.
    explained: BTreeSet<usize>,
}

impl Statics {
    pub(super) fn new() -> Option<Self> {
        let addresses = STATICS.clone()?;
        let mut statics = Self {
            memory: File::open("/proc/self/mem").ok()?,
            before: vec![0; addresses.len()],
            now: vec![0; addresses.len()],
            addresses,
            runs: 0,
            changed_in_this_run: BTreeSet::new(),
            changed_in_every_run: BTreeSet::new(),
            explained: BTreeSet::new(),
        };
        for address in lariat_sync::hook::own_statics() {
            statics.exclude(address, WORD);
        }
        Some(statics)
    }

    pub(super) fn exclude(&mut self, address: usize, size: usize) {
        if self.addresses.contains(&address) {
            let start = address - self.addresses.start;
            (self.explained).extend(start / WORD..(start + size).div_ceil(WORD));
        }
    }

    /// The words that differ from the reading before.
    fn read(&mut self) -> Vec<usize> {
        let start = SeekFrom::Start(self.addresses.start as u64);
        std::mem::swap(&mut self.before, &mut self.now);
        let read = (self.memory.seek(start)).and_then(|_| self.memory.read_exact(&mut self.now));
        if read.is_err() || self.before == self.now {
            return Vec::new();
        }
        let words = self.before.chunks(WORD).zip(self.now.chunks(WORD));
        let changed = words.enumerate().filter(|(_, (before, now))| before != now);
        changed.map(|(word, _)| word).collect()
    }

    /// The threads are about to start.
    pub(super) fn start_run(&mut self) {
        self.read();
    }

    /// The structure has run since the last reading.
    pub(super) fn look(&mut self) {
        let changed = self.read();
        self.changed_in_this_run.extend(changed);
        for _ in 0..IDLE_READINGS {
            // An allocator may keep counts.
            drop(black_box(Box::new(0_u64)));
            let changed = self.read();
            self.explained.extend(changed);
        }
    }

    /// Says whether the runs so far have shown such a static. The first alone shows none, since it
    /// initialises what is lazy.
    pub(super) fn end_run(&mut self) -> bool {
        let mut changed = std::mem::take(&mut self.changed_in_this_run);
        changed.retain(|word| self.runs == 0 || self.changed_in_every_run.contains(word));
        (self.changed_in_every_run, self.runs) = (changed, self.runs + 1);
        self.runs > 1 && !self.changed_in_every_run.is_subset(&self.explained)
    }

    /// Whether further runs could change that answer, and are worth watching.
    pub(super) fn is_undecided(&self) -> bool {
        self.runs < WATCHED_RUNS && !self.changed_in_every_run.is_subset(&self.explained)
    }
}
