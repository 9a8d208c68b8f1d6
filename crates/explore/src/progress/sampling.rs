//! Looks for lassos in a graph that is too large to finish.
//!
//! A violation needs few processes: the others may stall anywhere. So each trial walks to a random
//! state, stalls all but a few processes there, and searches what those few can do.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::questions::{ProgressSearch, Stop};
use crate::conformance::ReplayedPath;
use crate::model::Model;
use crate::search::Search;
use crate::transition::Workspace;

/// With fewer processes, or states so far, the plain search is as good.
const FEWEST_PROCESSES: usize = 4;
const FEWEST_STATES: usize = 8_000;
/// Each call visits half as many states as the plain search has, up to this many.
const MOST_STATES: usize = 500_000;
const TRIALS: usize = 8;
const LONGEST_WALK: usize = 60;

impl ProgressSearch<'_> {
    pub(super) fn search_from_random_states(&mut self, states_so_far: usize) -> Result<(), Stop> {
        if self.refiner.setting.clients.processes() < FEWEST_PROCESSES
            || states_so_far < FEWEST_STATES
        {
            return Ok(());
        }
        // A random state is not symmetric.
        let (mut model, _) = self.refiner.refine_by_walks(&self.meter)?;
        model.permutations.truncate(1);
        let mut states_left = (states_so_far / 2).min(MOST_STATES);
        let states_per_trial = states_left / TRIALS;
        while states_left > 0 && !self.is_done() {
            states_left =
                states_left.saturating_sub(self.trial(&model, states_per_trial)?.max(100));
        }
        Ok(())
    }

    /// Returns the number of states visited.
    fn trial(&mut self, model: &Model, states: usize) -> Result<usize, Stop> {
        let (subject, weights) = (self.refiner.subject, self.refiner.random_weights());
        let random = &mut self.refiner.random;
        let (seed, steps) = (random.random(), random.random_range(0..LONGEST_WALK));
        let mut processes: Vec<usize> = (0..model.processes()).collect();
        processes.shuffle(random);
        let open = self
            .questions
            .iter()
            .filter(|question| question.witness.is_none());
        let counted = open
            .filter_map(|question| question.property.most_completing())
            .max()
            .unwrap_or(0);
        let movers = random.random_range(2..=(counted + 1).clamp(3, processes.len()));
        let active = processes[..movers].iter().map(|process| 1 << process).sum();
        let walk = || {
            let (mut path, mut random) = (
                ReplayedPath::new(model, subject, Workspace::new(model))?,
                Pcg64Mcg::seed_from_u64(seed),
            );
            for _ in 0..steps {
                path.take_random(model.granularity(), &weights, &mut random)?;
            }
            Ok(path)
        };
        let mut search = Search::new(model, &walk()?.state, active, true);
        search.grow(states, &self.meter, self.refiner.bytes())?;
        self.examine(&search, walk)?;
        Ok(search.states())
    }
}
