//! Limits on time, memory and states, and cancellation.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A switch that stops every check holding a clone of it.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl From<Arc<AtomicBool>> for Cancel {
    /// A switch that is thrown by setting `flag`, as a signal handler can.
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

impl Cancel {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the checks end soon, as `unknown` unless they already have an answer.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// What a check may spend. One that runs out answers `unknown`.
///
/// The default allows 4 GiB, and any time and number of states.
///
/// ```
/// # use lariat_history::{Budget, Checker};
/// use std::time::Duration;
///
/// let budget = Budget::new().timeout(Duration::from_secs(30)).max_memory(500 << 20);
/// let checker = Checker::new().budget(budget);
/// ```
#[derive(Clone, Default)]
pub struct Budget {
    timeout: Option<Duration>,
    max_memory: Option<u64>,
    max_states: Option<u64>,
    cancel: Cancel,
    since: Option<Instant>,
    observer: Option<Arc<dyn Fn(u64, u64) + Send + Sync>>,
}

impl Budget {
    const DEFAULT_MEMORY: u64 = 4 << 30;

    /// The default budget.
    pub fn new() -> Self {
        Self::default()
    }

    /// Limits the wall-clock time.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Limits the memory, in bytes.
    #[must_use]
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.max_memory = Some(bytes);
        self
    }

    /// Limits the states, configurations or runs that a search visits.
    #[must_use]
    pub fn max_states(mut self, states: u64) -> Self {
        self.max_states = Some(states);
        self
    }

    /// Stops the check when `cancel` is thrown.
    #[must_use]
    pub fn cancel_on(mut self, cancel: Cancel) -> Self {
        self.cancel = cancel;
        self
    }

    /// Calls `observer(states, bytes)` now and then during a search.
    #[must_use]
    pub fn observe(mut self, observer: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Counts time from `start`, so that several steps share one limit.
    #[must_use]
    pub fn since(mut self, start: Instant) -> Self {
        self.since = Some(start);
        self
    }

    /// Starts the clock.
    #[doc(hidden)]
    pub fn start(&self) -> Meter {
        Meter {
            budget: self.clone(),
            started: self.since.unwrap_or_else(Instant::now),
        }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget")
            .field("timeout", &self.timeout)
            .field("max_memory", &self.max_memory)
            .field("max_states", &self.max_states)
            .finish_non_exhaustive()
    }
}

/// A budget whose clock is running.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Meter {
    budget: Budget,
    started: Instant,
}

impl Meter {
    /// Reports what a search holds now, and fails when that is more than it may.
    pub fn check(&self, states: u64, bytes: u64) -> Result<(), Exhausted> {
        if let Some(observer) = &self.budget.observer {
            observer(states, bytes);
        }
        self.check_time()?;
        if bytes > self.max_memory() {
            Err(Exhausted::Memory(self.max_memory()))
        } else if states > self.max_states() {
            Err(Exhausted::States(self.max_states()))
        } else {
            Ok(())
        }
    }

    /// Fails when the time is up or the check was cancelled.
    pub fn check_time(&self) -> Result<(), Exhausted> {
        match self.budget.timeout {
            _ if self.budget.cancel.is_cancelled() => Err(Exhausted::Cancelled),
            Some(limit) if self.started.elapsed() >= limit => Err(Exhausted::Time(limit)),
            _ => Ok(()),
        }
    }

    /// The same clock, with a limit of no more than `states`.
    pub(crate) fn with_at_most(&self, states: u64) -> Self {
        let mut meter = self.clone();
        meter.budget.max_states = Some(states.min(self.max_states()));
        meter
    }

    /// The time left, if it is limited.
    pub fn time_left(&self) -> Option<Duration> {
        Some(self.budget.timeout?.saturating_sub(self.started.elapsed()))
    }

    /// The whole time allowed, if it is limited.
    pub fn timeout(&self) -> Option<Duration> {
        self.budget.timeout
    }

    /// The memory limit in bytes.
    pub fn max_memory(&self) -> u64 {
        self.budget.max_memory.unwrap_or(Budget::DEFAULT_MEMORY)
    }

    /// The limit on states.
    pub fn max_states(&self) -> u64 {
        self.budget.max_states.unwrap_or(u64::MAX)
    }
}

/// The part of a budget that ran out.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Time(Duration),
    Memory(u64),
    States(u64),
    Cancelled,
}

impl fmt::Display for Exhausted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time(limit) => write!(f, "the time limit of {limit:?} ran out"),
            Self::Memory(bytes) if *bytes < 1 << 20 => {
                write!(f, "the memory limit of {bytes} bytes ran out")
            }
            Self::Memory(bytes) => write!(f, "the memory limit of {} MiB ran out", bytes >> 20),
            Self::States(states) => write!(f, "the limit of {states} states ran out"),
            Self::Cancelled => f.write_str("the check was cancelled"),
        }
    }
}
