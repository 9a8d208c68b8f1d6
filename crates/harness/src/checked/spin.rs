//! Noticing a thread that spins, without help from its code.

use std::panic::Location;

use super::Line;

const LONGEST_TURN: usize = 32;

/// One access, as far as it can steer the code that made it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Observation {
    pub(super) line: Line,
    pub(super) seen: u64,
    pub(super) written: Option<u64>,
    pub(super) site: &'static Location<'static>,
}

/// A thread's latest accesses within one call, since another thread last changed any of them.
#[derive(Default)]
pub(super) struct Window(Vec<Observation>);

impl Window {
    pub(super) fn push(&mut self, observation: Observation) {
        self.0.push(observation);
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn has(&self, line: Line) -> bool {
        self.0.iter().any(|observation| observation.line == line)
    }

    /// Whether it ends with the same turn `turns` times over.
    pub(super) fn repeats(&self, turns: usize) -> bool {
        (1..=LONGEST_TURN.min(self.0.len() / turns)).any(|length| {
            let tail = &self.0[self.0.len() - length * turns..];
            tail[length..] == tail[..tail.len() - length]
        })
    }
}
