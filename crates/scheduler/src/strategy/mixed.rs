//! PCT and random schedules in turn.

use super::interface::{Coverage, Next, Strategy};
use super::pct::Pct;
use super::random::Random;
use crate::rules::Rules;
use crate::threads::Thread;

/// The depth of PCT in each run of a round, or 0 for a random run. Most faults need one or two
/// preemptions, which PCT finds however long the run; the rest need many, close together.
const ROUND: [usize; 7] = [2, 0, 3, 2, 3, 0, 4];

/// The mix that finds most faults soonest.
pub struct Mixed {
    pct: Pct,
    random: Random,
    runs_left: u64,
    /// The place of the current run in the round.
    turn: usize,
}

impl Mixed {
    /// This many runs, of threads numbered below `threads`.
    pub fn new(seed: u64, runs: u64, threads: usize) -> Self {
        Self {
            pct: Pct::new(seed, u64::MAX, 1, threads),
            random: Random::new(!seed, u64::MAX),
            runs_left: runs,
            turn: ROUND.len() - 1,
        }
    }

    fn current(&mut self) -> &mut dyn Strategy {
        match ROUND[self.turn] {
            0 => &mut self.random,
            _ => &mut self.pct,
        }
    }
}

impl Strategy for Mixed {
    fn next_run(&mut self, froze: bool) -> Next {
        let Some(left) = self.runs_left.checked_sub(1) else {
            return Next::Done(Coverage::Sampled);
        };
        (self.runs_left, self.turn) = (left, (self.turn + 1) % ROUND.len());
        self.pct.set_depth(ROUND[self.turn]);
        self.current().next_run(froze);
        // Real locks and channels spin for a while before they sleep, and most lost wake-ups lie
        // beyond that.
        Next::Run(Rules {
            keep_spinning: self.random.choose(3) == 0,
            freeze: None,
        })
    }

    fn pick(&mut self, threads: &[Thread], running: bool) -> Thread {
        self.current().pick(threads, running)
    }

    fn choose(&mut self, options: usize) -> usize {
        self.random.choose(options)
    }
}
