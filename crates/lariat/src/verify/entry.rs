//! One algorithm or variant: how to build it from parameters, and what it claims.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::claim::{Claim, Clients};
use crate::model::{Error, Subject};

/// A number that an algorithm is built with, such as the size of an array.
#[derive(Clone, Debug)]
pub struct Param {
    name: String,
    default: u64,
    range: RangeInclusive<u64>,
}

impl Param {
    /// Its name in `--param`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value if none is given.
    pub fn default_value(&self) -> u64 {
        self.default
    }

    /// The values allowed.
    pub fn range(&self) -> RangeInclusive<u64> {
        self.range.clone()
    }
}

/// The value of each parameter, by name.
pub type Params = BTreeMap<String, u64>;

/// How an entry is known to fail, for tests to compare with. No verdict depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw {
    /// Some of its clients show a violation.
    Safety,
    /// Its clients pass, and some of its claims are violated.
    Progress,
}

/// An algorithm, with what it claims of itself.
///
/// ```
/// # #[cfg(feature = "algorithms")] {
/// use lariat::algorithms::michael_scott::{MichaelScott, Variant};
/// use lariat::model::{Property, Subject};
/// use lariat::verify::{Claim, Clients, Entry, Flaw, Params};
///
/// let build = |variant| move |_: &Params| Subject::new::<MichaelScott>("", variant);
/// let queue = Entry::new("queue", "a linked list", "enq,deq", build(Variant::Printed))
///     .check(Clients::every(2, "enq=2,deq=2"))
///     .claim(Claim::new(Property::LockFree, "enq,deq"));
/// let broken = queue
///     .variant("/plain-head", "moves the head with a write", build(Variant::PlainHead))
///     .flawed(Flaw::Safety);
///
/// assert_eq!(broken.subject(&Params::new())?.name(), "queue/plain-head");
/// # }
/// # Ok::<(), lariat::model::Error>(())
/// ```
#[derive(Clone)]
pub struct Entry {
    name: String,
    summary: String,
    paper: Option<String>,
    params: Vec<Param>,
    clients: Vec<Clients>,
    claims: Vec<Claim>,
    processes: String,
    flaw: Option<Flaw>,
    build: Arc<dyn Fn(&Params) -> Subject + Send + Sync>,
}

impl Entry {
    /// An entry whose progress table is for `processes`, unless others are asked for. `build` gets
    /// a value for every parameter, and the subject that it gives takes the entry's name.
    pub fn new(
        name: &str,
        summary: &str,
        processes: &str,
        build: impl Fn(&Params) -> Subject + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.to_owned(),
            summary: summary.to_owned(),
            paper: None,
            params: Vec::new(),
            clients: Vec::new(),
            claims: Vec::new(),
            processes: processes.to_owned(),
            flaw: None,
            build: Arc::new(build),
        }
    }

    /// The same clients and claims for other code, under this entry's name followed by `suffix`.
    #[must_use]
    pub fn variant(
        &self,
        suffix: &str,
        summary: &str,
        build: impl Fn(&Params) -> Subject + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: format!("{}{suffix}", self.name),
            summary: summary.to_owned(),
            flaw: None,
            build: Arc::new(build),
            ..self.clone()
        }
    }

    /// Names the paper that it comes from.
    #[must_use]
    pub fn published_in(self, paper: &str) -> Self {
        Self {
            paper: Some(paper.to_owned()),
            ..self
        }
    }

    /// Adds a parameter, or replaces the one with this name.
    #[must_use]
    pub fn param(mut self, name: &str, default: u64, range: RangeInclusive<u64>) -> Self {
        self.params.retain(|param| param.name != name);
        self.params.push(Param {
            name: name.to_owned(),
            default,
            range,
        });
        self
    }

    /// Adds clients to model-check. The first are the default of `lariat model`.
    #[must_use]
    pub fn check(mut self, clients: Clients) -> Self {
        self.clients.push(clients);
        self
    }

    /// Adds a progress claim.
    #[must_use]
    pub fn claim(mut self, claim: Claim) -> Self {
        self.claims.push(claim);
        self
    }

    /// Records how it fails.
    #[must_use]
    pub fn flawed(self, flaw: Flaw) -> Self {
        Self {
            flaw: Some(flaw),
            ..self
        }
    }

    /// Its name in commands, reports and saved files.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is, or what was changed.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// The name of its paper.
    pub fn paper(&self) -> Option<&str> {
        self.paper.as_deref()
    }

    /// Its parameters.
    pub fn params(&self) -> &[Param] {
        &self.params
    }

    /// Its clients.
    pub fn clients(&self) -> &[Clients] {
        &self.clients
    }

    /// Its progress claims.
    pub fn claims(&self) -> &[Claim] {
        &self.claims
    }

    /// The default processes of its progress table.
    pub fn processes(&self) -> &str {
        &self.processes
    }

    /// How it is known to fail.
    pub fn flaw(&self) -> Option<Flaw> {
        self.flaw
    }

    /// The subject with these parameters, and defaults for the rest.
    ///
    /// # Errors
    /// If it has no such parameter, or a value is out of range.
    pub fn subject(&self, given: &Params) -> Result<Subject, Error> {
        let defaults = self
            .params
            .iter()
            .map(|param| (param.name.clone(), param.default));
        let values: Params = defaults.chain(given.clone()).collect();
        for (name, value) in &values {
            let Some(Param { range, .. }) = self.params.iter().find(|param| param.name == *name)
            else {
                let known = Vec::from_iter(self.params.iter().map(Param::name)).join(", ");
                let known = if known.is_empty() { "none" } else { &known };
                return Err(Error::Usage(format!(
                    "{} has no parameter {name:?}; it has {known}",
                    self.name
                )));
            };
            if !range.contains(value) {
                let (least, most) = (range.start(), range.end());
                return Err(Error::Usage(format!(
                    "{name} is {least} to {most}, not {value}"
                )));
            }
        }
        let subject = (self.build)(&values).renamed(&self.name);
        Ok(values.iter().fold(subject, |subject, (name, value)| {
            subject.param(name, *value)
        }))
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
