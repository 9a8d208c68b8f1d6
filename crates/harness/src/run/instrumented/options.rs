//! The settings that decide what a schedule does, and their text in a replay token.
//!
//! A token's details are `options:schedule`, as in `weak,steps=500:1x3-2`. Only what differs from
//! the default is written.

use std::time::Duration;

use crate::run::job::Run;

#[derive(Clone, Copy, Debug)]
pub(super) struct Options {
    pub(super) races: bool,
    pub(super) weak: bool,
    pub(super) max_steps: u32,
    pub(super) patience: Duration,
    /// What seeds the structure's random numbers, if not the scenario's own seed.
    pub(super) salt: Option<u32>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            races: true,
            weak: false,
            salt: None,
            max_steps: 100_000,
            patience: Duration::from_secs(3),
        }
    }
}

impl Options {
    /// The words for a run, which says itself whether it needs a salt.
    pub(super) fn words(&self, run: &Run) -> Vec<String> {
        let usual = Self::default();
        let words = [
            run.salt.map(|salt| format!("salt={salt}")),
            self.weak.then(|| "weak".to_owned()),
            (!self.races).then(|| "races".to_owned()),
            (self.max_steps != usual.max_steps).then(|| format!("steps={}", self.max_steps)),
            (self.patience != usual.patience).then(|| format!("ms={}", self.patience.as_millis())),
        ];
        words.into_iter().flatten().collect()
    }

    /// Applies one of those words.
    pub(super) fn read(&mut self, word: &str) -> Option<()> {
        match word.split_once('=').unwrap_or((word, "")) {
            ("weak", "") => self.weak = true,
            ("races", "") => self.races = false,
            ("salt", salt) => self.salt = Some(salt.parse().ok()?),
            ("steps", steps) => self.max_steps = steps.parse().ok()?,
            ("ms", patience) => self.patience = Duration::from_millis(patience.parse().ok()?),
            _ => return None,
        }
        Some(())
    }
}
