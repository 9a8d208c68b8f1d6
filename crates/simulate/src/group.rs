//! The processes of a simulation.

use crate::error::Error;

/// How the delay after a step is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delay {
    /// Exponentially: the next step goes to a process with a chance in proportion to its speed.
    #[default]
    Exponential,
    /// It is always its mean.
    Fixed,
}

/// How a process's speed varies. A `factor` multiplies its delays.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Speed {
    /// It does not.
    #[default]
    Constant,
    /// Each operation is slow throughout, with this chance.
    PerOperation {
        /// From 0 to 1.
        chance: f64,
        /// How slow.
        factor: f64,
    },
    /// Each step is slow with this chance.
    PerStep {
        /// From 0 to 1.
        chance: f64,
        /// How slow.
        factor: f64,
    },
    /// It switches between fast and slow, after exponentially distributed times.
    Switching {
        /// The mean time for which it stays fast.
        fast_for: f64,
        /// The mean time for which it stays slow.
        slow_for: f64,
        /// How slow.
        factor: f64,
    },
}

/// One or more processes that behave alike.
#[derive(Clone, Debug)]
#[must_use]
pub struct Group {
    pub(crate) operations: String,
    pub(crate) count: usize,
    pub(crate) slowdown: f64,
    pub(crate) speed: Speed,
    pub(crate) arrivals: Option<f64>,
}

impl Group {
    /// One process that starts this operation again as soon as it ends. With `"enq+deq"` it picks
    /// one at random each time.
    pub fn new(operations: &str) -> Self {
        Self {
            operations: operations.to_owned(),
            count: 1,
            slowdown: 1.0,
            speed: Speed::Constant,
            arrivals: None,
        }
    }

    /// This many such processes.
    pub fn count(self, count: usize) -> Self {
        Self { count, ..self }
    }

    /// The mean delay after a step; 1 by default.
    pub fn slowdown(self, slowdown: f64) -> Self {
        Self { slowdown, ..self }
    }

    /// Lets the speed vary.
    pub fn speed(self, speed: Speed) -> Self {
        Self { speed, ..self }
    }

    /// Calls arrive in a Poisson stream of this rate, and wait for an idle process of the group.
    /// A response time includes that wait.
    pub fn arrivals(self, rate: f64) -> Self {
        Self {
            arrivals: Some(rate),
            ..self
        }
    }

    /// The steps that one of its processes takes in a unit of time, on average.
    pub(crate) fn mean_speed(&self, delay: Delay) -> f64 {
        let (slow_steps, factor) = match self.speed {
            Speed::Constant => (0.0, 1.0),
            Speed::PerOperation { chance, factor } | Speed::PerStep { chance, factor } => {
                (chance, factor)
            }
            Speed::Switching {
                fast_for,
                slow_for,
                factor,
            } => {
                // A delay keeps the speed that it began with, so the steps form a Markov chain.
                let forgets = |mean: f64| {
                    let switches = mean * (1.0 / fast_for + 1.0 / slow_for);
                    match delay {
                        Delay::Fixed => -(-switches).exp_m1(),
                        Delay::Exponential => switches / (1.0 + switches),
                    }
                };
                let slows_down = slow_for * forgets(self.slowdown);
                let speeds_up = fast_for * forgets(self.slowdown * factor);
                (slows_down / (slows_down + speeds_up), factor)
            }
        };
        1.0 / (1.0 + slow_steps * (factor - 1.0)) / self.slowdown
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        if self.count == 0 {
            return Err(Error::Usage("a group has at least 1 process".into()));
        }
        check_amount("a slowdown", self.slowdown)?;
        self.arrivals
            .map_or(Ok(()), |rate| check_amount("a rate of arrivals", rate))?;
        match self.speed {
            Speed::Constant => Ok(()),
            Speed::PerOperation { chance, factor } | Speed::PerStep { chance, factor } => {
                if !(0.0..=1.0).contains(&chance) {
                    return Err(Error::Usage(format!("a chance is 0 to 1, not {chance}")));
                }
                check_amount("a factor", factor)
            }
            Speed::Switching {
                fast_for,
                slow_for,
                factor,
            } => {
                check_amount("the time spent fast", fast_for)?;
                check_amount("the time spent slow", slow_for)?;
                check_amount("a factor", factor)
            }
        }
    }
}

/// Far outside this range a delay would be lost in the rounding of the clock.
pub(crate) fn check_amount(what: &str, amount: f64) -> Result<(), Error> {
    if (1e-6..=1e12).contains(&amount) {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "{what} is 1e-6 to 1e12, not {amount:?}"
    )))
}
