//! How the threads that run a scenario report to its supervisor.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use lariat_scheduler::Coverage;
use rustc_hash::FxHashSet;

#[cfg(unix)]
use super::{crash, whereabouts::Whereabouts};
use crate::run::cores::Demotable;
use crate::run::job::{Job, Run};
use crate::run::record::{Entry, Log, Record};
use crate::run::violation::Violation;
use crate::support::{panics, unpoisoned};

/// The stack of every thread that runs code under test.
pub(crate) const STACK: usize = 2 << 20;

pub(crate) enum Message {
    /// A finished run whose record is new, and `Progress::counts` up to it.
    Run(Run, (u64, u64)),
    Fault(Violation, String, Run),
    Unknown(String),
    Done(Coverage),
}

/// What the running threads and the supervisor share.
#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) stop: AtomicBool,
    pub(crate) runs: AtomicU64,
    pub(crate) overlapping: AtomicU64,
    /// Whether a checker saw any access.
    pub(crate) instrumented: AtomicBool,
    /// See `Tally`.
    pub(crate) unseen: OnceLock<&'static str>,
    /// The same for a use of the checker's own primitives, which is the more telling.
    pub(crate) foreign: OnceLock<&'static str>,
    /// Whether the structure changes a static that is no wrapper, as far as the runs so far show.
    pub(crate) changes_static: AtomicBool,
    /// See `Tally`.
    pub(crate) assumed: Mutex<BTreeSet<&'static str>>,
    /// The checker is at work itself, so silence is no hang.
    pub(crate) busy: AtomicBool,
    /// The steps that it has counted against its limit.
    pub(crate) steps: AtomicU64,
    /// The logs of the runs under way.
    logs: Mutex<Vec<Arc<Log>>>,
    threads: Mutex<Vec<Demotable>>,
    /// How many threads have been started. On real threads, the nth runs lane n.
    started: AtomicUsize,
    #[cfg(unix)]
    whereabouts: Whereabouts,
}

impl Progress {
    pub(crate) fn logs(&self) -> MutexGuard<'_, Vec<Arc<Log>>> {
        unpoisoned(&self.logs)
    }

    #[cfg(any(feature = "shuttle", feature = "loom"))]
    pub(crate) fn assume(&self, words: &'static str) {
        unpoisoned(&self.assumed).insert(words);
    }

    pub(crate) fn demote_threads(&self) {
        unpoisoned(&self.threads)
            .iter()
            .for_each(|thread| thread.demote());
    }

    /// The runs so far, and those that overlapped.
    pub(crate) fn counts(&self) -> (u64, u64) {
        (self.runs.load(Relaxed), self.overlapping.load(Relaxed))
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

    /// Lines that say where each thread of a hang is.
    #[cfg(unix)]
    pub(crate) fn places(&self, job: &Job, record: &Record) -> String {
        let (scenario, mut lines) = (&job.scenario, String::new());
        if matches!(job.purpose, crate::run::job::Purpose::Shrink { .. }) {
            return lines;
        }
        let mut stuck = Vec::new();
        for (index, call) in scenario.calls.iter().enumerate() {
            if record.entries.get(index).is_some_and(Entry::is_pending) {
                let lane = scenario.lanes().iter().position(|it| it.contains(&index));
                let who = format!("Thread {}, in {},", call.thread, call.text(&job.plan));
                stuck.push((lane.unwrap_or(0), who));
            }
        }
        if stuck.is_empty() || self.started.load(Relaxed) < scenario.lanes().len() {
            stuck = vec![(0, "The running thread".to_owned())];
        }
        for (thread, who) in stuck {
            let functions = self.whereabouts.of(thread).unwrap_or_default();
            if !functions.is_empty() {
                lines += &format!("\n{who} is in {}", functions.join("\n  called by "));
            }
        }
        lines
    }

    #[cfg(not(unix))]
    pub(crate) fn places(&self, _: &Job, _: &Record) -> String {
        String::new()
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
pub(crate) struct Outbox {
    pub(crate) job: Job,
    pub(crate) progress: Arc<Progress>,
    pub(crate) sender: SyncSender<Message>,
}

impl Outbox {
    pub(crate) fn send(&self, message: Message) {
        let last = !matches!(message, Message::Run(..));
        if self.sender.send(message).is_err() || last {
            self.progress.stop.store(true, Relaxed);
        }
    }

    pub(crate) fn stopped(&self) -> bool {
        self.progress.stop.load(Relaxed)
    }

    pub(crate) fn count(&self, record: &Record) {
        self.progress.runs.fetch_add(1, Relaxed);
        (self.progress.overlapping).fetch_add(record.overlaps().into(), Relaxed);
    }

    /// Counts a finished run, and sends it to be judged unless its record is among those `seen`.
    pub(crate) fn finish(
        &self,
        record: Record,
        seen: &mut FxHashSet<Record>,
        run: impl FnOnce(Record) -> Run,
    ) {
        self.count(&record);
        if seen.len() * record.entries.len() > 1 << 20 {
            seen.clear();
        }
        if !seen.contains(&record) {
            seen.insert(record.clone());
            self.send(Message::Run(run(record), self.progress.counts()));
        }
    }

    pub(crate) fn panicked(&self, panic: &panics::Panic, log: Option<&Log>) {
        let mut run = self.progress.interrupted();
        run.record = log.map_or(run.record, Log::snapshot);
        self.send(Message::Fault(
            Violation::Panic,
            format!("the structure {panic}"),
            run,
        ));
    }

    /// Starts a thread that may never end.
    pub(crate) fn spawn(&self, body: impl FnOnce(&Self) + Send + 'static) {
        let outbox = self.clone();
        let thread = std::thread::Builder::new()
            .name("lariat".to_owned())
            .stack_size(STACK);
        #[cfg_attr(not(unix), allow(unused_variables))]
        let number = self.progress.started.fetch_add(1, Relaxed);
        let started = thread.spawn(move || {
            let (me, job) = (Demotable::current(), outbox.job.clone());
            unpoisoned(&outbox.progress.threads).push(me);
            panics::before_abort(move || job.scenario.text(&job.plan));
            let run = || panics::catch(|| body(&outbox));
            #[cfg(unix)]
            let run = || {
                let scenario = outbox.job.scenario.text(&outbox.job.plan);
                let whereabouts = &outbox.progress.whereabouts;
                crash::announcing(&scenario, || whereabouts.answering(number, run))
            };
            if let Err(panic) = run() {
                outbox.panicked(&panic, None);
            }
            unpoisoned(&outbox.progress.threads).retain(|other| *other != me);
        });
        if let Err(error) = started {
            self.send(Message::Unknown(format!(
                "a thread could not be started: {error}"
            )));
        }
    }
}
