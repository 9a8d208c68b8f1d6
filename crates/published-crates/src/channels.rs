//! Channels, as queues.

use std::sync::mpsc;

use lariat::ready::{Channel, OneShot};
use lariat::{Builtin, Fresh, Role, Test};

use crate::queues::{CAPACITY, bounded};

type Crossbeam = (
    crossbeam_channel::Sender<u64>,
    crossbeam_channel::Receiver<u64>,
);

pub fn crossbeam_unbounded() -> Test<Crossbeam> {
    Test::new(crossbeam_channel::unbounded)
        .op("enqueue", Fresh, |(sender, _), item| {
            sender.send(item).unwrap()
        })
        .op("dequeue", (), |(_, receiver), ()| receiver.recv().unwrap())
        .may_wait("dequeue")
        .spec(Builtin::queue())
}

pub fn crossbeam_bounded() -> Test<Crossbeam> {
    Test::new(|| crossbeam_channel::bounded(CAPACITY))
        .op("enqueue", Fresh, |(sender, _), item| {
            sender.try_send(item).is_ok()
        })
        .op("dequeue", (), |(_, receiver), ()| receiver.try_recv().ok())
        .spec(bounded())
}

pub fn flume() -> Test<(flume::Sender<u64>, flume::Receiver<u64>)> {
    Test::new(flume::unbounded)
        .op("enqueue", Fresh, |(sender, _), item| {
            sender.send(item).unwrap()
        })
        .op("dequeue", (), |(_, receiver), ()| receiver.recv().unwrap())
        .may_wait("dequeue")
        .spec(Builtin::queue())
}

/// A channel with one receiver, which waits for an item.
pub fn single_receiver<S: Clone + Send + 'static, R: Send + 'static>(
    make: fn() -> (S, R),
    send: fn(&S, u64),
    receive: fn(&mut R) -> u64,
) -> Test<(S, Option<R>)> {
    let sender = Role::new("sender", |channel: &mut (S, Option<R>)| channel.0.clone()).op(
        "enqueue",
        Fresh,
        move |sender, item| send(sender, item),
    );
    let receiver = Role::new("receiver", |channel: &mut (S, Option<R>)| {
        channel.1.take().unwrap()
    })
    .at_most(1)
    .op("dequeue", (), move |receiver, ()| receive(receiver));
    let make = move || {
        let (sender, receiver) = make();
        (sender, Some(receiver))
    };
    Test::new(make)
        .role(sender)
        .role(receiver)
        .may_wait("dequeue")
        .spec(Builtin::queue())
}

pub fn std_mpsc() -> Test<impl Sized> {
    single_receiver(
        mpsc::channel,
        |sender, item| sender.send(item).unwrap(),
        |receiver| receiver.recv().unwrap(),
    )
}

pub fn tokio_mpsc() -> Test<impl Sized> {
    single_receiver(
        tokio::sync::mpsc::unbounded_channel,
        |sender, item| sender.send(item).unwrap(),
        |receiver| receiver.blocking_recv().unwrap(),
    )
}

pub fn kanal() -> Test<impl Sized> {
    single_receiver(
        kanal::unbounded,
        |sender, item| sender.send(item).unwrap(),
        |receiver| receiver.recv().unwrap(),
    )
}

pub fn async_channel() -> Test<impl Sized> {
    Test::new(async_channel::unbounded)
        .op("enqueue", Fresh, |(sender, _), item| {
            sender.send_blocking(item).unwrap()
        })
        .op("dequeue", (), |(_, receiver), ()| {
            receiver.recv_blocking().unwrap()
        })
        .may_wait("dequeue")
        .spec(Builtin::queue())
}

pub fn futures_mpsc() -> Test<impl Sized> {
    single_receiver(
        futures_channel::mpsc::unbounded,
        |sender, item| sender.unbounded_send(item).unwrap(),
        |receiver| {
            std::iter::repeat_with(|| receiver.try_recv().ok())
                .flatten()
                .next()
                .unwrap()
        },
    )
}

/// With no buffer, an item passes from one thread's stack to another's, unless time runs out.
pub fn crossbeam_rendezvous() -> Test<impl Sized> {
    let patience = std::time::Duration::from_millis(1);
    Channel::bounded(0, crossbeam_channel::bounded::<u64>)
        .try_send(move |sender, item| {
            sender
                .send_timeout(item, patience)
                .map_err(|it| it.to_string())
        })
        .try_recv(move |receiver| receiver.recv_timeout(patience))
        .clone_senders()
        .clone_receivers()
        .test()
}

pub fn async_channel_bounded() -> Test<impl Sized> {
    Channel::bounded(2, async_channel::bounded::<u64>)
        .try_send(|sender, item| sender.try_send(item))
        .try_recv(|receiver| receiver.try_recv())
        .clone_senders()
        .clone_receivers()
        .test()
}

pub fn tokio_bounded() -> Test<impl Sized> {
    Channel::bounded(2, tokio::sync::mpsc::channel::<u64>)
        .try_send(|sender, item| sender.try_send(item))
        .try_recv(|receiver| receiver.try_recv())
        .clone_senders()
        .test()
}

pub fn tokio_oneshot() -> Test<impl Sized> {
    OneShot::new(tokio::sync::oneshot::channel::<u64>)
        .send(|sender, item| sender.send(item))
        .try_recv(|receiver| receiver.try_recv())
        .test()
}

pub fn futures_oneshot() -> Test<impl Sized> {
    OneShot::new(futures_channel::oneshot::channel::<u64>)
        .send(|sender, item| sender.send(item))
        .try_recv(|receiver| receiver.try_recv())
        .test()
}
