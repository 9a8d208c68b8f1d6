//! Maps.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::Range;

use serde::Serialize;
use serde_json::Value;

use super::results::{Item, fresh, unknown};
use crate::describe::{Request, Test};

/// Few keys make threads meet.
const KEYS: u64 = 3;

/// A test of a map `M` from `u64` to items `I`.
///
/// ```
/// use std::{collections::HashMap, sync::Mutex};
/// # use lariat_harness::ready::Map;
///
/// Map::new(Mutex::<HashMap<u64, u64>>::default)
///     .insert(|map, key, item| map.lock().unwrap().insert(key, item))
///     .get(|map, key| map.lock().unwrap().get(&key).copied())
///     .test()
///     .scenarios(10)
///     .assert();
/// ```
#[must_use]
pub struct Map<M, I> {
    test: Test<M>,
    keys: Range<u64>,
    item: PhantomData<fn(I)>,
}

impl<M: Send + Sync + 'static, I: Item> Map<M, I> {
    /// A test of the empty maps that `make` returns, with the keys 0, 1 and 2.
    pub fn new(make: impl Fn() -> M + Send + Sync + 'static) -> Self {
        Self::with_keys(KEYS, make)
    }

    /// The same with this many keys. It takes more of them to make a table grow.
    pub fn with_keys(keys: u64, make: impl Fn() -> M + Send + Sync + 'static) -> Self {
        Self {
            test: Test::new(make),
            keys: 0..keys,
            item: PhantomData,
        }
    }

    fn writing<O: Serialize>(
        mut self,
        name: &str,
        run: impl Fn(&M, u64, I) -> O + Send + Sync + 'static,
    ) -> Self {
        let argument = (self.keys.clone(), fresh::<I>());
        self.test = (self.test).op(name, argument, move |map, (key, item)| run(map, key, item));
        self
    }

    fn keyed<O: Serialize>(
        mut self,
        name: &str,
        run: impl Fn(&M, u64) -> O + Send + Sync + 'static,
    ) -> Self {
        self.test = self.test.op(name, self.keys.clone(), run);
        self
    }

    /// Stores an item, and gives the one that it replaces.
    pub fn insert(self, run: impl Fn(&M, u64, I) -> Option<I> + Send + Sync + 'static) -> Self {
        self.writing("insert", run)
    }

    /// Stores an item, and gives nothing.
    pub fn set(self, run: impl Fn(&M, u64, I) + Send + Sync + 'static) -> Self {
        self.writing("set", run)
    }

    /// Stores an item only if the key has none, and says whether it did.
    pub fn try_insert(self, run: impl Fn(&M, u64, I) -> bool + Send + Sync + 'static) -> Self {
        self.writing("try_insert", run)
    }

    /// Stores an item only if the key has none, and gives the one that it then has.
    pub fn get_or_insert(self, run: impl Fn(&M, u64, I) -> I + Send + Sync + 'static) -> Self {
        self.writing("get_or_insert", run)
    }

    /// Gives a copy of a key's item.
    pub fn get(self, run: impl Fn(&M, u64) -> Option<I> + Send + Sync + 'static) -> Self {
        self.keyed("get", run)
    }

    /// Removes a key, and gives its item.
    pub fn remove(self, run: impl Fn(&M, u64) -> Option<I> + Send + Sync + 'static) -> Self {
        self.keyed("remove", run)
    }

    /// Says whether a key has an item.
    pub fn contains_key(self, run: impl Fn(&M, u64) -> bool + Send + Sync + 'static) -> Self {
        self.keyed("contains_key", run)
    }

    /// Counts the keys. Most concurrent maps do that only roughly, and fail.
    pub fn len(mut self, run: impl Fn(&M) -> usize + Send + Sync + 'static) -> Self {
        self.test = self.test.op("len", (), move |map, ()| run(map));
        self
    }

    /// The test of these calls.
    pub fn test(self) -> Test<M> {
        self.test.spec_from(BTreeMap::new(), apply)
    }
}

fn apply(map: &mut BTreeMap<u64, u64>, call: Request<'_>) -> Value {
    match call.op() {
        "get" => map.get(&call.argument()).copied().into(),
        "remove" => map.remove(&call.argument()).into(),
        "contains_key" => map.contains_key(&call.argument()).into(),
        "len" => map.len().into(),
        "insert" | "set" => {
            let (key, item) = call.argument();
            let old = map.insert(key, item);
            old.filter(|_| call.op() == "insert").into()
        }
        "get_or_insert" => {
            let (key, item) = call.argument();
            (*map.entry(key).or_insert(item)).into()
        }
        "try_insert" => {
            let (key, item) = call.argument();
            let is_new = !map.contains_key(&key);
            map.entry(key).or_insert(item);
            is_new.into()
        }
        _ => unknown(call.op()),
    }
}
