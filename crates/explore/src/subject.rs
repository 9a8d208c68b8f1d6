//! An algorithm together with what it is checked against.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Debug};
use std::hash::Hash;
use std::sync::Arc;

use lariat_history::{Builtin, Call, Checker, History, Report, Spec};
use lariat_machine::Execution;
use lariat_memory::machine::Implementation;
use lariat_memory::operations::{LockOp, RwLockOp};
use lariat_memory::{Algorithm, Arg, OpType, Operation};
use lariat_progress::Error;
use serde::Serialize;
use serde_json::Value;

use crate::limits::MOST_TYPES;
use crate::memory_model::MemoryModel;
use crate::rounds::Rounds;
use crate::spec::{AnySpec, FromFn, Oracle, Readable, renaming_oracle};
use crate::specs::{Deque, Map, RwLock};

/// An [`Algorithm`] in one configuration, with its spec and the rules for its clients. Every
/// checker of code written against `Memory` takes one.
#[derive(Clone)]
pub struct Subject {
    name: String,
    params: BTreeMap<String, u64>,
    implementation: Implementation,
    spec: Option<Arc<dyn AnySpec>>,
    has_own_spec: bool,
    role_limits: Vec<(String, usize)>,
    waiting: Vec<String>,
    /// Each list names operations that only one process calls.
    owners: Vec<Vec<String>>,
    /// The sequences given with `in_order`.
    sequences: Vec<Vec<String>>,
    has_distinct_items: bool,
    /// Set by a check, on its own copy.
    pub(crate) memory: MemoryModel,
}

impl Subject {
    /// The algorithm `A` with this configuration. Reports and saved files call it `name`.
    ///
    /// Its spec is the built-in one that its operations name, unless [`spec`](Self::spec) gives
    /// one.
    pub fn new<A: Algorithm>(name: impl Into<String>, config: A::Config) -> Self {
        let implementation = Implementation::new::<A>(config);
        let spec: Option<Arc<dyn AnySpec>> = match implementation.spec() {
            "deque" => Some(Arc::new(Deque::new())),
            "map" => Some(Arc::new(Map::new())),
            RwLockOp::SPEC => Some(Arc::new(RwLock::new())),
            name => Builtin::named(name).ok().map(|spec| Arc::new(spec) as _),
        };
        Self {
            name: name.into(),
            params: BTreeMap::new(),
            implementation,
            spec,
            has_own_spec: false,
            role_limits: Vec::new(),
            waiting: Vec::new(),
            owners: Vec::new(),
            sequences: Vec::new(),
            has_distinct_items: false,
            memory: MemoryModel::default(),
        }
    }

    /// Checks against this spec. It sees calls and results as a history has them, with an item
    /// as its number. The model checker goes by its `outcomes` alone.
    #[must_use]
    pub fn spec(
        mut self,
        spec: impl Spec<Op = Call, Ret = Value, State: Send> + Send + 'static,
    ) -> Self {
        self.spec = Some(match spec.as_any().is_some() {
            true => Arc::new(spec),
            false => Arc::new(Readable(spec)),
        });
        self.has_own_spec = true;
        self
    }

    /// Checks against a sequential version: `apply` makes a call on it, and returns what the call
    /// should. For a stack, with `Vec::<Value>::new()` as `initial`, it could be
    ///
    /// ```
    /// # use {lariat_history::Call, serde_json::Value};
    /// fn apply(stack: &mut Vec<Value>, call: &Call) -> Option<Value> {
    ///     if call.f() == "pop" {
    ///         return stack.pop();
    ///     }
    ///     stack.push(call.value().clone());
    ///     None
    /// }
    /// ```
    #[must_use]
    pub fn spec_from<S, R: Serialize>(
        self,
        initial: S,
        apply: impl Fn(&mut S, &Call) -> R + Send + Sync + 'static,
    ) -> Self
    where
        S: Clone + Eq + Hash + Debug + Send + Sync + 'static,
    {
        // No reply equals a string, so a result that JSON lacks shows in a violation.
        let apply = move |state: &mut S, call: &Call| {
            serde_json::to_value(apply(state, call))
                .unwrap_or_else(|error| error.to_string().into())
        };
        self.spec(FromFn { initial, apply })
    }

    /// Lets only one process call these operations, as with `push` and `pop` of a work-stealing
    /// deque.
    #[must_use]
    pub fn one_owner(mut self, operations: &[&str]) -> Self {
        self.owners
            .push(operations.iter().map(ToString::to_string).collect());
        operations
            .iter()
            .fold(self, |subject, name| subject.at_most(name, 1))
    }

    /// Makes each process call these operations in this order, round after round. A process that
    /// has begun a round is expected to finish it, so waiting for that is no deadlock. A lock's
    /// `acquire` and `release` have this order without being told. A scenario runs as written.
    ///
    /// Call it again for each further sequence that a process may choose for a round, as in
    /// `.in_order(&["read-lock", "unlock"]).in_order(&["write-lock", "unlock"])`. No sequence may be
    /// the beginning of another.
    #[must_use]
    pub fn in_order(mut self, operations: &[&str]) -> Self {
        self.sequences
            .push(operations.iter().map(ToString::to_string).collect());
        self
    }

