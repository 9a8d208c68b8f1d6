//! Running a scenario on other threads of this process. A closure that starts them goes in; their
//! messages come back through an [`Outbox`], and a finding comes out.
//!
//! The calling thread runs no code under test. It judges the records, watches the budget, and takes
//! a long silence for a hang. Only time in which it ran itself counts as silence, so a machine that
//! is merely busy raises no alarm.

#[cfg(unix)]
pub(super) mod crash;
mod outbox;
#[cfg(unix)]
mod whereabouts;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use self::outbox::Progress;
#[cfg(unix)]
pub(super) use self::outbox::STACK;
pub(super) use self::outbox::{Message, Outbox};
use super::job::{Finding, Job};
use super::session::{Session, Tally};
use super::violation::Violation;
use crate::support::unpoisoned;

/// How often the budget and the signs of life are looked at.
const INSPECTION: Duration = Duration::from_millis(20);

/// How the supervisor waits.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// The time between its wake-ups.
    pub(super) tick: Duration,
    /// The time without a call or return that counts as a hang.
    pub(super) patience: Duration,
}

pub(super) fn supervise(
    job: &Job,
    session: &mut Session,
    pace: Pace,
    start: &dyn Fn(&Outbox),
) -> Finding {
    let (sender, receiver) = mpsc::sync_channel(256);
    let progress = Arc::<Progress>::default();
    start(&Outbox {
        job: job.clone(),
        progress: Arc::clone(&progress),
        sender,
    });
    let (finding, counts) = listen(job, session, pace, &progress, &receiver);
    progress.stop.store(true, Relaxed);

    // Threads end promptly unless they are stuck. Those that are get the processor last.
    let deadline = Instant::now() + Duration::from_millis(200);
    let left = || deadline.saturating_duration_since(Instant::now());
    while receiver.recv_timeout(left()).is_ok() {}
    progress.demote_threads();

    let (runs, overlapping) = counts.unwrap_or_else(|| progress.counts());
    let in_static = (progress.changes_static.load(Relaxed))
        .then_some(&"a static changes outside `lariat::sync`, unscheduled");
    let unseen = progress.foreign.get().or(progress.unseen.get());
    let done = Tally {
        runs,
        overlapping,
        instrumented: progress.instrumented.load(Relaxed),
        unseen: unseen.or(in_static).copied(),
        assumed: unpoisoned(&progress.assumed).clone(),
        ..Tally::default()
    };
    session.add(job, &done);
    session.judge_stuck(job, finding)
}

/// If a record ends the search, this also returns the counts up to it: how far the threads have run
/// ahead of the judge is a matter of luck.
fn listen(
    job: &Job,
    session: &mut Session,
    pace: Pace,
    progress: &Progress,
    receiver: &Receiver<Message>,
) -> (Finding, Option<(u64, u64)>) {
    let (mut inspected, mut pulse, mut silence) =
        (Instant::now(), progress.pulse(), Duration::ZERO);
    let runs = || progress.runs.load(Relaxed);
    let finding = loop {
        match receiver.recv_timeout(pace.tick) {
            Ok(Message::Run(run, counts)) => {
                if let Some(finding) = session.judge(job, run) {
                    return (finding, Some(counts));
                }
            }
            Ok(Message::Fault(kind, message, run)) => {
                break Finding::failed(job, kind, message, run);
            }
            Ok(Message::Unknown(reason)) => break Finding::Unknown(reason),
            Ok(Message::Done(coverage)) => {
                break (session.check_budget(job, runs())).unwrap_or(Finding::Passed(coverage));
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                break Finding::Unknown("the threads ended without a result".to_owned());
            }
        }
        if inspected.elapsed() < INSPECTION {
            continue;
        } else if let Some(spent) = session.check_budget(job, runs()) {
            break spent;
        }
        silence += inspected.elapsed().min(2 * INSPECTION);
        inspected = Instant::now();
        if std::mem::replace(&mut pulse, progress.pulse()) != pulse || progress.busy.load(Relaxed) {
            silence = Duration::ZERO;
        } else if silence >= pace.patience {
            let run = progress.interrupted();
            let places = progress.places(job, &run.record);
            let message = format!("no call returned for {:?}{places}", pace.patience);
            break Finding::failed(job, Violation::Hang, message, run);
        }
    };
    (finding, None)
}
