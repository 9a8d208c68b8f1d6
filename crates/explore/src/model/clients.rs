//! Who calls what.

use lariat_memory::machine::{Kind, Word};
use lariat_memory::{Arg, OpType};

use super::cursor::Choices;
use super::state::Process;
use super::{Model, State};
use crate::concrete::{Client, Words};

/// The processes of a model. Operation types are given by index.
#[derive(Clone, Debug)]
pub(crate) enum Clients {
    /// Each process calls any of its types, for ever. A supplier is one more process, the last.
    Forever {
        types: Vec<Vec<usize>>,
        supply: Option<Supply>,
    },
    /// Any thread calls any type, up to a total for each.
    Any { threads: usize, calls: Vec<u8> },
    /// Each thread makes these calls.
    Scripts(Vec<Vec<usize>>),
}

/// The operation types that put an item in and take one out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Supply {
    pub(crate) add: usize,
    pub(crate) remove: usize,
    /// Whether, once it has started, nobody else moves while the structure is low.
    pub(crate) is_prompt: bool,
}

/// What can happen in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Action {
    Start {
        process: usize,
        kind: usize,
    },
    Continue {
        process: usize,
    },
    /// A whole operation of the supplier.
    Supply,
    /// Empties the structure, to see whether the right items are left. It has no successor.
    Drain,
}

/// A drain takes out every item or, without a removal, calls each type without arguments once.
pub(super) fn drain_types(operations: &[OpType]) -> Vec<usize> {
    match operations
        .iter()
        .position(|operation| operation.is_removal())
    {
        Some(removal) => vec![removal],
        None => (0..operations.len())
            .filter(|kind| operations[*kind].args().is_empty())
            .collect(),
    }
}

impl Clients {
    pub(crate) fn processes(&self) -> usize {
        match self {
            Self::Forever { types, supply } => types.len() + usize::from(supply.is_some()),
            Self::Any { threads, .. } => *threads,
            Self::Scripts(scripts) => scripts.len(),
        }
    }

    /// Whether two processes can be swapped.
    pub(super) fn are_alike(&self, first: usize, second: usize) -> bool {
        match self {
            Self::Forever { types: own, .. } | Self::Scripts(own) => {
                own.get(first) == own.get(second)
            }
            Self::Any { .. } => true,
        }
    }

    /// Whether the clients call this type themselves, apart from a drain or a supply.
    pub(crate) fn call(&self, kind: usize) -> bool {
        match self {
            Self::Forever { types: own, .. } | Self::Scripts(own) => {
                own.iter().any(|own| own.contains(&kind))
            }
            Self::Any { calls, .. } => calls[kind] > 0,
        }
    }

    /// Whether they call any type that takes this argument.
    pub(crate) fn pass(&self, operations: &[OpType], argument: Arg) -> bool {
        (0..operations.len())
            .any(|kind| self.call(kind) && operations[kind].args().contains(&argument))
    }

    /// Every type whose code runs.
    pub(super) fn used(&self, operations: &[OpType]) -> Vec<usize> {
        let others = match self {
            Self::Forever { supply, .. } => supply
                .iter()
                .flat_map(|supply| [supply.add, supply.remove])
                .collect(),
            _ => drain_types(operations),
        };
        (0..operations.len())
            .filter(|kind| self.call(*kind) || others.contains(kind))
            .collect()
    }
}

