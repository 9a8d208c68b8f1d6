//! Channels, as queues.

use std::sync::mpsc;

use lariat::{Builtin, Fresh, Role, Test};

use crate::queues::{CAPACITY, bounded};

type Crossbeam = (crossbeam_channel::Sender<u64>, crossbeam_channel::Receiver<u64>);

pub fn crossbeam_unbounded() -> Test<Crossbeam> {
    Test::new(crossbeam_channel::unbounded)
        .op("enqueue", Fresh, |(sender, _), item| sender.send(item).unwrap())
        .op("dequeue", (), |(_, receiver), ()| receiver.recv().unwrap())
        .may_wait("dequeue")
        .spec(Builtin::queue())
}

pub fn crossbeam_bounded() -> Test<Crossbeam> {
    Test::new(|| crossbeam_channel::bounded(CAPACITY))
        .op("enqueue", Fresh, |(sender, _), item| sender.try_send(item).is_ok())
        .op("dequeue", (), |(_, receiver), ()| receiver.try_recv().ok())
        .spec(bounded())
}

pub fn flume() -> Test<(flume::Sender<u64>, flume::Receiver<u64>)> {
    Test::new(flume::unbounded)
        .op("enqueue", Fresh, |(sender, _), item| sender.send(item).unwrap())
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
    let sender = Role::new("sender", |channel: &mut (S, Option<R>)| channel.0.clone())
        .op("enqueue", Fresh, move |sender, item| send(sender, item));
    let receiver = Role::new("receiver", |channel: &mut (S, Option<R>)| channel.1.take().unwrap())
        .at_most(1)
        .op("dequeue", (), move |receiver, ()| receive(receiver));
    let make = move || {
        let (sender, receiver) = make();
        (sender, Some(receiver))
    };
    Test::new(make).role(sender).role(receiver).may_wait("dequeue").spec(Builtin::queue())
}

pub fn std_mpsc() -> Test<impl Sized> {
    single_receiver(mpsc::channel, |sender, item| sender.send(item).unwrap(), |receiver| receiver.recv().unwrap())
}

pub fn tokio_mpsc() -> Test<impl Sized> {
    single_receiver(
        tokio::sync::mpsc::unbounded_channel,
        |sender, item| sender.send(item).unwrap(),
        |receiver| receiver.blocking_recv().unwrap(),
    )
}
