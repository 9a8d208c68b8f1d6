//! One algorithm or variant, with what it claims of itself.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use lariat_explore::{Error, ModelCheck, ProgressCheck, Property, Subject};

/// A number that an algorithm is built with.
#[derive(Clone, Debug)]
pub struct Param {
    /// Its name in `--param`.
    pub name: &'static str,
    /// Its value if none is given.
    pub default: u64,
    /// The values allowed.
    pub range: RangeInclusive<u64>,
}

/// The value of each parameter.
pub type Params = BTreeMap<String, u64>;

/// Finite clients that must be linearizable and free of faults.
#[derive(Clone, Copy, Debug)]
pub enum Clients {
    /// Every client with at most these threads and calls: `Every(2, "enq=2,deq=2")`.
    Every(usize, &'static str),
    /// One client: `Scenario("enq deq | deq")`.
    Scenario(&'static str),
}

impl Clients {
    /// The check of these clients.
    pub fn check(self, subject: &Subject) -> ModelCheck {
        match self {
            Self::Every(threads, operations) => {
                ModelCheck::new(subject).clients(threads, operations)
            }
            Self::Scenario(scenario) => ModelCheck::new(subject).scenario(scenario),
        }
    }
}

impl fmt::Display for Clients {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Every(threads, operations) => write!(f, "--threads {threads} --ops {operations}"),
            Self::Scenario(scenario) => write!(f, "--scenario '{scenario}'"),
        }
    }
}

/// A progress condition that an algorithm claims, with the processes to check it on.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    /// The condition.
    pub property: Property,
    /// As `--processes` takes them.
    pub processes: &'static str,
    /// The only operation type that it is claimed for.
    pub operation: Option<&'static str>,
    /// Whether a supplier runs too.
    pub supply: bool,
    /// Whether it takes more than about a second, so that `cargo test` leaves it to `verify`.
    pub is_slow: bool,
}

impl Claim {
    /// A claim for every operation type.
    pub const fn new(property: Property, processes: &'static str) -> Self {
        Self {
            property,
            processes,
            operation: None,
            supply: false,
            is_slow: false,
        }
    }

    /// Limits it to one operation type.
    #[must_use]
    pub const fn op(self, operation: &'static str) -> Self {
        Self {
            operation: Some(operation),
            ..self
        }
    }

    /// Adds a supplier.
    #[must_use]
    pub const fn supply(self) -> Self {
        Self {
            supply: true,
            ..self
        }
    }

    /// Leaves it out of `cargo test`.
    #[must_use]
    pub const fn slow(self) -> Self {
        Self {
            is_slow: true,
            ..self
        }
    }

    /// The check of its processes.
    pub fn check(self, subject: &Subject) -> ProgressCheck {
        let check = ProgressCheck::new(subject, self.processes);
        let check = self.operation.into_iter().fold(check, ProgressCheck::op);
        if self.supply { check.supply() } else { check }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "--processes {}", self.processes)?;
        self.operation
            .map_or(Ok(()), |operation| write!(f, " --op {operation}"))?;
        f.write_str(if self.supply { " --supply" } else { "" })
    }
}

/// What the tests expect the checks to find. No verdict depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// Some of its clients show a violation.
    Safety,
    /// Its clients pass, and some of its claims are violated.
    Progress,
}

/// An algorithm or variant of the catalogue.
#[derive(Clone)]
pub struct Entry {
    /// Its name on the command line.
    pub name: String,
    /// What it is, or what was changed.
    pub summary: &'static str,
    /// The name of its paper.
    pub paper: Option<&'static str>,
    /// Its parameters.
    pub params: Vec<Param>,
    /// What `verify` and `cargo test` model-check. The first is the default of `lariat model`.
    pub clients: Vec<Clients>,
    /// What only `verify` model-checks.
    pub slow_clients: Vec<Clients>,
    /// Its progress claims.
    pub claims: Vec<Claim>,
    /// The default processes of `lariat progress`.
    pub processes: &'static str,
    /// How it is known to fail.
    pub flaw: Option<Flaw>,
    /// Whether it counts in plain numbers without bound, so that progress may be `unknown`.
    pub is_unbounded: bool,
    /// The entry that now has the code which an earlier release ran under this name.
    pub former: Option<&'static str>,
    build: Arc<dyn Fn(&Params) -> Subject + Send + Sync>,
}

