//! How the core names threads and memory.

/// The most threads that a run has at once.
pub const MAX_THREADS: usize = 16;

/// A thread of a run, numbered from 0.
pub type Thread = usize;

/// Something that threads access or wait for, such as an address. The runner picks the numbers.
pub type Location = u64;

/// Some threads, as one bit each. Iterating takes them out, lowest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ThreadSet(u32);

impl ThreadSet {
    /// Adds a thread.
    pub fn insert(&mut self, thread: Thread) {
        self.0 |= 1 << thread;
    }

    /// Takes a thread out.
    pub fn remove(&mut self, thread: Thread) {
        self.0 &= !(1 << thread);
    }

    /// Whether the thread is in the set.
    pub fn contains(self, thread: Thread) -> bool {
        self.0 >> thread & 1 == 1
    }

    /// Whether it has no thread.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl Iterator for ThreadSet {
    type Item = Thread;

    fn next(&mut self) -> Option<Thread> {
        let lowest = (self.0 != 0).then(|| self.0.trailing_zeros())?;
        self.0 &= self.0 - 1;
        Some(lowest as Thread)
    }
}

impl FromIterator<Thread> for ThreadSet {
    fn from_iter<I: IntoIterator<Item = Thread>>(threads: I) -> Self {
        Self(threads.into_iter().fold(0, |set, thread| set | 1 << thread))
    }
}
