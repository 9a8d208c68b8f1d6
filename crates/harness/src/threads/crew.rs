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

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use rustc_hash::FxHashSet;

use crate::cores::CORES;
use crate::job::{Coverage, Job, Run};
use crate::locks::unpoisoned;
use crate::panics;
use crate::plan::{Habitat, Handle};
use crate::record::Log;
use crate::reporter::{Message, Reporter};
use crate::scenario::Phase;

/// About how many calls a batch has.
const BATCH_CALLS: usize = 1024;

/// A crew stops after `runs` or `time`; but before `overtime`, only with `overlapping` such runs.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    pub(super) runs: u64,
    pub(super) time: Duration,
    pub(super) overlapping: u64,
    pub(super) overtime: Duration,
}

struct Trial {
    handles: Vec<Mutex<Handle>>,
    log: Arc<Log>,
}

#[derive(Default)]
#[repr(align(128))]
struct Arrivals(AtomicUsize);

struct Crew {
    job: Job,
    lanes: Vec<Range<usize>>,
    arrivals: Arrivals,
    /// After a failure the objects are leaked, since their destructors may not be safe to run.
    batch: Mutex<ManuallyDrop<Arc<Vec<Trial>>>>,
}

/// The run is over, and has been reported.
struct Stop;

pub(super) fn start(quota: Quota, reporter: &Reporter) {
    let job = &reporter.job;
    let crew = Arc::new(Crew {
        job: job.clone(),
        lanes: job.scenario.lanes(),
        arrivals: Arrivals::default(),
        batch: Mutex::default(),
    });
    for lane in 0..crew.lanes.len().max(1) {
        let crew = Arc::clone(&crew);
        reporter.spawn(move |reporter| {
            let mut worker = Worker {
                crew: &crew,
                reporter,
                lane,
                meetings: 0,
                random: Pcg32::seed_from_u64(crew.job.seed ^ (lane as u64) << 56),
            };
            let Err(Stop) = if lane == 0 {
                worker.lead(quota)
            } else {
                worker.follow()
            };
        });
    }
}

type Ended = Result<std::convert::Infallible, Stop>;

struct Worker<'a> {
    crew: &'a Crew,
    reporter: &'a Reporter,
    lane: usize,
    meetings: usize,
    random: Pcg32,
}

impl Worker<'_> {
    fn lead(&mut self, quota: Quota) -> Ended {
        let (started, watch) = (Instant::now(), &self.reporter.watch);
        let largest = (BATCH_CALLS / self.crew.job.scenario.calls.len()).clamp(1, 64);
        let (mut seen, mut size) = (FxHashSet::default(), 1);
        loop {
            watch.logs().clear();
            let mut batch = ManuallyDrop::new(Vec::new());
            for _ in 0..size {
                batch.push(self.prepare()?);
            }
            **unpoisoned(&self.crew.batch) = Arc::new(ManuallyDrop::into_inner(batch));
            let racing = Instant::now();
            self.race()?;
            // On a busy machine each meeting takes a time slice, and a large batch would overrun.
            size = if racing.elapsed() < quota.time / 4 {
                (size * 4).min(largest)
            } else {
                1
            };

            let batch = ManuallyDrop::new(std::mem::take(&mut **unpoisoned(&self.crew.batch)));
            for trial in batch.iter() {
                self.sequential(trial, Phase::Suffix)?;
                let record = trial.log.snapshot();
                if self.reporter.count(&record, &mut seen) {
                    let effort = watch.overlapping.load(Relaxed);
                    self.reporter.send(Message::Run(Run {
                        record,
                        effort,
                        ..Run::default()
                    }));
                }
            }
            drop(ManuallyDrop::into_inner(batch));

            let (runs, elapsed) = (watch.runs.load(Relaxed), started.elapsed());
            let met = watch.overlapping.load(Relaxed) >= quota.overlapping;
            if (runs >= quota.runs || elapsed >= quota.time) && (met || elapsed >= quota.overtime) {
                self.reporter.send(Message::Done(Coverage::Sampled));
            }
            if self.reporter.stopped() {
                return Err(Stop);
            }
            if runs < quota.runs {
                size = size.min((quota.runs - runs).min(64) as usize);
            }
        }
    }

    fn follow(&mut self) -> Ended {
        loop {
            self.race()?;
        }
    }

    fn prepare(&self) -> Result<Trial, Stop> {
        let job = &self.crew.job;
        let log = Arc::new(Log::new(&job.scenario));
        self.reporter.watch.logs().push(Arc::clone(&log));
        let handles = (job.plan.build)(&job.scenario.roles, Habitat::RealThreads).handles;
        let handles = handles.into_iter().map(Mutex::new).collect();
        let trial = ManuallyDrop::new(Trial { handles, log });
        self.sequential(&trial, Phase::Prefix)?;
        Ok(ManuallyDrop::into_inner(trial))
    }

    fn sequential(&self, trial: &Trial, phase: Phase) -> Result<(), Stop> {
        let scenario = &self.crew.job.scenario;
        self.guarded(trial, || {
            for index in scenario.phase(phase) {
                let (call, pen) = (&scenario.calls[index], trial.log.pen(index));
                pen.call(trial.log.tick(1));
                let result = unpoisoned(&trial.handles[call.thread])(call.op, &call.argument);
                pen.finish(trial.log.tick(1), result);
            }
        })
    }

    fn race(&mut self) -> Result<(), Stop> {
        let Some(lane) = self.crew.lanes.get(self.lane).cloned() else {
            return Ok(());
        };
        self.meet()?;
        let batch = Arc::clone(&unpoisoned(&self.crew.batch));
        let calls = &self.crew.job.scenario.calls[lane.clone()];
        let mut pens = Vec::new();
        for trial in batch.iter() {
            let mut handle = unpoisoned(&trial.handles[calls[0].thread]);
            pens.extend(lane.clone().map(|index| trial.log.pen(index)));
            let scale = self.random.random_range(0..10);
            let delay = self.random.random_range(0..1_u32 << scale);
            self.meet()?;
            self.guarded(trial, || {
                (0..delay).for_each(|turn| _ = black_box(turn));
                let mut now = trial.log.tick(1);
                for (index, (call, pen)) in calls.iter().zip(pens.drain(..)).enumerate() {
                    pen.call(now);
                    let result = handle(call.op, &call.argument);
                    // One access to the clock ends this call and starts the next.
                    now = trial.log.tick(1 + u32::from(index + 1 < calls.len())) + 1;
                    pen.finish(now - 1, result);
                }
            })?;
        }
        drop(batch);
        self.meet()
    }

    fn guarded(&self, trial: &Trial, body: impl FnOnce()) -> Result<(), Stop> {
        panics::catch(body).map_err(|panic| {
            self.reporter.panicked(&panic, Some(&trial.log));
            Stop
        })
    }

    /// Waits for all threads. It spins so that they leave together, but soon yields, since one of
    /// them may be waiting for this very core.
    fn meet(&mut self) -> Result<(), Stop> {
        let (threads, arrivals) = (self.crew.lanes.len(), &self.crew.arrivals.0);
        let mut spins = if threads <= *CORES { 1000 } else { 20 };
        self.meetings += 1;
        arrivals.fetch_add(1, AcqRel);
        while arrivals.load(Acquire) < self.meetings * threads {
            if spins > 0 {
                spins -= 1;
                spin_loop();
            } else if self.reporter.stopped() {
                return Err(Stop);
            } else {
                std::thread::yield_now();
            }
        }
        Ok(())
    }
}
