//! One-shot channels: a channel whose send uses up the sender.

use super::channel::{Channel, USUAL};
use super::results::{Item, Reading, Received, Sent, fresh};
use crate::describe::{Test, polling};

/// A test of a channel for one item `I`, with a sender `S` and a receiver `R`.
///
/// Results are those of a [`Channel`]. Either end may be dropped at any time. A receiver that has
/// been given its item, or told that none will come, is not asked again.
#[must_use]
pub struct OneShot<S, R, I>(Channel<S, R, I>);

impl<S: Send + 'static, R: Send + 'static, I: Item> OneShot<S, R, I> {
    /// A test of the pairs that `make` returns.
    pub fn new(make: impl Fn() -> (S, R) + Send + Sync + 'static) -> Self {
        Self(Channel::unbounded(make))
    }

    /// The send, which fails if the receiver is gone.
    pub fn send<O: Sent>(mut self, run: impl Fn(S, I) -> O + Send + Sync + 'static) -> Self {
        let run = move |sender, item| run(sender, item).record(true);
        let senders = self.0.senders.op_consume("send", fresh(), run);
        self.0.senders = senders.last(|op| op.weight = USUAL);
        self
    }

    /// A receive that waits, and uses up the receiver.
    pub fn recv<O: Received<I>>(mut self, run: impl Fn(R) -> O + Send + Sync + 'static) -> Self {
        let run = move |receiver, ()| run(receiver).record(Reading::Waits);
        self.0.receivers = self.0.receivers.op_consume("recv", (), run).last(|op| {
            (op.weight, op.waits_for_peer, op.removes) = (USUAL, true, true);
        });
        self
    }

    /// A receive that does not wait.
    pub fn try_recv<O: Received<I>>(
        self,
        run: impl Fn(&mut R) -> O + Send + Sync + 'static,
    ) -> Self {
        Self(self.0.try_recv(run)).ends_receiver()
    }

    /// An async receive, such as `async |receiver| receiver.await`. If it is cancelled, the receiver
    /// lives on.
    pub fn recv_async<O: Received<I>>(
        self,
        run: impl AsyncFn(&mut R) -> O + Send + Sync + 'static,
    ) -> Self {
        Self(self.0.recv_async(run)).ends_receiver()
    }

    /// The receiver refuses an item that has not been sent yet.
    pub fn close<O>(self, run: impl Fn(&mut R) -> O + Send + Sync + 'static) -> Self {
        Self(self.0.close(run))
    }

    /// A future may panic if it is polled after its end.
    fn ends_receiver(mut self) -> Self {
        let is_over =
            |result: &serde_json::Value| !result.is_null() && result != polling::CANCELLED;
        self.0.receivers = self.0.receivers.dropping_when(is_over);
        self
    }

    /// The test of these calls.
    pub fn test(mut self) -> Test<(Option<S>, Option<R>)> {
        self.0.spec.is_one_shot = true;
        self.0.test()
    }
}
