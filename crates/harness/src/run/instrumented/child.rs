//! Runs one search in a child, and turns its messages into a finding.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use lariat_runtime::{Child, Counts, Fault, Message, Method, Settings};
use lariat_scheduler::Coverage;

use super::narrate::Narration;
use super::options::Options;
use super::{program, summary};
use crate::run::job::{Finding, Job, Purpose, Run};
use crate::run::record::{Entry, Record};
use crate::run::session::{Session, Tally};
use crate::run::violation::Violation;

/// How often the budget is looked at.
const INSPECTION: Duration = Duration::from_millis(20);
/// The child has a watchdog of its own. This is for when a run has wrecked that too.
const SILENCE: Duration = Duration::from_secs(300);
/// How often a failure that does not repeat is looked for again.
const ATTEMPTS: usize = 4;

/// What this executable has that no run can see; `None` if it is not instrumented.
fn unseen() -> Option<&'static [String]> {
    static UNSEEN: OnceLock<Option<Vec<String>>> = OnceLock::new();
    UNSEEN.get_or_init(lariat_runtime::unseen).as_deref()
}

pub(crate) fn is_instrumented() -> bool {
    unseen().is_some()
}

/// What every pass in this executable rests on.
pub(super) fn assumptions(tally: &Tally) -> Vec<String> {
    let unseen = unseen()
        .into_iter()
        .flatten()
        .map(|what| format!("not seen: {what}"));
    tally
        .assumed
        .iter()
        .map(|text| (*text).to_owned())
        .chain(unseen)
        .collect()
}

fn not_instrumented() -> String {
    // `cargo lariat` sets this when it has to fall back on a plain build.
    match std::env::var("LARIAT_NOT_INSTRUMENTED") {
        Ok(cause) => format!("`cargo lariat test` could not instrument this build: {cause}"),
        Err(_) if lariat_runtime::IS_SUPPORTED => {
            "this build is not instrumented; run the test with `cargo lariat test`".to_owned()
        }
        Err(_) => {
            "`cargo lariat test` needs x86-64 Linux with glibc; `Threads` runs anywhere".to_owned()
        }
    }
}

/// When a job must end, if its test has this long. Fixed scenarios share the time.
pub(super) fn deadline(
    duration: Option<Duration>,
    job: &Job,
    session: &Session,
) -> Option<Instant> {
    let share = match job.purpose {
        Purpose::Fixed(count) => {
            (duration? / count as u32).checked_mul(session.tally.scenarios as u32)?
        }
        Purpose::Generated => duration?,
        _ => return None,
    };
    session.started.checked_add(share)
}

/// One search of one scenario.
pub(super) struct Launch<'a> {
    pub(super) job: &'a Job,
    pub(super) options: Options,
    /// Whether its runs are a random sample, from which any one may be missing.
    pub(super) is_sampling: bool,
    /// Whether it stops threads for good.
    pub(super) freezes: bool,
    /// When to be content with the runs so far.
    pub(super) until: Option<Instant>,
}