impl Model {
    /// Lists what can happen in a state.
    pub(crate) fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        actions.clear();
        for (process, own) in state.processes.iter().enumerate() {
            if !own.is_idle() {
                actions.push(Action::Continue { process });
                continue;
            }
            let mut offer = |kind: usize| {
                if !(state.handles.is_empty()
                    && self.operations[kind].args().contains(&Arg::Handle))
                {
                    actions.push(Action::Start { process, kind });
                }
            };
            match &self.setting.clients {
                Clients::Forever { types, .. } => match types.get(process) {
                    Some(own) => own.iter().copied().for_each(offer),
                    None => actions.insert(0, Action::Supply),
                },
                Clients::Scripts(scripts) => {
                    scripts[process]
                        .get(usize::from(own.history))
                        .copied()
                        .into_iter()
                        .for_each(offer);
                }
                Clients::Any { calls, .. } => {
                    for (kind, allowed) in calls.iter().enumerate() {
                        if state.ledger.calls[kind] < *allowed
                            && self.may_take_role(state, process, kind)
                        {
                            offer(kind);
                        }
                    }
                }
            }
        }
        if self.setting.checks_spec && state.pending() == 0 {
            actions.push(Action::Drain);
        }
    }

    pub(super) fn may_take_role(&self, state: &State, process: usize, kind: usize) -> bool {
        let has_role = |process: usize| match &self.setting.clients {
            Clients::Forever { types: own, .. } | Clients::Scripts(own) => {
                own.get(process).is_some_and(|own| own.contains(&kind))
            }
            Clients::Any { .. } => state.processes[process].history >> kind & 1 == 1,
        };
        self.role_limits[kind].is_none_or(|limit| {
            has_role(process)
                || (0..state.processes.len())
                    .filter(|other| has_role(*other))
                    .count()
                    < limit
        })
    }

    /// Whether a finite client has made and finished all its calls, but for those that may wait.
    pub(super) fn has_finished(&self, state: &State) -> bool {
        let is_done = |own: &Process| own.is_idle() || self.waits[usize::from(own.kind)];
        let has_called_all = match &self.setting.clients {
            Clients::Forever { .. } => false,
            Clients::Any { calls, .. } => (0..calls.len())
                .all(|kind| self.waits[kind] || state.ledger.calls[kind] == calls[kind]),
            Clients::Scripts(scripts) => {
                scripts.iter().zip(&state.processes).all(|(script, own)| {
                    script[usize::from(own.history)..]
                        .iter()
                        .all(|kind| self.waits[*kind])
                })
            }
        };
        has_called_all && state.processes.iter().all(is_done)
    }

    pub(super) fn count_call(&self, state: &mut State, process: usize, kind: usize) {
        match self.setting.clients {
            Clients::Forever { .. } => {}
            Clients::Scripts(_) => state.processes[process].history += 1,
            Clients::Any { .. } => {
                state.ledger.calls[kind] += 1;
                state.processes[process].history |=
                    u8::from(self.role_limits[kind].is_some()) << kind;
            }
        }
    }

    /// Makes a call's arguments as [`Client::invocation`] does, and returns how a history shows
    /// them.
    pub(super) fn arguments(
        &self,
        state: &mut State,
        process: usize,
        kind: usize,
        choices: &mut Choices,
        given: &mut Vec<Word>,
    ) -> Words {
        given.clear();
        let mut shown = Words::new();
        for argument in self.operations[kind].args() {
            let word = match argument {
                Arg::Handle => {
                    let pair = &state.handles[2 * choices.pick(state.handles.len() / 2)..];
                    shown.push(pair[0]);
                    given.push(pair[1]);
                    continue;
                }
                Arg::OneOf(numbers) => Word::plain(numbers[choices.pick(numbers.len())].into()),
                Arg::Process => Word::plain(process as u64),
                _ => {
                    let item = self.bring_item(state, choices);
                    if !shown
                        .iter()
                        .zip(self.operations[kind].args())
                        .any(|(_, earlier)| *earlier == Arg::Item)
                    {
                        state.processes[process].item = item;
                    }
                    Word::new(Kind::Item, item, 0)
                }
            };
            shown.push(word);
            given.push(word);
        }
        shown
    }

    /// The choices that [`arguments`](Self::arguments) has just made, without those of items.
    pub(super) fn picks(&self, kind: usize, choices: &Choices) -> Vec<usize> {
        let chosen = self.operations[kind]
            .args()
            .iter()
            .filter(|argument| match argument {
                Arg::Item => self.setting.items.repeat(),
                other => **other != Arg::Process,
            });
        let picks = chosen
            .zip(choices.picks())
            .filter(|(argument, _)| **argument != Arg::Item);
        picks.map(|(_, pick)| pick).collect()
    }

    /// Offers a handle to later calls. Processes that run for ever get only the latest.
    pub(super) fn remember_handle(&self, state: &mut State, item: Word, handle: Word) {
        if self.setting.clients.pass(self.operations, Arg::Handle) {
            state.publish(handle);
            state.handles.splice(..0, [item, handle]);
            state.handles.truncate(
                2 * if self.runs_for_ever() {
                    1
                } else {
                    Client::HANDLES
                },
            );
        }
    }
}
