//! Random scenarios, drawn with proptest.

use std::ops::RangeInclusive;

use lariat_history::Meter;
use proptest::collection::vec;
use proptest::sample::select;
use proptest::strategy::{Strategy, Union, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use serde_json::Value;

use super::scenario::{Phase, Planned, Scenario};
use crate::describe::{Op, Plan, Shape};

/// The calls drawn at once. proptest keeps a large tree for each until the draw is over.
const CHUNK: usize = 1024;

pub(super) type Drawing<T> = Result<T, String>;

pub(crate) struct Generator<'a> {
    meter: Meter,
    pub(super) plan: &'a Plan,
    pub(super) runner: TestRunner,
    /// The source of the unusual scenarios, so that the usual ones do not depend on them.
    pub(super) other_runner: TestRunner,
    pub(super) has_started: bool,
    /// The scenarios so far, but for a sweep.
    pub(super) drawn: u64,
    /// The scenarios that have reached new code.
    pub(super) kept: Vec<Scenario>,
    /// For each operation, the scenarios that had it before they were made fair.
    times_drawn: Vec<u64>,
    /// Some call has been taken out of a thread, since it could rightly have waited for ever.
    pub(crate) has_avoided_blocking: bool,
}

impl<'a> Generator<'a> {
    pub(crate) fn new(plan: &'a Plan, meter: &Meter) -> Self {
        let runner = |stream| {
            let mut bytes = [0; 32];
            bytes[..8].copy_from_slice(&plan.seed.to_le_bytes());
            bytes[8] = stream;
            let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &bytes);
            TestRunner::new_with_rng(Config::default(), rng)
        };
        Self {
            meter: meter.clone(),
            plan,
            runner: runner(0),
            other_runner: runner(1),
            has_started: false,
            drawn: 0,
            kept: Vec::new(),
            times_drawn: vec![0; plan.ops.len()],
            has_avoided_blocking: false,
        }
    }

    pub(crate) fn times_drawn(&self, op: usize) -> u64 {
        self.times_drawn[op]
    }

    /// Has later scenarios vary this one.
    pub(crate) fn keep(&mut self, scenario: &Scenario) {
        self.kept.push(scenario.clone());
    }

    pub(super) fn draw<S: Strategy>(&mut self, strategy: S) -> Result<S::Value, String> {
        let tree = strategy.new_tree(&mut self.runner);
        Ok(tree.map_err(|reason| reason.to_string())?.current())
    }

    /// The operations that are drawn at all, and are `wanted`.
    pub(super) fn ops(&self, wanted: impl Fn(&Op) -> bool) -> Vec<usize> {
        let ops = &self.plan.ops;
        (0..ops.len())
            .filter(|op| ops[*op].weight > 0 && wanted(&ops[*op]))
            .collect()
    }

    pub(super) fn usual(&mut self) -> Drawing<Scenario> {
        let sizes = &self.plan.sizes;
        // Most faults need only two threads, and fewer threads run faster.
        let threads = (sizes.threads.clone(), sizes.threads.clone());
        let threads = self.draw(threads.prop_map(|(a, b)| a.min(b)))?;
        let mut scenario = self.threads(threads, sizes.calls.clone(), false)?;
        self.add_prefix(&mut scenario)?;
        Ok(scenario)
    }

    /// The parallel phase. If it `is_uniform`, each thread keeps to one operation.
    pub(super) fn threads(
        &mut self,
        threads: usize,
        calls: RangeInclusive<usize>,
        is_uniform: bool,
    ) -> Drawing<Scenario> {
        let (plan, mut scenario) = (self.plan, Scenario::default());
        for thread in 0..threads {
            let taken = |role| scenario.roles.iter().filter(|it| **it == role).count();
            let mut open = plan.active_roles();
            open.retain(|role| taken(*role) < plan.roles[*role].threads);
            if open.is_empty() {
                break;
            }
            let role = self.draw(select(open))?;
            scenario.roles.push(role);
            let length = self.draw(calls.clone())?;
            let mut ops: Vec<_> = plan.ops_of(role).collect();
            if is_uniform {
                // Unlike operations meet in more ways, so those that no thread has yet come first.
                let is_free = |op: &usize| scenario.calls.iter().all(|call| call.op != *op);
                if ops.iter().any(is_free) {
                    ops.retain(is_free);
                }
                ops = vec![self.calls(&ops, 1)?[0].0];
            }
            for (op, argument) in self.calls(&ops, length)? {
                scenario.calls.push(Planned {
                    phase: Phase::Parallel,
                    thread,
                    op,
                    argument,
                });
            }
        }
        Ok(scenario)
    }

    /// Adds a prefix, and a few calls of a suffix.
    pub(super) fn add_prefix(&mut self, scenario: &mut Scenario) -> Drawing<()> {
        let (all, adding) = (self.ops(|_| true), self.ops(|op| op.shape.brings_item()));
        let longest = self.plan.sizes.prefix;
        let short = longest.min(4);
        let lengths = vec![(3, 0..=0), (6, 0..=short), (1, short..=longest)];
        let length = self.draw(Union::new_weighted(lengths))?;
        // A mixed prefix leaves a structure nearly empty, so some only fill it.
        let only_fills = !adding.is_empty() && self.draw(proptest::bool::ANY)?;
        let prefix = self.calls(if only_fills { &adding } else { &all }, length)?;
        let length = self.draw(0..=3_usize)?;
        let suffix = self.calls(&all, length)?;
        for (phase, calls) in [(Phase::Prefix, prefix), (Phase::Suffix, suffix)] {
            for (op, argument) in calls {
                let thread = self.any_thread(scenario, op)?;
                scenario.calls.push(Planned {
                    phase,
                    thread,
                    op,
                    argument,
                });
            }
        }
        Ok(())
    }

    pub(super) fn any_thread(&mut self, scenario: &mut Scenario, op: usize) -> Drawing<usize> {
        scenario.thread_for(self.plan, op);
        let mut threads: Vec<_> = (0..scenario.roles.len()).collect();
        threads.retain(|thread| self.plan.allows(scenario.roles[*thread], op));
        self.draw(select(threads))
    }

    pub(super) fn add(
        &mut self,
        scenario: &mut Scenario,
        phase: Phase,
        thread: usize,
        op: usize,
    ) -> Drawing<()> {
        scenario.calls.push(Planned {
            phase,
            thread,
            op,
            argument: self.draw(self.plan.ops[op].shape.strategy())?,
        });
        Ok(())
    }

    /// Makes a fair test of drawn calls. None may be left.
    pub(super) fn finish(
        &mut self,
        mut scenario: Scenario,
        drains: bool,
        may_block: bool,
    ) -> Drawing<Scenario> {
        let plan = self.plan;
        scenario.sort();
        scenario.fit_holdings(plan);
        for (op, times) in self.times_drawn.iter_mut().enumerate() {
            *times += u64::from(scenario.calls.iter().any(|call| call.op == op));
        }
        self.complete_rounds(&mut scenario)?;
        self.feed_waiting_calls(&mut scenario)?;
        if drains {
            scenario.drain(plan);
        }
        scenario.fit_holdings(plan);
        scenario.bring_items(plan);
        scenario.tidy(plan);
        scenario.validate_arguments(plan)?;
        while let Some(call) = scenario.blocked_call(plan, !may_block) {
            self.has_avoided_blocking |= scenario.calls.remove(call).phase == Phase::Parallel;
            scenario.fit_holdings(plan);
            scenario.tidy(plan);
        }
        Ok(scenario)
    }

    pub(super) fn calls(
        &mut self,
        ops: &[usize],
        length: usize,
    ) -> Result<Vec<(usize, Value)>, String> {
        let call = |op: usize| {
            let argument = self.plan.ops[op].shape.strategy();
            (
                self.plan.ops[op].weight,
                argument.prop_map(move |argument| (op, argument)),
            )
        };
        let call = Union::new_weighted(ops.iter().copied().map(call).collect());
        let mut calls = self.draw(vec(&call, length.min(CHUNK)))?;
        // A scenario that is cut short here cannot pass, since the runner finds the time up
        // too.
        while calls.len() < length && self.meter.check_time().is_ok() {
            calls.extend(self.draw(vec(&call, CHUNK.min(length - calls.len())))?);
        }
        Ok(calls)
    }

    /// Turns each call that has an order into a whole round, such as `acquire release`.
    fn complete_rounds(&mut self, scenario: &mut Scenario) -> Result<(), String> {
        let plan = self.plan;
        for call in std::mem::take(&mut scenario.calls) {
            if !plan.is_in_a_round(call.op) {
                scenario.calls.push(call);
                continue;
            }
            let is_allowed = |op: &usize| plan.allows(scenario.roles[call.thread], *op);
            let fits =
                |round: &&Vec<usize>| round.contains(&call.op) && round.iter().all(is_allowed);
            let round = match &Vec::from_iter(plan.rounds.iter().filter(fits))[..] {
                [] => continue,
                [only] => *only,
                several => several[self.draw(0..several.len())?],
            };
            for &op in round {
                let argument = self.draw(plan.ops[op].shape.strategy())?;
                scenario.calls.push(Planned {
                    op,
                    argument,
                    ..call.clone()
                });
            }
        }
        Ok(())
    }

    /// Adds items to the prefix, and drops sequential calls, until no call can wait for ever.
    fn feed_waiting_calls(&mut self, scenario: &mut Scenario) -> Result<(), String> {
        let plan = self.plan;
        let adds = |op: &usize| plan.ops[*op].weight > 0 && plan.ops[*op].shape.brings_item();
        let adding = (0..plan.ops.len())
            .filter(adds)
            .find(|op| !plan.ops[*op].removes);
        while let Some(&index) = scenario.starved(plan).first() {
            let Some(op) = adding.filter(|_| scenario.calls[index].phase == Phase::Parallel) else {
                scenario.calls.remove(index);
                continue;
            };
            let call = Planned {
                phase: Phase::Prefix,
                thread: scenario.thread_for(plan, op),
                op,
                argument: self.draw(plan.ops[op].shape.strategy())?,
            };
            scenario
                .calls
                .insert(scenario.phase(Phase::Prefix).end, call);
        }
        Ok(())
    }
}

impl Scenario {
    /// Numbers the fresh items, and points each handle at an item whose call has surely returned.
    pub(super) fn bring_items(&mut self, plan: &Plan) {
        let mut items: Vec<(Phase, usize)> = Vec::new();
        for call in &mut self.calls {
            let (phase, thread, earlier) = (call.phase, call.thread, items.len());
            plan.ops[call.op]
                .shape
                .visit(&mut call.argument, &mut |shape, value| match shape {
                    Shape::Fresh => {
                        items.push((phase, thread));
                        *value = items.len().into();
                    }
                    Shape::Handle => {
                        let concurrent =
                            |(at, by)| at == phase && at == Phase::Parallel && by != thread;
                        let known = (1..=earlier)
                            .rev()
                            .filter(|item| !concurrent(items[item - 1]));
                        let known: Vec<_> = known.take(4).collect();
                        let selector = value.as_u64().unwrap_or(0) as usize % known.len().max(1);
                        *value = known.get(selector).copied().unwrap_or(0).into();
                    }
                    _ => {}
                });
        }
    }
}
