//! Schedules in which one thread stops, to see whether the others can finish.

use std::ops::Range;

use super::interface::{Coverage, Next, Strategy};
use super::random::Random;
use crate::rules::Rules;
use crate::threads::Thread;

/// Freezes each thread after each of its accesses: once running alone until then, and in some
/// random schedules.
pub struct Freezing {
    random: Random,
    /// Those still to be frozen. The first is frozen now.
    threads: Range<Thread>,
    schedules: u64,
    accesses: u32,
    /// The runs made with this thread and number of accesses, and whether any got that far.
    tried: u64,
    reached: bool,
}

impl Freezing {
    /// Tries this many schedules for each access of each of these threads.
    pub fn new(seed: u64, threads: Range<Thread>, schedules: u64) -> Self {
        Self {
            random: Random::new(seed, u64::MAX),
            threads,
            schedules,
            accesses: 1,
            tried: 0,
            reached: false,
        }
    }
}

impl Strategy for Freezing {
    fn next_run(&mut self, froze: bool) -> Next {
        self.reached |= froze;
        if self.tried == self.schedules {
            if std::mem::take(&mut self.reached) {
                self.accesses += 1;
            } else {
                (self.threads.start, self.accesses) = (self.threads.start + 1, 1);
            }
            self.tried = 0;
        }
        if self.threads.is_empty() {
            return Next::Done(Coverage::Sampled);
        }
        self.tried += 1;
        self.random.next_run(froze);
        Next::Run(Rules {
            keep_spinning: false,
            freeze: Some((self.threads.start, self.accesses)),
        })
    }

    fn pick(&mut self, threads: &[Thread], running: bool) -> Thread {
        match self.tried {
            1 if threads.contains(&self.threads.start) => self.threads.start,
            1 => threads[0],
            _ => self.random.pick(threads, running),
        }
    }

    fn choose(&mut self, options: usize) -> usize {
        self.random.choose(options)
    }
}
