//! Drives the search for lassos, and says what a search without one is worth.

use lariat_history::{Budget, Exhausted, Meter, Scope, Verdict};

use super::deepening::Coverage;
use super::{Cell, FIRST_CHECKPOINT, STATES_WITHOUT_HOPE};
use crate::counterexample::{defect_witness, lasso_witness};
use crate::model::{Clients, Cut, Findings, Model, Setting, Tracked, Workbench, Worker};
use crate::search::Search;
use crate::{Bounds, Error, Property, Subject, Table, Witness};

/// The default horizon goes no further in search of a pass that is not vacuous.
const FURTHEST_DEFAULT_HORIZON: u32 = 3;

/// Whether operations of one type can starve in a way that a property forbids.
pub(super) struct Question {
    pub(super) kind: usize,
    pub(super) property: Property,
    pub(super) witness: Option<Witness>,
    /// Why a search without a witness is no pass for this question.
    pub(super) doubt: Option<String>,
}

pub(super) struct Hunt<'a> {
    pub(super) bench: Workbench<'a>,
    pub(super) meter: Meter,
    /// No question comes before one whose property implies its own.
    pub(super) questions: Vec<Question>,
    stops_at_first: bool,
}

/// Why a search ended, if not by answering every question.
pub(super) enum Stop {
    Error(Error),
    Exhausted(Exhausted),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<Exhausted> for Stop {
    fn from(exhausted: Exhausted) -> Self {
        Self::Exhausted(exhausted)
    }
}

/// What holds of the questions that have no witness.
enum Rest {
    Hold(Scope),
    Open(String),
    /// The model has changed.
    SearchAgain,
}

impl<'a> Hunt<'a> {
    pub(super) fn new(
        subject: &'a Subject,
        setting: Setting,
        seed: u64,
        budget: &Budget,
        questions: Vec<(usize, Property)>,
    ) -> Result<Self, Error> {
        let meter = budget.start();
        let questions = questions.into_iter().map(|(kind, property)| Question {
            kind,
            property,
            witness: None,
            doubt: None,
        });
        Ok(Self {
            bench: Workbench::new(subject, setting, seed, &meter)?,
            meter,
            questions: questions.collect(),
            stops_at_first: false,
        })
    }

    pub(super) fn run(mut self, may_widen: bool, stops_at_first: bool) -> Result<Table, Error> {
        self.stops_at_first = stops_at_first;
        loop {
            let (model, walked) = self.bench.settle(&self.meter)?;
            if may_widen && self.widen_from_zero(&walked) {
                continue;
            }
            let mut search = Search::from_start(&model, true);
            let searched = match self.search(&model, &mut search, walked.open_cut(), may_widen) {
                Ok(Rest::SearchAgain) => continue,
                searched => searched,
            };
            let mut coverage = Coverage::new(&self.bench, &model, &search);
            let open_cut = search.findings.open_cut().or(walked.open_cut());
            drop(search);
            let rest = match searched.and_then(|rest| self.conclude(rest, &mut coverage, may_widen))
            {
                Ok(verdict) => verdict,
                Err(Stop::Exhausted(exhausted)) => {
                    let cause = open_cut.map(|cut| format!("; {cut}")).unwrap_or_default();
                    Verdict::Unknown(format!(
                        "{exhausted} after {} states{cause}",
                        coverage.states
                    ))
                }
                Err(Stop::Error(error)) => return Err(error),
            };
            let cell = |question: Question| Cell {
                operation: model.operations[question.kind].name(),
                property: question.property,
                verdict: match (question.witness, question.doubt) {
                    (Some(witness), _) => Verdict::Violated(witness),
                    (None, Some(doubt)) if rest.holds() => Verdict::Unknown(doubt),
                    (None, _) => rest.clone(),
                },
            };
            return Ok(Table {
                cells: self.questions.into_iter().map(cell).collect(),
                states: coverage.states as u64,
                bounds: coverage.bounds,
            });
        }
    }

    /// Looks beyond the bounds of a search that left something out, and gives the verdict on the
    /// questions that are still without a witness.
    fn conclude(
        &mut self,
        rest: Rest,
        coverage: &mut Coverage,
        may_deepen: bool,
    ) -> Result<Verdict<Witness>, Stop> {
        let verdict = match rest {
            Rest::Open(reason) if !self.is_done() => {
                Verdict::Unknown(format!("{reason}. {}", self.longest_operations()?))
            }
            Rest::Hold(_) if may_deepen => {
                self.deepen(coverage)?;
                Verdict::Holds(coverage.bounds.scope())
            }
            Rest::Hold(scope) => Verdict::Holds(scope),
            _ => Verdict::Unknown(String::new()),
        };
        if verdict.scope() != Some(Scope::Exhaustive) && !self.is_done() {
            self.challenge()?;
        }
        Ok(match self.is_done() {
            true => Verdict::Unknown("not searched to the end".into()),
            false => verdict,
        })
    }

    pub(super) fn is_done(&self) -> bool {
        let mut answered = self
            .questions
            .iter()
            .map(|question| question.witness.is_some());
        if self.stops_at_first {
            answered.any(|is| is)
        } else {
            answered.all(|is| is)
        }
    }

    /// Horizon 0 is worth having only if it cuts nothing.
    fn widen_from_zero(&mut self, findings: &Findings) -> bool {
        let widens = self.bench.setting.horizon == Some(0)
            && findings.cuts.keys().any(|cut| !cut.leaves_open());
        if widens {
            self.bench.setting.horizon = Some(1);
        }
        widens
    }

