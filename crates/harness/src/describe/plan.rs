//! A test with its types erased, as the runners see it.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use lariat_history::{Budget, Builtin};
use serde_json::Value;

use super::argument::Shape;
use super::counted::Flush;
use super::explanation::{Check, Handles};
use super::polling::OnSleep;
use super::states::{Stages, States};
use crate::support::{Error, text};

/// One thread's way into one object: it takes an operation's index and argument. `None` means
/// that the call could not be made, and is no part of the history.
pub(crate) type Handle = Box<dyn FnMut(usize, &Value, OnSleep<'_>) -> Option<Value> + Send>;

/// What is behind `Memory`, for an algorithm that is written against it. Other code ignores it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    /// Real atomics.
    Native,
    /// The machine that the runner has installed on this thread.
    #[cfg(any(feature = "shuttle", feature = "loom"))]
    Installed,
}

/// A fresh object.
pub(crate) struct Instance {
    pub(crate) handles: Vec<Handle>,
    /// The addresses of its own bytes, where they are known. The handles keep them alive.
    #[cfg_attr(not(any(feature = "shuttle", feature = "loom")), allow(dead_code))]
    pub(crate) object: Range<usize>,
}

/// Makes a fresh object, and a handle for each of the given roles.
pub(crate) type Build = Arc<dyn Fn(&[usize], Backend) -> Instance + Send + Sync>;

/// Says why a value is no argument of an operation.
pub(crate) type Validate = Arc<dyn Fn(&Value) -> Result<(), String> + Send + Sync>;

/// Gives the spec of a scenario with these handles.
pub(crate) type MakeStates = Arc<dyn Fn(&Handles) -> Box<dyn States> + Send + Sync>;

/// What an operation does to the handles and guards of its thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    None,
    Clones,
    Consumes,
    /// A thread holds one guard at a time, and releases it before the next phase: the prefix and
    /// suffix may run on another thread of the system.
    TakesGuard,
    /// It holds any number of permits, for as long as it likes.
    TakesPermit,
    Releases,
}

impl Effect {
    pub(crate) fn on_handles(self) -> isize {
        isize::from(self == Self::Clones) - isize::from(self == Self::Consumes)
    }
}

/// A result that a call may give whatever the spec says, and then has no effect.
#[derive(Clone)]
pub(crate) struct Spurious {
    pub(crate) result: Value,
    /// Only while another call is under way.
    pub(crate) needs_race: bool,
}

#[derive(Clone)]
pub(crate) struct Op {
    pub(crate) name: String,
    pub(crate) shape: Shape,
    pub(crate) validate: Validate,
    /// The role that may call it; without one, every thread may.
    pub(crate) role: Option<usize>,
    pub(crate) weight: u32,
    /// It takes an item out, so a suffix can drain with it.
    pub(crate) removes: bool,
    /// A built-in spec says that it takes one out, whether or not a suffix drains with it.
    pub(crate) takes_item: bool,
    /// The results with which it gives up, if it is meant to wait instead.
    pub(crate) refusals: Vec<Value>,
    /// It is entitled to wait for a frozen thread. If it also `removes`, it waits while the
    /// structure is empty, and scenarios bring it an item.
    pub(crate) waits: bool,
    /// The spec has it wait for another thread's call, so a check of progress sets `waits`.
    pub(crate) waits_for_peer: bool,
    /// Its argument ends with a script of polls.
    pub(crate) is_async: bool,
    pub(crate) effect: Effect,
    pub(crate) counts_items: bool,
    pub(crate) spurious: Vec<Spurious>,
    /// It belongs in the history.
    pub(crate) checked: bool,
}

impl Op {
    pub(crate) fn new(name: &str, shape: Shape, validate: Validate) -> Self {
        Self {
            name: name.to_owned(),
            shape,
            validate,
            role: None,
            weight: 1,
            removes: false,
            takes_item: false,
            refusals: Vec::new(),
            waits: false,
            waits_for_peer: false,
            is_async: false,
            effect: Effect::None,
            counts_items: false,
            spurious: Vec::new(),
            checked: true,
        }
    }

    /// A cancelled call hands nothing to its caller, so it must not have taken anything.
    pub(crate) fn may_act_when_cancelled(&self) -> bool {
        !self.removes && !self.takes_item && self.effect == Effect::None
    }
}

