//! The monitor for a first-in, first-out queue.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lifetimes::{Conflict, Lifetimes};
use crate::sort::{sort_by_number, sorted_by};
use crate::span::NONE;

/// Retires, one by one, an item that can be both the first added and the first taken of those
/// that remain. Returns them in that order.
pub(super) fn retire(all: &Lifetimes) -> Result<Vec<u32>, Conflict> {
    let lives = &all.lives;
    let by_return = sorted_by(lives.len(), |life| lives[life].first_return);
    let by_sighting = sorted_by(lives.len(), |life| lives[life].first_sighting);
    let mut is_retired = vec![false; lives.len()];
    let skip_retired = |cursor: &mut usize, list: &[u32], is_retired: &[bool]| {
        while list
            .get(*cursor)
            .is_some_and(|&life| is_retired[life as usize])
        {
            *cursor += 1;
        }
        list.get(*cursor).copied()
    };
    // The items that can be added first, by last call. They are a prefix of `lives`.
    let mut addable = BinaryHeap::new();
    let (mut admitted, mut returned, mut first, mut second) = (0, 0, 0, 0);
    let mut order = Vec::with_capacity(lives.len());
    while let Some(earliest) = skip_retired(&mut returned, &by_return, &is_retired) {
        while lives
            .get(admitted)
            .is_some_and(|life| life.add_call < lives[earliest as usize].first_return)
        {
            addable.push(Reverse((lives[admitted].last_call, admitted as u32)));
            admitted += 1;
        }
        let front = skip_retired(&mut first, &by_sighting, &is_retired).expect("an item remains");
        second = second.max(first + 1);
        let runner_up = skip_retired(&mut second, &by_sighting, &is_retired);
        let is_done_before = |life: u32, rival: u32| {
            lives[life as usize].last_call < lives[rival as usize].first_sighting
        };
        while addable
            .peek()
            .is_some_and(|&Reverse((_, life))| is_retired[life as usize])
        {
            addable.pop();
        }
        let next = match addable.peek() {
            Some(&Reverse((_, life))) if is_done_before(life, front) => life,
            _ if (front as usize) < admitted
                && runner_up.is_none_or(|rival| is_done_before(front, rival)) =>
            {
                front
            }
            _ => {
                let stuck = [earliest, front].into_iter().chain(runner_up).collect();
                let remaining = (0..lives.len() as u32).filter(|&life| !is_retired[life as usize]);
                return Err(Conflict::among(stuck, remaining));
            }
        };
        is_retired[next as usize] = true;
        order.push(next);
    }
    Ok(order)
}

/// Runs the items in retirement order within each stretch between empty results, with every
/// operation as early as it can be.
pub(super) fn linearize(all: &Lifetimes, mut retired: Vec<u32>, empty_gaps: &[u32]) -> Vec<u32> {
    let stretch =
        |life: u32| empty_gaps.partition_point(|&gap| gap < all.lives[life as usize].last_call);
    sort_by_number(&mut retired, |&life| stretch(life) as u32);
    let mut timed = Vec::new();
    let mut empties = empty_gaps
        .iter()
        .zip(&all.empties)
        .map(|(&gap, empty)| (gap, empty.op));
    let (mut passed, mut added, mut seen) = (0, 0, 0);
    for number in retired {
        for (gap, op) in empties.by_ref().take(stretch(number) - passed) {
            timed.push((gap, op));
            (added, passed) = (gap.max(added), passed + 1);
        }
        let life = &all.lives[number as usize];
        added = life.add_call.max(added);
        seen = added.max(seen);
        timed.push((added, life.add));
        timed.extend(all.peeks(number).map(|peek| (peek.call.max(seen), peek.op)));
        seen = life.last_call.max(seen);
        timed.push((seen, life.take));
    }
    timed.extend(empties);
    sort_by_number(&mut timed, |&(gap, _)| gap);
    timed
        .into_iter()
        .map(|(_, op)| op)
        .filter(|&op| op != NONE)
        .collect()
}
