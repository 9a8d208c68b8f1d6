//! What the processes did over some laps of a schedule, and what that says of progress.

use std::collections::BTreeMap;

use lariat_machine::Execution;
use lariat_progress::Property;

#[derive(Debug)]
pub(crate) struct Laps {
    /// Steps by process.
    pub(crate) steps: Vec<u64>,
    /// Completions by process and operation type.
    pub(crate) completions: BTreeMap<(usize, usize), u64>,
}

impl Laps {
    pub(crate) fn new(processes: usize) -> Self {
        Self {
            steps: vec![0; processes],
            completions: BTreeMap::new(),
        }
    }

    pub(crate) fn complete(&mut self, process: usize, kind: usize) {
        *self.completions.entry((process, kind)).or_default() += 1;
    }

    /// Whether the process took steps and completed nothing.
    pub(crate) fn starve(&self, victim: usize) -> bool {
        self.steps.get(victim).is_some_and(|steps| *steps > 0) && !self.completes(victim, None)
    }

    /// The processes that are in an operation and took no step.
    pub(crate) fn stalled(&self, execution: &Execution) -> Vec<usize> {
        (0..self.steps.len())
            .filter(|process| execution.pending(*process).is_some() && self.steps[*process] == 0)
            .collect()
    }

    /// Whether going on like this for ever, with `victim` starving in `kind`, violates `property`.
    pub(crate) fn violate(
        &self,
        property: Property,
        victim: usize,
        kind: usize,
        execution: &Execution,
    ) -> bool {
        let others = || (0..self.steps.len()).filter(move |process| *process != victim);
        let counted = others()
            .filter(|process| self.completes(*process, property.is_typed().then_some(kind)))
            .count();
        let is_alone = others().all(|other| self.steps[other] == 0 && !self.completes(other, None));
        property
            .most_completing()
            .is_none_or(|most| counted <= most)
            && (property != Property::ObstructionFree || is_alone)
            && (!property.is_fair() || self.stalled(execution).is_empty())
    }

    fn completes(&self, process: usize, only: Option<usize>) -> bool {
        let mut completed = self.completions.keys();
        completed.any(|(who, what)| *who == process && only.is_none_or(|only| only == *what))
    }
}
