//! Random repeating schedules, in which a victim crawls while rivals race ahead.

use lariat_scheduler::strategy::Random;
use lariat_scheduler::{Strategy, Thread};

use crate::pattern::{Pattern, Turn, Until};
use crate::settings::Goal;

/// The most calls with which a random stem starts.
const WARM_UP: usize = 130;

pub(super) struct Patterns {
    goal: Goal,
    lanes: usize,
    random: Random,
    random_left: u64,
}

impl Patterns {
    pub(super) fn new(goal: Goal, lanes: usize, seed: u64, random: u64) -> Self {
        Self {
            goal,
            lanes,
            random: Random::new(seed, 0),
            random_left: if lanes > 1 { random } else { random.min(4) },
        }
    }

    pub(super) fn next(&mut self) -> Option<Pattern> {
        self.random_left = self.random_left.checked_sub(1)?;
        Some(self.random_pattern())
    }

    fn up_to(&mut self, most: usize) -> u32 {
        1 + self.random.choose(most) as u32
    }

    fn crawl(&mut self) -> Until {
        match self.random.choose(8) {
            0..=2 => Until::Steps(1),
            3..=4 => Until::Write,
            5..=6 => Until::Steps(1 + self.up_to(4)),
            _ => Until::Steps(self.up_to(24)),
        }
    }

    fn random_pattern(&mut self) -> Pattern {
        let victim = self.up_to(self.lanes) as Thread;
        let mut rivals: Vec<_> = (1..=self.lanes).filter(|lane| *lane != victim).collect();
        let wanted = if self.goal.alone {
            0
        } else {
            self.up_to(rivals.len().max(1))
        };
        while rivals.len() > wanted as usize {
            rivals.remove(self.random.choose(rivals.len()));
        }

        let mut lap = Vec::new();
        for _ in 0..[1, 1, 1, 2, 2, 3][self.random.choose(6)] {
            lap.push(Turn {
                thread: victim,
                until: self.crawl(),
            });
            for &thread in &rivals {
                // Where no rival may complete a call, only a livelock will do.
                let may_complete = self.goal.most_completing != Some(0) || self.goal.typed;
                let until = match self.random.choose(4) {
                    0..=1 if may_complete => Until::Calls(1),
                    2 if may_complete => Until::Calls(1 + self.up_to(3)),
                    _ => self.crawl(),
                };
                lap.push(Turn { thread, until });
            }
        }

        let mut stem = Vec::new();
        for _ in 0..self.random.choose(6) {
            // Under a fair scheduler, a thread that has begun a call keeps getting turns.
            let thread = match self.goal.fair {
                true => lap[self.random.choose(lap.len())].thread,
                false => self.up_to(self.lanes) as Thread,
            };
            let until = match self.random.choose(3) {
                0 => Until::Calls(self.up_to(3)),
                1 => Until::Steps(self.up_to(6)),
                _ => Until::Steps(self.up_to(40)),
            };
            stem.push(Turn { thread, until });
        }
        // Some loops are entered only when the structure has grown.
        if self.random.choose(8) == 0 {
            let thread = lap[self.random.choose(lap.len())].thread;
            stem.insert(
                0,
                Turn {
                    thread,
                    until: Until::Calls(self.up_to(WARM_UP)),
                },
            );
        }
        let with_helpers = self.goal.fair || !self.goal.alone && self.random.choose(2) == 0;
        Pattern {
            stem,
            lap,
            with_helpers,
        }
    }
}
