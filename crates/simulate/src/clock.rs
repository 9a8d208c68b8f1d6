//! One process's delays.

use rand::Rng;
use rand_distr::Exp1;
use rand_pcg::Pcg64Mcg;

use crate::{Delay, Group, Speed};

pub(crate) fn exponential(random: &mut Pcg64Mcg, mean: f64) -> f64 {
    mean * random.sample::<f64, _>(Exp1)
}

pub(crate) struct Clock {
    slowdown: f64,
    speed: Speed,
    delay: Delay,
    is_slow: bool,
    /// When `is_slow` was last decided.
    decided: f64,
}

impl Clock {
    pub(crate) fn new(group: &Group, delay: Delay) -> Self {
        Self {
            slowdown: group.slowdown,
            speed: group.speed,
            delay,
            is_slow: false,
            decided: f64::NEG_INFINITY,
        }
    }

    pub(crate) fn start_operation(&mut self, random: &mut Pcg64Mcg) {
        if let Speed::PerOperation { chance, .. } = self.speed {
            self.is_slow = random.random_bool(chance);
        }
    }

    /// The delay after a step of this cost, taken at time `now`.
    #[inline]
    pub(crate) fn delay(&mut self, random: &mut Pcg64Mcg, now: f64, cost: f64) -> f64 {
        let factor = match self.speed {
            Speed::Constant => 1.0,
            Speed::PerOperation { factor, .. } => factor,
            Speed::PerStep { chance, factor } => {
                self.is_slow = random.random_bool(chance);
                factor
            }
            Speed::Switching {
                fast_for,
                slow_for,
                factor,
            } => {
                // The exact transition probability of a two-state Markov chain, however long ago.
                let usual = slow_for / (fast_for + slow_for);
                let memory = ((self.decided - now) * (1.0 / fast_for + 1.0 / slow_for)).exp();
                self.is_slow =
                    random.random::<f64>() < usual + (f64::from(self.is_slow) - usual) * memory;
                self.decided = now;
                factor
            }
        };
        let mean = cost * self.slowdown * if self.is_slow { factor } else { 1.0 };
        if self.delay == Delay::Fixed {
            mean
        } else {
            exponential(random, mean)
        }
    }
}
