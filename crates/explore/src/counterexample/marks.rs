//! Decides which steps of a trace to point to, and which a reader can do without.
//!
//! A starving process often has several accesses that fail, most of them harmless. To find the one
//! that matters, the process is run alone from just before and just after each write of another.
//! If it needs more steps to finish after the write, that write has set it back, and it learns so
//! at its next access to that cell. None of this bears on a verdict.

use lariat_machine::StepKind;
use lariat_trace::Step as Row;

use super::footprint::Footprint;
use super::run::Run;
use super::schedule::{Counterexample, Step, Violation};
use crate::subject::Subject;

/// Limits on the effort. A longer trace gets its marks by the simpler rule, and folds by default.
const MOST_STEPS: usize = 2_000;
const MOST_WRITES_TRIED: usize = 32;
const MOST_STEPS_ALONE: usize = 500;

struct Rows<'a> {
    rows: Vec<Row>,
    steps: &'a [Footprint],
}

/// The rows of a finished replay, with marks and with what matters.
pub(super) fn annotate(counterexample: &Counterexample, run: &mut Run<'_>) -> Vec<Row> {
    let (rows, steps) = (run.rows.take().unwrap_or_default(), &run.footprints[..]);
    // What a process saw then depends on what was buffered, so every step matters.
    if !counterexample.memory.is_sequential() {
        return rows.into_iter().map(|row| row.mattering(true)).collect();
    }
    let (mut rows, stem) = (Rows { rows, steps }, counterexample.stem.len());
    match counterexample.violation {
        Violation::Starvation { victim, .. } => {
            let setbacks = setbacks(counterexample, run.subject, victim).unwrap_or_default();
            if setbacks.is_empty() {
                rows.mark_obstacle(victim, stem);
            }
            for (write, access) in setbacks {
                rows.mark_failure(access, Some(write));
            }
            rows.fold_around(victim, stem);
            return rows.rows;
        }
        Violation::Fault { .. } if stem > 0 => rows.mark_failure(stem - 1, rows.cause(stem - 1)),
        Violation::Deadlock | Violation::Hang => {
            run.pending()
                .for_each(|process| rows.mark_obstacle(process, stem));
        }
        _ => {}
    }
    let is_culprit = |step: &&Footprint| step.returns && Some(step.operation) == run.culprit;
    if let Some(last) = steps.iter().find(is_culprit) {
        rows.edit(last.row + 1, |row| {
            row.marked("no order of the calls explains this")
        });
    }
    rows.fold_bystanders();
    rows.rows
}

