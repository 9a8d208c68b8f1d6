//! Runs a scenario on other threads, checks the histories that they send, and notices a hang.
//!
//! No code under test runs on the caller's thread, so the test can always report.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use lariat_history::{Budget, Meter, Verdict};
use rustc_hash::FxHashSet;

use crate::judge::{self, Recorded};
use crate::plan::Plan;
use crate::record::{Entry, Log, Record};
use crate::scenario::Scenario;
use crate::threads::cores::Demotable;
use crate::{TraceStep, Violation, panics};

/// How often the budget and the signs of life are looked at.
const INSPECTION: Duration = Duration::from_millis(20);
/// The stack of every thread that runs code under test.
pub(crate) const STACK: usize = 2 << 20;

/// One scenario to explore.
#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) plan: Arc<Plan>,
    pub(crate) scenario: Arc<Scenario>,
    pub(crate) seed: u64,
    pub(crate) purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Generated,
    /// One of this many fixed scenarios.
    Fixed(usize),
    /// A smaller version of one that failed after this effort.
    Shrink {
        effort: u64,
        pass: u32,
    },
    /// Reproducing a failure, with a trace where there can be one.
    Show,
}

/// How many of a scenario's schedules were run, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(any(feature = "shuttle", feature = "loom")), allow(dead_code))]
pub(crate) enum Coverage {
    /// A systematic search met its limit on runs.
    Stopped,
    Sampled,
    Bounded,
    Complete,
}

/// One run, with what is needed to show it and to run it again.
#[derive(Clone, Debug, Default)]
pub(crate) struct Run {
    pub(crate) record: Record,
    /// The runs that it took to get here; on real threads, those that overlapped.
    pub(crate) effort: u64,
    #[cfg_attr(not(any(feature = "shuttle", feature = "loom")), allow(dead_code))]
    pub(crate) schedule: String,
    pub(crate) trace: Vec<TraceStep>,
}

#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub(crate) scenario: Arc<Scenario>,
    pub(crate) kind: Violation,
    pub(crate) message: String,
    pub(crate) run: Run,
}

pub(crate) enum Outcome {
    Passed(Coverage),
    Failed(Box<Found>),
    Unknown(String),
}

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
    /// The steps that it has counted against its limit.
    pub(crate) steps: AtomicU64,
    /// The logs of the runs under way.
    logs: Mutex<Vec<Arc<Log>>>,
    threads: Mutex<Vec<Demotable>>,
}

pub(crate) fn unpoisoned<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watch {
    pub(crate) fn logs(&self) -> MutexGuard<'_, Vec<Arc<Log>>> {
        unpoisoned(&self.logs)
    }

    /// Numbers that change whenever a call starts or ends, or a checker takes a step.
    fn pulse(&self) -> (u64, usize, u64) {
        let logs = self.logs();
        let ticks = logs.iter().map(|log| u64::from(log.now())).sum();
        (
            self.runs.load(Relaxed) + self.steps.load(Relaxed),
            logs.len(),
            ticks,
        )
    }

    /// The first run with a call under way, or else the last.
    fn interrupted(&self) -> Run {
        let records: Vec<_> = self.logs().iter().map(|log| log.snapshot()).collect();
        let pending = records
            .iter()
            .find(|record| record.0.iter().any(Entry::is_pending));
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
    sender: SyncSender<Message>,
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
        if seen.len() * record.0.len() > 1 << 20 {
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

/// What a test has done so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) scenarios: u64,
    pub(crate) runs: u64,
    pub(crate) overlapping: u64,
    /// Whether any scenario had two threads.
    pub(crate) concurrent: bool,
    pub(crate) instrumented: bool,
    pub(crate) histories: Vec<Recorded>,
}

/// How the supervisor waits.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The time between its wake-ups.
    pub(crate) tick: Duration,
    /// The time without a call or return that counts as a hang.
    pub(crate) patience: Duration,
}

pub(crate) struct Supervisor {
    pub(crate) meter: Meter,
    pub(crate) tally: Tally,
    pub(crate) keep: usize,
}

