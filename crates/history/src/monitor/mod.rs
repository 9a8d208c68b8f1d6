//! Deciders that need no search, for the objects whose histories have enough structure.
//!
//! The monitors for queues, stacks and priority queues follow Lee and Mathur's
//! decrease-and-conquer method and Abdulla et al.; the register's follows Gibbons and Korach.

pub(crate) mod bit;
pub(crate) mod collection;
mod cover;
mod lives;
mod priority_queue;
mod queue;
pub(crate) mod register;
pub(crate) mod sources;
mod stack;
mod watch;

/// In place of an operation that does not exist.
const NONE: u32 = u32::MAX;

/// The numbers `0..count`, sorted by `key`.
fn sorted_by(count: usize, key: impl Fn(usize) -> u32) -> Vec<u32> {
    let mut packed: Vec<u64> = (0..count)
        .map(|place| u64::from(key(place)) << 32 | place as u64)
        .collect();
    packed.sort_unstable();
    packed.iter().map(|&packed| packed as u32).collect()
}
