//! The lasso search on actors: two clients that ask a server for a lock, again and again.

use std::borrow::Cow;

use lariat_explore::{Property, find_actor_lasso};
use lariat_history::Budget;
use stateright::actor::{Actor, ActorModel, Id, LossyNetwork, Network, Out, model_timeout};

#[derive(Clone, Copy)]
enum Node {
    /// Grants every request, or only those of the first client.
    Server {
        is_partial: bool,
    },
    Client,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Message {
    Ask,
    Grant,
    Refuse,
}

impl Actor for Node {
    type Msg = Message;
    /// Whether it waits for a grant.
    type State = bool;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> bool {
        let is_client = matches!(self, Self::Client);
        if is_client {
            out.send(Id::from(0), Message::Ask);
        }
        is_client
    }

    fn on_msg(&self, _: Id, _: &mut Cow<bool>, from: Id, _: Message, out: &mut Out<Self>) {
        let answer = match self {
            Self::Client => Message::Ask,
            Self::Server { is_partial: true } if from != Id::from(1) => Message::Refuse,
            Self::Server { .. } => Message::Grant,
        };
        out.send(from, answer);
    }
}

fn holds(is_partial: bool, lossy: LossyNetwork, property: Property) -> bool {
    let model = ActorModel::new((), ())
        .actors([Node::Server { is_partial }, Node::Client, Node::Client])
        .init_network(Network::new_unordered_nonduplicating([]))
        .lossy_network(lossy);
    let (op, budget) = (|waits: &bool| waits.then_some(0), Budget::new());
    let completes = |_: &bool, message: &Message| *message == Message::Grant;
    let verdict = find_actor_lasso(&model, op, completes, property, &budget).unwrap();
    assert!(verdict.reason().is_none(), "{verdict}");
    verdict.holds()
}

#[test]
fn a_client_starves_only_if_the_server_or_the_network_lets_it() {
    assert!(holds(false, LossyNetwork::No, Property::StarvationFree));
    assert!(!holds(true, LossyNetwork::No, Property::StarvationFree));
    assert!(holds(true, LossyNetwork::No, Property::DeadlockFree));
    assert!(!holds(false, LossyNetwork::Yes, Property::DeadlockFree));
    assert!(!holds(false, LossyNetwork::No, Property::LockFree));
}

/// A server that refuses until its timer has gone off, or its client.
struct Sleepy {
    is_server: bool,
}

impl Actor for Sleepy {
    type Msg = Message;
    /// Whether it waits for a grant, and whether it is awake.
    type State = (bool, bool);
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> Self::State {
        match self.is_server {
            true => out.set_timer((), model_timeout()),
            false => out.send(Id::from(0), Message::Ask),
        }
        (!self.is_server, false)
    }

    fn on_timeout(&self, _: Id, state: &mut Cow<Self::State>, _: &(), _: &mut Out<Self>) {
        state.to_mut().1 = true;
    }

    fn on_msg(&self, _: Id, own: &mut Cow<Self::State>, from: Id, _: Message, out: &mut Out<Self>) {
        let answer = match **own {
            (true, _) => Message::Ask,
            (_, true) => Message::Grant,
            _ => Message::Refuse,
        };
        out.send(from, answer);
    }
}

#[test]
fn a_server_that_keeps_answering_need_never_get_to_its_timer() {
    let model = ActorModel::new((), ())
        .actors([true, false].map(|is_server| Sleepy { is_server }))
        .init_network(Network::new_unordered_nonduplicating([]));
    let op = |state: &(bool, bool)| state.0.then_some(0);
    let completes = |_: &_, message: &Message| *message == Message::Grant;
    let property = Property::StarvationFree;
    let verdict = find_actor_lasso(&model, op, completes, property, &Budget::new()).unwrap();
    assert_eq!(verdict.witness().map(|lasso| lasso.victim()), Some(1));
}
