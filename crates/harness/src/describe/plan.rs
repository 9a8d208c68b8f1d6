//! A test with its types erased, as the runners see it.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use lariat_history::Budget;
use serde_json::Value;

use super::argument::Shape;
use super::explanation::Check;
use crate::support::{Error, text};

/// One thread's way into one object: it takes an operation's index and argument. `None` means
/// that the call could not be made, and is no part of the history.
pub(crate) type Handle = Box<dyn FnMut(usize, &Value) -> Option<Value> + Send>;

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
    /// It rightly waits while the structure is empty.
    pub(crate) waits: bool,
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
            waits: false,
            checked: true,
        }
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
}

/// The role of threads that have only the operations open to all.
pub(crate) const NO_ROLE: usize = 0;

#[derive(Clone)]
pub(crate) struct Plan {
    pub(crate) ops: Vec<Op>,
    /// The first is `NO_ROLE`.
    pub(crate) roles: Vec<RoleLimit>,
    pub(crate) build: Build,
    pub(crate) check: Option<Check>,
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
            build,
            check: None,
            keyed: false,
            is_exact: false,
            is_native: false,
            unseen: None,
            sizes: Sizes {
                threads: 2..=3,
                calls: 1..=3,
                prefix: 70,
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

    pub(crate) fn allows(&self, role: usize, op: usize) -> bool {
        self.ops[op].role.is_none_or(|owner| owner == role)
    }

    /// The operations that generated scenarios give to a role.
    pub(crate) fn ops_of(&self, role: usize) -> impl Iterator<Item = usize> {
        (0..self.ops.len()).filter(move |op| self.allows(role, *op) && self.ops[*op].weight > 0)
    }

    /// The roles that generated scenarios use.
    pub(crate) fn active_roles(&self) -> Vec<usize> {
        let active = |role: &usize| self.ops_of(*role).next().is_some();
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
