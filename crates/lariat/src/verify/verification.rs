//! Turns an entry into its checks, and runs them: generated scenarios on three runners, then the
//! model checker on each set of clients and each claim.

use std::time::Duration;

use super::claim::{Claim, Clients};
use super::entry::{Entry, Params};
use super::table::{Row, Table};
use crate::Budget;
use crate::harness::{self, Loom, Shuttle, Test, Threads};
use crate::model::{self, MemoryModel, Subject};

/// Why a verification gave no verdict at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The entry does not fit its algorithm, or the model checker cannot run it.
    #[error(transparent)]
    Model(#[from] model::Error),
    /// The runners cannot test it.
    #[error(transparent)]
    Test(#[from] harness::Error),
}

/// The checks of all that an [`Entry`] claims. The [module](super) has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Verification {
    entry: Entry,
    params: Params,
    seed: u64,
    budget: Budget,
    on_threads: Duration,
    is_quick: bool,
    memory: MemoryModel,
}

impl Verification {
    /// With the entry's default parameters, seed 0, and two seconds on real threads.
    pub fn new(entry: &Entry) -> Self {
        Self {
            entry: entry.clone(),
            params: Params::new(),
            seed: 0,
            budget: Budget::new(),
            on_threads: Duration::from_secs(2),
            is_quick: false,
            memory: MemoryModel::default(),
        }
    }

    /// Sets a parameter of the entry.
    pub fn param(mut self, name: &str, value: u64) -> Self {
        self.params.insert(name.to_owned(), value);
        self
    }

    /// Seeds the generated scenarios and schedules.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Limits each check.
    pub fn budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    /// Sets how long real threads run. They get at most half of the budget's time.
    pub fn on_threads_for(self, on_threads: Duration) -> Self {
        Self { on_threads, ..self }
    }

    /// Chooses the memory of the model checker's rows. The runners' rows stay as they are.
    pub fn memory(self, memory: MemoryModel) -> Self {
        Self { memory, ..self }
    }

    /// Leaves out the clients and claims that are marked slow.
    pub fn quick(self) -> Self {
        Self {
            is_quick: true,
            ..self
        }
    }

    /// Runs every check.
    ///
    /// # Errors
    /// If the parameters, clients or claims do not fit the algorithm.
    pub fn run(&self) -> Result<Table, Error> {
        self.run_with(|check| check.run())
    }

    /// Hands each check in turn to `run`, which can show what is under way and each row as it
    /// comes.
    ///
    /// # Errors
    /// As [`run`](Self::run), and whatever the closure returns.
    pub fn run_with(
        &self,
        mut run: impl FnMut(Check<'_>) -> Result<Row, Error>,
    ) -> Result<Table, Error> {
        let subject = self.entry.subject(&self.params)?;
        let is_wanted = |is_slow: bool| !(is_slow && self.is_quick);
        let clients = self
            .entry
            .clients()
            .iter()
            .filter(|clients| is_wanted(clients.is_slow()));
        let claims = self
            .entry
            .claims()
            .iter()
            .filter(|claim| is_wanted(claim.is_slow()));
        let rows = [Checker::Threads, Checker::Shuttle, Checker::Loom]
            .into_iter()
            .chain(clients.clone().next().map(Checker::Stateright))
            .chain(clients.map(Checker::Model))
            .chain(claims.map(Checker::Progress))
            .map(|checker| {
                run(Check {
                    settings: self,
                    subject: &subject,
                    checker,
                })
            });
        Ok(Table::new(
            self.entry.name(),
            self.memory,
            rows.collect::<Result<_, _>>()?,
            self.gaps(&subject),
        ))
    }

    /// What no row is about, though a table of passes would seem to cover it.
    fn gaps(&self, subject: &Subject) -> Vec<String> {
        let is_skipped = |is_slow: bool| is_slow && self.is_quick;
        let (slow, checked): (Vec<&Clients>, Vec<&Clients>) =
            (self.entry.clients().iter()).partition(|clients| is_skipped(clients.is_slow()));
        let claims = self.entry.claims().iter();
        let slow_claims = claims.filter(|claim| is_skipped(claim.is_slow()));
        let skipped = Vec::from_iter(
            (slow
                .iter()
                .map(|clients| format!("linearizable with {clients}")))
            .chain(slow_claims.map(|claim| format!("{} with {claim}", claim.property()))),
        );
        let is_uncalled = |kind: &usize| !checked.iter().any(|own| own.call(subject, *kind));
        let uncalled = (0..subject.ops().len()).filter(is_uncalled);
        let uncalled = Vec::from_iter(uncalled.map(|kind| subject.ops()[kind].name()));
        let mut gaps = Vec::new();
        if !skipped.is_empty() {
            gaps.push(format!("Left out as slow: {}.", skipped.join("; ")));
        }
        if !uncalled.is_empty() {
            gaps.push(format!(
                "No client of the model checker calls {}. To change that, add to the entry's `Clients`.",
                uncalled.join(" or ")
            ));
        }
        gaps
    }
}

#[derive(Clone, Copy, Debug)]
enum Checker<'a> {
    Threads,
    Shuttle,
    Loom,
    Stateright(&'a Clients),
    Model(&'a Clients),
    Progress(&'a Claim),
}

/// One check of a [`Verification`], not yet run.
#[derive(Debug)]
pub struct Check<'a> {
    settings: &'a Verification,
    subject: &'a Subject,
    checker: Checker<'a>,
}

impl Check<'_> {
    /// Its checker and bounds, as in `progress --processes enq,enq`.
    pub fn label(&self) -> String {
        let name = self.name();
        match self.checker {
            Checker::Threads | Checker::Shuttle | Checker::Loom => name.to_owned(),
            Checker::Stateright(clients) | Checker::Model(clients) => format!("{name} {clients}"),
            Checker::Progress(claim) => format!("{name} {claim}"),
        }
    }

    fn name(&self) -> &'static str {
        match self.checker {
            Checker::Threads => "threads",
            Checker::Shuttle => "shuttle",
            Checker::Loom => "loom",
            Checker::Stateright(_) => "stateright",
            Checker::Model(_) => "model",
            Checker::Progress(_) => "progress",
        }
    }

    /// Runs it.
    ///
    /// # Errors
    /// If its clients or claim do not fit the algorithm.
    pub fn run(self) -> Result<Row, Error> {
        let (name, subject, seed) = (self.name(), self.subject, self.settings.seed);
        let budget = || self.settings.budget.clone();
        let test = || Test::subject(subject).seed(seed).budget(budget());
        let memory = self.settings.memory;
        let model =
            |clients: &Clients| clients.model_check(subject).budget(budget()).memory(memory);
        Ok(match self.checker {
            Checker::Threads => {
                let allowed = budget()
                    .start()
                    .timeout()
                    .map_or(Duration::MAX, |all| all / 2);
                let threads = Threads::new().duration(self.settings.on_threads.min(allowed));
                Row::tested(name, test().try_run(threads)?)
            }
            Checker::Shuttle => Row::tested(name, test().try_run(Shuttle::random())?),
            Checker::Loom => Row::tested(name, test().try_run(Loom::sequentially_consistent())?),
            Checker::Stateright(clients) => {
                Row::searched(name, clients, model(clients).run_under_stateright()?)
            }
            Checker::Model(clients) => Row::searched(name, clients, model(clients).run()?),
            Checker::Progress(claim) => {
                let check = claim
                    .progress_check(subject)
                    .seed(seed)
                    .budget(budget())
                    .memory(memory);
                Row::searched(name, claim, check.check(claim.property())?).about(claim)
            }
        })
    }
}
