//! Popular crates, against the ready tests. `docs/popular-crates.md` lists these results.

#![cfg(lariat)]

use std::collections::{HashSet, VecDeque};
use std::iter::repeat_with;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Wake, Waker};

use crossbeam_deque::Worker;
use dashmap::DashMap;
use lariat::harness::Violation::NotLinearizable;
use lariat::ready::{Channel, Deque, Guard, Lock, Map, OnceCell, OneShot, Permit, Semaphore};
use lariat::{Builtin, Controlled, Counted, Fresh, Test};
use tokio::sync::{mpsc, oneshot};

/// With `SEEDS=10`, each runs ten times at the default length.
#[track_caller]
fn holds<T>(mut test: Test<T>) {
    let Ok(seeds) = std::env::var("SEEDS") else {
        return test
            .scenarios(150)
            .run(Controlled::new().runs(100))
            .assert();
    };
    for seed in 0..seeds.parse().unwrap() {
        test = test.seed(seed);
        test.assert();
    }
}

struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

macro_rules! flume {
    ($flume:ident, $make:expr) => {
        $make
            .send(|sender: &mut $flume::Sender<Counted>, item| sender.send(item))
            .try_send(|sender, item| sender.try_send(item))
            .send_async(async |sender, item| sender.send_async(item).await)
            .recv(|receiver| receiver.recv())
            .try_recv(|receiver| receiver.try_recv())
            .clone_senders()
            .clone_receivers()
    };
}

#[test]
fn flume_bounded() {
    holds(flume!(flume, Channel::bounded(2, flume::bounded)).test());
    holds(flume!(flume_0_11, Channel::bounded(2, flume_0_11::bounded)).test());
}

#[test]
fn flume_with_one_async_receiver() {
    let channel = Channel::unbounded(flume::unbounded::<Counted>)
        .send(|sender, item| sender.send(item))
        .recv_async(async |receiver| receiver.recv_async().await);
    holds(channel.clone_senders().test());
}

/// A future whose item another receiver has taken finds the channel empty, and only then registers
/// again. A send in between wakes nobody.
#[test]
fn flume_loses_a_wake_up_between_receivers() {
    let channel = flume!(flume, Channel::unbounded(flume::unbounded));
    let test = channel.recv_async(async |it| it.recv_async().await).test();
    let report = test.run(Controlled::new());
    let summary = report.witness().map_or("", |witness| witness.summary());
    assert!(summary.contains("lost wake-up"), "{report}");
}

#[test]
#[ignore = "it has to win a race"]
fn flume_loses_that_wake_up_without_lariat() {
    let is_lost = |delay: usize| {
        let wakes = Arc::new(Wakes(AtomicUsize::new(0)));
        let waker = Waker::from(Arc::clone(&wakes));
        let (sender, receiver) = flume::unbounded();
        let mut future = Box::pin(receiver.recv_async());
        let mut is_pending =
            || (future.as_mut().poll(&mut Context::from_waker(&waker))).is_pending();
        assert!(is_pending() && sender.send(1).is_ok() && receiver.try_recv() == Ok(1));
        let arrived = AtomicUsize::new(0);
        let start = |turns| {
            arrived.fetch_add(1, SeqCst);
            while arrived.load(SeqCst) < 2 {}
            (0..turns).for_each(|_| std::hint::spin_loop());
        };
        let is_pending = std::thread::scope(|scope| {
            scope.spawn(|| {
                start(delay % 16);
                sender.send(2).unwrap();
            });
            start(delay / 16 % 16);
            is_pending()
        });
        is_pending && receiver.len() == 1 && wakes.0.load(SeqCst) == 1
    };
    assert!((0..1_000_000).any(is_lost));
}

/// A send that finds an async receiver waiting does not look at the capacity.
#[test]
fn flume_overfills_beside_async_receivers() {
    let channel = flume!(flume, Channel::bounded(1, flume::bounded));
    let test = channel.recv_async(async |it| it.recv_async().await).test();
    let waiter = r#"recv_async("cancel-woken")"#;
    let test = test.scenario(&format!("; {waiter} | {waiter} | try_send try_send ;"));
    let report = test.run(Controlled::new());
    let violation = report.witness().map(|witness| witness.violation());
    assert_eq!(violation, Some(NotLinearizable), "{report}");

    // The same without Lariat.
    let (sender, receiver) = flume::bounded(1);
    let mut waiters = [(); 2].map(|()| Box::pin(receiver.recv_async()));
    for waiter in &mut waiters {
        let mut context = Context::from_waker(Waker::noop());
        assert!(waiter.as_mut().poll(&mut context).is_pending());
    }
    assert!(sender.try_send(1).is_ok() && sender.try_send(2).is_ok());
    drop(waiters);
    assert_eq!((receiver.len(), receiver.capacity()), (2, Some(1)));
}

#[test]
fn crossbeam_channel() {
    let bounded = |capacity| Channel::bounded(capacity, crossbeam_channel::bounded::<Counted>);
    let unbounded = Channel::unbounded(crossbeam_channel::unbounded);
    for channel in [bounded(0), bounded(2), unbounded] {
        let channel = channel
            .send(|sender, item| sender.send(item))
            .try_send(|sender, item| sender.try_send(item))
            .recv(|receiver| receiver.recv())
            .try_recv(|receiver| receiver.try_recv());
        holds(channel.clone_senders().clone_receivers().test());
    }
}

