//! Each ready test passes a correct structure, and catches broken ones.

use std::collections::{BTreeMap, VecDeque};
use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Poll, Waker};

use lariat_harness::Violation::{Deadlock, NotLinearizable};
use lariat_harness::ready::{
    Channel, Deque, Guard, Lock, Map, OnceCell, OneShot, Permit, Semaphore, queue,
};
use lariat_harness::{Shuttle, Test, Threads};
use lariat_sync::{Condvar, Mutex, RwLock};

use crate::{assert_unknown, catches, passes};

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    /// The last sender's drop wakes nobody.
    SilentDrop,
    /// A receive wakes no blocked sender.
    SilentReceive,
    /// A future keeps the first waker that it was given.
    StaleWaker,
    /// A future takes its item one poll before it hands it over.
    EagerFuture,
    /// A future takes any second poll for a wake.
    TrustsPolls,
    OneTooMany,
}

#[derive(Default)]
struct Inner {
    items: VecDeque<u64>,
    /// The number of senders, and of receivers.
    ends: [usize; 2],
    wakers: Vec<Waker>,
}

struct Pipe {
    inner: Mutex<Inner>,
    changed: Condvar,
    capacity: usize,
    flaw: Flaw,
}

struct End(Arc<Pipe>, usize);

fn pipe(capacity: usize, flaw: Flaw) -> (End, End) {
    let inner = Inner {
        ends: [1, 1],
        ..Inner::default()
    };
    let pipe = Arc::new(Pipe {
        inner: Mutex::new(inner),
        changed: Condvar::new(),
        capacity: capacity + usize::from(flaw == Flaw::OneTooMany),
        flaw,
    });
    (End(Arc::clone(&pipe), 0), End(pipe, 1))
}

impl End {
    fn notify(&self, inner: &mut Inner) {
        self.0.changed.notify_all();
        inner.wakers.drain(..).for_each(Waker::wake);
    }

    fn send(&self, item: u64, waits: bool) -> Result<(), &'static str> {
        let is_full = |it: &mut Inner| it.items.len() == self.0.capacity && it.ends[1] > 0;
        let inner = self.0.inner.lock().unwrap();
        let mut inner = (self.0.changed.wait_while(inner, |it| waits && is_full(it))).unwrap();
        if is_full(&mut inner) {
            return Err("full");
        } else if inner.ends[1] == 0 {
            return Err("closed");
        }
        inner.items.push_back(item);
        self.notify(&mut inner);
        Ok(())
    }

    fn take(&self, inner: &mut Inner) -> Result<u64, &'static str> {
        let cause = if inner.ends[0] == 0 {
            "closed"
        } else {
            "empty"
        };
        let item = inner.items.pop_front().ok_or(cause)?;
        if self.0.flaw != Flaw::SilentReceive {
            self.notify(inner);
        }
        Ok(item)
    }

    fn recv(&self, waits: bool) -> Result<u64, &'static str> {
        let is_empty = |it: &mut Inner| waits && it.items.is_empty() && it.ends[0] > 0;
        let inner = self.0.inner.lock().unwrap();
        self.take(&mut self.0.changed.wait_while(inner, is_empty).unwrap())
    }

    async fn recv_async(&self) -> Option<u64> {
        let (mut polls, mut taken, mut first_waker) = (0, None, None);
        poll_fn(|context| {
            polls += 1;
            if taken.is_some() {
                return Poll::Ready(taken);
            }
            let mut inner = self.0.inner.lock().unwrap();
            match (self.take(&mut inner), self.0.flaw) {
                (Ok(item), Flaw::EagerFuture) => {
                    taken = Some(item);
                    context.waker().wake_by_ref();
                }
                (Err("empty"), Flaw::TrustsPolls) if polls > 1 => return Poll::Ready(None),
                (Err("empty"), Flaw::StaleWaker) => {
                    let waker = first_waker.get_or_insert_with(|| context.waker().clone());
                    inner.wakers.push(waker.clone());
                }
                (Err("empty"), _) => inner.wakers.push(context.waker().clone()),
                (result, _) => return Poll::Ready(result.ok()),
            }
            Poll::Pending
        })
        .await
    }
}

impl Clone for End {
    fn clone(&self) -> Self {
        self.0.inner.lock().unwrap().ends[self.1] += 1;
        Self(Arc::clone(&self.0), self.1)
    }
}

impl Drop for End {
    fn drop(&mut self) {
        let mut inner = self.0.inner.lock().unwrap();
        inner.ends[self.1] -= 1;
        if inner.ends[self.1] == 0 && (self.1, self.0.flaw) != (0, Flaw::SilentDrop) {
            self.notify(&mut inner);
        }
    }
}