#[derive(Clone)]
pub(crate) struct RoleLimit {
    pub(crate) name: String,
    pub(crate) threads: usize,
}

/// The sizes of generated scenarios.
#[derive(Clone, Debug)]
pub(crate) struct Sizes {
    pub(crate) threads: RangeInclusive<usize>,
    pub(crate) calls: RangeInclusive<usize>,
    pub(crate) prefix: usize,
    /// The longest prefix that aims at an edge.
    pub(crate) edge_prefix: usize,
    /// The test has set no limit on prefixes, so they may be as long as an edge needs.
    pub(crate) has_usual_prefixes: bool,
    /// Whether a few scenarios have more than `calls`.
    pub(crate) mixes_long_runs: bool,
}

/// The largest capacity that prefixes fill unasked.
const MOST_FILLED: usize = 1024;

/// The role of threads that have only the operations open to all.
pub(crate) const NO_ROLE: usize = 0;

#[derive(Clone)]
pub(crate) struct Plan {
    pub(crate) ops: Vec<Op>,
    /// The first is `NO_ROLE`.
    pub(crate) roles: Vec<RoleLimit>,
    /// Sequences that a thread calls only as a whole, as with a lock. None begins another.
    pub(crate) rounds: Vec<Vec<usize>>,
    pub(crate) build: Build,
    pub(crate) check: Option<Check>,
    pub(crate) states: Option<MakeStates>,
    /// The runner asks who blocks or starves, and not for linearizability.
    pub(crate) asks_progress: bool,
    /// The spec might say that a call waits.
    pub(crate) spec_may_wait: bool,
    /// A run that stays blocked is judged by the spec, and is not a fault in itself.
    pub(crate) judges_blocked_runs: bool,
    /// Scenarios that can rightly block are generated, since the runner loses no time on them.
    pub(crate) generates_blocked_runs: bool,
    /// The spec is `Builtin::mutex`.
    pub(crate) is_mutex: bool,
    /// The test has asked for scenarios that end with guards held.
    pub(crate) keeps_guards: bool,
    /// The spec, if it is a built-in queue, stack or the like.
    pub(crate) collection: Option<Builtin>,
    /// The same if it has a capacity.
    pub(crate) bounded: Option<Builtin>,
    pub(crate) stages: Stages,
    /// The spec gets the calling thread as a call's key.
    pub(crate) names_threads: bool,
    /// How many items or permits there is room for, where that is known.
    pub(crate) capacity: Option<usize>,
    /// Frees what the structure has deferred.
    pub(crate) flush: Option<Flush>,
    /// Failures whose words contain one of these are set aside.
    pub(crate) known_faults: Vec<String>,
    /// The spec takes the first argument as a key.
    pub(crate) keyed: bool,
    /// The spec's results come from `json::exact` too, so `Some(())` and `None` can stay apart.
    pub(crate) is_exact: bool,
    /// The structure is ordinary Rust, not an algorithm over `Memory`.
    #[cfg_attr(not(any(feature = "shuttle", feature = "loom")), allow(dead_code))]
    pub(crate) is_native: bool,
    /// Set if the names of its types show state that a checker cannot see.
    pub(crate) unseen: Option<&'static str>,
    pub(crate) sizes: Sizes,
    /// The fixed scenarios, as the user wrote them.
    pub(crate) fixed: Vec<String>,
    /// How many scenarios to generate. Without a number, none if there are fixed ones, and
    /// otherwise as many as the runner likes.
    pub(crate) generated: Option<u64>,
    pub(crate) seed: u64,
    pub(crate) budget: Budget,
    /// How many passing histories the report keeps.
    pub(crate) keep: usize,
    /// A mistake in the description, which the builder could not return.
    pub(crate) mistake: Option<String>,
}

impl Plan {
    pub(crate) const MAX_THREADS: usize = 64;