#[test]
fn async_channel() {
    let channel = Channel::bounded(2, async_channel::bounded::<Counted>)
        .try_send(|sender, item| sender.try_send(item))
        .send_async(async |sender, item| sender.send(item).await)
        .try_recv(|receiver| receiver.try_recv())
        .recv_async(async |receiver| receiver.recv().await)
        .close(|receiver| receiver.close());
    holds(channel.clone_senders().clone_receivers().test());
}

#[test]
fn tokio_mpsc() {
    let channel = Channel::unbounded(mpsc::unbounded_channel::<u64>)
        .send(|sender, item| sender.send(item))
        .try_recv(|receiver| receiver.try_recv())
        .recv_async(async |receiver| receiver.recv().await)
        .is_empty(|receiver| receiver.is_empty());
    holds(channel.test());
}

/// A waiting sender is given its place before it runs, so the channel can be full and empty at once.
#[test]
fn tokio_bounded_mpsc() {
    let channel = Channel::bounded(1, mpsc::channel::<Counted>)
        .try_send(|sender, item| sender.try_send(item))
        .send_async(async |sender, item| sender.send(item).await)
        .try_recv(|receiver| receiver.try_recv())
        .recv_async(async |receiver| receiver.recv().await);
    holds(channel.clone_senders().test());
}

#[test]
#[expect(deprecated, reason = "its `Ok(None)` means that the channel is closed")]
fn futures_mpsc() {
    let channel = Channel::unbounded(futures_channel::mpsc::unbounded::<Counted>)
        .send(|sender, item| sender.unbounded_send(item))
        .try_recv(|receiver| receiver.try_next());
    holds(channel.test());
}

#[test]
fn tokio_once_cell() {
    let cell = OnceCell::new(tokio::sync::OnceCell::<u64>::new)
        .get(|cell| cell.get().copied())
        .set(|cell, item| cell.set(item))
        .get_or_init_async(async |cell, init| *cell.get_or_init(|| init).await);
    holds(cell.test().may_fail_in_race("set", false));
}

#[test]
fn a_poll_that_blocks_is_no_wait() {
    let channel = Channel::unbounded(crossbeam_channel::unbounded::<u64>)
        .send(|sender, item| sender.send(item))
        .recv_async(async |receiver| receiver.recv());
    let report = channel.test().run(Controlled::new());
    let summary = report.witness().map_or("", |witness| witness.summary());
    assert!(summary.contains("blocks its thread"), "{report}");
}

#[test]
fn a_scenario_that_reaches_new_code_is_varied() {
    let test = Test::new(AtomicUsize::default)
        .op("add", 0..1_usize << 40, |sum, n| {
            _ = sum.fetch_add(n, SeqCst)
        })
        .spec_from((), |(), _| ());
    let test = test.scenarios(100).keep_histories(100);
    let report = test.run(Controlled::new().runs(1));
    // Only a variation has an argument of an earlier scenario.
    let calls = report.histories().iter().flat_map(|it| it.operations());
    let mut seen = HashSet::new();
    assert!(calls.filter(|it| !seen.insert(it.op().to_string())).count() > 0);
}

#[test]
fn tokio_oneshot() {
    let channel = OneShot::new(oneshot::channel::<Counted>)
        .send(|sender, item| sender.send(item))
        .try_recv(|receiver| receiver.try_recv())
        .recv_async(async |receiver| receiver.await)
        .close(|receiver| receiver.close());
    holds(channel.test());
}

#[test]
fn futures_oneshot() {
    let channel = OneShot::new(futures_channel::oneshot::channel::<Counted>)
        .send(|sender, item| sender.send(item))
        .try_recv(|receiver| receiver.try_recv())
        .recv_async(async |receiver| receiver.await);
    holds(channel.test());
}

#[test]
fn tokio_semaphore() {
    let semaphore = Semaphore::new(2, tokio::sync::Semaphore::new)
        .acquire_async(async |it| Permit::new(it.acquire().await.unwrap()))
        .try_acquire(|it| it.try_acquire().ok().map(Permit::new));
    holds(semaphore.test());
}

/// A future finds no permit, and then finds that it has been notified. If two releases came in
/// between, the second has notified nobody, and the future does not pass that on.
#[test]
fn async_lock_semaphore_loses_a_wake_up() {
    let semaphore = Semaphore::new(2, async_lock::Semaphore::new)
        .acquire_async(async |it| Permit::new(it.acquire().await));
    let scenario =
        "acquire_async acquire_async ; release release | acquire_async | acquire_async ;";
    let report = semaphore.test().scenario(scenario).run(Controlled::new());
    let summary = report.witness().map_or("", |witness| witness.summary());
    assert!(summary.contains("lost wake-up"), "{report}");
}

