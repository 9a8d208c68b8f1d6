//! Watches the victim of one run, lap by lap.

use lariat_scheduler::Thread;

use super::draining::Draining;
use super::repeat::{Comparison, Repeats};
use crate::machine::Machine;
use crate::memory::Site;
use crate::message::{Activity, Evidence, Fault};
use crate::settings::Goal;

/// A victim that completes this many calls is not starving in this pattern.
const PATIENCE: u64 = 10;
/// Nor is one that completes a call after this many laps in it.
const LONG_CALL: u64 = 200;
/// The laps in one call during which states are compared. Most calls end before the first.
const COMPARED: std::ops::Range<u64> = 16..1100;
/// The laps in one call that a trace has, to find the victim's loop in.
const TRACED: usize = 96;

pub(super) enum Sighting {
    Nothing,
    /// The victim, or enough of the others, get on.
    Progress,
    /// The victim has outlasted a first look.
    Outlasted,
    Draining,
    Starves(Fault),
}

/// The end of a lap, in a trace.
#[derive(Clone, Copy)]
struct Mark {
    position: Site,
    /// Where the victim is in its code.
    site: usize,
}

pub(super) struct Watch {
    goal: Goal,
    victim: Thread,
    /// How many laps in one call end this run.
    laps: u64,
    /// How many calls the victim may complete before this run ends.
    pub(super) patience: u64,
    /// The calls completed in the stem, and whether the stem is over.
    pub(super) stem_calls: u64,
    has_started: bool,
    /// The victim's completed calls, at the end of the stem and at the end of the latest lap.
    completed: (u64, u64),
    /// The laps since the victim last completed a call.
    age: u64,
    /// The age at which a state was last kept, and the activity until then.
    kept: Option<(u64, Vec<Activity>)>,
    /// The activity until the victim's age was first checked.
    settled: Vec<Activity>,
    repeats: Repeats,
    draining: Draining,
    /// By age.
    marks: Vec<Mark>,
}

fn since(earlier: &[Activity], machine: &Machine) -> Vec<Activity> {
    let difference = |(now, earlier): (&Activity, &Activity)| {
        let before = |op| earlier.completed.get(op).copied().unwrap_or(0);
        let completed = now.completed.iter().enumerate();
        Activity {
            steps: now.steps - earlier.steps,
            completed: completed.map(|(op, count)| count - before(op)).collect(),
        }
    };
    machine
        .recorder
        .activity
        .iter()
        .zip(earlier)
        .map(difference)
        .collect()
}

impl Watch {
    pub(super) fn new(goal: Goal, victim: Thread, laps: u64) -> Self {
        Self {
            goal,
            victim,
            laps,
            patience: PATIENCE,
            stem_calls: 0,
            has_started: false,
            completed: (0, 0),
            age: 0,
            kept: None,
            settled: Vec::new(),
            repeats: Repeats::default(),
            draining: Draining::default(),
            marks: Vec::new(),
        }
    }

    fn completed(&self, machine: &Machine) -> u64 {
        machine.recorder.activity[self.victim]
            .completed
            .iter()
            .sum()
    }

    fn mark(&mut self, machine: &Machine) {
        if machine.tracer.is_on {
            self.marks.push(Mark {
                position: machine.tracer.position(),
                site: machine.threads.all[self.victim].frame.site(),
            });
        }
    }

    /// Notes the end of the stem. Later calls do nothing.
    pub(super) fn start(&mut self, machine: &Machine) {
        if !std::mem::replace(&mut self.has_started, true) {
            let activity = machine.recorder.activity[machine.threads.lanes.clone()].iter();
            self.stem_calls = activity.flat_map(|thread| &thread.completed).sum();
            self.completed = (self.completed(machine), self.completed(machine));
            self.mark(machine);
        }
    }

