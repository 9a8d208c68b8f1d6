//! System latency with many processes, in a schedule where all contend for every change.

use lariat::Scope;
use lariat::audit::{Effort, Finding};
use lariat::model::{Error, Stepper, Subject};

/// Growth as a higher power of n than this is not linear.
const LINEAR: f64 = 1.25;

/// What the labels of a queue's compare-and-swaps mean.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// Processes contend for it.
    pub is_contested: fn(&str) -> bool,
    /// Its success settles that a call takes effect.
    pub decides: fn(&str) -> bool,
    /// Its success completes a call. Without this, a call is complete when it returns.
    pub completes: Option<fn(&str) -> bool>,
}

/// Whether latency grows linearly with the enqueuers, and with the dequeuers.
pub(super) fn is_linear(effort: &Effort, queue: &Subject, rules: Rules) -> Result<Finding, Error> {
    let sizes = effort.pick([4, 8, 16, 32, 64], [16, 32, 64, 128, 256]);
    let growth = |call| {
        let measure = |n| Contest::latency(queue, call, n, rules);
        let steps: Vec<u64> = sizes.into_iter().map(measure).collect::<Result<_, _>>()?;
        let power = (steps[4] as f64 / steps[3] as f64).log2();
        let found = format!(
            "With {sizes:?} processes that {call}, up to {steps:?} steps pass: growth as \
             n^{power:.2}."
        );
        Ok(Finding::compared(power <= LINEAR, Scope::Sampled, found))
    };
    let growth: Result<Finding, Error> = ["enqueue", "dequeue"].into_iter().map(growth).collect();
    Ok(growth?.within("one schedule for each n, in which all processes contend for every change"))
}

/// An execution in which each process makes one call.
struct Contest {
    run: Stepper,
    rules: Rules,
    /// The steps since the last completion, and the most there have been.
    steps: u64,
    most: u64,
}

impl Contest {
    /// The latency when `n` processes call this operation, on a queue with an item for each.
    fn latency(queue: &Subject, call: &str, n: usize, rules: Rules) -> Result<u64, Error> {
        let mut contest = Self {
            run: Stepper::new(queue, n)?,
            rules,
            steps: 0,
            most: 0,
        };
        for _ in 0..n {
            contest.run.call(0, "enqueue")?;
            contest.finish(0)?;
        }
        for process in 0..n {
            contest.run.call(process, call)?;
        }
        // All read the queue and then all try their change. Whoever decides a call stalls.
        let mut contenders = Vec::from_iter(0..n);
        while !contenders.is_empty() {
            for &process in &contenders {
                while contest.is_reading(process) {
                    contest.step(process)?;
                }
            }
            for process in std::mem::take(&mut contenders) {
                if contest.run.is_busy(process) && !contest.step(process)? {
                    contenders.push(process);
                }
            }
        }
        (0..n).try_for_each(|process| contest.finish(process))?;
        Ok(contest.most)
    }

    fn finish(&mut self, process: usize) -> Result<(), Error> {
        while self.run.is_busy(process) {
            self.step(process)?;
        }
        Ok(())
    }

    fn is_reading(&self, process: usize) -> bool {
        self.run.is_busy(process)
            && !self
                .run
                .next_label(process)
                .is_some_and(self.rules.is_contested)
    }

    /// Takes a step, and says whether it decided a call.
    fn step(&mut self, process: usize) -> Result<bool, Error> {
        let label = self.run.next_label(process);
        let succeeded = self.run.step(process)?;
        let change = label.filter(|_| succeeded);
        let completes = match self.rules.completes {
            Some(completes) => change.is_some_and(completes),
            None => !self.run.is_busy(process),
        };
        self.steps = if completes { 0 } else { self.steps + 1 };
        self.most = self.most.max(self.steps);
        Ok(change.is_some_and(self.rules.decides))
    }
}
