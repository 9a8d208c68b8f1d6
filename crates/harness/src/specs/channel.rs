//! Channels: a queue between senders and receivers, which closes when either side is gone.

use std::collections::VecDeque;
use std::marker::PhantomData;

use serde_json::Value;

use super::results::{CLOSED, Item, Received, Sent, fresh, unknown, verb};
use crate::describe::{Request, Role, Test};

pub(super) const SENDER: &str = "sender";
pub(super) const RECEIVER: &str = "receiver";
/// The weight of a send or receive. A drop or close has 1, since little happens after it.
pub(super) const USUAL: u32 = 4;

/// The ends that no thread has taken. They stay open.
pub(super) type Ends<S, R> = (Option<S>, Option<R>);

/// A test of a channel of items `I`, with senders `S` and receivers `R`.
///
/// Items arrive in the order of their sends. A send fails once every receiver is gone. A receive
/// fails once every sender is gone and the channel is empty. Threads drop their handles at any time.
///
/// The operations have the names of these methods, and `drop_sender`, `drop_receiver`,
/// `clone_sender` and `clone_receiver`. A send is recorded as `true`, `false` for "full", or
/// `"closed"`; a receive as its item, null for "empty", or `"closed"`.
#[must_use]
pub struct Channel<S, R, I> {
    pub(super) test: Test<Ends<S, R>>,
    pub(super) senders: Role<Ends<S, R>, S>,
    pub(super) receivers: Role<Ends<S, R>, R>,
    capacity: Option<usize>,
    item: PhantomData<fn(I)>,
}

impl<S: Send + 'static, R: Send + 'static, I: Item> Channel<S, R, I> {
    /// A channel that is never full.
    pub fn unbounded(make: impl Fn() -> (S, R) + Send + Sync + 'static) -> Self {
        let ends = move || {
            let (sender, receiver) = make();
            (Some(sender), Some(receiver))
        };
        Self {
            test: Test::new(ends),
            senders: Role::taking(SENDER, |ends: &mut Ends<S, R>| &mut ends.0),
            receivers: Role::taking(RECEIVER, |ends: &mut Ends<S, R>| &mut ends.1),
            capacity: None,
            item: PhantomData,
        }
    }

    /// A channel with room for `capacity` items, which `make` is given. It must be at least 1.
    pub fn bounded(
        capacity: usize,
        make: impl Fn(usize) -> (S, R) + Send + Sync + 'static,
    ) -> Self {
        Self {
            capacity: Some(capacity),
            ..Self::unbounded(move || make(capacity))
        }
    }

    fn sending<O: Sent>(
        mut self,
        name: &str,
        waits: bool,
        run: impl Fn(&mut S, I) -> O + Send + Sync + 'static,
    ) -> Self {
        let run = move |sender: &mut S, item| run(sender, item).record(waits);
        self.senders = self.senders.op(name, fresh(), run).last(|op| {
            (op.weight, op.waits_for_peer) = (USUAL, waits);
        });
        self
    }

    fn receiving<O: Received<I>>(
        mut self,
        name: &str,
        waits: bool,
        run: impl Fn(&mut R) -> O + Send + Sync + 'static,
    ) -> Self {
        let run = move |receiver: &mut R, ()| run(receiver).record(waits);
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
    pub fn try_send<O: Sent>(self, run: impl Fn(&mut S, I) -> O + Send + Sync + 'static) -> Self {
        self.sending("try_send", false, run)
    }

    /// An async send. If it is cancelled, its item arrives once or never.
    pub fn send_async<O: Sent>(
        mut self,
        run: impl AsyncFn(&mut S, I) -> O + Send + Sync + 'static,
    ) -> Self {
        let run = async move |sender: &mut S, item| run(sender, item).await.record(true);
        self.senders = self
            .senders
            .op_async("send_async", fresh(), run)
            .last(|op| {
                (op.weight, op.waits_for_peer) = (USUAL, true);
            });
        self
    }

    /// A receive that waits while the channel is empty.
    pub fn recv<O: Received<I>>(self, run: impl Fn(&mut R) -> O + Send + Sync + 'static) -> Self {
        self.receiving("recv", true, run)
    }

    /// A receive that fails when the channel is empty, at once or after a timeout.
    pub fn try_recv<O: Received<I>>(
        self,
        run: impl Fn(&mut R) -> O + Send + Sync + 'static,
    ) -> Self {
        self.receiving("try_recv", false, run)
    }

    /// An async receive. If it is cancelled, it must not take an item.
    pub fn recv_async<O: Received<I>>(
        mut self,
        run: impl AsyncFn(&mut R) -> O + Send + Sync + 'static,
    ) -> Self {
        let run = async move |receiver: &mut R, ()| run(receiver).await.record(true);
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
        self.finish(false)
    }

    /// If it `is_one_shot`, a send uses up its sender.
    pub(super) fn finish(self, is_one_shot: bool) -> Test<Ends<S, R>> {
        let capacity = self.capacity;
        let mut test = (self.test)
            .role(self.senders.op_drop("drop_sender"))
            .role(self.receivers.op_drop("drop_receiver"))
            .spec_from(State::default(), move |state, call| {
                state.apply(call, capacity, is_one_shot)
            });
        test.plan.capacity = capacity;
        if capacity == Some(0) {
            let cause = "without a buffer, a send and a receive take effect together, which the \
                         channel's spec cannot say; give it a capacity of at least 1";
            test.plan.mistake = Some(cause.to_owned());
        }
        test
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct State {
    items: VecDeque<u64>,
    /// Clones less drops.
    senders: isize,
    receivers: isize,
    is_closed: bool,
}

impl State {
    fn apply(&mut self, call: Request<'_>, capacity: Option<usize>, is_one_shot: bool) -> Value {
        // An end that no thread has is still there.
        let are_gone = |role, change: isize| call.handles(role).max(1) as isize + change <= 0;
        let (verb, waits) = verb(call);
        match verb {
            "send" => {
                self.senders -= isize::from(is_one_shot);
                if self.is_closed || are_gone(RECEIVER, self.receivers) {
                    return CLOSED.into();
                }
                let has_room = capacity.is_none_or(|capacity| self.items.len() < capacity);
                call.wait_if(waits && !has_room);
                self.items.extend(has_room.then(|| call.argument::<u64>()));
                return has_room.into();
            }
            "recv" => {
                if self.items.is_empty() && (self.is_closed || are_gone(SENDER, self.senders)) {
                    return CLOSED.into();
                }
                call.wait_if(waits && self.items.is_empty());
                return self.items.pop_front().into();
            }
            "len" => return self.items.len().into(),
            "is_empty" => return self.items.is_empty().into(),
            "close" => self.is_closed = true,
            "clone_sender" => self.senders += 1,
            "drop_sender" => self.senders -= 1,
            "clone_receiver" => self.receivers += 1,
            "drop_receiver" => self.receivers -= 1,
            _ => unknown(call),
        }
        Value::Null
    }
}