    /// The starvation, if the victim is in a call that counts and this activity breaks the goal.
    fn starvation(
        &self,
        machine: &Machine,
        activity: Vec<Activity>,
        evidence: Evidence,
    ) -> Option<Fault> {
        let call = machine.threads.all[self.victim].call?;
        let counts = |op| !self.goal.typed || op == call.op;
        let completes = |thread: &&Activity| {
            let mut completed = thread.completed.iter().enumerate();
            completed.any(|(op, count)| *count > 0 && counts(op))
        };
        let completing = activity.iter().filter(completes).count();
        let is_wanted = self.goal.op.map_or(!call.may_wait, |op| op == call.op);
        let is_allowed = self
            .goal
            .most_completing
            .is_none_or(|most| completing <= most);
        (is_wanted && is_allowed).then_some(Fault::Starvation {
            victim: self.victim,
            call: call.index,
            evidence,
            activity,
        })
    }

    /// Judges the lap that has just ended. `moved` says whether any thread took a step in it.
    pub(super) fn lap(&mut self, machine: &mut Machine, moved: bool) -> Sighting {
        let completed = self.completed(machine);
        if std::mem::replace(&mut self.completed.1, completed) != completed {
            if completed - self.completed.0 >= self.patience || self.age >= LONG_CALL {
                return Sighting::Progress;
            }
            (self.age, self.kept) = (0, None);
            self.draining = Draining::default();
            self.marks.clear();
            self.mark(machine);
            return Sighting::Nothing;
        }
        self.age += 1;
        self.mark(machine);
        let verdict = |fault: Option<Fault>| fault.map_or(Sighting::Progress, Sighting::Starves);
        if !moved {
            machine.mark_stuck(self.victim);
            return verdict(self.starvation(machine, Vec::new(), Evidence::Waits));
        }

        let is_compared = self.kept.is_some() && self.age < COMPARED.end;
        let comparison = is_compared.then(|| self.repeats.compare(machine));
        if comparison == Some(Comparison::Kept) {
            self.kept = Some((self.age, machine.recorder.activity.clone()));
        } else if let Some((age, activity)) = self
            .kept
            .as_ref()
            .filter(|_| comparison == Some(Comparison::Same))
        {
            let laps = self.age - age;
            let fault = self.starvation(
                machine,
                since(activity, machine),
                Evidence::Repeats { laps },
            );
            self.close_lasso(machine, Some(laps as usize));
            return verdict(fault);
        }
        let lasted = Evidence::Lasted { laps: self.age };
        if self.age >= COMPARED.start && self.age.is_power_of_two() {
            let activity = machine.recorder.activity.clone();
            match self.kept.replace((self.age, activity.clone())) {
                Some((_, earlier))
                    if self
                        .starvation(machine, since(&earlier, machine), lasted)
                        .is_none() =>
                {
                    return Sighting::Progress;
                }
                Some(_) => {}
                None => self.settled = activity,
            }
            if self.age < COMPARED.end {
                self.repeats.keep(machine);
            }
        }
        if self.laps < self.goal.laps {
            return if self.age < self.laps {
                Sighting::Nothing
            } else {
                Sighting::Outlasted
            };
        }

        if self.age == COMPARED.end {
            machine.tracer.is_on = false;
        }
        self.draining.sample(machine, self.age, self.laps);
        if self.age < self.laps {
            Sighting::Nothing
        } else if self.draining.is_draining() {
            Sighting::Draining
        } else {
            self.close_lasso(machine, None);
            verdict(self.starvation(machine, since(&self.settled, machine), lasted))
        }
    }

    /// Cuts the trace down to a stem and one turn of the victim's loop: the earliest stretch of
    /// laps from which it keeps stopping at the same places. `period` is that of the whole state.
    fn close_lasso(&self, machine: &mut Machine, period: Option<usize>) {
        let marks = match period {
            Some(_) => &self.marks[..],
            None => &self.marks[..self.marks.len().min(TRACED)],
        };
        let start_of = |period: usize| {
            let differs = |age: &usize| marks[*age].site != marks[age + period].site;
            (0..marks.len().saturating_sub(period))
                .rfind(differs)
                .map_or(0, |age| age + 1)
        };
        let period =
            period.or_else(|| (1..TRACED / 3).find(|period| start_of(*period) <= TRACED / 3));
        let (start, period) = period.map_or((0, TRACED / 3), |period| (start_of(period), period));
        if let Some((first, last)) = marks.get(start).zip(marks.get(start + period)) {
            machine.tracer.close_lasso(first.position, last.position);
        }
    }
}
