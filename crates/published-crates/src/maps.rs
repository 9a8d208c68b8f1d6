//! Maps.

use std::collections::BTreeMap;

use dashmap::DashMap;
use lariat::{Fresh, Test};

/// A map of three keys, whose `insert` and `remove` give the old value.
pub fn map<T: Send + Sync + 'static>(
    make: fn() -> T,
    insert: fn(&T, u8, u64) -> Option<u64>,
    remove: fn(&T, u8) -> Option<u64>,
    get: fn(&T, u8) -> Option<u64>,
) -> Test<T> {
    Test::new(make)
        .op("insert", (0..3_u8, Fresh), move |map, (key, item)| {
            insert(map, key, item)
        })
        .op("remove", 0..3_u8, remove)
        .op("get", 0..3_u8, get)
        .spec_from(BTreeMap::<u8, u64>::new(), |map, call| match call.op() {
            "insert" => {
                let (key, item) = call.argument();
                map.insert(key, item)
            }
            "remove" => map.remove(&call.argument()),
            _ => map.get(&call.argument()).copied(),
        })
}

pub fn dashmap() -> Test<DashMap<u8, u64>> {
    map(
        || DashMap::with_shard_amount(2),
        |map, key, item| map.insert(key, item),
        |map, key| map.remove(&key).map(|(_, item)| item),
        |map, key| map.get(&key).map(|item| *item),
    )
}

pub fn scc() -> Test<scc::HashMap<u8, u64>> {
    map(
        scc::HashMap::new,
        |map, key, item| map.upsert_sync(key, item),
        |map, key| map.remove_sync(&key).map(|(_, item)| item),
        |map, key| map.read_sync(&key, |_, item| *item),
    )
}

pub fn papaya() -> Test<papaya::HashMap<u8, u64>> {
    map(
        papaya::HashMap::new,
        |map, key, item| map.pin().insert(key, item).copied(),
        |map, key| map.pin().remove(&key).copied(),
        |map, key| map.pin().get(&key).copied(),
    )
}

/// A vector whose `push` gives the index.
pub fn boxcar() -> Test<boxcar::Vec<u64>> {
    Test::new(boxcar::Vec::new)
        .op("push", Fresh, |vector, item| vector.push(item))
        .op("get", 0..3_usize, |vector, index| {
            vector.get(index).copied()
        })
        .unchecked("get")
        .spec_from(0, |length, _| std::mem::replace(length, *length + 1))
}

pub fn sharded_slab() -> Test<sharded_slab::Slab<u64>> {
    Test::new(sharded_slab::Slab::new)
        .op("cycle", Fresh, |slab, item| {
            assert_eq!(slab.take(slab.insert(item).unwrap()), Some(item))
        })
        .op("get", 0..3_usize, |slab, key| {
            slab.get(key).map(|item| *item)
        })
        .unchecked("cycle")
        .unchecked("get")
}
