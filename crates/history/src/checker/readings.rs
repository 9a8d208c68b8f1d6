//! Makes sure that a verdict does not rest on one reading of an ambiguous history.
//!
//! A `put` that gave `false` may have been refused, though the spec's `put` never is. So the history
//! is checked as it stands, and again as if that `put` had failed. If the verdicts agree, the
//! ambiguity does not matter and gets a warning. If not, the history is refused.

use std::borrow::Cow;

use super::report::Report;
use super::run::{Options, Run};
use crate::builtin::{Builtin, Object, Observation, Verb};
use crate::error::ReadError;
use crate::recording::{Doubt, Id, Reading, Recording, Row};
use crate::sort::sort_by_number;
use crate::span::PENDING;
use crate::verdict::Verdict;

type Check<'a> = &'a dyn Fn(&Run, &Recording) -> Result<Report, ReadError>;

/// The configurations that a search of another reading may visit, at least and for each operation.
const STATES: (u64, u64) = (500_000, 50);

pub(super) fn check_readings(
    run: &Run,
    recording: &Recording,
    spec: Option<&Builtin>,
    check: Check,
) -> Result<Report, ReadError> {
    let doubts = recording.doubts(spec);
    let mut recording = Cow::Borrowed(recording);
    for doubt in &doubts {
        match &doubt.reading {
            Reading::Unreadable => return Err(recording.error(doubt.line, doubt.cause.clone())),
            Reading::Empty(rows) => {
                for &row in rows {
                    recording.to_mut().rows[row].result = Id::NULL;
                }
            }
            Reading::Held(rows) => {
                for &row in rows {
                    recording.to_mut().rows[row].result = Id::FALSE;
                }
            }
            _ => {}
        }
    }
    let mut report = check(run, &recording)?;
    let states = STATES.0 + STATES.1 * recording.len() as u64 + 4 * report.states;
    if report.verdict.reason().is_none() && !doubts.is_empty() {
        let rival = Rival {
            run: Run {
                options: Options {
                    verdict_only: true,
                    ..Options::default()
                },
                meter: run.meter.with_at_most(states),
            },
            holds: report.verdict.holds(),
            check,
            spec,
        };
        for doubt in &doubts {
            let ending = match rival.agrees(doubt, &recording) {
                Some(true) => continue,
                Some(false) => "the verdict depends on it",
                None => "the verdict may depend on it",
            };
            let cause = format!("{}; {ending}", doubt.cause);
            return match run.meter.check_time() {
                Ok(()) => Err(recording.error(doubt.line, cause)),
                Err(exhausted) => Ok(Report::unknown(
                    recording.len(),
                    format!("{exhausted}; {cause}"),
                )),
            };
        }
    }
    if let (Some(spec), Verdict::Violated(witness)) = (spec, &mut report.verdict) {
        if spec.starts_any {
            witness.allow_others();
        }
        let culprit = witness.first_failure().map(|culprit| culprit.index());
        for remark in culprit.map_or_else(Vec::new, |row| recording.remarks(spec, row)) {
            witness.remark(&remark);
        }
    }
    report.notes.clone_from(&recording.notes.interpretation);
    report.warnings = doubts.iter().map(Doubt::to_string).collect();
    if report.verdict.holds() && spec.is_some() && !recording.notes.answers.is_empty() {
        let run = Run {
            options: Options::default(),
            meter: run.meter.with_at_most(states),
        };
        report
            .warnings
            .extend(wrong_answer(&run, &recording, check));
    }
    if let Some(folder) = recording
        .notes
        .run
        .as_ref()
        .filter(|_| report.verdict.reason().is_none())
    {
        report.notes.extend(folder.note(report.verdict.holds()));
    }
    Ok(report)
}

