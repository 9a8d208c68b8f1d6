//! Channels whose sends take two steps: those that reserve a place, and those without a buffer.

use std::collections::VecDeque;
use std::sync::Arc;

use lariat_harness::Violation::{Deadlock, NotLinearizable};
use lariat_harness::ready::Channel;
use lariat_harness::{Shuttle, Test, Threads};
use lariat_sync::{Condvar, Mutex, MutexGuard};

use crate::{assert_no_alarm, catches, failure, passes};

#[derive(Default)]
struct Inner {
    items: VecDeque<u64>,
    /// The places that are reserved or filled.
    used: usize,
    /// How many items have been received.
    received: usize,
}

#[derive(Default)]
struct Pipe(Mutex<Inner>, Condvar);

impl Pipe {
    fn when(&self, is_ready: impl Fn(&Inner) -> bool) -> MutexGuard<'_, Inner> {
        let inner = self.0.lock().unwrap();
        self.1.wait_while(inner, |it| !is_ready(it)).unwrap()
    }

    fn put(&self, mut inner: MutexGuard<'_, Inner>, item: u64) {
        inner.items.push_back(item);
        self.1.notify_all();
    }

    fn take(&self, waits: bool, wakes: bool) -> Option<u64> {
        let mut inner = self.when(|it| !waits || !it.items.is_empty());
        let item = inner.items.pop_front()?;
        (inner.used, inner.received) = (inner.used - 1, inner.received + 1);
        if wakes {
            self.1.notify_all();
        }
        Some(item)
    }
}

type Pipes = Channel<Arc<Pipe>, Arc<Pipe>, u64>;

fn pipes(capacity: usize, wakes: bool) -> Pipes {
    let ends = |_| {
        let pipe = Arc::<Pipe>::default();
        (Arc::clone(&pipe), pipe)
    };
    Pipes::bounded(capacity, ends)
        .recv(move |pipe| pipe.take(true, wakes))
        .try_recv(move |pipe| pipe.take(false, wakes))
        .clone_senders()
        .clone_receivers()
}

/// A pipe does not notice that its ends are gone.
fn always_open(channel: Pipes) -> Test<impl Sized> {
    let handles = [
        "drop_sender",
        "drop_receiver",
        "clone_sender",
        "clone_receiver",
    ];
    (handles.iter()).fold(channel.test(), |test, op| test.weight(op, 0))
}

/// If it `overbooks`, a `try_send` takes a place before it looks, and gives it back if there was none.
fn reserving(overbooks: bool) -> Test<impl Sized> {
    let channel = pipes(1, true).send(|pipe, item| {
        pipe.when(|it| it.used < 1).used += 1;
        pipe.put(pipe.when(|_| true), item);
        true
    });
    always_open(channel.try_send(move |pipe, item| {
        let mut inner = pipe.when(|_| true);
        let fits = inner.used < 1;
        inner.used += usize::from(fits || overbooks);
        drop(inner);
        if fits {
            pipe.put(pipe.when(|_| true), item);
        } else if overbooks {
            pipe.when(|_| true).used -= 1;
            pipe.1.notify_all();
        }
        fits
    }))
}

#[test]
fn a_reserved_place_may_make_an_empty_channel_full() {
    let test = reserving(false).scenario("; send | try_send | try_recv try_recv ;");
    let report = test.keep_histories(1000).run(Shuttle::dfs(2));
    report.assert();
    assert!(report.coverage().contains("may reserve"), "{report}");
    let is_full_and_then_empty = |history: &lariat_history::History<_, serde_json::Value>| {
        let returning = |result: serde_json::Value| {
            let operations = history.operations().iter();
            operations.filter(move |it| it.result() == Some(&result))
        };
        returning(false.into()).any(|full| {
            returning(().into())
                .filter(|empty| full.return_time() < Some(empty.call_time()))
                .count()
                == 2
        })
    };
    assert!(report.histories().iter().any(is_full_and_then_empty));
    passes(reserving(false));
}

#[test]
fn a_send_that_fails_has_reserved_nothing() {
    catches(reserving(true), NotLinearizable, "try_send");
}

/// A send puts its item in the one slot, and if it `waits`, stays until that has been received.
fn rendezvous(waits: bool, wakes: bool) -> Test<impl Sized> {
    always_open(pipes(0, wakes).send(move |pipe, item| {
        let mut inner = pipe.when(|it| it.used == 0);
        inner.used = 1;
        let turn = inner.received;
        pipe.put(inner, item);
        drop(pipe.when(|it| !waits || it.received > turn));
        true
    }))
}

#[test]
fn without_a_buffer_a_send_and_a_receive_meet() {
    passes(rendezvous(true, true));
    catches(rendezvous(false, true), NotLinearizable, "both under way");
    catches(rendezvous(true, false), Deadlock, "lost wake-up");
}

#[test]
fn a_send_and_a_receive_cannot_both_wait() {
    let apart = pipes(0, true).send(|pipe, _| pipe.when(|_| false).used == 0);
    let report = always_open(apart).scenario("; send | recv ;");
    failure(&report.run(Shuttle::random()), Deadlock);
}

#[test]
fn real_threads_get_scenarios_in_which_they_meet() {
    let channel = Channel::bounded(0, std::sync::mpsc::sync_channel::<u64>)
        .send(|sender, item| sender.send(item))
        .try_send(|sender, item| sender.try_send(item))
        .recv(|receiver| receiver.recv())
        .try_recv(|receiver| receiver.try_recv())
        .clone_senders();
    let test = channel.test().scenarios(40).keep_histories(200);
    let report = test.run(Threads::new().runs(20));
    assert_no_alarm(&report);
    assert!(!report.coverage().contains("cut short"), "{report}");
    let mut operations = report.histories().iter().flat_map(|it| it.operations());
    assert!(operations.any(|it| it.op().f() == "send" && it.result() == Some(&true.into())));
}
