//! Lowe's cache of configurations, in memory that does not grow with the history's length.

use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use crate::table::{table_bytes, widen};

const NO_LINK: u32 = u32::MAX;

/// The configurations that the search has entered.
///
/// A configuration is a key of fixed width, for the completed operations and the state, and the
/// set of pending operations that were spent on the way.
pub(super) struct Cache {
    key_width: usize,
    keys: Vec<u64>,
    table: HashTable<Bucket>,
    /// Lists of the spent sets that a key was reached with: (set, next link).
    links: Vec<(u32, u32)>,
    set_width: usize,
    /// Bit sets over the pending operations. Set 0 is empty.
    sets: Vec<u64>,
    /// Whether a subset of the spent operations stands for its supersets.
    dominance: bool,
    /// The sets compared so far, for pacing the budget checks.
    pub comparisons: u64,
}

struct Bucket {
    hash: u32,
    key: u32,
    first_link: u32,
}

impl Cache {
    pub fn new(key_width: usize, pending: usize, dominance: bool) -> Self {
        let set_width = pending.div_ceil(64);
        Self {
            key_width,
            keys: Vec::with_capacity(16 * key_width),
            table: HashTable::with_capacity(14),
            links: Vec::new(),
            set_width,
            sets: vec![0; set_width],
            dominance,
            comparisons: 0,
        }
    }

    pub fn is_spent(&self, set: u32, pending: usize) -> bool {
        self.sets[set as usize * self.set_width + pending / 64] >> (pending % 64) & 1 == 1
    }

    /// Makes the set that also holds `pending`.
    pub fn spend(&mut self, set: u32, pending: usize) -> u32 {
        let (old, new) = (set as usize * self.set_width, self.sets.len());
        self.sets.extend_from_within(old..old + self.set_width);
        self.sets[new + pending / 64] |= 1 << (pending % 64);
        (new / self.set_width) as u32
    }

    /// Drops the set that `spend` made last.
    pub fn unspend(&mut self) {
        self.sets.truncate(self.sets.len() - self.set_width);
    }

    /// Records a configuration, unless it or a better one is known.
    pub fn insert(&mut self, key: &[u64], spent: u32) -> bool {
        let mut hasher = FxHasher::default();
        key.iter().for_each(|&word| hasher.write_u64(word));
        let hash = (hasher.finish() ^ hasher.finish() >> 32) as u32;
        let is_same = |bucket: &Bucket| {
            bucket.hash == hash
                && self.keys[bucket.key as usize * self.key_width..][..self.key_width] == *key
        };
        let Some(bucket) = self.table.find_mut(widen(hash), is_same) else {
            let mut bucket = Bucket {
                hash,
                key: self.table.len() as u32,
                first_link: NO_LINK,
            };
            if self.set_width > 0 {
                bucket.first_link = self.links.len() as u32;
                self.links.push((spent, NO_LINK));
            }
            self.keys.extend_from_slice(key);
            self.table
                .insert_unique(widen(hash), bucket, |bucket| widen(bucket.hash));
            return true;
        };
        if self.set_width == 0 {
            return false;
        }
        let words = |set: u32| &self.sets[set as usize * self.set_width..][..self.set_width];
        let mut link = bucket.first_link;
        while link != NO_LINK {
            let (known, next) = self.links[link as usize];
            self.comparisons += 1;
            let covers = |(known, new): (&u64, &u64)| {
                if self.dominance {
                    known & !new == 0
                } else {
                    known == new
                }
            };
            if words(known).iter().zip(words(spent)).all(covers) {
                return false;
            }
            link = next;
        }
        self.links.push((spent, bucket.first_link));
        bucket.first_link = self.links.len() as u32 - 1;
        true
    }

    /// Whether the 32-bit numbers are about to run out.
    pub fn is_full(&self) -> bool {
        self.table.len().max(self.links.len()) > (u32::MAX / 2) as usize
    }

    pub fn bytes(&self) -> usize {
        8 * (self.keys.len() + self.links.len() + self.sets.len()) + table_bytes(&self.table)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::prelude::*;

    use super::Cache;
    use crate::generate::for_all;

    #[test]
    fn keys_with_one_hash_stay_apart_and_are_counted() {
        // Among this many scattered keys, some share their 32 bits of hash.
        const KEYS: u64 = 400_000;
        let key = |n: u64| [n.wrapping_mul(n).wrapping_mul(0x2545_f491_4f6c_dd1d), n];
        let mut cache = Cache::new(2, 0, true);
        assert!((0..KEYS).all(|n| cache.insert(&key(n), 0)));
        assert!((0..KEYS).all(|n| !cache.insert(&key(n), 0)));
        let least = (16 + size_of::<super::Bucket>()) * KEYS as usize;
        assert!(
            (least..3 * least).contains(&cache.bytes()),
            "{}",
            cache.bytes()
        );
    }

    #[test]
    fn a_configuration_is_skipped_only_for_a_subset_of_its_spent_operations() {
        const PENDING: [usize; 4] = [0, 5, 64, 129];
        let inserts = proptest::collection::vec((0..3_u64, 0..16_u8), 1..30);
        for_all(200, (any::<bool>(), inserts), |(dominance, inserts)| {
            let (mut cache, mut known) = (
                Cache::new(1, 130, dominance),
                HashMap::<u64, Vec<u8>>::new(),
            );
            for (key, bits) in inserts {
                let spent = (0..PENDING.len()).filter(|place| bits >> place & 1 == 1);
                let set = spent.fold(0, |set, place| cache.spend(set, PENDING[place]));
                let known = known.entry(key).or_default();
                let is_new = !known
                    .iter()
                    .any(|old| *old == bits || dominance && old & !bits == 0);
                assert_eq!(cache.insert(&[key], set), is_new);
                known.push(bits);
            }
        });
    }
}
