//! Locks and cells.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, OnceLock, RwLock};

use arc_swap::ArcSwapOption;
use lariat::ready::{Guard, Lock, Permit, Semaphore};
use lariat::{Builtin, Fresh, Role, Test};

pub fn std_mutex() -> Test<Mutex<VecDeque<u64>>> {
    Test::new(Mutex::<VecDeque<u64>>::default)
        .op("push", Fresh, |queue, item| {
            queue.lock().unwrap().push_back(item)
        })
        .op("pop", (), |queue, ()| queue.lock().unwrap().pop_front())
        .spec(Builtin::queue())
}

/// A register with these two operations.
pub fn register<T: Send + Sync + 'static>(
    make: fn() -> T,
    write: fn(&T, u64),
    read: fn(&T) -> Option<u64>,
) -> Test<T> {
    Test::new(make)
        .op("write", Fresh, write)
        .op("read", (), move |register, ()| read(register))
        .spec(Builtin::register())
}

pub fn std_rwlock() -> Test<RwLock<Option<u64>>> {
    register(
        RwLock::default,
        |lock, item| *lock.write().unwrap() = Some(item),
        |lock| *lock.read().unwrap(),
    )
}

pub fn parking_lot_rwlock() -> Test<parking_lot::RwLock<Option<u64>>> {
    register(
        Default::default,
        |lock, item| *lock.write() = Some(item),
        |lock| *lock.read(),
    )
}

pub fn arc_swap() -> Test<ArcSwapOption<u64>> {
    register(
        ArcSwapOption::empty,
        |cell, item| cell.store(Some(Arc::new(item))),
        |cell| cell.load().as_deref().copied(),
    )
}

pub fn std_condvar() -> Test<(Mutex<VecDeque<u64>>, Condvar)> {
    Test::new(<(Mutex<VecDeque<u64>>, Condvar)>::default)
        .op("push", Fresh, |(queue, filled), item| {
            queue.lock().unwrap().push_back(item);
            filled.notify_one();
        })
        .op("pop", (), |(queue, filled), ()| {
            let queue = filled.wait_while(queue.lock().unwrap(), |queue| queue.is_empty());
            queue.unwrap().pop_front()
        })
        .may_wait("pop")
        .spec(Builtin::queue())
}

type ParkingQueue = (parking_lot::Mutex<VecDeque<u64>>, parking_lot::Condvar);

pub fn parking_lot_condvar() -> Test<ParkingQueue> {
    Test::new(ParkingQueue::default)
        .op("push", Fresh, |(queue, filled), item| {
            queue.lock().push_back(item);
            filled.notify_one();
        })
        .op("pop", (), |(queue, filled), ()| {
            let mut queue = queue.lock();
            filled.wait_while(&mut queue, |queue| queue.is_empty());
            queue.pop_front()
        })
        .may_wait("pop")
        .spec(Builtin::queue())
}

/// A cell that keeps the first item that it is given.
pub fn once<T: Send + Sync + 'static>(
    make: fn() -> T,
    init: fn(&T, u64) -> u64,
    get: fn(&T) -> Option<u64>,
) -> Test<T> {
    Test::new(make)
        .op("init", Fresh, init)
        .op("get", (), move |cell, ()| get(cell))
        .spec_from(None::<u64>, |cell, call| match call.op() {
            "init" => Some(*cell.get_or_insert(call.argument())),
            _ => *cell,
        })
}

pub fn std_once_lock() -> Test<OnceLock<u64>> {
    once(
        OnceLock::new,
        |cell, item| *cell.get_or_init(|| item),
        |cell| cell.get().copied(),
    )
}

pub fn once_cell() -> Test<once_cell::sync::OnceCell<u64>> {
    once(
        Default::default,
        |cell, item| *cell.get_or_init(|| item),
        |cell| cell.get().copied(),
    )
}

/// A value of two words, so that it takes the sequence lock.
pub fn atomic_cell() -> Test<crossbeam_utils::atomic::AtomicCell<Option<u64>>> {
    register(
        Default::default,
        |cell, item| cell.store(Some(item)),
        |cell| cell.load(),
    )
}

pub fn sharded_lock() -> Test<crossbeam_utils::sync::ShardedLock<Option<u64>>> {
    register(
        Default::default,
        |lock, item| *lock.write().unwrap() = Some(item),
        |lock| *lock.read().unwrap(),
    )
}

pub fn spin_mutex() -> Test<spin::Mutex<Option<u64>>> {
    register(
        Default::default,
        |lock, item| *lock.lock() = Some(item),
        |lock| *lock.lock(),
    )
}

pub fn async_lock() -> Test<async_lock::RwLock<Option<u64>>> {
    register(
        Default::default,
        |lock, item| *lock.write_blocking() = Some(item),
        |lock| *lock.read_blocking(),
    )
}

pub fn async_lock_semaphore() -> Test<async_lock::Semaphore> {
    Semaphore::new(1, async_lock::Semaphore::new)
        .acquire_async(async |it| Permit::new(it.acquire().await))
        .test()
}

pub fn tokio_semaphore() -> Test<tokio::sync::Semaphore> {
    Semaphore::new(1, tokio::sync::Semaphore::new)
        .acquire_async(async |it| Permit::new(it.acquire().await.unwrap()))
        .test()
}

pub fn tokio_rwlock() -> Test<tokio::sync::RwLock<u64>> {
    Lock::new(|| tokio::sync::RwLock::new(0))
        .lock_async(async |lock| Guard::write(lock.write().await))
        .read_async(async |lock| Guard::read(lock.read().await))
        .test()
}

pub fn tokio_watch() -> Test<tokio::sync::watch::Sender<Option<u64>>> {
    register(
        Default::default,
        |watch, item| _ = watch.send_replace(Some(item)),
        |watch| *watch.borrow(),
    )
}

#[derive(Clone, Default)]
pub struct Latest(Option<u64>);

impl left_right::Absorb<u64> for Latest {
    fn absorb_first(&mut self, item: &mut u64, _: &Self) {
        self.0 = Some(*item);
    }

    fn sync_with(&mut self, first: &Self) {
        self.0 = first.0;
    }
}

pub fn left_right() -> Test<impl Sized> {
    type Pair = (
        Option<left_right::WriteHandle<Latest, u64>>,
        left_right::ReadHandle<Latest>,
    );
    let writer = Role::new("writer", |pair: &mut Pair| pair.0.take().unwrap())
        .at_most(1)
        .op("write", Fresh, |writer, item| {
            _ = writer.append(item).publish()
        });
    let reader =
        Role::new("reader", |pair: &mut Pair| pair.1.clone())
            .op("read", (), |reader, ()| reader.enter().unwrap().0);
    let make = || {
        let (writer, reader) = left_right::new();
        (Some(writer), reader)
    };
    Test::new(make)
        .role(writer)
        .role(reader)
        .spec(Builtin::register())
}
