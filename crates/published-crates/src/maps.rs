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
        .op("insert", (0..3_u8, Fresh), move |map, (key, item)| insert(map, key, item))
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