impl Supervisor {
    pub(crate) fn supervise(
        &mut self,
        job: &Job,
        pace: Pace,
        start: impl FnOnce(&Reporter),
    ) -> Outcome {
        let (sender, receiver) = mpsc::sync_channel(256);
        let watch = Arc::<Watch>::default();
        start(&Reporter {
            job: job.clone(),
            watch: Arc::clone(&watch),
            sender,
        });
        let outcome = self.listen(job, pace, &watch, &receiver);
        watch.stop.store(true, Relaxed);

        // Threads end promptly unless they are stuck. Those that are get the processor last.
        let deadline = Instant::now() + Duration::from_millis(200);
        while receiver
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
            .is_ok()
        {}
        unpoisoned(&watch.threads)
            .iter()
            .for_each(|thread| thread.demote());

        if matches!(job.purpose, Purpose::Generated | Purpose::Fixed(_)) {
            self.tally.runs += watch.runs.load(Relaxed);
            self.tally.overlapping += watch.overlapping.load(Relaxed);
            self.tally.concurrent |= job.scenario.lanes().len() > 1;
            self.tally.instrumented |= watch.instrumented.load(Relaxed);
        }
        outcome
    }

    fn listen(
        &mut self,
        job: &Job,
        pace: Pace,
        watch: &Watch,
        receiver: &Receiver<Message>,
    ) -> Outcome {
        let failed = |kind, message, run| {
            let scenario = Arc::clone(&job.scenario);
            Outcome::Failed(Box::new(Found {
                scenario,
                kind,
                message,
                run,
            }))
        };
        let (mut inspected, mut pulse, mut silence) =
            (Instant::now(), watch.pulse(), Duration::ZERO);
        let mut kept = 0;
        loop {
            match receiver.recv_timeout(pace.tick) {
                Ok(Message::Run(run)) => match self.check(job, &run.record, &mut kept) {
                    Verdict::Holds(_) => {}
                    Verdict::Violated(why) => {
                        return failed(Violation::NotLinearizable, why, run);
                    }
                    Verdict::Unknown(reason) => return Outcome::Unknown(reason),
                },
                Ok(Message::Fault(kind, message, run)) => return failed(kind, message, run),
                Ok(Message::Unknown(reason)) => return Outcome::Unknown(reason),
                Ok(Message::Done(coverage)) => return self.within_budget(job, watch, coverage),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Outcome::Unknown("the threads ended without a result".to_owned());
                }
            }
            if inspected.elapsed() < INSPECTION {
                continue;
            }
            if let unknown @ Outcome::Unknown(_) = self.within_budget(job, watch, Coverage::Stopped)
            {
                return unknown;
            }
            // Time in which this thread did not get to run is no evidence against the others.
            silence += inspected.elapsed().min(2 * INSPECTION);
            inspected = Instant::now();
            if std::mem::replace(&mut pulse, watch.pulse()) != pulse {
                silence = Duration::ZERO;
            } else if silence >= pace.patience {
                let message = format!("no call returned for {:?}", pace.patience);
                return failed(Violation::Hang, message, watch.interrupted());
            }
        }
    }

    fn within_budget(&self, job: &Job, watch: &Watch, coverage: Coverage) -> Outcome {
        let checked = match job.purpose {
            Purpose::Shrink { .. } | Purpose::Show => self.meter.check_time(),
            _ => self
                .meter
                .check(self.tally.runs + watch.runs.load(Relaxed), 0),
        };
        checked.map_or_else(
            |out| Outcome::Unknown(out.to_string()),
            |()| Outcome::Passed(coverage),
        )
    }

    fn check(&mut self, job: &Job, record: &Record, kept: &mut usize) -> Verdict<String> {
        let history = judge::history(&job.plan, &job.scenario, record);
        let mut budget = Budget::new().max_memory(self.meter.max_memory());
        budget = budget.timeout(self.meter.time_left().unwrap_or(Duration::from_secs(60)));
        let verdict = judge::check(&job.plan, &history, &budget);
        // A few from each generated scenario are more varied than many from the first.
        let wanted = match job.purpose {
            Purpose::Generated => *kept < 4 && (*kept == 0 || record.overlaps()),
            purpose => matches!(purpose, Purpose::Fixed(_)),
        };
        if wanted && verdict.holds() && self.tally.histories.len() < self.keep {
            self.tally.histories.push(history);
            *kept += 1;
        }
        verdict.map(|explanation| explanation.message)
    }
}

impl Tally {
    /// Whether calls could have overlapped, and none did.
    pub(crate) fn has_no_overlap(&self) -> bool {
        self.concurrent && self.overlapping == 0
    }
}
