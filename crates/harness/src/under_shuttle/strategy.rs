//! Ways to pick schedules.
//!
//! shuttle's own schedulers are not used: `SHUTTLE_RANDOM_SEED` overrides their seed, PCT panics
//! on a scenario without concurrency, and DFS can bound no preemptions.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::checked::{Lane, MAX_THREADS, Rules};
use crate::job::Coverage;

pub(super) enum Next {
    Run(Rules),
    Done(Coverage),
    /// The same choices led to different options.
    Diverged,
}

pub(super) trait Strategy {
    /// `froze` says whether the previous run got as far as freezing a thread.
    fn next_run(&mut self, froze: bool) -> Next;

    /// Picks among two lanes or more. If `running`, the first took the previous step.
    fn pick(&mut self, lanes: &[Lane], running: bool) -> Lane;

    fn choose(&mut self, options: usize) -> usize;
}

/// Random choices. Some runs switch at most steps and some rarely, since faults need either.
pub(super) struct Random {
    random: Pcg32,
    left: u64,
    stay: f64,
}

impl Random {
    pub(super) fn new(seed: u64, runs: u64) -> Self {
        Self {
            random: Pcg32::seed_from_u64(seed),
            left: runs,
            stay: 0.0,
        }
    }
}

impl Strategy for Random {
    fn next_run(&mut self, _: bool) -> Next {
        let Some(left) = self.left.checked_sub(1) else {
            return Next::Done(Coverage::Sampled);
        };
        (self.left, self.stay) = (left, [0.0, 0.5, 0.8, 0.93][self.choose(4)]);
        Next::Run(Rules {
            keep_spinning: self.choose(8) == 0,
            freeze: None,
        })
    }

    fn pick(&mut self, lanes: &[Lane], running: bool) -> Lane {
        let stays = running && self.random.random_bool(self.stay);
        lanes[if stays { 0 } else { self.choose(lanes.len()) }]
    }

    fn choose(&mut self, options: usize) -> usize {
        self.random.random_range(0..options)
    }
}

/// Probabilistic concurrency testing (Burckhardt et al., ASPLOS 2010): the thread with the highest
/// priority runs, and at `depth - 1` random steps it drops to the lowest.
pub(super) struct Pct {
    runs: Random,
    depth: usize,
    /// Highest first.
    priorities: [Lane; MAX_THREADS],
    changes: Vec<usize>,
    step: usize,
    /// An estimate of a run's steps, which forgets the rare long one.
    length: usize,
}

impl Pct {
    pub(super) fn new(seed: u64, runs: u64, depth: usize) -> Self {
        let priorities = std::array::from_fn(|lane| lane);
        Self {
            runs: Random::new(seed, runs),
            depth,
            priorities,
            changes: Vec::new(),
            step: 0,
            length: 1,
        }
    }
}

impl Strategy for Pct {
    fn next_run(&mut self, froze: bool) -> Next {
        self.length = std::mem::take(&mut self.step).max(self.length - self.length / 16);
        self.priorities.shuffle(&mut self.runs.random);
        self.changes = (1..self.depth)
            .map(|_| self.runs.choose(self.length + 1))
            .collect();
        self.runs.next_run(froze)
    }

    fn pick(&mut self, lanes: &[Lane], _: bool) -> Lane {
        let highest = |priorities: &[Lane]| {
            priorities
                .iter()
                .position(|lane| lanes.contains(lane))
                .unwrap_or(0)
        };
        if self.changes.contains(&self.step) {
            let rank = highest(&self.priorities);
            self.priorities[rank..].rotate_left(1);
        }
        self.step += 1;
        self.priorities[highest(&self.priorities)]
    }

    fn choose(&mut self, options: usize) -> usize {
        self.runs.choose(options)
    }
}

/// Every schedule with at most so many preemptions.
#[derive(Default)]
pub(super) struct Dfs {
    bound: Option<u8>,
    rules: Rules,
    left: u64,
    /// Each choice of the current run, with its number of options.
    path: Vec<(usize, usize)>,
    depth: usize,
    preemptions: u32,
    started: bool,
    bounded: bool,
    diverged: bool,
}

