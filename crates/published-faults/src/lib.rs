//! Tests of published crates, each as its user would write it.
//!
//! ```sh
//! cd crates/published-faults
//! cargo lariat test --test controlled
//! cargo test --release --test published -- --nocapture
//! ```

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Mutex;

use crossbeam_channel::{Receiver, Sender};
use crossbeam_queue::ArrayQueue;
use crossbeam_skiplist::SkipMap;
use lariat::harness::{Report, Violation};
use lariat::ready::Channel;
use lariat::{Builtin, Controlled, Fresh, Role, Test};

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

/// Two removes of one key both find its entry, and both report that they removed it.
pub fn skip_map_removes() -> Test<SkipMap<u8, ()>> {
    Test::new(SkipMap::new)
        .op("insert", 0..2_u8, |map, key| _ = map.get_or_insert(key, ()))
        .op("remove", 0..2_u8, |map, key| map.remove(&key).is_some())
        .spec_from(BTreeSet::<u8>::new(), |set, call| match call.op() {
            "insert" => {
                set.insert(call.argument());
                None
            }
            _ => Some(set.remove(&call.argument())),
        })
}

/// Dropping the receiver while the first sends install the first block frees that block twice.
pub fn channel() -> Test<(Sender<u64>, Option<Receiver<u64>>)> {
    type Channel = (Sender<u64>, Option<Receiver<u64>>);
    let sender = Role::new("sender", |channel: &mut Channel| channel.0.clone()).op(
        "send",
        Fresh,
        |sender, item| sender.send(item).is_ok(),
    );
    let receiver = Role::new("receiver", |channel: &mut Channel| channel.1.take())
        .at_most(1)
        .op("drop", (), |receiver, ()| drop(receiver.take()));
    let unbounded = || {
        let (sender, receiver) = crossbeam_channel::unbounded();
        (sender, Some(receiver))
    };
    Test::new(unbounded)
        .role(sender)
        .role(receiver)
        .unchecked("send")
        .unchecked("drop")
}

/// A call that waits for another's initialiser assumes that it cannot fail.
pub fn once() -> Test<spin::Once<u64>> {
    Test::new(spin::Once::<u64>::new)
        .op("init", Fresh, |once, item| {
            once.try_call_once(|| Ok::<_, ()>(item)).ok().copied()
        })
        .op("fail", (), |once, ()| {
            once.try_call_once(|| Err(())).ok().copied()
        })
        .spec_from(None::<u64>, |cell, call| match call.op() {
            "init" => Some(*cell.get_or_insert(call.argument())),
            _ => *cell,
        })
}

/// A writer unlocks with `Relaxed`, so the next holder may not see what it wrote.
pub fn read_write_lock() -> Test<spin_0_5::RwLock<Option<u64>>> {
    Test::new(|| spin_0_5::RwLock::new(None))
        .op("write", Fresh, |lock, item| *lock.write() = Some(item))
        .op("read", (), |lock, ()| *lock.read())
        .spec(Builtin::register())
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

/// A send hands its item to a waiting receive, which drops it if it is cancelled.
pub fn kanal_channel() -> Test<impl Sized> {
    Channel::unbounded(kanal::unbounded_async::<u64>)
        .try_send(|sender, item| sender.try_send(item))
        .try_recv(|receiver| receiver.try_recv())
        .recv_async(async |receiver| receiver.recv().await)
        .test()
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

/// A fault that `Controlled` finds, with its types erased.
pub struct Fault {
    pub name: &'static str,
    /// How it may show. Undefined behaviour shows differently in dev and in release.
    pub violations: &'static [Violation],
    /// Text that its trace has: the line that the fix changed, or its function.
    pub place: &'static str,
    /// Runs the test with a seed, or replays a token.
    pub run: Box<dyn Fn(u64, Option<&str>) -> Report>,
}

fn fault<T: 'static>(
    name: &'static str,
    test: fn() -> Test<T>,
    violations: &'static [Violation],
    place: &'static str,
) -> Fault {
    let run = Box::new(move |seed, token: Option<&str>| match token {
        Some(token) => test().replay(token).expect("the token is well formed"),
        None => test().seed(seed).run(Controlled::new()),
    });
    Fault {
        name,
        violations,
        place,
        run,
    }
}

/// The faults that `Controlled` finds from generated scenarios.
pub fn faults() -> Vec<Fault> {
    use Violation::{Crash, DataRace, MemoryFault, NotLinearizable, Panic};
    vec![
        fault(
            "skiplist-get",
            skip_map,
            &[NotLinearizable],
            "insert_internal",
        ),
        fault(
            "skiplist-remove",
            skip_map_removes,
            &[NotLinearizable],
            "mark_tower",
        ),
        fault("heapless", heapless_queue, &[NotLinearizable], "mpmc::"),
        fault("channel", channel, &[MemoryFault], "list.rs:614"),
        fault(
            "once",
            once,
            &[Panic, Crash, NotLinearizable, DataRace],
            "once.rs:246",
        ),
        fault("rwlock", read_write_lock, &[DataRace], "rw_lock.rs:361"),
    ]
}
