//! Random schedules.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::interface::{Coverage, Next, Strategy};
use crate::rules::Rules;
use crate::threads::Thread;

/// Random choices. Some runs switch at most steps and some rarely, since faults need either.
pub struct Random {
    random: Pcg32,
    runs_left: u64,
    /// In this run, the chance that the running thread goes on without a draw.
    stay: f64,
}

impl Random {
    /// This many runs.
    pub fn new(seed: u64, runs: u64) -> Self {
        Self {
            random: Pcg32::seed_from_u64(seed),
            runs_left: runs,
            stay: 0.0,
        }
    }

    pub(super) fn shuffle(&mut self, threads: &mut [Thread]) {
        threads.shuffle(&mut self.random);
    }
}

impl Strategy for Random {
    fn next_run(&mut self, _: bool) -> Next {
        let Some(left) = self.runs_left.checked_sub(1) else {
            return Next::Done(Coverage::Sampled);
        };
        (self.runs_left, self.stay) = (left, [0.0, 0.5, 0.8, 0.93][self.choose(4)]);
        Next::Run(Rules {
            keep_spinning: self.choose(8) == 0,
            freeze: None,
        })
    }

    fn pick(&mut self, threads: &[Thread], running: bool) -> Thread {
        if running && self.random.random_bool(self.stay) {
            return threads[0];
        }
        threads[self.choose(threads.len())]
    }

    fn choose(&mut self, options: usize) -> usize {
        self.random.random_range(0..options)
    }
}
