//! Every schedule with at most so many preemptions, depth first (Musuvathi and Qadeer, PLDI 2007).

use super::interface::{Coverage, Next, Strategy};
use crate::rules::Rules;
use crate::threads::Thread;

/// Each run repeats the previous one up to its last choice with an untried option.
#[derive(Default)]
pub struct DepthFirst {
    bound: Option<u8>,
    rules: Rules,
    runs_left: u64,
    /// Each choice of the current run, with its number of options.
    path: Vec<(usize, usize)>,
    /// How many of them this run has made.
    depth: usize,
    preemptions: u32,
    started: bool,
    /// The bound has ruled out a choice.
    bounded: bool,
    diverged: bool,
}

impl DepthFirst {
    /// At most this many runs, each with at most `bound` preemptions.
    pub fn new(bound: Option<u8>, runs: u64, rules: Rules) -> Self {
        Self {
            bound,
            rules,
            runs_left: runs,
            ..Self::default()
        }
    }
}

impl Strategy for DepthFirst {
    fn next_run(&mut self, _: bool) -> Next {
        if self.diverged || self.depth < self.path.len() {
            return Next::Diverged;
        }
        let is_last = |(choice, options): &mut (usize, usize)| *choice + 1 == *options;
        while self.path.pop_if(is_last).is_some() {}
        match self.path.last_mut() {
            Some((choice, _)) => *choice += 1,
            None if !self.started => self.started = true,
            None if self.bounded => return Next::Done(Coverage::Bounded),
            None => return Next::Done(Coverage::Complete),
        }
        let Some(left) = self.runs_left.checked_sub(1) else {
            return Next::Done(Coverage::Stopped);
        };
        (self.runs_left, self.depth, self.preemptions) = (left, 0, 0);
        Next::Run(self.rules)
    }

    fn pick(&mut self, threads: &[Thread], running: bool) -> Thread {
        if running {
            threads[self.deviate(threads.len())]
        } else {
            threads[self.choose(threads.len())]
        }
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

    fn deviate(&mut self, options: usize) -> usize {
        let is_reached = |bound: u8| self.preemptions >= bound.into();
        if self.bound.is_some_and(is_reached) {
            self.bounded = true;
            return 0;
        }
        let choice = self.choose(options);
        self.preemptions += u32::from(choice > 0);
        choice
    }
}
