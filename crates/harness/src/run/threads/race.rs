//! The threads that run one scenario, batch after batch.
//!
//! The leader builds a batch of objects and runs their prefixes. All threads then go through the
//! batch, meeting before each object, and the leader runs the suffixes.

use std::hint::{black_box, spin_loop};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use lariat_scheduler::Coverage;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use rustc_hash::FxHashSet;
use serde_json::Value;

use crate::describe::{Backend, Handle};
use crate::generate::Phase;
use crate::run::cores::CORES;
use crate::run::job::{Job, Run};
use crate::run::record::Log;
use crate::run::supervisor::{Message, Outbox};
use crate::support::{panics, unpoisoned};

/// About how many calls a batch has.
const BATCH_CALLS: usize = 1024;

/// The threads stop after `runs` or `time`; but before `overtime`, only with `overlapping` such runs.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    pub(super) runs: u64,
    pub(super) time: Duration,
    pub(super) overlapping: u64,
    pub(super) overtime: Duration,
    /// No further scenario can make up for too few overlapping runs.
    pub(super) is_whole_test: bool,
}

/// Whether so few runs overlapped that a pass says next to nothing. On one core, calls overlap only
/// where the system happens to preempt one, so there no number makes up for a low share.
pub(super) fn is_scarce(overlapping: u64, runs: u64) -> bool {
    overlapping * 100 < runs && (overlapping < 200 || *CORES == 1)
}

/// One object, and the log of its one run.
struct Trial {
    handles: Vec<Mutex<Handle>>,
    log: Arc<Log>,
}

#[derive(Default)]
#[repr(align(128))]
struct Arrivals(AtomicUsize);

struct Race {
    job: Job,
    lanes: Vec<Range<usize>>,
    /// The operation that releases a guard, if threads end with one.
    releasing: Option<usize>,
    arrivals: Arrivals,
    /// After a failure the objects are leaked, since their destructors may not be safe to run.
    batch: Mutex<ManuallyDrop<Arc<Vec<Trial>>>>,
}

/// The run is over, and has been reported.
struct Stop;

pub(super) fn start(quota: Quota, outbox: &Outbox) {
    let job = &outbox.job;
    let race = Arc::new(Race {
        job: job.clone(),
        lanes: job.scenario.lanes(),
        releasing: (job.plan.releasing()).filter(|_| job.scenario.keeps_guards(&job.plan)),
        arrivals: Arrivals::default(),
        batch: Mutex::default(),
    });
    for lane in 0..race.lanes.len().max(1) {
        let race = Arc::clone(&race);
        outbox.spawn(move |outbox| {
            let mut racer = Racer {
                race: &race,
                outbox,
                lane,
                meetings: 0,
                random: Pcg32::seed_from_u64(race.job.seed ^ (lane as u64) << 56),
            };
            let Err(Stop) = if lane == 0 {
                racer.lead(quota)
            } else {
                racer.follow()
            };
        });
    }
}

type Ended = Result<std::convert::Infallible, Stop>;

struct Racer<'a> {
    race: &'a Race,
    outbox: &'a Outbox,
    lane: usize,
    /// How often it has arrived at `meet`. `arrivals` is the sum over all threads.
    meetings: usize,
    random: Pcg32,
}

