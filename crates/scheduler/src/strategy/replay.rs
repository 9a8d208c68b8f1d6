//! One recorded run, again.

use super::interface::{Coverage, Next, Strategy};
use crate::rules::Rules;
use crate::threads::Thread;

/// Follows recorded choices as far as they fit, so that a token still runs after a repair.
pub struct Replay {
    /// Absent once the run has begun.
    rules: Option<Rules>,
    /// The choices still to come, the next one last, each with its repeats.
    choices: Vec<(usize, usize)>,
}

impl Replay {
    pub(crate) fn new(rules: Rules, mut choices: Vec<(usize, usize)>) -> Self {
        choices.retain(|(_, times)| *times > 0);
        choices.reverse();
        Self {
            rules: Some(rules),
            choices,
        }
    }

    fn next_choice(&mut self) -> Option<usize> {
        let (choice, times) = self.choices.pop()?;
        if times > 1 {
            self.choices.push((choice, times - 1));
        }
        Some(choice)
    }
}

impl Strategy for Replay {
    fn next_run(&mut self, _: bool) -> Next {
        let rules = self.rules.take();
        rules.map_or(Next::Done(Coverage::Sampled), Next::Run)
    }

    fn pick(&mut self, threads: &[Thread], _: bool) -> Thread {
        let recorded = self.next_choice().filter(|pick| threads.contains(pick));
        recorded.unwrap_or(threads[0])
    }

    fn choose(&mut self, options: usize) -> usize {
        let recorded = self.next_choice().filter(|choice| *choice < options);
        recorded.unwrap_or(0)
    }
}