    pub(crate) fn new(build: Build) -> Self {
        let open = RoleLimit {
            name: String::new(),
            threads: usize::MAX,
        };
        Self {
            ops: Vec::new(),
            roles: vec![open],
            rounds: Vec::new(),
            build,
            check: None,
            states: None,
            asks_progress: false,
            spec_may_wait: false,
            judges_blocked_runs: false,
            generates_blocked_runs: false,
            is_mutex: false,
            keeps_guards: false,
            collection: None,
            bounded: None,
            stages: Stages::None,
            names_threads: false,
            capacity: None,
            flush: None,
            known_faults: Vec::new(),
            keyed: false,
            is_exact: false,
            is_native: false,
            unseen: None,
            sizes: Sizes {
                threads: 2..=3,
                calls: 1..=3,
                prefix: 70,
                edge_prefix: 140,
                has_usual_prefixes: true,
                mixes_long_runs: true,
            },
            fixed: Vec::new(),
            generated: None,
            seed: 0,
            budget: Budget::new(),
            keep: 16,
            mistake: None,
        }
    }

    /// Looks at the name of the object's type or a handle's, which shows what is behind a pointer.
    pub(crate) fn note_type(&mut self, name: &str) {
        let parts = [
            "core::sync::atomic",
            "std::sync::",
            "parking_lot",
            "crossbeam",
        ];
        if parts.iter().any(|part| name.contains(part)) {
            self.unseen =
                Some("the object has atomics or locks from outside `lariat::sync`, unscheduled");
        }
    }

    /// Adapts the operations to the spec, and to whether the runner asks about progress.
    pub(crate) fn settle(&mut self, asks_progress: bool) {
        self.asks_progress = asks_progress;
        self.learn_from_collection();
        self.wait_by_bounded_spec();
        if self.sizes.has_usual_prefixes {
            self.sizes.edge_prefix += self.capacity.filter(|it| *it <= MOST_FILLED).unwrap_or(0);
        }
        self.judges_blocked_runs = self.spec_may_wait && !asks_progress;
        let pair = [["acquire", "lock"], ["release", "unlock"]].map(|names| {
            let is_it = |op: &Op| names.contains(&&*op.name) && op.role.is_none() && op.weight > 0;
            self.ops
                .iter()
                .position(|op| is_it(op) && matches!(op.shape, Shape::None))
        });
        if let ([Some(acquire), Some(release)], true) = (pair, self.is_mutex) {
            self.ops[acquire].effect = Effect::TakesGuard;
            self.ops[release].effect = Effect::Releases;
        }
        // There each thread repeats its calls for ever, so they must leave it as they found it.
        for op in self.ops.iter_mut().filter(|_| asks_progress) {
            op.waits |= op.waits_for_peer;
            match op.effect {
                Effect::TakesPermit => op.effect = Effect::TakesGuard,
                // A one-shot has no other way to send.
                Effect::Consumes if op.shape.brings_item() => {}
                Effect::Clones | Effect::Consumes => op.weight = 0,
                _ => {}
            }
        }
    }

    /// The operation that releases a guard.
    pub(crate) fn releasing(&self) -> Option<usize> {
        self.ops.iter().position(|op| op.effect == Effect::Releases)
    }

    /// Whether a scenario without a suffix may end with guards held. The spec has to know of each,
    /// and what `Builtin::mutex` acquires need not be a guard, which the harness could then drop.
    pub(crate) fn may_keep_guards(&self) -> bool {
        let is_known = |op: &Op| op.checked || op.effect != Effect::TakesGuard;
        self.keeps_guards
            && self.judges_blocked_runs
            && !self.is_mutex
            && self.ops.iter().all(is_known)
    }

    pub(crate) fn handles(&self, roles: &[usize]) -> Handles {
        let threads = |role| roles.iter().filter(|other| **other == role).count();
        let named = self.roles.iter().enumerate().skip(1);
        named
            .map(|(index, role)| (role.name.clone(), threads(index)))
            .collect()
    }

    /// The spec of a scenario with these roles.
    pub(crate) fn states(&self, roles: &[usize]) -> Option<Box<dyn States>> {
        Some(self.states.as_ref()?(&self.handles(roles)))
    }

