//! What a channel's calls do.
//!
//! A send may take two steps, as [`Stages`] says. With a buffer, it may reserve its place and fill it
//! later. Meanwhile the place counts against the capacity, and a channel that is closed does not yet
//! say so to a receiver. Without a buffer, it offers its item, and a receive takes that.

use std::collections::VecDeque;

use lariat_history::{Call, Spec};
use serde_json::Value;

use super::results::{CLOSED, unknown, verb};
use crate::describe::{Handles, Stage, Stages};

pub(super) const SENDER: &str = "sender";
pub(super) const RECEIVER: &str = "receiver";

#[derive(Clone, Default)]
pub(super) struct ChannelSpec {
    pub(super) capacity: Option<usize>,
    /// A send uses up its sender.
    pub(super) is_one_shot: bool,
    /// The operations whose results cannot tell "closed" from "full" or "empty".
    pub(super) vague: Vec<&'static str>,
    initial: State,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    items: VecDeque<u64>,
    senders: usize,
    receivers: usize,
    is_closed: bool,
    /// The places that sends have reserved.
    reserved: usize,
    /// One offer at a time is enough, since a send can put its own off until it is taken.
    offer: Option<u64>,
    /// The offers that have been taken, and whose sends have not finished.
    taken: Vec<u64>,
}

type Emit<'a> = &'a mut dyn FnMut(Value, State);

impl ChannelSpec {
    pub(super) fn for_handles(&self, handles: &Handles) -> Self {
        let threads = |role| handles.iter().find(|(name, _)| name == role);
        // An end that no thread has is still there.
        let ends = |role| threads(role).map_or(1, |(_, count)| 1.max(*count));
        let mut spec = self.clone();
        (spec.initial.senders, spec.initial.receivers) = (ends(SENDER), ends(RECEIVER));
        spec
    }

    pub(super) fn stages(&self) -> Stages {
        match self.capacity {
            _ if self.is_one_shot => Stages::None,
            Some(0) => Stages::Meeting,
            _ => Stages::Reserving,
        }
    }

    /// The result of a call that finds the channel closed. If it would wait, it gives `failure`.
    fn closed(&self, call: &Call, failure: Value) -> Value {
        match self.vague.contains(&call.f()) {
            true => failure,
            false => CLOSED.into(),
        }
    }

    fn send(&self, mut state: State, call: &Call, waits: bool, emit: Emit<'_>) {
        let item = call.value().as_u64().expect("an item is a number");
        let is_closed = state.is_closed || state.receivers == 0;
        let used = state.items.len() + state.reserved;
        let has_room = self.capacity.is_none_or(|capacity| used < capacity);
        match (Stage::read(call), self.stages() == Stages::Meeting) {
            (Stage::Whole, _) => {
                state.senders -= usize::from(self.is_one_shot && state.senders > 0)
            }
            (Stage::Begin, false) if !is_closed && has_room => {
                state.reserved += 1;
                return emit(Value::Null, state);
            }
            (Stage::Begin, true) if !is_closed && state.offer.is_none() => {
                state.offer = Some(item);
                return emit(Value::Null, state);
            }
            (Stage::Begin, _) => return,
            (stage, false) => {
                state.reserved -= 1;
                if is_closed || stage == Stage::Cancel {
                    emit(self.closed(call, false.into()), state.clone());
                }
                if stage == Stage::Finish {
                    state.items.push_back(item);
                    emit(true.into(), state);
                }
                return;
            }
            (stage, true) => {
                if let Some(place) = state.taken.iter().position(|taken| *taken == item) {
                    state.taken.remove(place);
                    return emit(true.into(), state);
                }
                state.offer = None;
                if stage == Stage::Cancel {
                    return emit(Value::Null, state);
                }
            }
        }
        if is_closed {
            emit(self.closed(call, false.into()), state);
        } else if has_room || !waits {
            state.items.extend(has_room.then_some(item));
            emit(has_room.into(), state);
        }
    }

    fn receive(&self, mut state: State, call: &Call, waits: bool, emit: Emit<'_>) {
        let offer = state.offer.take();
        state.taken.extend(offer);
        match state.items.pop_front().or(offer) {
            Some(item) => emit(item.into(), state),
            None if (state.is_closed || state.senders == 0) && state.reserved == 0 => {
                emit(self.closed(call, Value::Null), state)
            }
            None if waits => {}
            None => emit(Value::Null, state),
        }
    }
}

impl Spec for ChannelSpec {
    type Op = Call;
    type Ret = Value;
    type State = State;

    fn initial(&self) -> State {
        self.initial.clone()
    }

    fn outcomes(&self, state: &State, call: &Call, emit: Emit<'_>) {
        let (verb, waits) = verb(call.f());
        if verb != "send" && Stage::read(call) != Stage::Whole {
            return;
        }
        let (mut state, mut result) = (state.clone(), Value::Null);
        match verb {
            "send" => return self.send(state, call, waits, emit),
            "recv" => return self.receive(state, call, waits, emit),
            "len" => result = state.items.len().into(),
            "is_empty" => result = state.items.is_empty().into(),
            "close" => state.is_closed = true,
            "clone_sender" => state.senders += 1,
            "drop_sender" => state.senders = state.senders.saturating_sub(1),
            "clone_receiver" => state.receivers += 1,
            "drop_receiver" => state.receivers = state.receivers.saturating_sub(1),
            _ => unknown(call.f()),
        }
        emit(result, state);
    }

    fn waits(&self, state: &State, call: &Call, waiting: &[Call]) -> bool {
        let peer = match verb(call.f()) {
            ("send", true) => ("recv", true),
            ("recv", true) => ("send", true),
            _ => return false,
        };
        let has_peer = waiting.iter().any(|other| verb(other.f()) == peer);
        let mut can_go_on = has_peer && self.stages() == Stages::Meeting;
        self.outcomes(state, call, &mut |_, _| can_go_on = true);
        !can_go_on
    }

    fn describe_op(&self, call: &Call) -> String {
        call.to_string()
    }

    fn describe_result(&self, result: &Value) -> String {
        result.to_string()
    }
}