fn channel(flaw: Flaw) -> Test<impl Sized> {
    Channel::bounded(2, move |capacity| pipe(capacity, flaw))
        .send(|end, item| end.send(item, true))
        .try_send(|end, item| end.send(item, false))
        .recv(|end| end.recv(true))
        .try_recv(|end| end.recv(false))
        .recv_async(async |end| end.recv_async().await)
        .clone_senders()
        .clone_receivers()
        .test()
}

#[test]
fn a_channel() {
    passes(channel(Flaw::None));
    crate::assert_no_alarm(&channel(Flaw::None).scenarios(20).run(Threads::new()));
    catches(channel(Flaw::SilentDrop), Deadlock, "lost wake-up");
    catches(channel(Flaw::SilentReceive), Deadlock, "leaves send");
    catches(channel(Flaw::OneTooMany), NotLinearizable, "send");
}

#[test]
fn a_channels_futures() {
    catches(channel(Flaw::StaleWaker), Deadlock, "swap");
    catches(channel(Flaw::EagerFuture), NotLinearizable, "(cancelled)");
    catches(channel(Flaw::TrustsPolls), NotLinearizable, "closed");
}

#[test]
fn mistakes_with_a_channel_are_named() {
    let run = |scenario| {
        channel(Flaw::None)
            .scenario(scenario)
            .run(Shuttle::random())
    };
    assert_unknown(&run("drop_sender send | recv"), "handle that is gone");
    assert_unknown(&run("send | recv_async(\"soon\")"), "cancel-woken");
    let vague = Channel::<_, _, u64>::unbounded(|| pipe(9, Flaw::None))
        .try_recv(|end| end.recv(false).map_err(drop));
    assert_unknown(&vague.test().run(Shuttle::random()), "does not say");
    let named_after_the_call = Channel::<_, _, u64>::unbounded(|| pipe(9, Flaw::None))
        .try_recv(|end| end.recv(false).map_err(|_| "RecvTimeoutError(..)"));
    let report = named_after_the_call.test().run(Shuttle::random());
    assert_unknown(&report, "does not say");
}

#[test]
fn a_try_that_cannot_say_closed_is_not_asked_to() {
    let vague = |flaw| {
        Channel::bounded(2, move |capacity| pipe(capacity, flaw))
            .try_send(|end, item| end.send(item, false).is_ok())
            .try_recv(|end| end.recv(false).ok())
            .test()
    };
    passes(vague(Flaw::None));
    catches(vague(Flaw::OneTooMany), NotLinearizable, "try_send");
}

#[test]
fn ok_none_means_what_the_error_on_a_new_channel_does_not() {
    let channel = |empty: Result<Option<u64>, &'static str>, closed| {
        Channel::unbounded(|| pipe(usize::MAX, Flaw::None))
            .send(|end, item| end.send(item, true))
            .try_recv(move |end| match end.recv(false) {
                Ok(item) => Ok(Some(item)),
                Err("empty") => empty,
                Err(_) => closed,
            })
            .test()
    };
    passes(channel(Ok(None), Err("Canceled")));
    passes(channel(Err("TryRecvError"), Ok(None)));
    catches(channel(Ok(None), Ok(None)), NotLinearizable, "closed");
    catches(
        channel(Err("Empty"), Err("Empty")),
        NotLinearizable,
        "closed",
    );
    catches(channel(Err("Closed"), Ok(None)), NotLinearizable, "closed");
}

#[test]
fn a_queue() {
    let test = |pop: fn(&mut VecDeque<u64>) -> Option<u64>| {
        let push = |it: &Mutex<VecDeque<u64>>, item| it.lock().unwrap().push_back(item);
        queue(Mutex::default, push, move |it| pop(&mut it.lock().unwrap()))
    };
    passes(test(VecDeque::pop_front));
    catches(test(VecDeque::pop_back), NotLinearizable, "pop");
}

#[test]
fn a_one_shot() {
    let one_shot = |flaw| {
        OneShot::new(move || pipe(1, flaw))
            .send(|end, item| end.send(item, false))
            .recv(|end| end.recv(true))
            .try_recv(|end| end.recv(false))
            .recv_async(async |end| end.recv_async().await)
            .test()
    };
    passes(one_shot(Flaw::None));
    catches(one_shot(Flaw::SilentDrop), Deadlock, "drop_sender");
    catches(one_shot(Flaw::EagerFuture), NotLinearizable, "cancel");
}

/// A semaphore that may wake its waiters only when the count leaves zero, and then only one.
struct Counter {
    free: Mutex<usize>,
    freed: Condvar,
    is_lazy: bool,
}

struct Taken<'a>(&'a Counter);

impl Counter {
    fn new(free: usize, is_lazy: bool) -> Self {
        Self {
            free: Mutex::new(free),
            freed: Condvar::new(),
            is_lazy,
        }
    }

