//! The steps of a run, with the names of its processes.

use serde_json::{Value, json};

use crate::step::{Step, to_json};

/// What happened, step by step: a stem, and maybe a cycle that repeats after it.
///
/// It displays with a column for each process, and with what does not matter folded. `{:#}` shows
/// every step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    /// By process. Every step's process has one.
    names: Vec<String>,
    stem: Vec<Step>,
    cycle: Vec<Step>,
    cycle_heading: String,
}

impl Trace {
    /// A trace whose processes have these names, in the order of their numbers.
    #[doc(hidden)]
    pub fn new(names: Vec<String>, stem: Vec<Step>) -> Self {
        let trace = Self {
            names,
            stem,
            ..Self::default()
        };
        trace.with_cycle("", Vec::new())
    }

    /// A trace of at least this many processes, called `noun 0`, `noun 1` and so on.
    #[doc(hidden)]
    pub fn numbered(noun: &str, processes: usize, stem: Vec<Step>) -> Self {
        let processes = (stem.iter()).fold(processes, |most, step| most.max(step.process() + 1));
        let names = (0..processes).map(|process| format!("{noun} {process}"));
        Self::new(names.collect(), stem)
    }

    /// Adds one lap of a cycle. The heading says how long it goes on, as in `for ever`.
    #[doc(hidden)]
    #[must_use]
    pub fn with_cycle(mut self, heading: &str, cycle: Vec<Step>) -> Self {
        for step in self.stem.iter().chain(&cycle) {
            let unnamed = self.names.len()..=step.process();
            self.names.extend(unnamed.map(|n| format!("process {n}")));
        }
        (self.cycle_heading, self.cycle) = (heading.to_owned(), cycle);
        self
    }

    /// How many processes there are.
    pub fn processes(&self) -> usize {
        self.names.len()
    }

    /// The number and name of each process that takes a step.
    #[doc(hidden)]
    pub fn columns(&self) -> Vec<(usize, &str)> {
        let names = self.names.iter().map(String::as_str).enumerate();
        names
            .filter(|(process, _)| self.steps().any(|step| step.process() == *process))
            .collect()
    }

    /// The steps of the stem, and then those of the cycle.
    #[doc(hidden)]
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.stem.iter().chain(&self.cycle)
    }

    /// The steps before the cycle; all of them, if there is none.
    pub fn stem(&self) -> &[Step] {
        &self.stem
    }

    /// The first lap of the cycle.
    pub fn cycle(&self) -> &[Step] {
        &self.cycle
    }

    /// An object with every step of the `stem` and of the `cycle`.
    pub fn to_json(&self) -> Value {
        json!({ "stem": to_json(&self.stem), "cycle": to_json(&self.cycle) })
    }

    /// How long the cycle goes on, in words.
    #[doc(hidden)]
    pub fn cycle_heading(&self) -> &str {
        &self.cycle_heading
    }
}