impl Entry {
    /// An entry whose progress table is for `processes`. It names the subject that `build` gives.
    pub fn new(
        name: &str,
        summary: &'static str,
        processes: &'static str,
        build: impl Fn(&Params) -> Subject + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.to_owned(),
            summary,
            paper: None,
            params: Vec::new(),
            clients: Vec::new(),
            slow_clients: Vec::new(),
            claims: Vec::new(),
            processes,
            flaw: None,
            is_unbounded: false,
            former: None,
            build: Arc::new(build),
        }
    }

    /// The same bounds and claims for other code. `suffix` is `-repaired` or `/what-was-changed`.
    #[must_use]
    pub fn variant(
        &self,
        suffix: &str,
        summary: &'static str,
        build: impl Fn(&Params) -> Subject + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: format!("{}{suffix}", self.name),
            summary,
            flaw: None,
            build: Arc::new(build),
            ..self.clone()
        }
    }

    /// This entry, and after it a variant for each suffix, summary, argument of `build` and flaw.
    pub(crate) fn with_broken<'a, V, B: Fn(&Params) -> Subject + Send + Sync + 'static>(
        self,
        build: impl Fn(V) -> B,
        broken: impl IntoIterator<Item = (&'a str, &'static str, V, Flaw)>,
    ) -> Vec<Self> {
        let broken = broken.into_iter().map(|(suffix, summary, variant, flaw)| {
            self.variant(suffix, summary, build(variant)).flawed(flaw)
        });
        std::iter::once(self.clone()).chain(broken).collect()
    }

    /// Names its paper.
    #[must_use]
    pub fn paper(self, paper: &'static str) -> Self {
        Self {
            paper: Some(paper),
            ..self
        }
    }

    /// Adds a parameter.
    #[must_use]
    pub fn param(mut self, name: &'static str, default: u64, range: RangeInclusive<u64>) -> Self {
        self.params.retain(|param| param.name != name);
        self.params.push(Param {
            name,
            default,
            range,
        });
        self
    }

    /// Adds clients that take about a second or less.
    #[must_use]
    pub fn check(mut self, clients: Clients) -> Self {
        self.clients.push(clients);
        self
    }

    /// Adds clients that `cargo test` leaves to `verify`.
    #[must_use]
    pub fn check_slowly(mut self, clients: Clients) -> Self {
        self.slow_clients.push(clients);
        self
    }

    /// Adds a claim.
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

    /// Records that its graph is not finite.
    #[must_use]
    pub fn unbounded(self) -> Self {
        Self {
            is_unbounded: true,
            ..self
        }
    }

    /// The subject with these parameters, and defaults for the rest.
    ///
    /// # Errors
    /// If it has no such parameter, or a value is out of range.
    pub fn subject(&self, given: &Params) -> Result<Subject, Error> {
        let mut values: Params = self
            .params
            .iter()
            .map(|param| (param.name.to_owned(), param.default))
            .collect();
        for (name, value) in given {
            let Some(Param { range, .. }) = self.params.iter().find(|param| param.name == name)
            else {
                let known = Vec::from_iter(self.params.iter().map(|param| param.name)).join(", ");
                let known = if known.is_empty() { "none" } else { &known };
                return Err(Error::Usage(format!(
                    "{} has no parameter {name:?}; it has {known}",
                    self.name
                )));
            };
            if !range.contains(value) {
                return Err(Error::Usage(format!(
                    "{name} is {} to {}, not {value}",
                    range.start(),
                    range.end()
                )));
            }
            values.insert(name.clone(), *value);
        }
        let subject = (self.build)(&values).renamed(&self.name);
        Ok(values.iter().fold(subject, |subject, (name, value)| {
            subject.param(name, *value)
        }))
    }
}
