//! The lasso search on a stateright `ActorModel`, with each actor as a process.
//!
//! Two things set actors apart from processes that share memory. A client often sends its next
//! request in the step that takes the reply, so the wrapper adds a step between the two operations.
//! And a server is in no operation, yet a fair schedule has to let it answer. So its answer counts as
//! a step of the client, and a further added step counts for the server.

use std::fmt::Debug;
use std::hash::Hash;

use lariat_history::{Budget, Verdict};
use lariat_progress::{Error, Property};
use stateright::Model;
use stateright::actor::{Actor, ActorModel, ActorModelAction, ActorModelState, Envelope};

use super::labelled::{Labelled, Lasso, search};

type Action<A> = ActorModelAction<<A as Actor>::Msg, <A as Actor>::Timer, <A as Actor>::Random>;

/// Decides a progress condition for actors.
///
/// `op` gives the type of the operation that an actor is in, or `None`, as for a server. An
/// operation completes when that changes, or when the actor takes a message that `completes` it.
///
/// Under the two fair conditions, an actor that has a message or a timer keeps taking steps, and a
/// request of a pending client to a server is delivered or lost in the end. Other messages, and
/// timers, may be overtaken for ever, and a lossy network may lose every one.
///
/// # Errors
/// If there are no actors or more than 12, or if they may crash.
#[allow(clippy::type_complexity)]
pub fn find_actor_lasso<A, C, H>(
    model: &ActorModel<A, C, H>,
    op: impl Fn(&A::State) -> Option<u8>,
    completes: impl Fn(&A::State, &A::Msg) -> bool,
    property: Property,
    budget: &Budget,
) -> Result<Verdict<Lasso<ActorModelState<A, H>, Action<A>>>, Error>
where
    A: Actor<Msg: Ord, Timer: Ord, State: Eq>,
    H: Clone + Debug + Eq + Hash,
{
    if model.max_crashes > 0 {
        return Err(Error::Usage(
            "actors that crash have no progress verdict; set `max_crashes` to 0".into(),
        ));
    }
    let actors = Actors {
        model,
        op: &op,
        completes: &completes,
        is_fair: property.is_fair(),
    };
    let is_due = |(_, action): &(usize, Option<Action<A>>)| {
        !matches!(action, Some(ActorModelAction::Drop(_)))
    };
    let verdict = search(&actors, is_due, property, budget)?;
    Ok(verdict.map(|lasso| lasso.unwrapped(|(state, _)| state, |(_, action)| action)))
}

#[allow(clippy::type_complexity)]
struct Actors<'a, A: Actor<Msg: Ord, Timer: Ord>, C, H: Clone + Debug + Hash> {
    model: &'a ActorModel<A, C, H>,
    op: &'a dyn Fn(&A::State) -> Option<u8>,
    completes: &'a dyn Fn(&A::State, &A::Msg) -> bool,
    is_fair: bool,
}

/// A bit for each actor that has an added step to take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct AddedSteps {
    /// It has completed an operation, and is about to be in its next.
    between: u16,
    /// It has served a client. Without a step of its own for that, a fair schedule would also have
    /// to let it take its other messages and timers, and so miss what starves while those wait.
    served: u16,
}

/// The actor that an action is for, and the sender if it is about a message.
fn parties<A: Actor>(action: &Action<A>) -> (usize, Option<usize>) {
    use ActorModelAction::{Crash, Deliver, Drop, Recover, SelectRandom, Timeout};
    match action {
        Deliver { src, dst, .. } | Drop(Envelope { src, dst, .. }) => {
            ((*dst).into(), Some((*src).into()))
        }
        Timeout(actor, _) | Crash(actor) | Recover(actor) | SelectRandom { actor, .. } => {
            ((*actor).into(), None)
        }
    }
}

impl<A: Actor<Msg: Ord, Timer: Ord>, C, H: Clone + Debug + Hash> Model for Actors<'_, A, C, H> {
    type State = (ActorModelState<A, H>, AddedSteps);
    /// The process, and its action; `None` is an added step.
    type Action = (usize, Option<Action<A>>);

    fn init_states(&self) -> Vec<Self::State> {
        self.model
            .init_states()
            .into_iter()
            .map(|state| (state, AddedSteps::default()))
            .collect()
    }

    fn actions(&self, whole @ (state, added): &Self::State, actions: &mut Vec<Self::Action>) {
        let is_between = |actor: &usize| added.between >> actor & 1 == 1;
        actions.extend(
            (0..self.processes())
                .filter(|actor| (added.between | added.served) >> actor & 1 == 1)
                .map(|actor| (actor, None)),
        );
        let mut own = Vec::new();
        self.model.actions(state, &mut own);
        for action in own {
            let (actor, sender) = parties::<A>(&action);
            if actor >= self.processes() || is_between(&actor) {
                continue;
            }
            // Counting a request as its client's step keeps it from being overtaken for ever.
            let is_pending =
                |sender: &usize| *sender < self.processes() && self.op(whole, *sender).is_some();
            let is_idle =
                |state: &ActorModelState<A, H>| (self.op)(&state.actor_states[actor]).is_none();
            let serves = |_: &usize| {
                self.is_fair
                    && is_idle(state)
                    && self
                        .model
                        .next_state(state, action.clone())
                        .is_some_and(|next| is_idle(&next))
            };
            let process = sender.filter(is_pending).filter(serves).unwrap_or(actor);
            actions.push((process, Some(action)));
        }
    }

    fn next_state(
        &self,
        (state, added): &Self::State,
        (process, action): Self::Action,
    ) -> Option<Self::State> {
        let mut added = *added;
        let Some(action) = action else {
            added.between &= !(1 << process);
            added.served &= !(1 << process);
            return Some((state.clone(), added));
        };
        let (actor, _) = parties::<A>(&action);
        let own = &state.actor_states[actor];
        let completes =
            matches!(&action, ActorModelAction::Deliver { msg, .. } if (self.completes)(own, msg));
        let next = self.model.next_state(state, action)?;
        let types = (self.op)(own).zip((self.op)(&next.actor_states[actor]));
        let goes_on = types.is_some_and(|(before, after)| completes || before != after);
        added.between |= u16::from(goes_on) << actor;
        added.served |= u16::from(process != actor) << actor;
        Some((next, added))
    }

    fn within_boundary(&self, (state, _): &Self::State) -> bool {
        Model::within_boundary(self.model, state)
    }
}

impl<A: Actor<Msg: Ord, Timer: Ord>, C, H: Clone + Debug + Hash> Labelled for Actors<'_, A, C, H> {
    fn processes(&self) -> usize {
        self.model.actors.len()
    }

    fn process(&self, (process, _): &Self::Action) -> usize {
        *process
    }

    fn op(&self, (state, added): &Self::State, process: usize) -> Option<u8> {
        (self.op)(&state.actor_states[process]).filter(|_| added.between >> process & 1 == 0)
    }
}