/// A warning if the history passes only because errors such as `key-does-not-exist` are not checked.
///
/// The verdict stays, since `fail` says no more than that an operation did not happen.
fn wrong_answer(run: &Run, recording: &Recording, check: Check) -> Option<String> {
    let mut other = recording.clone();
    other.rows.extend(recording.failed.iter().filter_map(|row| {
        let is_cas =
            Object::Register.verb(&recording.names[row.name as usize].text) == Some(Verb::Cas);
        Some(Row {
            ret: *recording.notes.answers.get(&row.call)?,
            result: if is_cas { Id::FALSE } else { Id::NULL },
            ..*row
        })
    }));
    sort_by_number(&mut other.rows, |row| row.call);
    let report = check(run, &other).ok()?;
    let witness = report.witness()?;
    let cause = format!(
        "the errors key-does-not-exist and precondition-failed only mean that an operation did \
         not happen; as answers they would not be linearizable: {}",
        witness.summary()
    );
    Some(format!("{}: {cause}", witness.culprit().place()))
}

/// Checks other readings against the verdict of the first.
struct Rival<'a> {
    run: Run,
    /// The first verdict.
    holds: bool,
    check: Check<'a>,
    spec: Option<&'a Builtin>,
}

impl Rival<'_> {
    /// Whether the reading that `doubt` suggests gives the same verdict, if that can be decided.
    fn agrees(&self, doubt: &Doubt, recording: &Recording) -> Option<bool> {
        let other = match &doubt.reading {
            Reading::Same | Reading::Unreadable | Reading::Empty(_) => return Some(true),
            // These two only add demands, so a violation stands.
            Reading::Observed(_) | Reading::Returned(_) if !self.holds => return Some(true),
            Reading::Observed(verbs) => return self.explains_results(verbs, recording),
            Reading::Returned(rows) => {
                let (mut other, end) = (recording.clone(), recording.last_rank());
                for (&row, ret) in rows.iter().zip(end + 1..) {
                    other.rows[row].ret = ret;
                }
                other
            }
            // A pass must survive their not happening, and a violation whatever they did.
            // Without a pending operation a history has fewer ways to pass.
            Reading::Absent(rows)
                if !self.holds && rows.iter().all(|&row| recording.rows[row].ret == PENDING) =>
            {
                return Some(true);
            }
            Reading::Absent(rows) | Reading::Held(rows) => recording.without(rows),
            Reading::Failed(rows) if self.holds => recording.without(rows),
            Reading::Refused(rows) if self.holds => {
                let mut other = recording.clone();
                rows.iter()
                    .for_each(|&row| other.rows[row].result = Id::FALSE);
                other
            }
            Reading::Failed(rows) | Reading::Refused(rows) => {
                let mut other = recording.clone();
                rows.iter().for_each(|&row| other.rows[row].ret = PENDING);
                other
            }
            Reading::Keyed => Recording {
                independent: true,
                ..recording.clone()
            },
            Reading::KeyedBy(field) => {
                let mut other = recording.clone();
                other.independent = true;
                for row in &mut other.rows {
                    row.key = field.by_line.get(&row.line).copied().unwrap_or(Id::NULL);
                }
                other
            }
            Reading::Timed(ranks) => {
                let mut other = recording.clone();
                for (row, &ranks) in other.rows.iter_mut().zip(*ranks) {
                    (row.call, row.ret) = ranks;
                }
                other
            }
        };
        Some(holds((self.check)(&self.run, &other))? == self.holds)
    }

    /// Whether the results of `verbs` all show the state before them, or all the state after.
    fn explains_results(&self, verbs: &[Verb], recording: &Recording) -> Option<bool> {
        let mut answer = Some(false);
        for is_after in [false, true] {
            let observation = Some(Observation {
                verbs: verbs.to_vec(),
                is_after,
            });
            let spec = Builtin {
                observation,
                ..self.spec?.clone()
            };
            match holds(self.run.builtin(&spec, recording)) {
                Some(true) => return Some(true),
                Some(false) => {}
                None => answer = None,
            }
        }
        answer
    }
}

fn holds(report: Result<Report, ReadError>) -> Option<bool> {
    match report.ok()?.verdict.reason() {
        None => Some(true),
        Some(reason) => (reason == Run::REFUTED).then_some(false),
    }
}