    /// What a pass rests on because the test says so, in words.
    pub(crate) fn allowances(&self) -> impl Iterator<Item = String> {
        let reserving = (self.stages == Stages::Reserving)
            .then(|| "a send may reserve its place before its item arrives".to_owned());
        let spurious = self.ops.iter().flat_map(|op| {
            op.spurious.iter().map(|failure| {
                let when = if failure.needs_race {
                    "in any race"
                } else {
                    "at any time"
                };
                format!("{} may return {} {when}", op.name, failure.result)
            })
        });
        let checked = || self.ops.iter().filter(|op| op.checked);
        let has_try = checked().any(|op| op.name.starts_with("try_"));
        let meeting = (self.stages == Stages::Meeting && has_try)
            .then(|| "without a buffer a `try_` call may always fail".to_owned());
        let cancelled = checked().filter(|op| op.is_async && op.may_act_when_cancelled());
        let cancelled = cancelled.map(|op| format!("a cancelled {} may take effect", op.name));
        let trusted = checked().filter(|op| op.waits && op.refusals.is_empty());
        let trusted = trusted.map(|op| format!("{} need not wait if the spec answers", op.name));
        let taking = checked().find(|op| op.takes_item);
        let undrained = (taking.filter(|_| !self.ops.iter().any(|op| op.removes)))
            .map(|op| format!("nothing drains it (say `drain({:?})`)", op.name));
        (spurious.chain(reserving).chain(meeting))
            .chain(cancelled)
            .chain(trusted)
            .chain(undrained)
    }

    pub(crate) fn allows(&self, role: usize, op: usize) -> bool {
        self.ops[op].role.is_none_or(|owner| owner == role)
    }

    pub(crate) fn is_in_a_round(&self, op: usize) -> bool {
        self.rounds.iter().any(|round| round.contains(&op))
    }

    /// The operations that generated scenarios give to a role.
    pub(crate) fn ops_of(&self, role: usize) -> impl Iterator<Item = usize> {
        (0..self.ops.len()).filter(move |op| self.allows(role, *op) && self.ops[*op].weight > 0)
    }

    /// The roles that generated scenarios use.
    pub(crate) fn active_roles(&self) -> Vec<usize> {
        let acts = |op: usize| self.ops[op].effect != Effect::Releases;
        let active = |role: &usize| self.ops_of(*role).any(acts);
        (0..self.roles.len()).filter(active).collect()
    }

    /// The operation with this name, or the only one that starts with it.
    pub(crate) fn find(&self, name: &str) -> Result<usize, String> {
        let names = || self.ops.iter().map(|op| op.name.as_str());
        let mut longer = names().enumerate().filter(|(_, op)| op.starts_with(name));
        match (
            names().position(|op| op == name),
            longer.next(),
            longer.next(),
        ) {
            (Some(op), ..) | (None, Some((op, _)), None) => Ok(op),
            _ => Err(format!(
                "{name:?} is not one of the operations: {}",
                names().collect::<Vec<_>>().join(", ")
            )),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let invalid = |cause: String| Err(Error::Usage(cause));
        if let Some(cause) = &self.mistake {
            return invalid(cause.clone());
        }
        let ops: Vec<_> = self.ops.iter().map(|op| &op.name).collect();
        let roles: Vec<_> = self.roles[1..].iter().map(|role| &role.name).collect();
        for names in [ops, roles] {
            for (index, name) in names.iter().enumerate() {
                if name.is_empty() || !name.chars().all(text::is_name_part) {
                    return invalid(format!("{name:?} is not made of letters, digits, - and _"));
                }
                if names[..index].contains(name) {
                    return invalid(format!("the name {name:?} is used twice"));
                }
            }
        }
        if let Some(role) = self.roles.iter().find(|role| role.threads == 0) {
            return invalid(format!("the role {:?} allows no thread", role.name));
        }
        let Sizes { threads, calls, .. } = &self.sizes;
        if self.active_roles().is_empty() {
            invalid("it has no operation to run".to_owned())
        } else if threads.is_empty() || *threads.start() == 0 || *threads.end() > Self::MAX_THREADS
        {
            let most = Self::MAX_THREADS;
            invalid(format!(
                "a scenario has 1 to {most} threads, not {}",
                text::range(threads)
            ))
        } else if calls.is_empty() || *calls.start() == 0 || *calls.end() > 1 << 24 {
            invalid(format!(
                "a thread makes 1 to 2^24 calls, not {}",
                text::range(calls)
            ))
        } else if self.sizes.prefix > 1 << 24 {
            invalid("a prefix can have at most 2^24 calls".to_owned())
        } else if self.fixed.is_empty() && self.generated == Some(0) {
            invalid("it has no scenario to run".to_owned())
        } else {
            Ok(())
        }
    }
}
