//! A schedule in a replay token: `s` if threads keep spinning, `f1.4` if lane 1 is frozen after
//! four accesses, then each choice with its repeats, as in `f1.4-1x5-0`.

use std::fmt;

use super::strategy::Replay;
use crate::checked::Rules;

#[derive(Clone, Debug, Default)]
pub(super) struct Schedule {
    pub(super) rules: Rules,
    choices: Vec<(usize, usize)>,
}

impl Schedule {
    pub(super) fn new(rules: Rules) -> Self {
        Self {
            rules,
            choices: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, choice: usize) {
        match self.choices.last_mut() {
            Some((last, times)) if *last == choice => *times += 1,
            _ => self.choices.push((choice, 1)),
        }
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut schedule = Self::default();
        for part in text.split('-') {
            if part == "s" {
                schedule.rules.keep_spinning = true;
            } else if let Some(freeze) = part.strip_prefix('f') {
                let (lane, accesses) = freeze.split_once('.')?;
                schedule.rules.freeze = Some((lane.parse().ok()?, accesses.parse().ok()?));
            } else {
                let (choice, times) = part.split_once('x').unwrap_or((part, "1"));
                schedule
                    .choices
                    .push((choice.parse().ok()?, times.parse().ok()?));
            }
        }
        Some(schedule)
    }

    pub(super) fn replay(self) -> Replay {
        let choices = self
            .choices
            .into_iter()
            .flat_map(|(choice, times)| std::iter::repeat_n(choice, times));
        Replay {
            rules: Some(self.rules),
            choices: Box::new(choices),
        }
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        parts.extend(self.rules.keep_spinning.then(|| "s".to_owned()));
        parts.extend(
            self.rules
                .freeze
                .map(|(lane, accesses)| format!("f{lane}.{accesses}")),
        );
        parts.extend(self.choices.iter().map(|(choice, times)| match times {
            1 => choice.to_string(),
            _ => format!("{choice}x{times}"),
        }));
        f.write_str(if parts.is_empty() { "0" } else { "" })?;
        f.write_str(&parts.join("-"))
    }
}