    /// Lets at most this many processes call an operation, as in a single-producer queue.
    #[must_use]
    pub fn at_most(mut self, operation: &str, processes: usize) -> Self {
        self.role_limits.push((operation.to_owned(), processes));
        self
    }

    /// Lets an operation wait for another, like a dequeue that does not return while the queue
    /// is empty. Its waiting is then no deadlock, unless it is a removal and an item is there;
    /// it still is no progress.
    #[must_use]
    pub fn may_wait(mut self, operation: &str) -> Self {
        self.waiting.push(operation.to_owned());
        self
    }

    /// Promises that no two calls bring the same item, for an algorithm that compares items and
    /// requires that. The model checker then tries no equal items, and a pass says so.
    #[must_use]
    pub fn distinct_items(mut self) -> Self {
        self.has_distinct_items = true;
        self
    }

    pub(crate) fn has_own_spec(&self) -> bool {
        self.has_own_spec
    }

    pub(crate) fn has_distinct_items(&self) -> bool {
        self.has_distinct_items
    }

    /// Records a parameter of the configuration, for reports and saved files.
    #[must_use]
    pub fn param(mut self, name: &str, value: u64) -> Self {
        self.params.insert(name.to_owned(), value);
        self
    }

    /// The name in reports and saved files.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The recorded parameters.
    pub fn params(&self) -> &BTreeMap<String, u64> {
        &self.params
    }