impl Rows<'_> {
    fn edit(&mut self, row: usize, edit: impl FnOnce(Row) -> Row) {
        self.rows[row] = edit(self.rows[row].clone());
    }

    /// The latest change to what a step touches, if another process made it.
    fn cause(&self, index: usize) -> Option<usize> {
        let (step, mut earlier) = (&self.steps[index], self.steps[..index].iter());
        let latest = earlier.rposition(|other| other.changes && other.meets(step));
        latest.filter(|latest| self.steps[*latest].process != step.process)
    }

    fn mark_failure(&mut self, access: usize, write: Option<usize>) {
        let Footprint { process, row, .. } = self.steps[access];
        let mut note = format!("process {process} fails here");
        if let Some(write) = write.map(|write| self.steps[write]) {
            let lap = if write.row > row {
                " in the lap before"
            } else {
                ""
            };
            note += &format!(", because of process {}{lap}", write.process);
            self.edit(write.row, |row| {
                row.marked(format!("this makes process {process} fail"))
            });
        }
        self.edit(row, |row| row.marked(note));
    }

    /// Marks what holds a process up from step `from` on: an access that fails, or else a read of
    /// another's write, or else any read.
    fn mark_obstacle(&mut self, process: usize, from: usize) {
        let is_read =
            |index: &usize| self.steps[*index].process == process && self.steps[*index].reads();
        let reads = (from..self.steps.len())
            .filter(is_read)
            .take(MOST_WRITES_TRIED);
        let best =
            reads.min_by_key(|read| (self.steps[*read].succeeded, self.cause(*read).is_none()));
        if let Some(read) = best {
            self.mark_failure(read, self.cause(read));
        }
    }

    /// In a lasso, what matters is the victim's lap, what others read from the victim, and changes
    /// that another process sees.
    fn fold_around(&mut self, victim: usize, stem: usize) {
        let steps = self.steps;
        for (index, step) in steps.iter().enumerate() {
            let is_seen = || {
                steps.iter().any(|other| {
                    other.process != step.process && other.reads() && other.meets(step)
                })
            };
            let follows_victim = || {
                self.cause(index)
                    .is_some_and(|write| steps[write].process == victim)
            };
            let matters = !step.is_call()
                && (steps.len() > MOST_STEPS
                    || step.process == victim && (index >= stem || !step.succeeded)
                    || step.recycles
                    || step.kind() == Some(StepKind::Choose)
                    || step.changes && is_seen()
                    || step.reads() && follows_victim());
            if !matters {
                self.edit(step.row, |row| row.mattering(false));
            }
        }
    }

    /// Elsewhere an operation matters if it is the last, or conflicts with one that it interrupts.
    fn fold_bystanders(&mut self) {
        let steps = self.steps;
        for (index, call) in steps.iter().enumerate().filter(|(_, step)| step.is_call()) {
            if steps.len() > MOST_STEPS {
                return;
            }
            let own = steps[index..]
                .iter()
                .take_while(|step| step.operation == call.operation);
            let over = steps[..index].iter().filter(|step| step.returns);
            let over = Vec::from_iter(over.map(|step| step.operation));
            let mut interrupted = (steps.iter())
                .filter(|step| step.operation < call.operation && !over.contains(&step.operation));
            let matters = index + own.clone().count() == steps.len()
                || interrupted.any(|other| own.clone().any(|step| step.conflicts(other)));
            self.edit(call.row, |row| row.mattering(matters));
        }
    }
}

/// The writes of the first lap that set the victim back, each with the access that then finds it.
fn setbacks(
    counterexample: &Counterexample,
    subject: &Subject,
    victim: usize,
) -> Option<Vec<(usize, usize)>> {
    let Counterexample { stem, cycle, .. } = counterexample;
    let lap = stem.len()..stem.len() + cycle.len();
    let run_for = |steps| {
        let mut run = Run::new(counterexample, subject).ok()?;
        let mut schedule = stem.iter().chain(cycle).chain(cycle).take(steps);
        schedule.try_for_each(|step| run.take(step)).ok()?;
        Some(run)
    };
    let steps_alone = |start| {
        let mut run = run_for(start)?;
        run.is_recording = false;
        let finishes = |_: &usize| run.take(&Step::next(victim, 0)).is_err();
        Some(
            (0..MOST_STEPS_ALONE)
                .find(finishes)
                .unwrap_or(MOST_STEPS_ALONE),
        )
    };
    let steps = (lap.end <= MOST_STEPS)
        .then(|| run_for(usize::MAX))??
        .footprints;
    let found_by = |write: usize| {
        let finds =
            |step: &Footprint| step.process == victim && step.reads() && step.meets(&steps[write]);
        let access = write + steps[write..].iter().position(finds)?;
        Some((write, lap.start + (access - lap.start) % lap.len()))
    };
    let writes =
        (lap.clone()).filter(|index| steps[*index].changes && steps[*index].process != victim);
    let found = writes.filter_map(found_by).take(MOST_WRITES_TRIED);
    let mut setbacks =
        Vec::from_iter(found.filter(|(write, _)| steps_alone(write + 1) > steps_alone(*write)));
    setbacks.dedup_by_key(|(_, access)| *access);
    Some(setbacks)
}
