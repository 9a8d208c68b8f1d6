//! A repeating schedule, and its text in a replay token.
//!
//! `2s5.1c1~1w.2c1+` has a stem, in which thread 2 takes five steps and thread 1 completes a call.
//! In each lap after the `~`, thread 1 runs up to its next write, thread 2 completes a call, and by
//! the `+` the structure's own threads take steps. The lap's first thread is the victim.

use std::fmt;

use lariat_scheduler::Thread;

/// How long a thread's turn lasts, unless it blocks first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Until {
    Steps(u32),
    Calls(u32),
    /// One step, and then on until the next one would write.
    Write,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Turn {
    pub(crate) thread: Thread,
    pub(crate) until: Until,
}

/// A stem, then a lap that repeats. Threads that have no turn in the lap stay where they are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pattern {
    pub(crate) stem: Vec<Turn>,
    /// Never empty in a run.
    pub(crate) lap: Vec<Turn>,
    pub(crate) with_helpers: bool,
}

impl Pattern {
    /// The same with one turn left out, or made shorter.
    pub fn simpler(&self) -> Vec<Self> {
        let mut simpler = Vec::new();
        for (index, turn) in self.stem.iter().chain(&self.lap).enumerate() {
            let shorter = match turn.until {
                Until::Steps(steps) => [1, steps / 2, steps - 1]
                    .map(|fewer| (1..steps).contains(&fewer).then_some(Until::Steps(fewer))),
                Until::Calls(calls) => [(calls > 1).then_some(Until::Calls(1)), None, None],
                Until::Write => [None; 3],
            };
            // The lap's first turn names the victim, so it stays.
            let removal = (index != self.stem.len()).then_some(None);
            for until in removal
                .into_iter()
                .chain(shorter.into_iter().flatten().map(Some))
            {
                let mut pattern = self.clone();
                let (turns, index) = match index.checked_sub(self.stem.len()) {
                    Some(index) => (&mut pattern.lap, index),
                    None => (&mut pattern.stem, index),
                };
                match until {
                    Some(until) => turns[index].until = until,
                    None => _ = turns.remove(index),
                }
                simpler.push(pattern);
            }
        }
        simpler
    }

    /// Whether every thread that runs in the stem runs in the lap too, and the helpers as well.
    pub(crate) fn is_fair(&self) -> bool {
        let has_turn = |thread| self.lap.iter().any(|turn| turn.thread == thread);
        self.with_helpers && self.stem.iter().all(|turn| has_turn(turn.thread))
    }

    /// Whether only the victim runs in the lap.
    pub(crate) fn is_solo(&self) -> bool {
        !self.with_helpers
            && self
                .lap
                .iter()
                .all(|turn| turn.thread == self.lap[0].thread)
    }

    /// Reads what `Display` writes, for a scenario with this many threads.
    pub fn parse(text: &str, lanes: usize) -> Option<Self> {
        let turn = |text: &str| {
            let (thread, rest) = text.split_at(text.find(char::is_alphabetic)?);
            let count = || rest.get(1..)?.parse().ok().filter(|count| *count > 0);
            let until = match rest.chars().next()? {
                's' => Until::Steps(count()?),
                'c' => Until::Calls(count()?),
                _ => (rest == "w").then_some(Until::Write)?,
            };
            let thread = thread
                .parse()
                .ok()
                .filter(|thread| (1..=lanes).contains(thread))?;
            Some(Turn { thread, until })
        };
        let turns = |text: &str| {
            text.split_terminator('.')
                .map(turn)
                .collect::<Option<Vec<_>>>()
        };
        let (stem, lap) = text.split_once('~')?;
        Some(Self {
            stem: turns(stem)?,
            lap: turns(lap.trim_end_matches('+')).filter(|lap| !lap.is_empty())?,
            with_helpers: lap.ends_with('+'),
        })
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let turn = |Turn { thread, until }: &Turn| match until {
            Until::Steps(steps) => format!("{thread}s{steps}"),
            Until::Calls(calls) => format!("{thread}c{calls}"),
            Until::Write => format!("{thread}w"),
        };
        let turns = |turns: &[Turn]| turns.iter().map(turn).collect::<Vec<_>>().join(".");
        let helpers = if self.with_helpers { "+" } else { "" };
        write!(f, "{}~{}{helpers}", turns(&self.stem), turns(&self.lap))
    }
}
