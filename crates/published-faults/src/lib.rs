//! Tests of published crates, each as its user would write it.
//!
//! ```sh
//! cargo test --release --manifest-path crates/published-faults/Cargo.toml -- --nocapture
//! ```

use std::collections::{BTreeMap, VecDeque};
use std::sync::Mutex;

use crossbeam_queue::ArrayQueue;
use crossbeam_skiplist::SkipMap;
use lariat::{Builtin, Fresh, Test};

const CAPACITY: usize = 4;

fn bounded_queue() -> Builtin {
    Builtin::queue()
        .with_capacity(CAPACITY)
        .expect("a queue can have a capacity")
}

/// `insert` takes the old entry out before it puts the new one in, so a `get` can miss a key that
/// is present throughout (crossbeam issue 1023).
pub fn skip_map() -> Test<SkipMap<u8, u64>> {
    Test::new(SkipMap::new)
        .op("insert", (0..2_u8, Fresh), |map, (key, item)| {
            _ = map.insert(key, item)
        })
        .op("get", 0..2_u8, |map, key| {
            map.get(&key).map(|entry| *entry.value())
        })
        .spec_from(BTreeMap::<u8, u64>::new(), |map, call| match call.op() {
            "insert" => {
                let (key, item) = call.argument();
                map.insert(key, item);
                None
            }
            _ => map.get(&call.argument()).copied(),
        })
}

/// A slot that is claimed but not yet filled or emptied makes the queue look empty or full
/// (heapless issue 583).
#[expect(deprecated, reason = "heapless deprecates it for this very fault")]
pub fn heapless_queue() -> Test<heapless::mpmc::Queue<u64, CAPACITY>> {
    Test::new(heapless::mpmc::Queue::new)
        .op("enqueue", Fresh, |queue, item| queue.enqueue(item).is_ok())
        .op("dequeue", (), |queue, ()| queue.dequeue())
        .spec(bounded_queue())
}

/// The same design, but it waits for such a slot.
pub fn array_queue() -> Test<ArrayQueue<u64>> {
    Test::new(|| ArrayQueue::new(CAPACITY))
        .op("enqueue", Fresh, |queue, item| queue.push(item).is_ok())
        .op("dequeue", (), |queue, ()| queue.pop())
        .spec(bounded_queue())
}

/// A queue under one lock.
pub fn locked_queue() -> Test<Mutex<VecDeque<u64>>> {
    Test::new(Mutex::<VecDeque<u64>>::default)
        .op("enqueue", Fresh, |queue, item| {
            queue.lock().unwrap().push_back(item)
        })
        .op("dequeue", (), |queue, ()| queue.lock().unwrap().pop_front())
        .spec(Builtin::queue())
}
