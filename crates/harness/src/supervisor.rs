//! Runs a scenario on other threads, checks the histories that they send, and notices a hang.
//!
//! No code under test runs on the caller's thread, so the test can always report.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use lariat_history::{Budget, Meter, Verdict};

use crate::job::{Coverage, Found, Job, Outcome, Purpose, Tally};
use crate::record::Record;
use crate::reporter::{Message, Reporter, Watch};
use crate::{Violation, judge};

/// How often the budget and the signs of life are looked at.
const INSPECTION: Duration = Duration::from_millis(20);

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
        watch.demote_threads();

        if matches!(job.purpose, Purpose::Generated | Purpose::Fixed(_)) {
            self.tally.runs += watch.runs.load(Relaxed);
            self.tally.overlapping += watch.overlapping.load(Relaxed);
            self.tally.concurrent |= job.scenario.lanes().len() > 1;
            self.tally.instrumented |= watch.instrumented.load(Relaxed);
            let by_type = job.plan.unseen.filter(|_| self.tally.instrumented);
            self.tally.unseen = self
                .tally
                .unseen
                .or(watch.unseen.get().copied())
                .or(by_type);
            self.tally.foreign = self.tally.foreign.or(watch.foreign.get().copied());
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
            if std::mem::replace(&mut pulse, watch.pulse()) != pulse || watch.busy.load(Relaxed) {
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
        if let Some(mistake) =
            judge::mistake(&job.plan, &job.scenario, record, &mut self.tally.nulls)
        {
            return Verdict::Unknown(mistake);
        }
        let history = judge::history(&job.plan, &job.scenario, record);
        let mut budget = Budget::new().max_memory(self.meter.max_memory());
        budget = budget.timeout(self.meter.time_left().unwrap_or(Duration::from_secs(60)));
        let verdict = judge::verdict(&job.plan, &job.scenario, record, &history, &budget);
        // A few from each generated scenario are more varied than many from the first.
        let wanted = match job.purpose {
            Purpose::Generated => *kept < 4 && (*kept == 0 || record.overlaps()),
            purpose => matches!(purpose, Purpose::Fixed(_)),
        };
        if wanted
            && !record.is_buffered
            && verdict.holds()
            && self.tally.histories.len() < self.keep
        {
            self.tally.histories.push(history);
            *kept += 1;
        }
        verdict.map(|explanation| explanation.message)
    }
}
