//! Tells which windows of time get a free gap, as cores are taken away.

use std::ops::Range;

use crate::sort::sort_by_number;

/// Gaps or windows to a leaf. Scanning a few is faster than a deeper tree.
const GAPS_PER_LEAF: usize = 32;
const WINDOWS_PER_LEAF: usize = 16;

/// The count of a gap that has been reported. No number of cores brings it down to zero.
const REPORTED: i32 = 1 << 30;

/// A stretch of gaps in which one operation, `need`, may take effect.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub start: u32,
    pub end: u32,
    pub need: u32,
}

/// A gap is free when at most `tolerance` cores cover it. Each gap and each window is reported
/// once, in logarithmic time.
pub(super) struct FreeGaps {
    counts: Counts,
    windows: Windows,
    freed: Vec<Range<u32>>,
}

impl FreeGaps {
    /// Calls `found(need, gap)` for the windows that have a free gap from the start.
    pub fn new(
        gaps: usize,
        cores: impl Iterator<Item = Range<u32>>,
        tolerance: i32,
        mut windows: Vec<Window>,
        found: &mut impl FnMut(u32, u32),
    ) -> Self {
        let mut counts = vec![0; gaps.next_multiple_of(GAPS_PER_LEAF)];
        for core in cores.filter(|core| !core.is_empty()) {
            counts[core.start as usize] += 1;
            counts[core.end as usize] -= 1;
        }
        let mut count = -tolerance;
        for slot in &mut counts {
            count += *slot;
            *slot = if count <= 0 { REPORTED } else { count };
        }
        sort_by_number(&mut windows, |window| window.start);
        let mut free = 0;
        windows.retain(|window| {
            free = free.max(window.start as usize);
            while counts.get(free).is_some_and(|&count| count != REPORTED) {
                free += 1;
            }
            let is_waiting = free >= window.end as usize;
            if !is_waiting {
                found(window.need, free as u32);
            }
            is_waiting
        });
        Self {
            counts: Counts::new(counts),
            windows: Windows::new(windows),
            freed: Vec::new(),
        }
    }

    /// Takes a core away, and calls `found(need, gap)` for the windows that this frees.
    pub fn remove(&mut self, core: Range<u32>, found: &mut impl FnMut(u32, u32)) {
        let gaps = 0..self.counts.leaves * GAPS_PER_LEAF;
        self.counts.lower(
            1,
            gaps,
            &(core.start as usize..core.end as usize),
            0,
            &mut self.freed,
        );
        for run in self.freed.drain(..) {
            self.windows.pull(1, 0..self.windows.leaves, &run, found);
        }
    }
}

/// A segment tree over the number of cores on each gap. A gap's count is its own entry plus the
/// `added` of the nodes above it.
struct Counts {
    own: Vec<i32>,
    leaves: usize,
    nodes: Vec<CountNode>,
}

#[derive(Clone, Copy)]
struct CountNode {
    added: i32,
    /// The least count below, with this node's `added`.
    least: i32,
}

impl Counts {
    fn new(own: Vec<i32>) -> Self {
        let leaves = (own.len() / GAPS_PER_LEAF).next_power_of_two();
        let mut nodes = vec![
            CountNode {
                added: 0,
                least: REPORTED
            };
            2 * leaves
        ];
        for (leaf, counts) in own.chunks(GAPS_PER_LEAF).enumerate() {
            nodes[leaves + leaf].least = counts.iter().copied().fold(REPORTED, i32::min);
        }
        for node in (1..leaves).rev() {
            nodes[node].least = nodes[2 * node].least.min(nodes[2 * node + 1].least);
        }
        Self { own, leaves, nodes }
    }

    /// Subtracts one from the gaps of `core`, and lists those that reach zero.
    fn lower(
        &mut self,
        node: usize,
        gaps: Range<usize>,
        core: &Range<usize>,
        above: i32,
        freed: &mut Vec<Range<u32>>,
    ) {
        let mut core = core;
        if core.start <= gaps.start && gaps.end <= core.end {
            self.nodes[node].added -= 1;
            self.nodes[node].least -= 1;
            core = &(0..0);
        }
        let is_touched = core.start < gaps.end && gaps.start < core.end;
        if !is_touched && self.nodes[node].least + above > 0 {
            return;
        }
        let added = self.nodes[node].added;
        let least = if node >= self.leaves {
            self.lower_leaf(gaps, core, above + added, freed)
        } else {
            let middle = gaps.start.midpoint(gaps.end);
            for (child, half) in [
                (2 * node, gaps.start..middle),
                (2 * node + 1, middle..gaps.end),
            ] {
                if (core.start < half.end && half.start < core.end)
                    || self.nodes[child].least + above + added <= 0
                {
                    self.lower(child, half, core, above + added, freed);
                }
            }
            self.nodes[2 * node]
                .least
                .min(self.nodes[2 * node + 1].least)
        };
        self.nodes[node].least = least + added;
    }

