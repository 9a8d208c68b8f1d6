//! Making a failing scenario smaller.
//!
//! proptest's own shrinking assumes that a failure recurs at will and cannot move a call between
//! threads or phases, so this works on the scenario itself.

use std::collections::HashSet;
use std::ops::ControlFlow;

use crate::describe::{Plan, Shape};
use crate::generate::{Phase, Scenario};

/// Scenarios up to this length also lose pairs of calls, such as an enqueue with its dequeue.
const PAIRS_UP_TO: usize = 12;

/// Offers ever smaller scenarios to `fails`, and goes on from each that it accepts, until none is
/// left to try or `fails` breaks off.
pub(super) fn shrink(
    plan: &Plan,
    scenario: &Scenario,
    fails: &mut dyn FnMut(&Scenario) -> ControlFlow<(), bool>,
) {
    let mut shrinker = Shrinker {
        plan,
        best: scenario.clone(),
        tried: HashSet::from([scenario.clone()]),
        fails,
    };
    let _ = shrinker.run();
}

impl Scenario {
    /// Whether it is a test that the generator could have made.
    fn is_fair(&self, plan: &Plan) -> bool {
        self.starved(plan).is_empty()
            && self.fits_holdings(plan)
            && (plan.generates_blocked_runs || !self.can_block(plan))
    }

    /// The calls whose index `keep` accepts, if they are fewer and can run.
    pub(super) fn keeping(&self, plan: &Plan, keep: impl Fn(usize) -> bool) -> Option<Self> {
        let kept = (0..self.calls.len()).filter(|index| keep(*index));
        let calls = kept.map(|index| self.calls[index].clone()).collect();
        let mut smaller = Self {
            roles: self.roles.clone(),
            calls,
        };
        smaller.tidy(plan);
        let is_smaller = (1..self.calls.len()).contains(&smaller.calls.len());
        (is_smaller && smaller.is_fair(plan) && smaller.keeps_order(plan)).then_some(smaller)
    }
}

struct Shrinker<'a> {
    plan: &'a Plan,
    best: Scenario,
    tried: HashSet<Scenario>,
    fails: &'a mut dyn FnMut(&Scenario) -> ControlFlow<(), bool>,
}

impl Shrinker<'_> {
    fn run(&mut self) -> ControlFlow<()> {
        loop {
            let before = self.best.clone();
            self.remove_parts()?;
            self.remove_runs()?;
            self.serialize()?;
            if self.best == before {
                self.remove_pair()?;
            }
            if self.best == before {
                self.trade_for_drain()?;
            }
            if self.best == before {
                let plan = self.plan;
                self.shorten_scripts()?;
                self.attempt(|scenario| scenario.use_default_threads(plan))?;
                self.attempt(|scenario| scenario.renumber(plan))?;
                return ControlFlow::Continue(());
            }
        }
    }

    fn attempt(&mut self, edit: impl FnOnce(&mut Scenario)) -> ControlFlow<(), bool> {
        let mut candidate = self.best.clone();
        edit(&mut candidate);
        candidate.tidy(self.plan);
        let accepted = !candidate.calls.is_empty()
            && candidate.is_fair(self.plan)
            && candidate.keeps_order(self.plan)
            && self.tried.insert(candidate.clone())
            && (self.fails)(&candidate)?;
        if accepted {
            self.best = candidate;
        }
        ControlFlow::Continue(accepted)
    }

    /// Takes words out of the scripts of async calls.
    fn shorten_scripts(&mut self) -> ControlFlow<()> {
        let plan = self.plan;
        for index in 0..self.best.calls.len() {
            let script = self.best.calls[index]
                .script(plan)
                .and_then(|it| it.as_str());
            for word in (0..script.map_or(0, |it| it.split_whitespace().count())).rev() {
                self.attempt(|scenario| {
                    let call = &mut scenario.calls[index];
                    (plan.ops[call.op].shape).visit(&mut call.argument, &mut |shape, value| {
                        if let (Shape::Script, Some(script)) = (shape, value.as_str()) {
                            let mut words: Vec<_> = script.split_whitespace().collect();
                            words.remove(word);
                            *value = words.join(" ").into();
                        }
                    });
                })?;
            }
        }
        ControlFlow::Continue(())
    }

    fn remove_parts(&mut self) -> ControlFlow<()> {
        for phase in [Phase::Suffix, Phase::Prefix] {
            self.attempt(|scenario| scenario.calls.retain(|call| call.phase != phase))?;
        }
        for lane in self.best.lanes().into_iter().rev() {
            self.attempt(|scenario| drop(scenario.calls.drain(lane)))?;
        }
        ControlFlow::Continue(())
    }

    /// Removes runs of calls, halving their length down to one.
    fn remove_runs(&mut self) -> ControlFlow<()> {
        let mut length = (self.best.calls.len() / 4).next_power_of_two();
        while length > 0 {
            let mut end = self.best.calls.len();
            while end >= length {
                self.attempt(|scenario| drop(scenario.calls.drain(end - length..end)))?;
                end -= length;
            }
            length /= 2;
        }
        ControlFlow::Continue(())
    }

    fn remove_pair(&mut self) -> ControlFlow<()> {
        let ops: Vec<_> = self.best.calls.iter().map(|call| call.op).collect();
        for second in (0..ops.len()).filter(|_| ops.len() <= PAIRS_UP_TO) {
            for first in (0..second).filter(|first| ops[*first] != ops[second]) {
                let remove = |scenario: &mut Scenario| {
                    scenario.calls.remove(second);
                    scenario.calls.remove(first);
                };
                if self.attempt(remove)? {
                    return ControlFlow::Continue(());
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Removes a parallel call that only exposed the fault, and lets a drain expose it instead.
    fn trade_for_drain(&mut self) -> ControlFlow<()> {
        let plan = self.plan;
        for index in self
            .best
            .phase(Phase::Parallel)
            .filter(|_| self.best.lanes().len() > 1)
            .take(PAIRS_UP_TO)
            .collect::<Vec<_>>()
        {
            let trade = |scenario: &mut Scenario| {
                scenario.calls.remove(index);
                scenario.drain(plan);
            };
            if self.attempt(trade)? {
                break;
            }
        }
        ControlFlow::Continue(())
    }

    /// Takes concurrency away: joins two threads, or moves a call to the prefix or suffix.
    fn serialize(&mut self) -> ControlFlow<()> {
        for (from, to) in (0..self.best.roles.len())
            .rev()
            .flat_map(|a| (0..a).map(move |b| (a, b)))
        {
            if self
                .best
                .roles
                .get(from)
                .is_some_and(|role| *role == self.best.roles[to])
            {
                self.attempt(|scenario| {
                    let moved = scenario.calls.iter_mut().filter(|call| call.thread == from);
                    moved.for_each(|call| call.thread = to);
                })?;
            }
        }
        for lane in self.best.lanes() {
            for (index, phase) in [(lane.start, Phase::Prefix), (lane.end - 1, Phase::Suffix)] {
                if self.attempt(|scenario| scenario.calls[index].phase = phase)? {
                    return ControlFlow::Continue(());
                }
            }
        }
        ControlFlow::Continue(())
    }
}