    fn search(
        &mut self,
        model: &Model,
        search: &mut Search<'_>,
        mut open_cut: Option<Cut>,
        may_widen: bool,
    ) -> Result<Rest, Stop> {
        let Clients::Forever { types, supply } = &model.setting.clients else {
            unreachable!("a hunt's processes run for ever")
        };
        // A process that chooses could stay live on one type, and consumers on an empty structure.
        let mut live_kinds = Vec::from_iter(self.questions.iter().map(|question| question.kind));
        live_kinds.dedup();
        live_kinds.extend(
            supply
                .filter(|supply| model.setting.clients.call(supply.remove))
                .map(|supply| supply.add),
        );
        let (mut checkpoint, mut has_live_cycle) = (FIRST_CHECKPOINT, false);
        loop {
            let grown = search.grow(checkpoint, &self.meter, self.bench.bytes());
            let subject = self.bench.subject;
            self.examine(search, || Tracked::new(model, subject, Worker::new(model)))?;
            if !self.is_done() && !search.is_finished() && search.findings.lessons.is_empty() {
                self.search_deep(search.states())?;
                search.findings.lessons = self.bench.walk_beside(model, search.states())?.lessons;
            }
            if self.is_done() {
                return Ok(Rest::Open(String::new()));
            }
            grown?;
            open_cut = open_cut.or(search.findings.open_cut());
            let is_stuck = self.bench.has_given_up() && !search.findings.lessons.is_empty();
            let gives_up = is_stuck || search.states() >= STATES_WITHOUT_HOPE;
            if let Some(cut) = open_cut.filter(|_| gives_up) {
                return Ok(Rest::Open(cut.to_string()));
            }
            if may_widen && self.widen_from_zero(&search.findings)
                || !search.findings.lessons.is_empty()
            {
                self.bench.learn(model, &search.findings.lessons)?;
                return Ok(Rest::SearchAgain);
            }
            let is_exhaustive = Bounds::new(&self.bench, model, &search.findings)
                .left_out()
                .is_empty();
            if let Some(graph) = search
                .graph
                .as_ref()
                .filter(|_| !has_live_cycle && !is_exhaustive)
            {
                has_live_cycle = graph.has_live_cycle(types.len(), &live_kinds, &self.meter)?;
            }
            if !search.is_finished() {
                checkpoint *= 4;
            } else if let Some(cut) = open_cut {
                return Ok(Rest::Open(cut.to_string()));
            } else if let Some(kind) = self.never_called(search) {
                return Ok(Rest::Open(format!(
                    "no process ever calls {}: it gets no handle",
                    model.operations[kind].name()
                )));
            } else if is_exhaustive || has_live_cycle {
                self.bench.check_conformance(model, &search.findings)?;
                if is_exhaustive {
                    return Ok(Rest::Hold(Scope::Exhaustive));
                }
                return Ok(Rest::Hold(Scope::Bounded));
            } else {
                return Ok(self.vacuous(&search.findings, may_widen));
            }
        }
    }

    fn never_called(&self, search: &Search<'_>) -> Option<usize> {
        let graph = search.graph.as_ref()?;
        self.questions
            .iter()
            .map(|question| question.kind)
            .find(|kind| !graph.has_step_of(*kind))
    }

    fn vacuous(&mut self, findings: &Findings, may_widen: bool) -> Rest {
        let horizon = self.bench.setting.horizon.unwrap_or(0);
        if may_widen && horizon < FURTHEST_DEFAULT_HORIZON {
            self.bench.setting.horizon = Some(horizon + 1);
            return Rest::SearchAgain;
        }
        let grown = Vec::from_iter(findings.cuts.keys().map(ToString::to_string)).join(", ");
        Rest::Open(format!(
            "a pass would be vacuous: within horizon {horizon} there is no cycle in which every \
             process completes operations, and every type completes. What keeps growing: {}",
            if grown.is_empty() { "nothing" } else { &grown }
        ))
    }

    /// Looks for a defect, and for a lasso against each open question. `start` gives a path to
    /// the search's first state.
    pub(super) fn examine<'m>(
        &mut self,
        search: &Search<'_>,
        start: impl Fn() -> Result<Tracked<'m>, Error>,
    ) -> Result<(), Stop> {
        let subject = self.bench.subject;
        if let Some(state) = search.defect {
            let mut path = start()?;
            search.follow(&mut path, state)?;
            let witness = defect_witness(subject, path)?;
            self.questions
                .iter_mut()
                .for_each(|question| _ = question.witness.get_or_insert_with(|| witness.clone()));
        }
        let mut unrefuted: Vec<(usize, Property)> = Vec::new();
        for index in 0..self.questions.len() {
            let Question {
                kind,
                property,
                ref witness,
                ..
            } = self.questions[index];
            let follows = unrefuted
                .iter()
                .any(|(other, stronger)| *other == kind && stronger.implies(property));
            let Some(graph) = search
                .graph
                .as_ref()
                .filter(|_| witness.is_none() && !follows && !self.is_done())
            else {
                continue;
            };
            match graph.find_cycle(property, kind, &self.meter)? {
                Some(cycle) => {
                    self.questions[index].witness = Some(lasso_witness(
                        subject,
                        search,
                        start()?,
                        &cycle,
                        property,
                        kind,
                    )?)
                }
                None => unrefuted.push((kind, property)),
            }
        }
        Ok(())
    }

    /// What finite runs can still say when the graph is not finite.
    fn longest_operations(&mut self) -> Result<String, Error> {
        let operations = self.bench.subject.ops();
        let most = self
            .bench
            .most_steps()?
            .into_iter()
            .zip(operations)
            .filter(|(steps, _)| *steps > 0);
        let most =
            Vec::from_iter(most.map(|(steps, operation)| format!("{} {steps}", operation.name())))
                .join(", ");
        Ok(format!(
            "Most steps of one operation in seeded finite runs: {most}"
        ))
    }
}