#[test]
#[ignore = "it has to win a race"]
fn async_lock_loses_that_wake_up_without_lariat() {
    let is_lost = |_| {
        let semaphore = async_lock::Semaphore::new(2);
        let permits = [(); 2].map(|()| semaphore.try_acquire().unwrap());
        let [mut first, mut second] = [(); 2].map(|()| Box::pin(semaphore.acquire()));
        let wakes = Arc::new(Wakes(AtomicUsize::new(0)));
        let waker = Waker::from(Arc::clone(&wakes));
        let mut poll_first = || first.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        assert!(poll_first().is_pending());
        assert!((second.as_mut().poll(&mut Context::from_waker(&waker))).is_pending());
        let _permit = std::thread::scope(|scope| {
            scope.spawn(|| drop(permits));
            repeat_with(poll_first).find(|poll| poll.is_ready())
        });
        drop(first);
        wakes.0.load(SeqCst) == 0 && semaphore.try_acquire().is_some()
    };
    assert!((0..100_000).any(is_lost));
}

#[test]
fn tokio_read_write_lock() {
    let lock = Lock::new(|| tokio::sync::RwLock::new(0))
        .lock_async(async |lock| Guard::write(lock.write().await))
        .read_async(async |lock| Guard::read(lock.read().await))
        .try_read(|lock| lock.try_read().ok().map(Guard::read));
    holds(lock.test());
}

#[test]
fn parking_lot_read_write_lock() {
    let lock = Lock::new(|| parking_lot::RwLock::new(0))
        .lock(|lock| Guard::write(lock.write()))
        .try_lock(|lock| lock.try_write().map(Guard::write))
        .read(|lock| Guard::read(lock.read()))
        .try_read(|lock| lock.try_read().map(Guard::read));
    holds(lock.test());
}

#[test]
fn parking_lot_mutex() {
    let test = Test::new(|| parking_lot::Mutex::new(()))
        .op_guard("acquire", (), |mutex, ()| Some(Guard::new(mutex.lock())));
    holds(test.spec(Builtin::mutex()));
}

#[test]
fn spin_read_write_lock() {
    let lock = Lock::new(|| spin::RwLock::new(0))
        .lock(|lock| Guard::write(lock.write()))
        .read(|lock| Guard::read(lock.read()));
    holds(lock.test());
}

#[test]
fn spin_once() {
    let once = OnceCell::new(spin::Once::<u64>::new)
        .get_or_init(|once, init| *once.call_once(init))
        .get_or_fail(|once| once.try_call_once(|| Err(())).copied());
    holds(once.test());
}

#[test]
fn once_cell() {
    let cell = OnceCell::new(once_cell::sync::OnceCell::<Counted>::new)
        .get(|cell| cell.get().cloned())
        .set(|cell, item| cell.set(item))
        .get_or_init(|cell, init| cell.get_or_init(init).clone())
        .get_or_fail(|cell| cell.get_or_try_init(|| Err(())).cloned())
        .wait(|cell| cell.wait().clone());
    holds(cell.test());
}

#[test]
fn dashmap() {
    let map = Map::new(DashMap::<u64, Counted>::new)
        .insert(|map, key, item| map.insert(key, item))
        .get(|map, key| map.get(&key).map(|item| item.clone()))
        .remove(|map, key| map.remove(&key).map(|(_, item)| item));
    holds(map.test());
}

#[test]
fn crossbeam_deque() {
    let deque = Deque::lifo(Worker::<u64>::new_lifo, Worker::stealer)
        .push(|worker, item| worker.push(item))
        .pop(|worker| worker.pop())
        .steal(|it| {
            repeat_with(|| it.steal())
                .find(|it| !it.is_retry())?
                .success()
        });
    holds(deque.test());
}

#[test]
fn seg_queue() {
    let test = Test::new(crossbeam_queue::SegQueue::new)
        .op("push", Fresh, |queue, item| queue.push(item))
        .op("pop", (), |queue, ()| queue.pop())
        .op("len", (), |queue, ()| queue.len())
        .spec_from(VecDeque::<u64>::new(), |queue, call| match call.op() {
            "push" => {
                queue.push_back(call.argument());
                None
            }
            "pop" => queue.pop_front(),
            _ => Some(queue.len() as u64),
        });
    holds(test);
}

/// A receive stops at the first slot that is claimed and not yet filled.
#[test]
fn tachyonix_is_empty_beside_an_item() {
    let test = Channel::bounded(2, tachyonix::channel::<Counted>)
        .try_send(|sender, item| sender.try_send(item))
        .send_async(async |sender, item| sender.send(item).await)
        .try_recv(|receiver| receiver.try_recv())
        .recv_async(async |receiver| receiver.recv().await)
        .clone_senders()
        .test();
    let report = test.run(Controlled::new());
    let summary = report.witness().map_or("", |witness| witness.summary());
    assert!(summary.contains("explains try_recv() -> null"), "{report}");

    // Its receiver takes a lock of async-event, whose `lib.rs` must not pass for tachyonix's.
    let report = test.run(lariat::Starve::new(lariat::Property::LockFree));
    let summary = report.witness().map_or("", |witness| witness.summary());
    assert!(summary.contains(" at async-event-"), "{report}");
    holds(test.may_fail_in_race("try_recv", ()));
}
