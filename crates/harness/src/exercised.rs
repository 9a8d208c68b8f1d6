//! What the scenarios of a test have exercised. Each scenario that was run goes in. What comes out
//! is the assumptions that a pass has to print, or the reason why it would show nothing.

use std::collections::BTreeSet;

use crate::describe::Plan;
use crate::generate::{Generator, Scenario};
use crate::judge::Judge;
use crate::run::Profile;
use crate::support::text;

/// An operation that was drawn for so many scenarios, and stayed in none, cannot be called.
const DRAWN_OFTEN: u64 = 20;

/// The sets hold operations.
pub(crate) struct Exercised {
    /// Those that the test gave a weight, whatever its runner has made of that.
    wanted: Vec<usize>,
    called: BTreeSet<usize>,
    /// Those that were called beside another thread.
    raced: BTreeSet<usize>,
    threads: usize,
}

impl Exercised {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self {
            wanted: Vec::from_iter((0..plan.ops.len()).filter(|op| plan.ops[*op].weight > 0)),
            called: BTreeSet::new(),
            raced: BTreeSet::new(),
            threads: 1,
        }
    }

    pub(crate) fn add(&mut self, scenario: &Scenario) {
        let lanes = scenario.lanes();
        self.threads = self.threads.max(lanes.len());
        self.called.extend(scenario.calls.iter().map(|it| it.op));
        if lanes.len() > 1 {
            let calls = lanes.into_iter().flatten();
            self.raced.extend(calls.map(|it| scenario.calls[it].op));
        }
    }

    /// Why a pass would show nothing, if that is so.
    pub(crate) fn vacuous(
        &self,
        plan: &Plan,
        profile: &Profile,
        generator: Option<&Generator>,
    ) -> Option<String> {
        if freezes(profile) && self.threads > 1 && self.raced.iter().all(|op| plan.ops[*op].waits) {
            return Some("every call may wait, so none could be blamed for waiting".to_owned());
        }
        let generator = generator.filter(|_| plan.is_native && profile.checks_histories)?;
        let is_impossible =
            |op: &usize| !self.called.contains(op) && generator.times_drawn(*op) >= DRAWN_OFTEN;
        if let Some(ops) = names(plan, self.wanted.iter().copied().filter(is_impossible)) {
            return Some(format!(
                "no scenario could call {ops}, as it might rightly have waited for ever; give \
                 `may_wait` an operation that brings `Fresh` items, or write a `scenario`"
            ));
        }
        let roles = plan.active_roles().into_iter();
        let allowed: usize = roles.map(|role| plan.roles[role].threads.min(2)).sum();
        (self.threads == 1 && allowed > 1 && *plan.sizes.threads.start() > 1).then(|| {
            "no scenario kept two threads, as their calls might rightly have waited for ever"
                .to_owned()
        })
    }

    pub(crate) fn assumptions(
        &self,
        plan: &Plan,
        profile: &Profile,
        generator: Option<&Generator>,
        judge: &Judge,
    ) -> Vec<String> {
        let called = || self.called.iter().copied();
        let threads = text::count(self.threads as u64, "thread");
        let mut words = vec![format!("at most {threads}")];
        if let Some(generator) = generator {
            if called().any(|op| plan.ops[op].shape.brings_item()) {
                words.push("distinct items".to_owned());
            }
            let (met, how) = match self.threads {
                1 => (&self.called, ""),
                _ => (&self.raced, " in parallel"),
            };
            let missed = self.wanted.iter().copied().filter(|op| !met.contains(op));
            words.extend(names(plan, missed).map(|ops| format!("{ops} never called{how}")));
            if generator.has_avoided_blocking && !plan.generates_blocked_runs {
                words.push("no scenario that could rightly stay blocked".to_owned());
            }
        }
        if freezes(profile) {
            let waiting = names(plan, called().filter(|op| plan.ops[*op].waits));
            words.extend(waiting.map(|ops| format!("{ops} may wait for a frozen thread")));
        }
        if profile.checks_histories {
            let unchecked = names(plan, called().filter(|op| !judge.answered.contains(op)));
            words.extend(unchecked.map(|ops| format!("no result of {ops} checked")));
            let impatient = names(plan, judge.gave_up.iter().copied());
            words.extend(impatient.map(|ops| format!("{ops} gave up waiting, as after a timeout")));
        }
        words
    }
}

/// Whether the runner asks who blocks a stopped thread's rivals, and has no say in whom it blames.
fn freezes(profile: &Profile) -> bool {
    !profile.checks_histories && profile.property.is_none()
}

fn names(plan: &Plan, ops: impl Iterator<Item = usize>) -> Option<String> {
    let names = ops.map(|op| plan.ops[op].name.clone());
    names.reduce(|all, name| format!("{all} and {name}"))
}
