//! The gaps in which a collection cannot be empty.

use std::collections::BTreeMap;
use std::ops::Range;

use super::lifetimes::{Conflict, Lifetime, Lifetimes};
use crate::sort::sort_by_number;

/// A growing union of cores, as maximal blocks from start to end.
#[derive(Default)]
pub(super) struct Cover(BTreeMap<u32, u32>);

impl Cover {
    pub fn add(&mut self, core: Range<u32>) {
        let Range { mut start, mut end } = core;
        if start >= end {
            return;
        }
        while let Some((&other_start, &other_end)) = self
            .0
            .range(..=end)
            .next_back()
            .filter(|(_, e)| **e >= start)
        {
            if other_start <= start && end <= other_end {
                return;
            }
            self.0.remove(&other_start);
            (start, end) = (start.min(other_start), end.max(other_end));
        }
        self.0.insert(start, end);
    }

    fn block(&self, gap: u32) -> Option<Range<u32>> {
        self.0
            .range(..=gap)
            .next_back()
            .map(|(&start, &end)| start..end)
            .filter(|block| gap < block.end)
    }

    /// A free gap in `window`: the first from `preferred` on, or else the last before it.
    pub fn free_gap(&self, window: Range<u32>, preferred: u32) -> Option<u32> {
        let Some(block) = self.block(preferred) else {
            return Some(preferred);
        };
        [block.end, block.start.wrapping_sub(1)]
            .into_iter()
            .find(|gap| window.contains(gap))
    }
}

/// As few of `candidates` as cover all that they cover of `window`.
pub(super) fn chain(
    lives: &[Lifetime],
    candidates: impl Iterator<Item = u32>,
    window: Range<u32>,
) -> Vec<u32> {
    let core = |life: u32| lives[life as usize].core();
    let overlaps =
        |&life: &u32| core(life).start.max(window.start) < core(life).end.min(window.end);
    let mut candidates: Vec<u32> = candidates.filter(overlaps).collect();
    sort_by_number(&mut candidates, |&life| core(life).start);
    let (mut chain, mut reached, mut rest) = (Vec::new(), window.start, candidates.as_slice());
    while let Some(&next) = rest.first().filter(|_| reached < window.end) {
        reached = reached.max(core(next).start);
        let (started, later) =
            rest.split_at(rest.partition_point(|&life| core(life).start <= reached));
        if let Some(&longest) = started
            .iter()
            .max_by_key(|&&life| core(life).end)
            .filter(|&&life| core(life).end > reached)
        {
            chain.push(longest);
            reached = core(longest).end;
        }
        rest = later;
    }
    chain
}

/// For each empty result, a gap outside every core.
pub(super) fn place_empties(all: &Lifetimes) -> Result<Vec<u32>, Conflict> {
    if all.empties.is_empty() {
        return Ok(Vec::new());
    }
    // Return times are distinct, so at most one core starts in each gap.
    let mut core_ends = vec![0; all.end as usize + 1];
    for life in &all.lives {
        core_ends[life.first_return as usize] = life.last_call;
    }
    let (mut gap, mut swept, mut covered_until) = (0, 0, 0);
    let mut gaps = Vec::with_capacity(all.empties.len());
    for &empty in &all.empties {
        gap = empty.call.max(gap);
        loop {
            covered_until = core_ends[swept..=gap as usize]
                .iter()
                .copied()
                .fold(covered_until, u32::max);
            swept = gap as usize;
            if covered_until <= gap {
                break;
            }
            gap = covered_until;
        }
        if gap >= empty.ret {
            let lives = chain(&all.lives, 0..all.lives.len() as u32, empty.call..empty.ret);
            return Err(Conflict {
                lives,
                empty: Some(empty),
                remaining: None,
            });
        }
        gaps.push(gap);
    }
    Ok(gaps)
}