impl Racer<'_> {
    fn lead(&mut self, quota: Quota) -> Ended {
        let (started, progress) = (Instant::now(), &self.outbox.progress);
        let largest = (BATCH_CALLS / self.race.job.scenario.calls.len()).clamp(1, 64);
        let (mut seen, mut size) = (FxHashSet::default(), 1);
        loop {
            progress.logs().clear();
            let mut batch = ManuallyDrop::new(Vec::new());
            for _ in 0..size {
                batch.push(self.prepare()?);
            }
            **unpoisoned(&self.race.batch) = Arc::new(ManuallyDrop::into_inner(batch));
            let racing = Instant::now();
            self.run_batch()?;
            // On a busy machine each meeting takes a time slice, and a large batch would overrun.
            size = if racing.elapsed() < quota.time / 4 {
                (size * 4).min(largest)
            } else {
                1
            };

            let batch = ManuallyDrop::new(std::mem::take(&mut **unpoisoned(&self.race.batch)));
            for trial in batch.iter() {
                self.sequential(trial, Phase::Suffix)?;
                self.outbox
                    .finish(trial.log.snapshot(), &mut seen, |record| Run {
                        record,
                        effort: progress.overlapping.load(Relaxed),
                        ..Run::default()
                    });
            }
            self.drop_objects(ManuallyDrop::into_inner(batch))?;

            let (runs, elapsed) = (progress.runs.load(Relaxed), started.elapsed());
            let overlapping = progress.overlapping.load(Relaxed);
            let is_scarce = quota.is_whole_test && is_scarce(overlapping, runs);
            let met = overlapping >= quota.overlapping && !(is_scarce && *CORES > 1);
            if (runs >= quota.runs || elapsed >= quota.time) && (met || elapsed >= quota.overtime) {
                self.outbox.send(Message::Done(Coverage::Sampled));
            }
            if self.outbox.stopped() {
                return Err(Stop);
            }
            if runs < quota.runs {
                size = size.min((quota.runs - runs).min(64) as usize);
            }
        }
    }

    /// One at a time, so that a fault in a destructor comes with the history of that object.
    fn drop_objects(&self, batch: Arc<Vec<Trial>>) -> Result<(), Stop> {
        let batch = Arc::into_inner(batch).expect("the other threads have let go of the batch");
        let mut trials = ManuallyDrop::new(batch.into_iter());
        for Trial { handles, log } in &mut *trials {
            if let Err(panic) = panics::catch(|| drop(handles)) {
                self.outbox.panicked(&panic, Some(&log));
                return Err(Stop);
            }
        }
        drop(ManuallyDrop::into_inner(trials));
        Ok(())
    }

    fn follow(&mut self) -> Ended {
        loop {
            self.run_batch()?;
        }
    }

    fn prepare(&self) -> Result<Trial, Stop> {
        let job = &self.race.job;
        let log = Arc::new(Log::new(&job.scenario));
        self.outbox.progress.logs().push(Arc::clone(&log));
        let handles = (job.plan.build)(&job.scenario.roles, Backend::Native).handles;
        let handles = handles.into_iter().map(Mutex::new).collect();
        let trial = ManuallyDrop::new(Trial { handles, log });
        self.sequential(&trial, Phase::Prefix)?;
        Ok(ManuallyDrop::into_inner(trial))
    }

    fn sequential(&self, trial: &Trial, phase: Phase) -> Result<(), Stop> {
        let scenario = &self.race.job.scenario;
        self.guarded(trial, || {
            for index in scenario.phase(phase) {
                let (call, writer) = (&scenario.calls[index], trial.log.writer(index));
                writer.call(trial.log.tick(1));
                let mut handle = unpoisoned(&trial.handles[call.thread]);
                let result = handle(call.op, &call.argument, &|it| writer.sleep(it));
                writer.finish(trial.log.tick(1), result);
            }
        })
    }

    fn run_batch(&mut self) -> Result<(), Stop> {
        let Some(lane) = self.race.lanes.get(self.lane).cloned() else {
            return Ok(());
        };
        self.meet()?;
        let batch = Arc::clone(&unpoisoned(&self.race.batch));
        let calls = &self.race.job.scenario.calls[lane.clone()];
        let mut writers = Vec::new();
        for trial in batch.iter() {
            let mut handle = unpoisoned(&trial.handles[calls[0].thread]);
            writers.extend(lane.clone().map(|index| trial.log.writer(index)));
            let scale = self.random.random_range(0..10);
            let delay = self.random.random_range(0..1_u32 << scale);
            self.meet()?;
            self.guarded(trial, || {
                (0..delay).for_each(|turn| _ = black_box(turn));
                let mut now = trial.log.tick(1);
                for (index, (call, writer)) in calls.iter().zip(writers.drain(..)).enumerate() {
                    writer.call(now);
                    let result = handle(call.op, &call.argument, &|it| writer.sleep(it));
                    // One access to the clock ends this call and starts the next.
                    now = trial.log.tick(1 + u32::from(index + 1 < calls.len())) + 1;
                    writer.finish(now - 1, result);
                }
            })?;
        }
        // Only this thread may drop its guards, and it must not before the others are done.
        if let Some(releasing) = self.race.releasing {
            self.meet()?;
            for trial in batch.iter() {
                let mut handle = unpoisoned(&trial.handles[calls[0].thread]);
                let mut release = || handle(releasing, &Value::Null, &|_| {});
                self.guarded(trial, || while release() == Some(Value::Null) {})?;
            }
        }
        drop(batch);
        // What this thread has deferred is out of reach for the leader, which counts the items.
        if let Some(flush) = &self.race.job.plan.flush {
            flush();
        }
        self.meet()
    }

    fn guarded(&self, trial: &Trial, body: impl FnOnce()) -> Result<(), Stop> {
        panics::catch(body).map_err(|panic| {
            self.outbox.panicked(&panic, Some(&trial.log));
            Stop
        })
    }

    /// Waits for all threads. It spins so that they leave together, but soon yields, since one of
    /// them may be waiting for this very core.
    fn meet(&mut self) -> Result<(), Stop> {
        let (threads, arrivals) = (self.race.lanes.len(), &self.race.arrivals.0);
        let mut spins = if threads <= *CORES { 1000 } else { 20 };
        self.meetings += 1;
        arrivals.fetch_add(1, AcqRel);
        while arrivals.load(Acquire) < self.meetings * threads {
            if spins > 0 {
                spins -= 1;
                spin_loop();
            } else if self.outbox.stopped() {
                return Err(Stop);
            } else {
                std::thread::yield_now();
            }
        }
        Ok(())
    }
}
