//! Notices a thread that spins, without help from its code: it makes the same accesses, and sees
//! the same values, several times over.

use crate::threads::Location;

/// The most accesses in one turn of a loop that is recognised.
const LONGEST_TURN: usize = 32;

/// One access, as far as it can steer the code that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Observation<Site> {
    /// What it accessed.
    pub location: Location,
    /// The value that it found.
    pub seen: u64,
    /// The value that it left, if it wrote.
    pub written: Option<u64>,
    /// Its place in the code.
    pub site: Site,
}

/// A thread's latest accesses within one call, since another thread last changed any of them.
#[derive(Clone, Debug)]
pub(crate) struct Window<Site>(Vec<Observation<Site>>);

impl<Site: PartialEq> Window<Site> {
    pub(crate) fn new() -> Self {
        Self(Vec::new())
    }

    pub(crate) fn push(&mut self, observation: Observation<Site>) {
        self.0.push(observation);
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    pub(crate) fn has(&self, location: Location) -> bool {
        self.0.iter().any(|seen| seen.location == location)
    }

    /// Whether it ends with the same turn `turns` times over.
    pub(crate) fn repeats(&self, turns: usize) -> bool {
        (1..=LONGEST_TURN.min(self.0.len() / turns)).any(|length| {
            let tail = &self.0[self.0.len() - length * turns..];
            tail[length..] == tail[..tail.len() - length]
        })
    }
}
