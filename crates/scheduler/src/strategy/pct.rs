//! Probabilistic concurrency testing (Burckhardt et al., ASPLOS 2010).

use super::interface::{Next, Strategy};
use super::random::Random;
use crate::threads::{Thread, ThreadSet};

/// The thread with the highest priority runs, and at `depth - 1` random steps it drops to the
/// lowest. A fault that needs `depth` particular orderings is likely to show.
pub struct Pct {
    random: Random,
    depth: usize,
    /// Highest first.
    priorities: Vec<Thread>,
    /// The steps of this run at which a priority drops.
    changes: Vec<usize>,
    step: usize,
    /// An estimate of a run's steps, which forgets the rare long one.
    length: usize,
}

impl Pct {
    /// This many runs, of threads numbered below `threads`.
    pub fn new(seed: u64, runs: u64, depth: usize, threads: usize) -> Self {
        Self {
            random: Random::new(seed, runs),
            depth,
            priorities: (0..threads).collect(),
            changes: Vec::new(),
            step: 0,
            length: 1,
        }
    }

    /// Changes the depth, from the next run on.
    pub fn set_depth(&mut self, depth: usize) {
        self.depth = depth;
    }

    fn highest_rank(&self, threads: &[Thread]) -> usize {
        let ready: ThreadSet = threads.iter().copied().collect();
        let mut ranked = self.priorities.iter();
        ranked
            .position(|thread| ready.contains(*thread))
            .unwrap_or(0)
    }
}

impl Strategy for Pct {
    fn next_run(&mut self, froze: bool) -> Next {
        self.length = std::mem::take(&mut self.step).max(self.length - self.length / 16);
        self.random.shuffle(&mut self.priorities);
        self.changes.clear();
        for _ in 1..self.depth {
            self.changes.push(self.random.choose(self.length + 1));
        }
        self.random.next_run(froze)
    }

    fn pick(&mut self, threads: &[Thread], _: bool) -> Thread {
        if self.changes.contains(&self.step) {
            let rank = self.highest_rank(threads);
            self.priorities[rank..].rotate_left(1);
        }
        self.step += 1;
        self.priorities[self.highest_rank(threads)]
    }

    fn choose(&mut self, options: usize) -> usize {
        self.random.choose(options)
    }
}
