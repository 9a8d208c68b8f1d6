//! What a runner asks of a strategy.

use crate::rules::Rules;
use crate::threads::Thread;

/// How many of a scenario's schedules were run, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Coverage {
    /// A systematic search met its limit on runs.
    Stopped,
    /// Some, picked at random.
    Sampled,
    /// All within a bound.
    Bounded,
    /// All.
    Complete,
}

/// What comes after a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// Another, under these rules.
    Run(Rules),
    /// Nothing: the search is over.
    Done(Coverage),
    /// The same choices led to different options, so the search means nothing.
    Diverged,
}

/// Makes the choices of one run after another.
pub trait Strategy {
    /// Comes before each run. `froze` says whether the previous got as far as freezing a thread.
    fn next_run(&mut self, froze: bool) -> Next;

    /// Picks among two threads or more. If `running`, the first took the previous step, and to
    /// pick another is a preemption.
    fn pick(&mut self, threads: &[Thread], running: bool) -> Thread;

    /// Any other choice: a number below `options`.
    fn choose(&mut self, options: usize) -> usize;

    /// A choice in which every option but 0 is unusual, such as a load of an old value. A bounded
    /// search counts it as a preemption.
    fn deviate(&mut self, options: usize) -> usize {
        self.choose(options)
    }
}