    fn lower_leaf(
        &mut self,
        gaps: Range<usize>,
        core: &Range<usize>,
        above: i32,
        freed: &mut Vec<Range<u32>>,
    ) -> i32 {
        let mut least = i32::MAX;
        let lowered = core.start.max(gaps.start)..core.end.min(gaps.end);
        self.own
            .get_mut(lowered)
            .into_iter()
            .flatten()
            .for_each(|count| *count -= 1);
        for (gap, count) in (gaps.start as u32..).zip(&mut self.own[gaps]) {
            if *count + above <= 0 {
                *count = REPORTED;
                match freed.last_mut() {
                    Some(run) if run.end == gap => run.end += 1,
                    _ => freed.push(gap..gap + 1),
                }
            }
            least = least.min(*count);
        }
        least
    }
}

/// Windows by start, under a tree of their latest ends. A reported window ends at 0.
struct Windows {
    list: Vec<Window>,
    leaves: usize,
    /// For each node, the earliest start and the latest end below it.
    nodes: Vec<(u32, u32)>,
}

impl Windows {
    fn new(list: Vec<Window>) -> Self {
        let leaves = list.len().div_ceil(WINDOWS_PER_LEAF).next_power_of_two();
        let mut nodes = vec![(u32::MAX, 0); 2 * leaves];
        for (leaf, windows) in list.chunks(WINDOWS_PER_LEAF).enumerate() {
            nodes[leaves + leaf] = (
                windows[0].start,
                windows.iter().map(|window| window.end).fold(0, u32::max),
            );
        }
        for node in (1..leaves).rev() {
            nodes[node] = (
                nodes[2 * node].0,
                nodes[2 * node].1.max(nodes[2 * node + 1].1),
            );
        }
        Self {
            list,
            leaves,
            nodes,
        }
    }

    /// Reports and removes the windows that meet `run`.
    fn pull(
        &mut self,
        node: usize,
        leaves: Range<usize>,
        run: &Range<u32>,
        found: &mut impl FnMut(u32, u32),
    ) {
        let meets = |(start, end): (u32, u32)| start < run.end && run.start < end;
        let mut latest = 0;
        if node >= self.leaves {
            for window in self
                .list
                .iter_mut()
                .skip(leaves.start * WINDOWS_PER_LEAF)
                .take(WINDOWS_PER_LEAF)
            {
                if meets((window.start, window.end)) {
                    found(window.need, window.start.max(run.start));
                    window.end = 0;
                }
                latest = latest.max(window.end);
            }
        } else {
            let middle = leaves.start.midpoint(leaves.end);
            for (child, half) in [
                (2 * node, leaves.start..middle),
                (2 * node + 1, middle..leaves.end),
            ] {
                if meets(self.nodes[child]) {
                    self.pull(child, half, run, found);
                }
                latest = latest.max(self.nodes[child].1);
            }
        }
        self.nodes[node].1 = latest;
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use proptest::collection::vec;

    use super::{FreeGaps, Window};
    use crate::generate::for_all;

    const GAPS: u32 = 400;

    #[test]
    fn a_window_is_reported_as_soon_as_a_count_of_the_cores_frees_it() {
        let ranges = |longest: u32| vec((0..GAPS - 1, 1..longest), 1..60);
        for_all(
            200,
            (ranges(200), ranges(20), 0..2),
            |(cores, windows, tolerance)| {
                let range = |&(start, length): &(u32, u32)| start..(start + length).min(GAPS - 1);
                let mut cores: Vec<Range<u32>> = cores.iter().map(range).collect();
                let windows: Vec<Range<u32>> = windows.iter().map(range).collect();
                let mut gaps = vec![None; windows.len()];
                let listed = windows
                    .iter()
                    .zip(0..)
                    .map(|(&Range { start, end }, need)| Window { start, end, need });
                let mut tracker = FreeGaps::new(
                    GAPS as usize,
                    cores.iter().cloned(),
                    tolerance,
                    listed.collect(),
                    &mut |need, gap| gaps[need as usize] = Some(gap),
                );
                loop {
                    let is_free = |gap: u32| {
                        cores.iter().filter(|core| core.contains(&gap)).count() as i32 <= tolerance
                    };
                    for (window, gap) in windows.iter().zip(&gaps) {
                        assert_eq!(gap.is_some(), window.clone().any(is_free));
                        assert!(gap.is_none_or(|gap| window.contains(&gap) && is_free(gap)));
                    }
                    let Some(core) = cores.pop() else { break };
                    tracker.remove(core, &mut |need, gap| gaps[need as usize] = Some(gap));
                }
            },
        );
    }
}
