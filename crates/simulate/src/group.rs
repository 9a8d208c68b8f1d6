//! The processes of a simulation.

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
    pub(crate) fn mean_speed(&self) -> f64 {
        let relative = match self.speed {
            Speed::Constant => 1.0,
            Speed::PerOperation { chance, factor } | Speed::PerStep { chance, factor } => {
                1.0 / (1.0 + chance * (factor - 1.0))
            }
            Speed::Switching {
                fast_for,
                slow_for,
                factor,
            } => (fast_for + slow_for / factor) / (fast_for + slow_for),
        };
        relative / self.slowdown
    }

    pub(crate) fn is_valid(&self) -> bool {
        let (chance, amounts) = match self.speed {
            Speed::Constant => (0.0, [1.0; 3]),
            Speed::PerOperation { chance, factor } | Speed::PerStep { chance, factor } => {
                (chance, [factor; 3])
            }
            Speed::Switching {
                fast_for,
                slow_for,
                factor,
            } => (0.0, [fast_for, slow_for, factor]),
        };
        let mut amounts = amounts
            .into_iter()
            .chain([self.slowdown])
            .chain(self.arrivals);
        self.count > 0 && (0.0..=1.0).contains(&chance) && amounts.all(is_amount)
    }
}

/// Far outside this range a delay would be lost in the rounding of the clock.
pub(crate) fn is_amount(amount: f64) -> bool {
    (1e-6..=1e12).contains(&amount)
}
