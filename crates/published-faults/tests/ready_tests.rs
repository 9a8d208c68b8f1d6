//! Faults of channels, locks and maps, found from generated scenarios with the default sizes.
//!
//! `SEEDS=10 cargo lariat test --test ready_tests -- --nocapture` counts how often each is found.

#![cfg(lariat)]

use std::collections::VecDeque;

use crossbeam_skiplist::SkipMap;
use lariat::harness::Violation::{
    self, Crash, DataRace, Deadlock, Leak, MemoryFault, NotLinearizable, Panic,
};
use lariat::ready::{Channel, Guard, Lock, Map, OnceCell, Permit, Semaphore};
use lariat::{Controlled, Counted, Fresh, Test};
use lariat_published_faults::kanal_channel;

/// It must be found on nine seeds in ten.
#[track_caller]
fn finds<T>(mut test: Test<T>, kinds: &[Violation], words: &str) {
    let seeds = std::env::var("SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    let mut scenarios = Vec::new();
    for seed in 0..seeds {
        test = test.seed(seed);
        let report = test.run(Controlled::new());
        let Some(witness) = report.witness() else {
            println!("{report}");
            continue;
        };
        assert!(kinds.contains(&witness.violation()), "{report}");
        assert!(format!("{report:#}").contains(words), "{report}");
        let again = test.replay(witness.token()).unwrap();
        assert!(again.witness().is_some(), "{again}");
        if seed == 0 {
            println!("{report}");
        }
        scenarios.push(report.scenarios());
    }
    let name = std::thread::current().name().map(str::to_owned);
    println!(
        "{}: found after {scenarios:?} scenarios",
        name.unwrap_or_default()
    );
    assert!(scenarios.len() as u64 * 10 >= seeds * 9);
}

#[test]
fn crossbeam_channel_frees_a_block_twice() {
    let channel = Channel::unbounded(crossbeam_channel::unbounded::<u64>)
        .send(|sender, item| sender.send(item))
        .try_recv(|receiver| receiver.try_recv())
        .clone_senders();
    finds(channel.test(), &[MemoryFault], "list.rs");
}

#[test]
fn spin_once_trusts_a_failing_initialiser() {
    let once = OnceCell::new(spin::Once::<u64>::new)
        .get_or_init(|once, init| *once.call_once(init))
        .get_or_fail(|once| once.try_call_once(|| Err(())).copied());
    finds(
        once.test(),
        &[Panic, Crash, NotLinearizable, DataRace],
        "once.rs",
    );
}

#[test]
fn spin_read_write_lock_unlocks_too_weakly() {
    let lock = Lock::new(|| spin_0_5::RwLock::new(0))
        .read(|lock| Guard::read(lock.read()))
        .lock(|lock| Guard::write(lock.write()));
    finds(lock.test(), &[DataRace], "rw_lock.rs");
}

#[test]
fn seg_queue_miscounts_at_the_end_of_a_block() {
    let test = Test::new(crossbeam_queue_0_2::SegQueue::new)
        .op("push", Fresh, |queue, item| queue.push(item))
        .op("pop", (), |queue, ()| queue.pop().ok())
        .op("len", (), |queue, ()| queue.len())
        .spec_from(VecDeque::<u64>::new(), |queue, call| match call.op() {
            "push" => {
                queue.push_back(call.argument());
                None
            }
            "pop" => queue.pop_front(),
            _ => Some(queue.len() as u64),
        });
    finds(test, &[Panic, NotLinearizable], "len");
}

#[test]
fn tokio_is_not_empty_after_a_block() {
    let channel = Channel::unbounded(tokio::sync::mpsc::unbounded_channel::<u64>)
        .send(|sender, item| sender.send(item))
        .try_recv(|receiver| receiver.try_recv())
        .is_empty(|receiver| receiver.is_empty());
    finds(channel.test(), &[NotLinearizable], "send(32)");
}

fn skip_map() -> Test<SkipMap<u64, Counted>> {
    Map::new(SkipMap::<u64, Counted>::new)
        .get_or_insert(|map, key, item| Counted::clone(map.get_or_insert(key, item).value()))
        .remove(|map, key| Some(map.remove(&key)?.value().clone()))
        .test()
        .flush(|| crossbeam_epoch::pin().flush())
}

#[test]
fn skip_map_removes_a_key_twice() {
    finds(skip_map(), &[NotLinearizable], "mark_tower");
}

#[test]
fn skip_map_leaks_in_a_range_scan() {
    let test = || skip_map().set_aside("explains remove(");
    let without_scans = test().scenarios(10);
    without_scans.run(Controlled::new().runs(20)).assert();
    let scanned = test().op("scan", 0..3_u64, |map, key| map.range(key..).count());
    finds(scanned.unchecked("scan"), &[Leak], "scan");
}

#[test]
fn flume_is_disconnected_beside_an_item() {
    let channel = Channel::unbounded(flume::unbounded::<u64>)
        .send(|sender, item| sender.send(item))
        .recv_async(async |receiver| receiver.recv_async().await);
    finds(channel.test(), &[NotLinearizable], "closed");
}

/// A change of waker also races with the sender, and on some seeds that is found first. Real threads
/// need nothing set aside, as `published.rs` shows.
#[test]
fn kanal_loses_an_item_to_a_cancelled_receive() {
    let test = kanal_channel()
        .set_aside("data race")
        .set_aside("memory fault");
    finds(test, &[NotLinearizable], "cancel");
}

#[test]
fn async_lock_wakes_one_of_two_waiters() {
    let semaphore = Semaphore::new(2, async_lock::Semaphore::new)
        .acquire_async(async |semaphore| Permit::new(semaphore.acquire().await));
    finds(semaphore.test(), &[Deadlock], "lost wake-up");
}

/// It never has to wait for room, so nothing excuses a wait for flume's lock.
#[test]
#[cfg(lariat)]
fn a_send_to_an_unbounded_channel_can_be_the_victim() {
    let channel = || Channel::unbounded(flume::unbounded::<u64>).clone_senders();
    for channel in [
        channel().send(|sender, item| sender.send(item)),
        channel().send_async(async |sender, item| sender.send_async(item).await),
    ] {
        let test = channel.recv(|receiver| receiver.recv()).test();
        let test = test.weight("drop_sender", 0).weight("drop_receiver", 0);
        let report = test.run(lariat::Starve::new(lariat::Property::LockFree));
        let summary = report.witness().map(|witness| witness.summary());
        assert!(
            summary.is_some_and(|it| it.contains("in one send")),
            "{report}"
        );
    }
}
