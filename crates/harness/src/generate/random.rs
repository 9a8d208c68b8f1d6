//! Random scenarios, drawn with proptest.

use lariat_history::Meter;
use proptest::collection::vec;
use proptest::sample::select;
use proptest::strategy::{Strategy, Union, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use serde_json::Value;

use super::scenario::{Phase, Planned, Scenario};
use crate::describe::{Plan, Shape};
use crate::support::{Error, panics};

/// The calls drawn at once. proptest keeps a large tree for each until the draw is over.
const CHUNK: usize = 1024;

pub(crate) struct Generator<'a> {
    meter: Meter,
    plan: &'a Plan,
    runner: TestRunner,
}

impl<'a> Generator<'a> {
    pub(crate) fn new(plan: &'a Plan, meter: &Meter) -> Self {
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&plan.seed.to_le_bytes());
        let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &bytes);
        Self {
            meter: meter.clone(),
            plan,
            runner: TestRunner::new_with_rng(Config::default(), rng),
        }
    }

    pub(crate) fn next(&mut self) -> Result<Scenario, Error> {
        // proptest panics on an empty range.
        let scenario =
            panics::catch(|| self.scenario()).unwrap_or_else(|panic| Err(panic.to_string()));
        scenario.map_err(|cause| Error::Usage(format!("no scenario could be generated: {cause}")))
    }

    fn draw<S: Strategy>(&mut self, strategy: S) -> Result<S::Value, String> {
        let tree = strategy.new_tree(&mut self.runner);
        Ok(tree.map_err(|reason| reason.to_string())?.current())
    }

    fn scenario(&mut self) -> Result<Scenario, String> {
        let plan = self.plan;
        let mut scenario = Scenario::default();
        let roles = plan.active_roles();
        // Most faults need only two threads, and fewer threads run faster.
        let threads = (plan.sizes.threads.clone(), plan.sizes.threads.clone());
        for thread in 0..self.draw(threads.prop_map(|(a, b)| a.min(b)))? {
            let taken = |role| {
                scenario
                    .roles
                    .iter()
                    .filter(|other| **other == role)
                    .count()
            };
            let mut open = roles.clone();
            open.retain(|role| taken(*role) < plan.roles[*role].threads);
            if open.is_empty() {
                break;
            }
            let role = self.draw(select(open))?;
            scenario.roles.push(role);
            let length = self.draw(plan.sizes.calls.clone())?;
            for (op, argument) in self.calls(plan.ops_of(role), length)? {
                scenario.calls.push(Planned {
                    phase: Phase::Parallel,
                    thread,
                    op,
                    argument,
                });
            }
        }

        let all = || (0..plan.ops.len()).filter(|op| plan.ops[*op].weight > 0);
        let adding = || all().filter(|op| plan.ops[*op].shape.brings_item());
        let short = plan.sizes.prefix.min(4);
        let lengths = vec![(3, 0..=0), (6, 0..=short), (1, short..=plan.sizes.prefix)];
        let length = self.draw(Union::new_weighted(lengths))?;
        // A mixed prefix leaves a structure nearly empty, so some only fill it.
        let prefix = if adding().next().is_some() && self.draw(proptest::bool::ANY)? {
            self.calls(adding(), length)?
        } else {
            self.calls(all(), length)?
        };
        let length = self.draw(0..=3_usize)?;
        let suffix = self.calls(all(), length)?;
        for (phase, calls) in [(Phase::Prefix, prefix), (Phase::Suffix, suffix)] {
            for (op, argument) in calls {
                scenario.thread_for(plan, op);
                let mut threads: Vec<_> = (0..scenario.roles.len()).collect();
                threads.retain(|thread| plan.allows(scenario.roles[*thread], op));
                let thread = self.draw(select(threads))?;
                scenario.calls.push(Planned {
                    phase,
                    thread,
                    op,
                    argument,
                });
            }
        }

        scenario.sort();
        self.feed_waiting_calls(&mut scenario)?;
        scenario.drain(plan);
        bring_items(&mut scenario, plan);
        scenario.tidy(plan);
        scenario.validate_arguments(plan)?;
        Ok(scenario)
    }

    fn calls(
        &mut self,
        ops: impl Iterator<Item = usize>,
        length: usize,
    ) -> Result<Vec<(usize, Value)>, String> {
        let call = |op: usize| {
            let argument = self.plan.ops[op].shape.strategy();
            (
                self.plan.ops[op].weight,
                argument.prop_map(move |argument| (op, argument)),
            )
        };
        let call = Union::new_weighted(ops.map(call).collect());
        let mut calls = self.draw(vec(&call, length.min(CHUNK)))?;
        // A scenario that is cut short here cannot pass, since the runner finds the time up
        // too.
        while calls.len() < length && self.meter.check_time().is_ok() {
            calls.extend(self.draw(vec(&call, CHUNK.min(length - calls.len())))?);
        }
        Ok(calls)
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

/// Numbers the fresh items, and points each handle at an item whose call has surely returned.
fn bring_items(scenario: &mut Scenario, plan: &Plan) {
    let mut items: Vec<(Phase, usize)> = Vec::new();
    for call in &mut scenario.calls {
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
