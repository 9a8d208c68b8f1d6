//! Locks and cells.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, OnceLock, RwLock};

use arc_swap::ArcSwapOption;
use lariat::{Builtin, Fresh, Test};

pub fn std_mutex() -> Test<Mutex<VecDeque<u64>>> {
    Test::new(Mutex::<VecDeque<u64>>::default)
        .op("push", Fresh, |queue, item| queue.lock().unwrap().push_back(item))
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
    register(RwLock::default, |lock, item| *lock.write().unwrap() = Some(item), |lock| *lock.read().unwrap())
}

pub fn parking_lot_rwlock() -> Test<parking_lot::RwLock<Option<u64>>> {
    register(Default::default, |lock, item| *lock.write() = Some(item), |lock| *lock.read())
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
pub fn once<T: Send + Sync + 'static>(make: fn() -> T, init: fn(&T, u64) -> u64, get: fn(&T) -> Option<u64>) -> Test<T> {
    Test::new(make)
        .op("init", Fresh, init)
        .op("get", (), move |cell, ()| get(cell))
        .spec_from(None::<u64>, |cell, call| match call.op() {
            "init" => Some(*cell.get_or_insert(call.argument())),
            _ => *cell,
        })
}

pub fn std_once_lock() -> Test<OnceLock<u64>> {
    once(OnceLock::new, |cell, item| *cell.get_or_init(|| item), |cell| cell.get().copied())
}
