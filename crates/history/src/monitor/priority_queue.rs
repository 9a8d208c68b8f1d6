//! The monitor for a priority queue whose items all differ.

use super::cover::{Cover, chain};
use super::lifetimes::{Conflict, Lifetimes};
use crate::sort::sort_with;
use crate::span::NONE;

/// Goes through the items from the largest down. Each peek and take needs a gap in which no
/// larger item must be present. Returns a linearization if `empty_gaps` is given.
pub(super) fn sweep(
    all: &Lifetimes,
    descending: &[u32],
    empty_gaps: Option<&[u32]>,
) -> Result<Vec<u32>, Conflict> {
    // In one gap, items from earlier gaps go first, largest first. Then the queue may be empty,
    // and then come the new items, smallest first.
    let mut timed: Vec<(u32, i64, u32)> = Vec::new();
    let mut cover = Cover::default();
    let mut sightings = Vec::new();
    for (rank, &number) in descending.iter().enumerate() {
        let life = &all.lives[number as usize];
        let peeks = all.peeks(number).map(|peek| (peek.op, peek.call..peek.ret));
        sightings.clear();
        for (op, window) in peeks.chain([(life.take, life.last_call..life.take_return)]) {
            // Staying close to the core keeps the item out of the gaps that smaller ones may use.
            let preferred = life
                .first_return
                .min(life.last_call)
                .clamp(window.start, window.end - 1);
            let Some(gap) = cover.free_gap(window.clone(), preferred) else {
                let mut lives = chain(&all.lives, descending[..rank].iter().copied(), window);
                lives.push(number);
                return Err(lives.into());
            };
            sightings.push((gap, op));
        }
        cover.add(life.core());
        if empty_gaps.is_some() {
            let taken = sightings[sightings.len() - 1].0;
            sightings
                .iter_mut()
                .for_each(|(gap, _)| *gap = taken.min(*gap));
            let added = sightings
                .iter()
                .map(|&(gap, _)| gap)
                .fold(life.first_return - 1, u32::min);
            let size = (descending.len() - rank) as i64;
            timed.push((added, size, life.add));
            timed.extend(
                sightings
                    .iter()
                    .map(|&(gap, op)| (gap, if gap == added { size } else { -size }, op)),
            );
        }
    }
    timed.extend(
        empty_gaps
            .into_iter()
            .flatten()
            .zip(&all.empties)
            .map(|(&gap, empty)| (gap, 0, empty.op)),
    );
    sort_with(&mut timed, |a, b| (a.0, a.1).cmp(&(b.0, b.1)));
    Ok(timed
        .into_iter()
        .map(|(.., op)| op)
        .filter(|&op| op != NONE)
        .collect())
}
