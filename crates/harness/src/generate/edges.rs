//! Scenarios that small random ones would hardly ever be.
//!
//! - An *edge* scenario starts near the end of a block, or at the capacity, with the structure either
//!   filled or drained. Its threads then cross that boundary.
//! - A *long* one has more calls in each thread.
//! - A *variation* changes a few calls of a scenario that has reached new code.

use proptest::bool::{ANY, weighted};
use proptest::sample::select;

use super::random::{Drawing, Generator};
use super::scenario::{Phase, Planned, Scenario};
use crate::describe::{Effect, Op, Shape};

/// The usual sizes of a block. Some have a slot less, which the distances below allow for.
const BLOCKS: [usize; 6] = [8, 16, 32, 32, 32, 64];
/// How many items short of a block's end a prefix stops.
const DISTANCES: [usize; 4] = [0, 1, 2, 2];
/// How many items stay in a drained structure. With none, both ends are at the boundary.
const LEFT: [usize; 5] = [0, 0, 0, 1, 2];
const LONG: std::ops::RangeInclusive<usize> = 6..=16;
/// Operations that only look are called after each of so many last steps towards an edge.
const WATCHED_STEPS: usize = 3;

impl Generator<'_> {
    pub(super) fn unusual(&mut self) -> Drawing<Scenario> {
        let choice = self.draw(0..16_u8)?;
        if choice < 3 && !self.kept.is_empty() {
            self.variation()
        } else if choice == 3 && self.plan.sizes.mixes_long_runs {
            let mut scenario = self.threads(*self.plan.sizes.threads.start(), LONG, false)?;
            self.add_prefix(&mut scenario)?;
            Ok(scenario)
        } else {
            self.edge()
        }
    }

    fn any_op(&mut self, wanted: impl Fn(&Op) -> bool) -> Drawing<Option<usize>> {
        let ops = self.ops(wanted);
        let drawn = (!ops.is_empty()).then(|| self.calls(&ops, 1)).transpose()?;
        Ok(drawn.map(|calls| calls[0].0))
    }

    fn edge(&mut self) -> Drawing<Scenario> {
        let plan = self.plan;
        // It can take a thread at each end, and a third that looks.
        let threads = self.draw((plan.sizes.threads.clone(), plan.sizes.threads.clone()))?;
        let threads = threads.0.max(threads.1);
        let is_uniform = self.draw(weighted(0.7))?;
        let mut scenario = self.threads(threads, plan.sizes.calls.clone(), is_uniform)?;
        let keeps_handle = |op: &Op| op.effect != Effect::Consumes;
        let adds = |op: &Op| op.shape.brings_item() || op.effect == Effect::TakesPermit;
        let Some(adding) = self.any_op(|op| adds(op) && keeps_handle(op))? else {
            self.add_prefix(&mut scenario)?;
            return Ok(scenario);
        };
        let removing = self.any_op(|op| op.removes && keeps_handle(op))?;
        let removing = removing.filter(|removing| *removing != adding);
        let (pairs, left) = self.distance(removing.is_some())?;

        let looks = |op: &Op| matches!(op.shape, Shape::None) && op.effect == Effect::None;
        let lookers = self.ops(|op| looks(op) && !op.removes);
        let (adder, remover) = (
            self.any_thread(&mut scenario, adding)?,
            self.any_thread(&mut scenario, removing.unwrap_or(adding))?,
        );
        // Permits are of most use to a thread that gives them back.
        let is_release = |call: &&Planned| plan.ops[call.op].effect == Effect::Releases;
        let releases = scenario.calls.iter().filter(is_release);
        let count = |thread: &usize| releases.clone().filter(|it| it.thread == *thread).count();
        let holder = releases.clone().map(|call| call.thread).max_by_key(count);
        let adder =
            (holder.filter(|_| plan.ops[adding].effect == Effect::TakesPermit)).unwrap_or(adder);
        let mut calls = Vec::new();
        for step in 0..pairs + left {
            calls.push((adding, adder));
            calls.extend(removing.filter(|_| step < pairs).map(|op| (op, remover)));
            if step + WATCHED_STEPS >= pairs + left || step + 1 == pairs {
                calls.extend(
                    lookers
                        .iter()
                        .map(|op| (*op, scenario.thread_for(plan, *op))),
                );
            }
        }
        for (op, thread) in calls.into_iter().take(plan.sizes.edge_prefix) {
            self.add(&mut scenario, Phase::Prefix, thread, op)?;
        }
        Ok(scenario)
    }

    /// How many items pass through the structure, and how many are then added and stay.
    fn distance(&mut self, can_drain: bool) -> Drawing<(usize, usize)> {
        let (capacity, most) = (self.plan.capacity, self.plan.sizes.edge_prefix);
        let is_drained = can_drain && self.draw(weighted(0.7))?;
        let room = if is_drained { most / 2 } else { most };
        let mut blocks = BLOCKS.to_vec();
        blocks.retain(|block| *block <= room);
        blocks.extend(blocks.is_empty().then_some(room));
        let boundary = self.draw(select(blocks))?;
        let near_block = boundary.saturating_sub(self.draw(select(&DISTANCES[..]))?);
        let Some(capacity) = capacity.filter(|capacity| *capacity <= most) else {
            return Ok(match is_drained {
                true => (near_block, self.draw(select(&LEFT[..]))?),
                false => (0, near_block),
            });
        };
        // A small ring wraps round at its capacity, and may still be made of blocks.
        let pairs = match is_drained && self.draw(ANY)? {
            true => near_block,
            false if is_drained => self.draw(0..=capacity.min(room))?,
            false => 0,
        };
        let left = [0, capacity.saturating_sub(1), capacity, capacity];
        let left = self.draw(select(left[usize::from(!is_drained)..].to_vec()))?;
        Ok((pairs, left))
    }

    fn variation(&mut self) -> Drawing<Scenario> {
        let plan = self.plan;
        let chosen = self.draw(0..self.kept.len())?;
        let mut scenario = self.kept[chosen].clone();
        scenario.calls.retain(|call| call.phase != Phase::Suffix);
        for _ in 0..self.draw(1..=3_u8)? {
            let thread = self.draw(0..scenario.roles.len())?;
            let ops: Vec<_> = plan.ops_of(scenario.roles[thread]).collect();
            let is_lane = |index: &usize| scenario.calls[*index].thread == thread;
            let lane: Vec<_> = scenario.phase(Phase::Parallel).filter(is_lane).collect();
            let has_room = scenario.phase(Phase::Prefix).len() < plan.sizes.edge_prefix;
            if ops.is_empty() {
                continue;
            }
            let op = self.draw(select(ops))?;
            if has_room && (lane.is_empty() || self.draw(weighted(0.3))?) {
                self.add(&mut scenario, Phase::Prefix, thread, op)?;
            } else if !lane.is_empty() {
                if lane.len() >= *plan.sizes.calls.end() {
                    scenario.calls.remove(self.draw(select(lane))?);
                }
                self.add(&mut scenario, Phase::Parallel, thread, op)?;
            }
            scenario.sort();
        }
        Ok(scenario)
    }
}
