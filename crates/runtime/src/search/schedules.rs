//! Runs whose every choice is made by a strategy, and recorded.

use lariat_scheduler::{MAX_THREADS, Next, Schedule, Status, Strategy, Thread};

use super::interface::Search;
use crate::machine::Machine;
use crate::message::Run;
use crate::platform::Frame;
use crate::settings::Reuse;
use crate::stop::{Outcome, Stop, unknown};

pub(crate) struct Schedules {
    strategy: Box<dyn Strategy>,
    reuse: Reuse,
    schedule: Schedule,
    reuses_memory: bool,
    preemptions: u32,
    /// This run has got as far as freezing a thread.
    froze: bool,
}

impl Schedules {
    pub(crate) fn new(strategy: Box<dyn Strategy>, reuse: Reuse) -> Self {
        Self {
            strategy,
            reuse,
            schedule: Schedule::default(),
            reuses_memory: false,
            preemptions: 0,
            froze: false,
        }
    }

    /// `running` is the thread that has just stopped at a step, and could take it.
    #[inline]
    fn pick(&mut self, machine: &Machine, running: Option<Thread>) -> Thread {
        let (mut threads, mut count) = ([0; MAX_THREADS], 0);
        let others = machine
            .turns
            .ready()
            .filter(|thread| Some(*thread) != running);
        for thread in running.into_iter().chain(others) {
            threads[count] = thread;
            count += 1;
        }
        if count == 1 {
            return threads[0];
        }
        let picked = self.strategy.pick(&threads[..count], running.is_some());
        self.schedule.push(picked);
        self.preemptions += u32::from(running.is_some_and(|running| running != picked));
        picked
    }
}

impl Search for Schedules {
    fn start_run(&mut self, machine: &mut Machine) -> Outcome<Frame> {
        let rules = match self.strategy.next_run(std::mem::take(&mut self.froze)) {
            Next::Run(rules) => rules,
            Next::Done(coverage) => return Err(Box::new(Stop::Done(coverage))),
            Next::Diverged => {
                return unknown(
                    "the same schedule led to different steps, so the structure depends on \
                     something outside the process, such as a file or the processor's counter",
                );
            }
        };
        self.schedule.restart(rules);
        self.preemptions = 0;
        self.reuses_memory = match self.reuse {
            Reuse::Sometimes => machine.counts.runs % 4 == 3,
            reuse => reuse == Reuse::Always,
        };
        if machine.memory.is_weak() {
            let choice = self.strategy.choose(2);
            self.schedule.push(choice);
            machine.memory.stores_outlast_calls = choice == 1;
        }
        Ok(machine.restore(rules, self.reuses_memory))
    }

    fn advance(&mut self, machine: &mut Machine) -> Outcome<Frame> {
        let mut keeps_turn = machine.pace();
        let status = machine.turns.status(machine.current);
        self.froze |= status == Status::Frozen;
        let mut running = (status == Status::Ready).then_some(machine.current);
        loop {
            let thread = if keeps_turn {
                machine.current
            } else {
                machine.ensure_ready()?;
                self.pick(machine, running)
            };
            let mut deviate = |options| {
                let choice = self.strategy.deviate(options);
                self.schedule.push(choice);
                self.preemptions += u32::from(choice > 0);
                choice
            };
            if let Some(frame) = machine.step(thread, &mut deviate)? {
                return Ok(frame);
            }
            (keeps_turn, running) = (false, None);
        }
    }

    fn describe(&self) -> Run {
        Run {
            schedule: self.schedule.to_string(),
            reuses_memory: self.reuses_memory,
            preemptions: self.preemptions,
            ..Run::default()
        }
    }
}