    /// The name of its spec, as its operations give it and as a recorded history has it.
    pub fn spec_name(&self) -> &'static str {
        self.implementation.spec()
    }

    /// The operation types.
    pub fn ops(&self) -> &'static [OpType] {
        self.implementation.operations()
    }

    #[doc(hidden)]
    #[must_use]
    pub fn renamed(self, name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..self
        }
    }

    #[doc(hidden)]
    pub fn implementation(&self) -> &Implementation {
        &self.implementation
    }

    /// The index of the operation type with this name, or with a name that starts so.
    ///
    /// # Errors
    /// If no type has such a name, or several do.
    pub fn kind(&self, name: &str) -> Result<usize, Error> {
        let (name, names) = (
            name.trim(),
            Vec::from_iter(self.ops().iter().map(OpType::name)),
        );
        let longer: Vec<usize> = (0..names.len())
            .filter(|kind| !name.is_empty() && names[*kind].starts_with(name))
            .collect();
        let kind = names
            .iter()
            .position(|known| *known == name)
            .or(longer.first().copied().filter(|_| longer.len() == 1));
        kind.ok_or_else(|| {
            Error::Usage(format!(
                "{} has no operation {name:?}; it has {}",
                self.name,
                names.join(", ")
            ))
        })
    }

    /// How many processes may call the type with this [index](Self::kind), if that is limited.
    pub fn role_limit(&self, kind: usize) -> Option<usize> {
        self.role_limits
            .iter()
            .filter(|(name, _)| self.kind(name) == Ok(kind))
            .map(|(_, limit)| *limit)
            .min()
    }

    /// The types that belong to one process together with this one, itself among them: those with
    /// [its owner](Self::one_owner), and those [in an order](Self::in_order) with it.
    pub fn partners(&self, kind: usize) -> Vec<usize> {
        let owners = self.owners.iter().map(|names| self.kinds(names));
        self.linked_with(kind, &Vec::from_iter(owners.chain(self.sequences())))
    }

    /// This type and those with the same owner, in ascending order.
    #[doc(hidden)]
    pub fn owned_with(&self, kind: usize) -> Vec<usize> {
        let owners = self.owners.iter().map(|names| self.kinds(names));
        self.linked_with(kind, &Vec::from_iter(owners))
    }

    /// Lists that overlap count as one, however they are chained.
    fn linked_with(&self, kind: usize, lists: &[Vec<usize>]) -> Vec<usize> {
        let mut linked = BTreeSet::from([kind]);
        for list in lists.iter().flat_map(|_| lists) {
            if list.iter().any(|kind| linked.contains(kind)) {
                linked.extend(list);
            }
        }
        Vec::from_iter(linked.into_iter().filter(|kind| *kind < self.ops().len()))
    }

    /// Those given [in order](Self::in_order), or else the pairs of a ready-made lock.
    fn sequences(&self) -> Vec<Vec<usize>> {
        let locks = [
            (LockOp::SPEC, LockOp::TYPES),
            (RwLockOp::SPEC, RwLockOp::TYPES),
        ];
        match self.sequences.is_empty() && locks.contains(&(self.spec_name(), self.ops())) {
            true => Vec::from_iter(
                (0..self.ops().len())
                    .step_by(2)
                    .map(|lock| vec![lock, lock + 1]),
            ),
            false => Vec::from_iter(self.sequences.iter().map(|names| self.kinds(names))),
        }
    }

    /// The sequences of a process that may call every type.
    #[doc(hidden)]
    pub fn rounds(&self) -> Result<Rounds, Error> {
        Rounds::new(self.sequences())
    }

    /// The types of a process that is written `enq+deq` or `acquire;release`, and its sequences: the
    /// one written, or else each of the subject's that it has all the types for.
    #[doc(hidden)]
    pub fn process(&self, text: &str) -> Result<(Vec<usize>, Rounds), Error> {
        if text.contains('+') && text.contains(';') {
            return Err(Error::Usage(format!(
                "{text:?} has both a choice and a sequence; to choose between sequences, give each \
                 with `Subject::in_order`, and join all their operations with `+`"
            )));
        }
        let kinds = text.split(['+', ';']).map(|name| self.kind(name));
        let kinds = kinds.collect::<Result<Vec<_>, _>>()?;
        let mut sequences = match text.contains(';') {
            true => vec![kinds.clone()],
            false => self.sequences(),
        };
        sequences.retain(|sequence| sequence.iter().all(|kind| kinds.contains(kind)));
        Ok((kinds, Rounds::new(sequences)?))
    }

    fn kinds(&self, names: &[String]) -> Vec<usize> {
        names
            .iter()
            .filter_map(|name| self.kind(name).ok())
            .collect()
    }

    /// Whether this type may wait for another operation.
    #[doc(hidden)]
    pub fn waits(&self, kind: usize) -> bool {
        self.waiting.iter().any(|name| self.kind(name) == Ok(kind))
    }

    /// Fails if the subject is malformed, or if processes that call these types break a role limit.
    #[doc(hidden)]
    pub fn check_roles(&self, processes: &[Vec<usize>]) -> Result<(), Error> {
        let operations = self.ops();
        if !(1..=MOST_TYPES).contains(&operations.len()) {
            return Err(Error::Usage(format!(
                "{} must have 1 to {} operation types",
                self.name, MOST_TYPES
            )));
        }
        for name in self
            .role_limits
            .iter()
            .map(|(name, _)| name)
            .chain(&self.waiting)
            .chain(self.sequences.iter().flatten())
        {
            self.kind(name)?;
        }
        self.rounds()?;
        for (kind, operation) in operations.iter().enumerate() {
            let (name, owned) = (operation.name(), self.owned_with(kind));
            let calls = |types: &&Vec<usize>| owned.iter().any(|kind| types.contains(kind));
            let callers = processes.iter().filter(calls).count();
            if operation.args().contains(&Arg::OneOf(&[])) {
                return Err(Error::Usage(format!(
                    "an argument of {name} has no possible value"
                )));
            }
            if let Some(limit) = self.role_limit(kind).filter(|limit| callers > *limit) {
                let name =
                    Vec::from_iter(owned.iter().map(|kind| operations[*kind].name())).join(" or ");
                let noun = if limit == 1 { "process" } else { "processes" };
                return Err(Error::Usage(format!(
                    "{} lets at most {limit} {noun} {name}, not {callers}",
                    self.name
                )));
            }
        }
        Ok(())
    }

    /// A fresh instance on concrete memory.
    #[doc(hidden)]
    pub fn execution(&self, processes: usize) -> Result<Execution, Error> {
        self.execution_on(self.memory, processes)
    }

    pub(crate) fn execution_on(
        &self,
        memory: MemoryModel,
        processes: usize,
    ) -> Result<Execution, Error> {
        let execution = Execution::new(&self.implementation, processes)
            .map_err(|fault| Error::Setup(fault.to_string()))?;
        Ok(match memory {
            MemoryModel::SequentiallyConsistent => execution,
            MemoryModel::Tso => execution.buffering_stores(),
        })
    }

    /// Checks a history of this subject against its spec.
    #[doc(hidden)]
    pub fn check_history(
        &self,
        checker: &Checker,
        history: &History<Call, Value>,
    ) -> Result<Report, Error> {
        Ok(self.any_spec()?.check(checker, history))
    }

    pub(crate) fn oracle(&self) -> Result<Box<dyn Oracle>, Error> {
        Ok(Arc::clone(self.any_spec()?).oracle())
    }

    /// An oracle whose items can be renamed, if items are all that the spec is given.
    pub(crate) fn renaming_oracle(&self) -> Option<Box<dyn Oracle>> {
        let takes_only_items = self
            .ops()
            .iter()
            .flat_map(OpType::args)
            .all(|argument| *argument == Arg::Item);
        renaming_oracle(self.implementation.spec())
            .filter(|_| takes_only_items && !self.has_own_spec)
    }

    fn any_spec(&self) -> Result<&Arc<dyn AnySpec>, Error> {
        let name = self.implementation.spec();
        self.spec.as_ref().ok_or_else(|| {
            Error::Usage(format!(
                "no spec named {name:?} is built in; give one with `Subject::spec`"
            ))
        })
    }
}

impl Debug for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subject")
            .field("name", &self.name)
            .field("params", &self.params)
            .finish_non_exhaustive()
    }
}
