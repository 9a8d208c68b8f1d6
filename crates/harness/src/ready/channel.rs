//! Channels: a queue between senders and receivers, which closes when either side is gone.

use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use lariat_runtime::program::Uninterrupted;

use super::channel_spec::{ChannelSpec, RECEIVER, SENDER};
use super::results::{Failures, Item, Reading, Received, Sent, fresh};
use crate::describe::{Role, Test};

/// The weight of a send or receive. A drop or close has 1, since little happens after it.
pub(super) const USUAL: u32 = 4;

/// The ends that no thread has taken. They stay open.
pub(super) type Ends<S, R> = (Option<S>, Option<R>);

/// A test of a channel of items `I`, with senders `S` and receivers `R`.
///
/// Items arrive in the order of their sends. A send fails once every receiver is gone. A receive
/// fails once every sender is gone and the channel is empty. Threads drop their handles at any time.
/// A send may reserve its place before its item arrives, so the channel can be full to a sender
/// while it is still empty to a receiver. But once a send has returned, its item must be there.
///
/// The operations have the names of these methods, and `drop_sender`, `drop_receiver`,
/// `clone_sender` and `clone_receiver`. A send is recorded as `true`, `false` for "full", or
/// `"closed"`; a receive as its item, null for "empty", or `"closed"`.
#[must_use]
pub struct Channel<S, R, I> {
    make: Box<dyn Fn() -> (S, R) + Send + Sync>,
    pub(super) senders: Role<Ends<S, R>, S>,
    pub(super) receivers: Role<Ends<S, R>, R>,
    pub(super) spec: ChannelSpec,
    item: PhantomData<fn(I)>,
}

impl<S: Send + 'static, R: Send + 'static, I: Item> Channel<S, R, I> {
    /// A channel that is never full.
    pub fn unbounded(make: impl Fn() -> (S, R) + Send + Sync + 'static) -> Self {
        Self {
            make: Box::new(make),
            senders: Role::taking(SENDER, |ends: &mut Ends<S, R>| &mut ends.0),
            receivers: Role::taking(RECEIVER, |ends: &mut Ends<S, R>| &mut ends.1),
            spec: ChannelSpec::default(),
            item: PhantomData,
        }
    }

    /// A channel with room for `capacity` items, which `make` is given. With 0, an item passes only
    /// while its send and its receive are both under way.
    pub fn bounded(
        capacity: usize,
        make: impl Fn(usize) -> (S, R) + Send + Sync + 'static,
    ) -> Self {
        let mut channel = Self::unbounded(move || make(capacity));
        channel.spec.capacity = Some(capacity);
        channel
    }

    fn sending<O: Sent>(
        mut self,
        name: &str,
        waits: bool,
        run: impl Fn(&mut S, I) -> O + Send + Sync + 'static,
    ) -> Self {
        let run = move |sender: &mut S, item| run(sender, item).record(waits);
        let waits_for_room = waits && self.spec.capacity.is_some();
        self.senders = self.senders.op(name, fresh(), run).last(|op| {
            (op.weight, op.waits_for_peer) = (USUAL, waits_for_room);
        });
        self
    }

    fn receiving(
        mut self,
        name: &str,
        waits: bool,
        run: impl Fn(&mut R) -> serde_json::Value + Send + Sync + 'static,
    ) -> Self {
        let run = move |receiver: &mut R, ()| run(receiver);
        self.receivers = self.receivers.op(name, (), run).last(|op| {
            (op.weight, op.waits_for_peer, op.removes) = (USUAL, waits, true);
        });
        self
    }

    /// A send that waits while the channel is full.
    pub fn send<O: Sent>(self, run: impl Fn(&mut S, I) -> O + Send + Sync + 'static) -> Self {
        self.sending("send", true, run)
    }

    /// A send that fails when the channel is full, at once or after a timeout.
    pub fn try_send<O: Sent>(
        mut self,
        run: impl Fn(&mut S, I) -> O + Send + Sync + 'static,
    ) -> Self {
        (self.spec.vague).extend((O::FAILURES == Failures::Alike).then_some("try_send"));
        self.sending("try_send", false, run)
    }

    /// An async send. If it is cancelled, its item arrives once or never.
    pub fn send_async<O: Sent>(
        mut self,
        run: impl AsyncFn(&mut S, I) -> O + Send + Sync + 'static,
    ) -> Self {
        let run = async move |sender: &mut S, item| run(sender, item).await.record(true);
        let waits_for_room = self.spec.capacity.is_some();
        self.senders = self
            .senders
            .op_async("send_async", fresh(), run)
            .last(|op| {
                (op.weight, op.waits_for_peer) = (USUAL, waits_for_room);
            });
        self
    }

