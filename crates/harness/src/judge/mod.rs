//! Judging a run. Its record goes in, and a verdict comes out.
//!
//! The record becomes a history, which `lariat-history` checks for linearizability against the
//! plan's spec. That takes real time at its word: a call that has returned has taken effect. Where a
//! run let stores linger past their calls, real time proves nothing, and the history is wrong only
//! if it is not even sequentially consistent, which is the weaker demand. Calls that were
//! cancelled or stay blocked have more to meet, in `unfinished`. Those that may take two steps get
//! a second chance, in `staged`. One that gives up waiting needs a reason, in `refusals`.

mod history;
mod orders;
mod refusals;
mod sequential;
mod staged;
#[cfg(test)]
mod tests;
mod unfinished;

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use lariat_history::{Budget, Meter, Scope, Verdict};

pub(crate) use self::history::history;
use crate::describe::{Explanation, Plan, Recorded, Stages};
use crate::generate::Scenario;
use crate::run::{Job, Purpose, Record};
use crate::support::{json, panics};

/// The history of a record, and whether it is correct.
pub(crate) fn verdict(
    plan: &Plan,
    scenario: &Scenario,
    record: &Record,
    budget: &Budget,
) -> (Recorded, Verdict<Explanation>) {
    let record = &*history::without_spurious(plan, scenario, record);
    let history = history(plan, scenario, record);
    let verdict = match history::check(plan, scenario, &history, budget) {
        Verdict::Violated(why) if plan.stages != Stages::None => {
            staged::verdict(plan, scenario, record, (&history, why), budget)
        }
        Verdict::Violated(mut why) if record.is_buffered => {
            why.message +=
                " Nor does any order that keeps only each thread's own calls in sequence.";
            match sequential::is_consistent(plan, scenario, record, budget) {
                Ok(true) => Verdict::Holds(Scope::Exhaustive),
                Ok(false) => Verdict::Violated(why),
                Err(reason) => Verdict::Unknown(reason),
            }
        }
        verdict => verdict,
    };
    (history, verdict)
}

/// Judges all the runs of one test.
#[derive(Default)]
pub(crate) struct Judge {
    /// Some histories that passed, for the report.
    pub(crate) histories: Vec<Recorded>,
    /// The operations of which the spec has accepted some result.
    pub(crate) answered: BTreeSet<usize>,
    /// Those that may wait, and have given up.
    pub(crate) gave_up: BTreeSet<usize>,
    /// The seed of the latest job, and how many of those are from it.
    kept: (u64, usize),
    /// For each operation that has returned `None` or `Some(())`, whether the first was `None`.
    nulls: HashMap<usize, bool>,
}

impl Judge {
    pub(crate) fn judge(&mut self, job: &Job, record: &Record, meter: &Meter) -> Verdict<String> {
        if let Some(mistake) = self.mistake(job, record) {
            return Verdict::Unknown(format!("invalid test: {mistake}"));
        }
        let time = meter.time_left().unwrap_or(Duration::from_secs(60));
        let budget = Budget::new().max_memory(meter.max_memory()).timeout(time);
        let (history, verdict) = verdict(&job.plan, &job.scenario, record, &budget);
        let mut verdict = verdict.map(|explanation| explanation.message);
        if verdict.holds() {
            let record = history::without_spurious(&job.plan, &job.scenario, record);
            let fault = || unfinished::fault(&job.plan, &job.scenario, &record, &budget);
            match panics::catch(fault).unwrap_or_else(|panic| Err(format!("the spec {panic}"))) {
                Ok(None) => match refusals::fault(&job.plan, &job.scenario, &record) {
                    Some(why) => verdict = Verdict::Violated(why),
                    None => self.note_results(job, &record),
                },
                Ok(Some(why)) => verdict = Verdict::Violated(why),
                Err(reason) => verdict = Verdict::Unknown(reason),
            }
        }
        // A few from each generated scenario are more varied than many from the first.
        let kept = if self.kept.0 == job.seed {
            self.kept.1
        } else {
            0
        };
        let wanted = match job.purpose {
            Purpose::Generated => kept < 4 && (kept == 0 || record.overlaps()),
            purpose => matches!(purpose, Purpose::Fixed(_)),
        };
        if wanted && !record.is_buffered && verdict.holds() && self.histories.len() < job.plan.keep
        {
            self.histories.push(history);
            self.kept = (job.seed, kept + 1);
        }
        verdict
    }

    fn note_results(&mut self, job: &Job, record: &Record) {
        let (plan, scenario) = (&*job.plan, &*job.scenario);
        let op = |call: usize| scenario.calls[call].op;
        let is_answered = |call: &usize| {
            plan.ops[op(*call)].checked
                && record.entries[*call].result.is_some()
                && !history::is_cancelled(plan, scenario, record, *call)
        };
        (self.answered).extend((0..record.entries.len()).filter(is_answered).map(op));
        (self.gave_up).extend(refusals::calls(plan, scenario, record).map(op));
    }

    /// Why the results of a run cannot be judged, if that is so.
    fn mistake(&mut self, job: &Job, record: &Record) -> Option<String> {
        let (plan, mut calls) = (&job.plan, job.scenario.calls.iter().zip(&record.entries));
        calls.find_map(|(call, entry)| {
            let op = Some(&plan.ops[call.op]).filter(|op| op.checked && plan.check.is_some())?;
            let (name, result) = (&op.name, entry.result.as_ref()?);
            if let Some(cause) = json::error(result) {
                return Some(format!("the result of {name} cannot be recorded: {cause}"));
            }
            let is_none = result.is_null();
            let is_null = !plan.is_exact && (is_none || json::is_some_null(result));
            (is_null && *self.nulls.entry(call.op).or_insert(is_none) != is_none).then(|| {
                format!(
                    "{name} returns both `None` and `Some` of `()` or `None`, which are the same in \
                     JSON, and so to this spec; return a `bool`, or use `spec_from`"
                )
            })
        })
    }
}