impl Dfs {
    pub(super) fn new(bound: Option<u8>, runs: u64, rules: Rules) -> Self {
        Self {
            bound,
            rules,
            left: runs,
            ..Self::default()
        }
    }
}

impl Strategy for Dfs {
    fn next_run(&mut self, _: bool) -> Next {
        if self.diverged || self.depth < self.path.len() {
            return Next::Diverged;
        }
        while self
            .path
            .pop_if(|(choice, options)| *choice + 1 == *options)
            .is_some()
        {}
        match self.path.last_mut() {
            Some((choice, _)) => *choice += 1,
            None if !self.started => self.started = true,
            None if self.bounded => return Next::Done(Coverage::Bounded),
            None => return Next::Done(Coverage::Complete),
        }
        let Some(left) = self.left.checked_sub(1) else {
            return Next::Done(Coverage::Stopped);
        };
        (self.left, self.depth, self.preemptions) = (left, 0, 0);
        Next::Run(self.rules)
    }

    fn pick(&mut self, lanes: &[Lane], running: bool) -> Lane {
        if running
            && self
                .bound
                .is_some_and(|bound| self.preemptions >= bound.into())
        {
            self.bounded = true;
            return lanes[0];
        }
        let choice = self.choose(lanes.len());
        self.preemptions += u32::from(running && choice > 0);
        lanes[choice]
    }

    fn choose(&mut self, options: usize) -> usize {
        if self.depth == self.path.len() {
            self.path.push((0, options));
        }
        let (choice, before) = self.path[self.depth];
        self.diverged |= before != options;
        self.depth += 1;
        choice.min(options - 1)
    }
}

/// Freezes each lane after each of its accesses: once running alone until then, and in some random
/// schedules.
pub(super) struct Freezing {
    random: Random,
    lanes: usize,
    schedules: u64,
    victim: Lane,
    accesses: u32,
    /// The runs made with this victim and number, and whether any got that far.
    tried: u64,
    reached: bool,
}

impl Freezing {
    pub(super) fn new(seed: u64, lanes: usize, schedules: u64) -> Self {
        let random = Random::new(seed, u64::MAX);
        Self {
            random,
            lanes,
            schedules,
            victim: 0,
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
            (self.victim, self.accesses) = match std::mem::take(&mut self.reached) {
                true => (self.victim, self.accesses + 1),
                false => (self.victim + 1, 1),
            };
            self.tried = 0;
        }
        if self.victim >= self.lanes.max(1) {
            return Next::Done(Coverage::Sampled);
        }
        self.tried += 1;
        self.random.next_run(froze);
        Next::Run(Rules {
            keep_spinning: false,
            freeze: Some((self.victim, self.accesses)),
        })
    }

    fn pick(&mut self, lanes: &[Lane], running: bool) -> Lane {
        match self.tried {
            1 if lanes.contains(&self.victim) => self.victim,
            1 => lanes[0],
            _ => self.random.pick(lanes, running),
        }
    }

    fn choose(&mut self, options: usize) -> usize {
        self.random.choose(options)
    }
}

/// Follows recorded choices as far as they fit, so that a token still runs after a repair.
pub(super) struct Replay {
    pub(super) rules: Option<Rules>,
    pub(super) choices: Box<dyn Iterator<Item = usize>>,
}

impl Strategy for Replay {
    fn next_run(&mut self, _: bool) -> Next {
        self.rules
            .take()
            .map_or(Next::Done(Coverage::Sampled), Next::Run)
    }

    fn pick(&mut self, lanes: &[Lane], _: bool) -> Lane {
        self.choices
            .next()
            .filter(|lane| lanes.contains(lane))
            .unwrap_or(lanes[0])
    }

    fn choose(&mut self, options: usize) -> usize {
        self.choices
            .next()
            .filter(|choice| *choice < options)
            .unwrap_or(0)
    }
}