    /// A receive that waits while the channel is empty.
    pub fn recv<O: Received<I>>(self, run: impl Fn(&mut R) -> O + Send + Sync + 'static) -> Self {
        self.receiving("recv", true, move |it| run(it).record(Reading::Waits))
    }

    /// A receive that fails when the channel is empty, at once or after a timeout. If it may also
    /// say "empty" because another call is under way, allow that with
    /// `may_fail_in_race("try_recv", ())` on the test.
    pub fn try_recv<O: Received<I>>(
        mut self,
        run: impl Fn(&mut R) -> O + Send + Sync + 'static,
    ) -> Self {
        (self.spec.vague).extend((O::FAILURES == Failures::Alike).then_some("try_recv"));
        if O::FAILURES != Failures::ErrorOrNone {
            let run = move |it: &mut R| run(it).record(Reading::NoneIsEmpty);
            return self.receiving("try_recv", false, run);
        }
        // Each run first asks a spare channel how it says "empty". Only a run may call the structure.
        let (run, empty_is_error) = (Arc::new(run), Arc::new(AtomicBool::new(false)));
        let (make, ask, answer) = (self.make, Arc::clone(&run), Arc::clone(&empty_is_error));
        self.make = Box::new(move || {
            let (_sender, mut receiver) = make();
            let is_error = ask(&mut receiver).record(Reading::NoneIsClosed).is_null();
            answer.store(is_error, Relaxed);
            make()
        });
        self.receiving("try_recv", false, move |receiver| {
            let own_work = Uninterrupted::begin();
            let reading = match empty_is_error.load(Relaxed) {
                true => Reading::NoneIsClosed,
                false => Reading::NoneIsEmpty,
            };
            drop(own_work);
            run(receiver).record(reading)
        })
    }

    /// An async receive. If it is cancelled, it must not take an item.
    pub fn recv_async<O: Received<I>>(
        mut self,
        run: impl AsyncFn(&mut R) -> O + Send + Sync + 'static,
    ) -> Self {
        let run = async move |receiver: &mut R, ()| run(receiver).await.record(Reading::Waits);
        self.receivers = self.receivers.op_async("recv_async", (), run).last(|op| {
            (op.weight, op.waits_for_peer, op.removes) = (USUAL, true, true);
        });
        self
    }

    /// A receiver closes the channel. Sends then fail, and the items in it can still be received.
    pub fn close<O>(mut self, run: impl Fn(&mut R) -> O + Send + Sync + 'static) -> Self {
        self.receivers = (self.receivers).op("close", (), move |it, ()| drop(run(it)));
        self
    }

    /// A receiver asks how many items there are.
    pub fn len(mut self, run: impl Fn(&R) -> usize + Send + Sync + 'static) -> Self {
        self.receivers = self.receivers.op("len", (), move |it, ()| run(it));
        self
    }

    /// A receiver asks whether there are none.
    pub fn is_empty(mut self, run: impl Fn(&R) -> bool + Send + Sync + 'static) -> Self {
        self.receivers = self.receivers.op("is_empty", (), move |it, ()| run(it));
        self
    }

    /// Allows any number of senders, which threads may clone further. Otherwise there is one.
    pub fn clone_senders(mut self) -> Self
    where
        S: Clone,
    {
        self.senders = (self.senders.cloning(|ends| &mut ends.0)).op_clone("clone_sender");
        self
    }

    /// The same for receivers.
    pub fn clone_receivers(mut self) -> Self
    where
        R: Clone,
    {
        self.receivers = (self.receivers.cloning(|ends| &mut ends.1)).op_clone("clone_receiver");
        self
    }

    /// The test of these calls.
    pub fn test(self) -> Test<(Option<S>, Option<R>)> {
        let (make, spec) = (self.make, self.spec);
        let (capacity, stages) = (spec.capacity, spec.stages());
        let ends = move || {
            let (sender, receiver) = make();
            (Some(sender), Some(receiver))
        };
        let mut test = Test::new(ends)
            .role(self.senders.op_drop("drop_sender"))
            .role(self.receivers.op_drop("drop_receiver"))
            .spec_for_handles(move |handles| Arc::new(spec.for_handles(handles)));
        (test.plan.capacity, test.plan.stages) = (capacity, stages);
        test.plan.is_exact = true;
        test
    }
}
