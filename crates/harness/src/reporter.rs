//! How the threads that run a scenario report to its supervisor.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use rustc_hash::FxHashSet;

use crate::cores::Demotable;
use crate::job::{Coverage, Job, Run};
use crate::locks::unpoisoned;
use crate::record::{Entry, Log, Record};
use crate::{Violation, panics};

/// The stack of every thread that runs code under test.
pub(crate) const STACK: usize = 2 << 20;

pub(crate) enum Message {
    /// A finished run whose record is new.
    Run(Run),
    Fault(Violation, String, Run),
    Unknown(String),
    Done(Coverage),
}

/// What the running threads and the supervisor share.
#[derive(Default)]
pub(crate) struct Watch {
    pub(crate) stop: AtomicBool,
    pub(crate) runs: AtomicU64,
    pub(crate) overlapping: AtomicU64,
    /// Whether a checker saw any access.
    pub(crate) instrumented: AtomicBool,
    /// See `Tally`.
    pub(crate) unseen: OnceLock<&'static str>,
    pub(crate) foreign: OnceLock<&'static str>,
    /// The checker is at work itself, so silence is no hang.
    pub(crate) busy: AtomicBool,
    /// The steps that it has counted against its limit.
    pub(crate) steps: AtomicU64,
    /// The logs of the runs under way.
    logs: Mutex<Vec<Arc<Log>>>,
    threads: Mutex<Vec<Demotable>>,
}

impl Watch {
    pub(crate) fn logs(&self) -> MutexGuard<'_, Vec<Arc<Log>>> {
        unpoisoned(&self.logs)
    }

    pub(crate) fn demote_threads(&self) {
        unpoisoned(&self.threads)
            .iter()
            .for_each(|thread| thread.demote());
    }

    /// Numbers that change whenever a call starts or ends, or a checker takes a step.
    pub(crate) fn pulse(&self) -> (u64, usize, u64) {
        let logs = self.logs();
        let ticks = logs.iter().map(|log| u64::from(log.now())).sum();
        (
            self.runs.load(Relaxed) + self.steps.load(Relaxed),
            logs.len(),
            ticks,
        )
    }

    /// The first run with a call under way, or else the last.
    pub(crate) fn interrupted(&self) -> Run {
        let records: Vec<_> = self.logs().iter().map(|log| log.snapshot()).collect();
        let pending = records
            .iter()
            .find(|record| record.entries.iter().any(Entry::is_pending));
        Run {
            record: pending.or(records.last()).cloned().unwrap_or_default(),
            effort: self.overlapping.load(Relaxed),
            ..Run::default()
        }
    }
}

/// A running thread's line to the supervisor.
#[derive(Clone)]
pub(crate) struct Reporter {
    pub(crate) job: Job,
    pub(crate) watch: Arc<Watch>,
    pub(crate) sender: SyncSender<Message>,
}

impl Reporter {
    pub(crate) fn send(&self, message: Message) {
        let last = !matches!(message, Message::Run(_));
        if self.sender.send(message).is_err() || last {
            self.watch.stop.store(true, Relaxed);
        }
    }

    pub(crate) fn stopped(&self) -> bool {
        self.watch.stop.load(Relaxed)
    }

    /// Counts a finished run, and says whether it is the first with this record.
    pub(crate) fn count(&self, record: &Record, seen: &mut FxHashSet<Record>) -> bool {
        self.watch.runs.fetch_add(1, Relaxed);
        self.watch
            .overlapping
            .fetch_add(record.overlaps().into(), Relaxed);
        if seen.len() * record.entries.len() > 1 << 20 {
            seen.clear();
        }
        !seen.contains(record) && seen.insert(record.clone())
    }

    pub(crate) fn panicked(&self, panic: &panics::Panic, log: Option<&Log>) {
        let mut run = self.watch.interrupted();
        run.record = log.map_or(run.record, Log::snapshot);
        self.send(Message::Fault(
            Violation::Panic,
            format!("the structure {panic}"),
            run,
        ));
    }

    /// Starts a thread that may never end.
    pub(crate) fn spawn(&self, body: impl FnOnce(&Self) + Send + 'static) {
        let reporter = self.clone();
        let thread = std::thread::Builder::new()
            .name("lariat".to_owned())
            .stack_size(STACK);
        let started = thread.spawn(move || {
            let (me, job) = (Demotable::current(), reporter.job.clone());
            unpoisoned(&reporter.watch.threads).push(me);
            panics::before_abort(move || job.scenario.text(&job.plan));
            if let Err(panic) = panics::catch(|| body(&reporter)) {
                reporter.panicked(&panic, None);
            }
            unpoisoned(&reporter.watch.threads).retain(|other| *other != me);
        });
        if let Err(error) = started {
            self.send(Message::Unknown(format!(
                "a thread could not be started: {error}"
            )));
        }
    }
}
