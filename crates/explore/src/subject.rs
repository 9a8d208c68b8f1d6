//! An algorithm together with what it is checked against.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use lariat_history::{Builtin, Call, Checker, History, Report, Spec};
use lariat_machine::Execution;
use lariat_memory::machine::Implementation;
use lariat_memory::{Algorithm, Arg, OpType};
use lariat_progress::Error;
use serde_json::Value;

use crate::limits::MOST_TYPES;
use crate::spec::{AnySpec, Oracle, renaming_oracle};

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
    has_distinct_items: bool,
}

impl Subject {
    /// The algorithm `A` with this configuration. Reports and saved files call it `name`.
    ///
    /// Its spec is the built-in one that its operations name, unless [`spec`](Self::spec) gives
    /// one.
    pub fn new<A: Algorithm>(name: impl Into<String>, config: A::Config) -> Self {
        let implementation = Implementation::new::<A>(config);
        let spec = Builtin::named(implementation.spec())
            .ok()
            .map(|spec| Arc::new(spec) as _);
        Self {
            name: name.into(),
            params: BTreeMap::new(),
            implementation,
            spec,
            has_own_spec: false,
            role_limits: Vec::new(),
            waiting: Vec::new(),
            has_distinct_items: false,
        }
    }

    /// Checks against this spec. It sees calls and results as a history has them, with an item
    /// as its number. The model checker goes by its `outcomes` alone.
    #[must_use]
    pub fn spec(
        mut self,
        spec: impl Spec<Op = Call, Ret = Value, State: Send> + Send + 'static,
    ) -> Self {
        self.spec = Some(Arc::new(spec));
        self.has_own_spec = true;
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
        {
            self.kind(name)?;
        }
        for (kind, operation) in operations.iter().enumerate() {
            let (name, callers) = (
                operation.name(),
                processes
                    .iter()
                    .filter(|types| types.contains(&kind))
                    .count(),
            );
            if operation.args().contains(&Arg::OneOf(&[])) {
                return Err(Error::Usage(format!(
                    "an argument of {name} has no possible value"
                )));
            }
            if let Some(limit) = self.role_limit(kind).filter(|limit| callers > *limit) {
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
        Execution::new(&self.implementation, processes)
            .map_err(|fault| Error::Setup(fault.to_string()))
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

impl fmt::Debug for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subject")
            .field("name", &self.name)
            .field("params", &self.params)
            .finish_non_exhaustive()
    }
}
