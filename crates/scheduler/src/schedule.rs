//! The rules and choices of one run, and their text in a replay token.
//!
//! The text is `s` if threads keep spinning, `f1.4` if thread 1 is frozen after four accesses, then
//! each choice with its repeats, as in `f1.4-1x5-0`. Saved tokens depend on it.

use std::fmt;

use crate::rules::Rules;
use crate::strategy::Replay;

/// All that a strategy decided in one run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schedule {
    /// The rules of the run.
    pub rules: Rules,
    /// Each thread picked or option chosen, with how many times in a row.
    choices: Vec<(usize, usize)>,
}

impl Schedule {
    /// A schedule with no choice yet.
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            choices: Vec::new(),
        }
    }

    /// Empties it for another run.
    pub fn restart(&mut self, rules: Rules) {
        self.rules = rules;
        self.choices.clear();
    }

    /// Adds a thread that was picked, or an option that was chosen.
    #[inline]
    pub fn push(&mut self, choice: usize) {
        match self.choices.last_mut() {
            Some((last, times)) if *last == choice => *times += 1,
            _ => self.choices.push((choice, 1)),
        }
    }

    /// Each choice in turn, with how many times in a row it was made.
    pub fn choices(&self) -> &[(usize, usize)] {
        &self.choices
    }

    /// A schedule with these rules and choices.
    pub fn from_choices(rules: Rules, choices: Vec<(usize, usize)>) -> Self {
        Self { rules, choices }
    }

    /// Reads what `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        let mut schedule = Self::default();
        for part in text.split('-') {
            if part == "s" {
                schedule.rules.keep_spinning = true;
            } else if let Some(freeze) = part.strip_prefix('f') {
                let (thread, accesses) = freeze.split_once('.')?;
                schedule.rules.freeze = Some((thread.parse().ok()?, accesses.parse().ok()?));
            } else {
                let (choice, times) = part.split_once('x').unwrap_or((part, "1"));
                let repeated = (choice.parse().ok()?, times.parse().ok()?);
                schedule.choices.push(repeated);
            }
        }
        Some(schedule)
    }

    /// The strategy that makes this one run again.
    pub fn replay(self) -> Replay {
        Replay::new(self.rules, self.choices)
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        parts.extend(self.rules.keep_spinning.then(|| "s".to_owned()));
        let freeze = self.rules.freeze;
        parts.extend(freeze.map(|(thread, accesses)| format!("f{thread}.{accesses}")));
        parts.extend(self.choices.iter().map(|(choice, times)| match times {
            1 => choice.to_string(),
            _ => format!("{choice}x{times}"),
        }));
        f.write_str(if parts.is_empty() { "0" } else { "" })?;
        f.write_str(&parts.join("-"))
    }
}