impl Launch<'_> {
    /// Shrinking changes only the high half of the seed.
    fn salt(&self) -> u32 {
        self.options.salt.unwrap_or(self.job.seed as u32)
    }

    pub(super) fn run(&self, method: Method<'_>, session: &mut Session) -> Finding {
        if !is_instrumented() {
            return Finding::Unknown(not_instrumented());
        }
        let (job, is_endless) = (self.job, !matches!(method, Method::Schedules { .. }));
        let is_shrinking = matches!(job.purpose, Purpose::Shrink { .. });
        let settings = Settings {
            lanes: program::lanes(job, is_endless).len(),
            races: self.options.races && !is_endless,
            weak: self.options.weak,
            max_steps: self.options.max_steps,
            patience: self.options.patience / if is_shrinking { 8 } else { 1 },
            salt: self.salt(),
            learns_private_stacks: self.is_sampling,
            trace: job.purpose == Purpose::Show,
            passes_blocked_runs: job.expects_blocked_runs(),
        };
        // Installs the panic hook here, so that no child has to take its lock.
        _ = lariat_panics::catch(|| ());
        let mut child = match Child::start(settings, method, &|| program::main(job, is_endless)) {
            Ok(child) => child,
            Err(error) => return Finding::Unknown(format!("no process could be started: {error}")),
        };
        let finding = self.listen(&mut child, is_endless, session);
        session.add(job, &tally(child.counts(), self.freezes, is_endless));
        session.judge_stuck(job, finding)
    }

    fn listen(&self, child: &mut Child, is_endless: bool, session: &mut Session) -> Finding {
        let (job, mut heard) = (self.job, Instant::now());
        loop {
            let message = match child.receive(INSPECTION) {
                Ok(message) => message,
                Err(status) => {
                    let message = format!(
                        "The process of the run died ({status}).\n{}",
                        child.output()
                    );
                    return Finding::failed(job, Violation::Crash, message, Run::default());
                }
            };
            let runs = child.counts().runs;
            if let Some(spent) = session.check_budget(job, runs) {
                return spent;
            }
            match message {
                Some(Message::Ran { run }) => {
                    let (run, _) = self.convert(run, None, is_endless, child.counts());
                    if let Some(finding) = session.judge(job, run) {
                        return finding;
                    }
                }
                Some(Message::Failed { fault, run }) => {
                    let (run, narration) =
                        self.convert(run, Some(&fault), is_endless, child.counts());
                    let message =
                        summary::of(job, &fault, &narration, self.options, &child.output());
                    return match summary::violation(&fault) {
                        Some(violation) => Finding::failed(job, violation, message, run),
                        None => Finding::Unknown(message),
                    };
                }
                // Each thread's stores and the allocator's choices are bounds too.
                Some(Message::Done { coverage }) => {
                    return Finding::Passed(coverage.min(Coverage::Bounded));
                }
                // What a sweep has reached is still new to threads that race.
                Some(Message::Reached { places })
                    if job.purpose.is_counted() && !job.is_sweep() =>
                {
                    session.tally.reached.extend(places);
                }
                Some(Message::Reached { .. }) => {}
                Some(Message::Unknown { reason }) => return Finding::Unknown(reason),
                // Every history of the runs so far has come before this.
                Some(Message::Alive) if self.until.is_some_and(|until| Instant::now() > until) => {
                    return Finding::Passed(Coverage::Stopped);
                }
                Some(Message::Alive) => heard = Instant::now(),
                None if heard.elapsed() > SILENCE => {
                    return Finding::Unknown(
                        "the process of the runs no longer answers".to_owned(),
                    );
                }
                None => {}
            }
        }
    }

    fn convert(
        &self,
        run: lariat_runtime::Run,
        fault: Option<&Fault>,
        is_endless: bool,
        counts: Counts,
    ) -> (Run, Narration) {
        let mut entries = vec![Entry::default(); self.job.scenario.calls.len()];
        for (time, event) in (1..).zip(&run.calls) {
            match (entries.get_mut(event.index), &event.result) {
                (Some(entry), None) => entry.called = time,
                (Some(entry), Some(result)) => {
                    (entry.returned, entry.had_no_timeout) = (time, !event.used_time);
                    (entry.wakes, entry.result) = program::decode(result);
                }
                (None, _) => {}
            }
        }
        for (index, entry) in entries.iter_mut().enumerate() {
            entry.is_asleep = run.asleep.contains(&index);
        }
        let mut narration = Narration::new(self.job, is_endless, &run.trace, fault);
        let reuse = if run.reuses_memory && !is_endless {
            "r"
        } else {
            ""
        };
        let run = Run {
            record: Record {
                is_blocked: fault.is_none()
                    && self.job.plan.judges_blocked_runs
                    && entries.iter().any(Entry::is_pending),
                entries,
                is_buffered: run.is_buffered,
            },
            effort: counts.runs,
            salt: counts.random.then(|| self.salt()),
            schedule: format!("{reuse}{}", run.schedule),
            preemptions: run.preemptions,
            starvation: fault.and_then(|fault| summary::starvation(self.job, fault)),
            trace: std::mem::take(&mut narration.trace),
        };
        (run, narration)
    }
}

fn tally(counts: Counts, freezes: bool, is_endless: bool) -> Tally {
    let assumed = [
        (
            counts.long_timeouts && is_endless,
            "a wait with a timeout always ends",
        ),
        (
            counts.helpers && freezes && !is_endless,
            "the structure's own threads are never frozen",
        ),
        (
            counts.random,
            "all runs of a scenario get the same random numbers",
        ),
        (
            counts.unfollowed,
            "some schedules that held a thread up for 200 laps were not followed further",
        ),
        (
            counts.initialised_statics && freezes,
            "no thread stops while it initialises a static",
        ),
        (counts.volatile_reads, "volatile reads never count as races"),
        (
            counts.long_timeouts && !is_endless,
            "timeouts of a second or more expire only when nothing else can happen",
        ),
        (
            counts.draining > 0,
            "some schedules starved a thread, but only while something ran out",
        ),
    ];
    Tally {
        runs: counts.runs,
        overlapping: counts.overlapping,
        assumed: assumed
            .into_iter()
            .filter_map(|(holds, text)| holds.then_some(text))
            .collect(),
        ..Tally::default()
    }
}

/// Runs a search, and accepts its failure only if `repeat` gets it again from its schedule.
pub(super) fn confirmed(
    job: &Job,
    session: &mut Session,
    search: &dyn Fn(&mut Session) -> Finding,
    repeat: &dyn Fn(&Job, &Run, &mut Session) -> Finding,
) -> Finding {
    let again = Job {
        purpose: Purpose::Confirm,
        ..job.clone()
    };
    let (mut unconfirmed, mut is_serious) = (String::new(), false);
    for _ in 0..ATTEMPTS {
        let failure = match search(session) {
            Finding::Failed(failure) if !matches!(job.purpose, Purpose::Shrink { .. }) => failure,
            Finding::Passed(_) if is_serious => break,
            finding @ Finding::Passed(_) if !unconfirmed.is_empty() => {
                let note = "a run got stuck once, and not again in a new fork";
                session.tally.assumed.insert(note);
                return finding;
            }
            finding => return finding,
        };
        // A lock that another test held at the fork can stop a thread, but do no other harm.
        use Violation::{Blocking, Deadlock, Starvation, StepLimit};
        is_serious |= !matches!(failure.kind, Blocking | Deadlock | Starvation | StepLimit);
        match repeat(&again, &failure.run, session) {
            Finding::Failed(_) => return Finding::Failed(failure),
            Finding::Passed(_) => unconfirmed = format!("{}: {}", failure.kind, failure.message),
            other => return other,
        }
    }
    Finding::Unknown(format!(
        "runs of `{}` fail, but not when their schedule is repeated, so they depend on something \
         that is not reset between runs, such as a file descriptor, or on another test's threads. \
         The last was this. {unconfirmed}",
        job.scenario.text(&job.plan)
    ))
}
