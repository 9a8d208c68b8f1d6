//! Small faulty structures over `lariat::sync`. Released tokens name their steps, so they never change.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::mem::ManuallyDrop;
use std::task::Poll;

use lariat::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use lariat::sync::atomic::{AtomicBool, AtomicU64};
use lariat::sync::{Arc, Condvar, Mutex, RwLock, UnsafeCell};
use lariat::{Builtin, Fresh, Role, Test};

/// Lets go of its lock in the middle of a dequeue.
pub fn queue() -> Test<Mutex<VecDeque<u64>>> {
    Test::new(Mutex::<VecDeque<u64>>::default)
        .op("enqueue", Fresh, |queue, item| {
            queue.lock().unwrap().push_back(item)
        })
        .op("dequeue", (), |queue, ()| {
            let first = *queue.lock().unwrap().front()?;
            queue.lock().unwrap().pop_front();
            Some(first)
        })
        .spec(Builtin::queue())
}

/// Reads and writes under two guards, and so loses an update.
pub fn counter() -> Test<RwLock<u64>> {
    Test::new(RwLock::<u64>::default)
        .op("fetch-add", 1..3_u64, |count, step| {
            let old = *count.read().unwrap();
            *count.write().unwrap() = old + step;
            old
        })
        .spec(Builtin::counter())
}

/// Its consumer looks and waits under two guards, and so misses a notification.
pub fn channel() -> Test<Arc<(Mutex<VecDeque<u64>>, Condvar)>> {
    type Shared = Arc<(Mutex<VecDeque<u64>>, Condvar)>;
    let handle = |shared: &mut Shared| shared.clone();
    let producer = Role::new("producer", handle).op("enqueue", Fresh, |shared, item| {
        shared.0.lock().unwrap().push_back(item);
        shared.1.notify_one();
    });
    let consumer = Role::new("consumer", handle).op("dequeue", (), |shared, ()| {
        while shared.0.lock().unwrap().is_empty() {
            drop(shared.1.wait(shared.0.lock().unwrap()));
        }
        shared.0.lock().unwrap().pop_front()
    });
    Test::new(Shared::default)
        .role(producer)
        .role(consumer.at_most(1))
        .may_wait("dequeue")
        .spec(Builtin::queue())
}

#[derive(Default)]
pub struct SpinLocked(AtomicBool, UnsafeCell<u64>);

// SAFETY: the checkers run one thread at a time, and end a run at a race on the cell.
unsafe impl Sync for SpinLocked {}

/// A counter under a spin lock that is released with `Relaxed`.
pub fn spin_lock() -> Test<SpinLocked> {
    Test::new(SpinLocked::default)
        .op("fetch-add", 1..=1_u64, |SpinLocked(held, count), step| {
            while held.swap(true, Acquire) {}
            // SAFETY: as for `Sync`.
            let old = count.with_mut(|count| unsafe { count.replace(*count + step) });
            held.store(false, Relaxed);
            old
        })
        .spec(Builtin::counter())
}

/// Sets its flag before its value, and panics on seeing that.
pub fn flag() -> Test<(AtomicBool, AtomicU64)> {
    Test::new(<(AtomicBool, AtomicU64)>::default)
        .op("set", (), |(is_set, value), ()| {
            is_set.store(true, Release);
            value.fetch_add(1, SeqCst);
        })
        .op("get", (), |(is_set, value), ()| {
            assert!(!is_set.load(Acquire) || value.load(Acquire) > 0)
        })
        .unchecked("set")
        .unchecked("get")
}

/// Publishes a value with `Relaxed`, so that a reader can see the flag and the old value.
pub fn message() -> Test<(AtomicBool, AtomicU64)> {
    Test::new(<(AtomicBool, AtomicU64)>::default)
        .op("write", 1..=1_u64, |(is_set, value), new| {
            value.store(new, Relaxed);
            is_set.store(true, Relaxed);
        })
        .op("read", (), |(is_set, value), ()| {
            is_set.load(Relaxed).then(|| value.load(Relaxed))
        })
        .spec(Builtin::register())
}

/// Sets its own flag and reads the other's, with stores that can arrive after the call.
pub fn two_flags() -> Test<[AtomicBool; 2]> {
    Test::new(<[AtomicBool; 2]>::default)
        .op("set", 0..2_usize, |flags, own| {
            flags[own].store(true, Release)
        })
        .op("get", 0..2_usize, |flags, other| flags[other].load(Acquire))
        .spec_from([false; 2], |flags, call| {
            let index: usize = call.argument();
            flags[index] |= call.op() == "set";
            (call.op() == "get").then_some(flags[index])
        })
}

/// Forgets its item if the call is cancelled.
pub fn forgetful() -> Test<AtomicBool> {
    Test::new(AtomicBool::default)
        .op_async("send", Fresh.counted(), async |is_polled, item| {
            let item = ManuallyDrop::new(item);
            poll_fn(|context| {
                context.waker().wake_by_ref();
                match is_polled.swap(true, SeqCst) {
                    true => Poll::Ready(()),
                    false => Poll::Pending,
                }
            })
            .await;
            drop(ManuallyDrop::into_inner(item));
        })
        .unchecked("send")
}
