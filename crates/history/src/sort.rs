//! Stable sorts that share their code.
//!
//! The standard library compiles a whole sort for each closure, and dozens of those would be much of
//! this crate's build time. These sort positions, and so need only two.

use std::cmp::Ordering;

/// The numbers `0..count`, sorted by `key`.
pub(crate) fn sorted_by(count: usize, key: impl Fn(usize) -> u32) -> Vec<u32> {
    sort_packed(
        (0..count)
            .map(|place| u64::from(key(place)) << 32 | place as u64)
            .collect(),
    )
}

fn sort_packed(mut packed: Vec<u64>) -> Vec<u32> {
    packed.sort_unstable();
    packed.iter().map(|&packed| packed as u32).collect()
}

/// The numbers `0..count`, sorted by `compare`.
pub(crate) fn sorted_with(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<u32> {
    let mut places: Vec<u32> = (0..count as u32).collect();
    places.sort_unstable_by(|&a, &b| compare(a as usize, b as usize).then(a.cmp(&b)));
    places
}

pub(crate) fn sort_by_number<T: Copy>(items: &mut Vec<T>, key: impl Fn(&T) -> u32) {
    if !items.is_sorted_by_key(&key) {
        *items = permuted(items, &sorted_by(items.len(), |place| key(&items[place])));
    }
}

pub(crate) fn sort_with<T: Copy>(items: &mut Vec<T>, compare: impl Fn(&T, &T) -> Ordering) {
    *items = permuted(
        items,
        &sorted_with(items.len(), &|a, b| compare(&items[a], &items[b])),
    );
}

fn permuted<T: Copy>(items: &[T], places: &[u32]) -> Vec<T> {
    places.iter().map(|&place| items[place as usize]).collect()
}