    fn take(&self) -> Taken<'_> {
        let free = self.free.lock().unwrap();
        *self.freed.wait_while(free, |free| *free == 0).unwrap() -= 1;
        Taken(self)
    }
}

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        let mut free = self.0.free.lock().unwrap();
        *free += 1;
        if *free == 1 || !self.0.is_lazy {
            self.0.freed.notify_one();
        }
    }
}

#[test]
fn a_semaphore() {
    let semaphore = |extra, is_lazy| {
        Semaphore::new(2, move |free| Counter::new(free + extra, is_lazy))
            .acquire(|counter| Permit::new(counter.take()))
            .test()
    };
    passes(semaphore(0, false));
    catches(semaphore(0, true), Deadlock, "lost wake-up");
    catches(semaphore(1, false), NotLinearizable, "acquire");
}

#[test]
fn a_mutex() {
    let mutex = |holders| {
        Lock::new(move || Counter::new(holders, false))
            .lock(|counter| Guard::new(counter.take()))
            .test()
    };
    passes(mutex(1));
    catches(mutex(2), NotLinearizable, "lock");
    catches(mutex(0), Deadlock, "lock");
}

#[test]
fn a_read_write_lock() {
    let readers = || {
        Lock::new(|| RwLock::new(0))
            .read(|lock| Guard::read(lock.read().unwrap()))
            .try_read(|lock| lock.try_read().ok().map(Guard::read))
            .lock(|lock| Guard::write(lock.write().unwrap()))
    };
    let sound = readers().try_lock(|lock| lock.try_write().ok().map(Guard::write));
    passes(sound.test());
    let only_shares = readers().try_lock(|lock| lock.try_read().ok().map(Guard::read));
    catches(only_shares.test(), NotLinearizable, "try_lock");
    let always_fails = readers().try_lock(|_| None);
    catches(always_fails.test(), NotLinearizable, "try_lock");
}

#[test]
fn a_map() {
    let map = |is_atomic: bool| {
        Map::new(Mutex::<BTreeMap<u64, u64>>::default)
            .insert(move |map, key, item| {
                let old = map.lock().unwrap().get(&key).copied();
                let replaced = map.lock().unwrap().insert(key, item);
                if is_atomic { replaced } else { old }
            })
            .get_or_insert(|map, key, item| *map.lock().unwrap().entry(key).or_insert(item))
            .get(|map, key| map.lock().unwrap().get(&key).copied())
            .remove(|map, key| map.lock().unwrap().remove(&key))
            .contains_key(|map, key| map.lock().unwrap().contains_key(&key))
            .len(|map| map.lock().unwrap().len())
            .test()
    };
    passes(map(true));
    catches(map(false), NotLinearizable, "insert");
}

#[test]
fn a_deque() {
    let deque = |steal: fn(&mut VecDeque<u64>) -> Option<u64>| {
        Deque::lifo(Arc::<Mutex<VecDeque<u64>>>::default, Arc::clone)
            .push(|deque, item| deque.lock().unwrap().push_back(item))
            .pop(|deque| deque.lock().unwrap().pop_back())
            .steal(move |deque| steal(&mut deque.lock().unwrap()))
            .test()
    };
    passes(deque(VecDeque::pop_front));
    catches(deque(VecDeque::pop_back), NotLinearizable, "steal");
}

#[test]
fn a_once_cell() {
    let cell = |looks_again: bool| {
        OnceCell::new(Mutex::<Option<u64>>::default)
            .get(|cell| *cell.lock().unwrap())
            .get_or_insert(move |cell, item| {
                let seen = *cell.lock().unwrap();
                seen.unwrap_or_else(|| match (cell.lock().unwrap(), looks_again) {
                    (mut cell, true) => *cell.get_or_insert(item),
                    (mut cell, false) => *cell.insert(item),
                })
            })
            .test()
    };
    passes(cell(true));
    catches(cell(false), NotLinearizable, "get_or_insert");
}

#[test]
fn only_one_initialiser_of_a_once_cell_runs() {
    let cell = || OnceCell::new(Mutex::<Option<u64>>::default);
    let locks = cell().get_or_init(|cell, init| *cell.lock().unwrap().get_or_insert_with(init));
    passes(locks.test());
    let races = cell().get_or_init(|cell, init| {
        let seen = *cell.lock().unwrap();
        let item = seen.unwrap_or_else(init);
        *cell.lock().unwrap().get_or_insert(item)
    });
    catches(races.test(), NotLinearizable, "initialised");
    let races = cell().get_or_init_async(async |cell, init| {
        let seen = *cell.lock().unwrap();
        let item = match seen {
            Some(item) => item,
            None => init.await,
        };
        *cell.lock().unwrap().get_or_insert(item)
    });
    catches(races.test(), NotLinearizable, "initialised");
}
