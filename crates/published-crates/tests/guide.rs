//! The code of `docs/channels-and-locks.md` and `docs/instrumented.md`.

#![cfg(lariat)]

use lariat::{Counted, Property, Starve, Test, ready::Channel};

fn channel() -> Test<impl Sized> {
    Channel::bounded(2, flume::bounded::<Counted>)
        .send(|sender, item| sender.send(item))
        .try_send(|sender, item| sender.try_send(item))
        .send_async(async |sender, item| sender.send_async(item).await)
        .recv(|receiver| receiver.recv())
        .try_recv(|receiver| receiver.try_recv())
        .clone_senders()
        .clone_receivers()
        .test()
}

#[test]
fn flume_is_a_channel() {
    channel().assert();
}

#[test]
#[should_panic = "violated: starvation"]
fn a_stalled_thread_blocks_no_try_send() {
    let runner = Starve::new(Property::LockFree).op("try_send");
    channel().run(runner).assert();
}

use crossbeam_queue::SegQueue;

#[test]
fn seg_queue_is_a_queue() {
    lariat::ready::queue(SegQueue::<u64>::new, SegQueue::push, SegQueue::pop).assert();
}

use lariat::ready::Map;
#[test]
fn dashmap_is_a_map() {
    Map::new(dashmap::DashMap::<u64, u64>::new)
        .insert(|map, key, item| map.insert(key, item))
        .get(|map, key| map.get(&key).map(|item| *item))
        .remove(|map, key| map.remove(&key).map(|(_, item)| item))
        .test()
        .assert();
}

use lariat::ready::{Guard, Lock};

#[test]
fn parking_lot_is_a_lock() {
    Lock::new(|| parking_lot::RwLock::new(0))
        .lock(|lock| Guard::write(lock.write()))
        .try_lock(|lock| lock.try_write().map(Guard::write))
        .read(|lock| Guard::read(lock.read()))
        .try_read(|lock| lock.try_read().map(Guard::read))
        .test()
        .assert();
}

use std::sync::{Condvar, Mutex};

#[test]
fn a_gate_lets_everybody_through() {
    lariat::Test::new(<(Mutex<bool>, Condvar)>::default)
        .op("open", (), |(is_open, opened), ()| {
            *is_open.lock().unwrap() = true;
            opened.notify_all();
        })
        .op("pass", (), |(is_open, opened), ()| {
            drop(opened.wait_while(is_open.lock().unwrap(), |is_open| !*is_open));
        })
        .spec_from(false, |is_open, call| {
            *is_open |= call.op() == "open";
            call.wait_if(!*is_open);
        })
        .assert();
}

use lariat::ready::Permit;

#[test]
fn a_thread_releases_its_own_permit() {
    Test::new(|| tokio::sync::Semaphore::new(2))
        .op_permit_async("acquire", (), async |semaphore, ()| {
            semaphore.acquire().await.ok().map(Permit::new)
        })
        .identify_threads()
        .spec_from(Vec::new(), |holders, call| {
            if call.op() == "release" {
                let own = holders.iter().position(|it| *it == call.thread());
                _ = own.map(|own| holders.remove(own));
                return None;
            }
            call.wait_if(holders.len() == 2);
            holders.push(call.thread());
            Some(true)
        })
        .scenarios(20)
        .assert();
}

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

#[test]
#[should_panic = "observed, not proved"]
fn the_counter_is_wait_free() {
    Test::new(AtomicU64::default)
        .op("increment", (), |count, ()| {
            count.update(SeqCst, SeqCst, |old| old + 1)
        })
        .run(Starve::new(Property::WaitFree))
        .assert();
}

#[test]
fn the_pages_have_this_code() {
    let pages = [
        include_str!("../../../docs/channels-and-locks.md"),
        include_str!("../../../docs/instrumented.md"),
    ];
    for block in pages.concat().split("```rust\n").skip(1) {
        let code = block.split("```").next().unwrap();
        assert!(include_str!("guide.rs").contains(code), "{code}");
    }
}
