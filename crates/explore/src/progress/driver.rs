//! Drives the search for lassos, and says what a search without one is worth.

use lariat_history::{Exhausted, Scope, Verdict};
use lariat_memory::Arg;
use lariat_progress::Error;

use super::deepening::Coverage;
use super::questions::{ProgressSearch, Question, Stop};
use crate::conformance::ReplayedPath;
use crate::counterexample::Witness;
use crate::model::{Clients, Cut, Findings, Model};
use crate::report::{Bounds, Cell, Table};
use crate::search::{FIRST_CHECKPOINT, STATES_AFTER_FATAL_CUT, Search};
use crate::transition::Workspace;

/// The default horizon goes no further in search of a pass that is not vacuous.
pub(super) const FURTHEST_DEFAULT_HORIZON: u32 = 3;

/// What holds of the questions that have no witness.
enum Conclusion {
    Hold(Scope),
    Open(String),
    /// The model has changed.
    SearchAgain,
}

impl ProgressSearch<'_> {
    /// Gives the table and, if the budget ran out, the reason of the cells that are open just for that.
    pub(super) fn run(&mut self, may_widen: bool) -> Result<(Table, Option<String>), Error> {
        loop {
            let (model, walked) = self.refiner.refine_by_walks(&self.meter)?;
            if may_widen && self.widen_from_zero(&walked) {
                continue;
            }
            let mut search = Search::from_start(&model, true);
            let searched = match self.search(&model, &mut search, walked.fatal_cut(), may_widen) {
                Ok(Conclusion::SearchAgain) => continue,
                searched => searched,
            };
            let mut coverage = Coverage::new(&self.refiner, &model, &search);
            let fatal_cut = search.findings.fatal_cut().or(walked.fatal_cut());
            let cause = match fatal_cut {
                Some(cut) => format!("; {cut}"),
                None => self.refiner.advice(&model, &search.findings),
            };
            drop(search);
            let mut stopped = None;
            let conclusion = match searched
                .and_then(|conclusion| self.conclude(conclusion, &mut coverage, may_widen))
            {
                Ok(verdict) => verdict,
                Err(Stop::Exhausted(exhausted)) => {
                    let reason = format!("{exhausted} after {} states{cause}", coverage.states);
                    stopped = Some(reason.clone());
                    Verdict::Unknown(reason)
                }
                Err(Stop::Error(error)) => return Err(error),
            };
            let cell = |question: &Question| Cell {
                operation: model.operations[question.kind].name(),
                property: question.property,
                verdict: match (question.witness.clone(), question.doubt.clone()) {
                    (Some(witness), _) => Verdict::Violated(witness),
                    (None, Some(doubt)) if conclusion.holds() || stopped.is_some() => {
                        Verdict::Unknown(doubt)
                    }
                    (None, _) => conclusion.clone(),
                },
            };
            let table = Table {
                cells: self.questions.iter().map(cell).collect(),
                states: coverage.states as u64,
                bounds: coverage.bounds,
            };
            return Ok((table, stopped));
        }
    }

    /// Looks beyond the bounds of a search that left something out, and gives the verdict on the
    /// questions that are still without a witness.
    fn conclude(
        &mut self,
        conclusion: Conclusion,
        coverage: &mut Coverage,
        may_deepen: bool,
    ) -> Result<Verdict<Witness>, Stop> {
        let verdict = match conclusion {
            Conclusion::Open(reason) if !self.is_done() => {
                Verdict::Unknown(format!("{reason}. {}", self.refiner.longest_operations()?))
            }
            Conclusion::Hold(_) if may_deepen => {
                self.deepen(coverage)?;
                Verdict::Holds(coverage.bounds.scope())
            }
            Conclusion::Hold(scope) => Verdict::Holds(scope),
            _ => Verdict::Unknown(String::new()),
        };
        if verdict.scope() != Some(Scope::Exhaustive) && !self.is_done() {
            self.run_adversary_once()?;
        }
        Ok(match self.is_done() {
            true => Verdict::Unknown("not searched to the end".into()),
            false => verdict,
        })
    }

    /// Horizon 0 is worth having only if it cuts nothing.
    fn widen_from_zero(&mut self, findings: &Findings) -> bool {
        let widens = self.refiner.setting.horizon == Some(0)
            && findings.cuts.keys().any(|cut| !cut.rules_out_pass());
        if widens {
            self.refiner.setting.horizon = Some(1);
        }
        widens
    }

    fn search(
        &mut self,
        model: &Model,
        search: &mut Search<'_>,
        mut fatal_cut: Option<Cut>,
        may_widen: bool,
    ) -> Result<Conclusion, Stop> {
        let Clients::Forever { types, supply, .. } = &model.setting.clients else {
            unreachable!("these processes run for ever")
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
            checkpoint = checkpoint.min(self.most_states);
            let grown = search.grow(checkpoint, &self.meter, self.refiner.bytes());
            let subject = self.refiner.subject;
            self.examine(search, || {
                ReplayedPath::new(model, subject, Workspace::new(model))
            })?;
            if !self.is_done() && !search.is_finished() && search.findings.refinements.is_empty() {
                self.search_from_random_states(search.states())?;
                search.findings.refinements = self
                    .refiner
                    .walk_beside(model, search.states())?
                    .refinements;
            }
            if self.is_done() {
                return Ok(Conclusion::Open(String::new()));
            }
            grown?;
            fatal_cut = fatal_cut.or(search.findings.fatal_cut());
            let is_stuck = self.refiner.has_given_up() && !search.findings.refinements.is_empty();
            let gives_up = is_stuck || search.states() >= STATES_AFTER_FATAL_CUT;
            if let Some(cut) = fatal_cut.filter(|_| gives_up) {
                return Ok(Conclusion::Open(cut.to_string()));
            }
            if may_widen && self.widen_from_zero(&search.findings)
                || !search.findings.refinements.is_empty()
            {
                self.refiner.refine(model, &search.findings.refinements)?;
                return Ok(Conclusion::SearchAgain);
            }
            // Only a graph from which something is missing can lack the cycles that matter.
            let is_whole = search.findings.cuts.is_empty()
                && supply.is_none()
                && !model.setting.clients.pass(model.operations, Arg::Handle);
            if let (Some(graph), false) = (&search.graph, has_live_cycle || is_whole) {
                has_live_cycle = graph.has_live_cycle(types.len(), &live_kinds, &self.meter)?;
            }
            if !search.is_finished() && search.states() >= self.most_states {
                return Err(Exhausted::States(self.most_states as u64).into());
            } else if !search.is_finished() {
                checkpoint *= 4;
            } else if let Some(cut) = fatal_cut {
                return Ok(Conclusion::Open(cut.to_string()));
            } else if let Some(kind) = self.never_called(search) {
                return Ok(Conclusion::Open(format!(
                    "no process ever calls {}: it gets no handle",
                    model.operations[kind].name()
                )));
            } else if is_whole || has_live_cycle {
                self.refiner.check_conformance(model, &search.findings)?;
                let bounds = Bounds::new(&self.refiner, model, &search.findings);
                return Ok(Conclusion::Hold(bounds.scope()));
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

    fn vacuous(&mut self, findings: &Findings, may_widen: bool) -> Conclusion {
        let horizon = self.refiner.setting.horizon.unwrap_or(0);
        if may_widen && horizon < FURTHEST_DEFAULT_HORIZON {
            self.refiner.setting.horizon = Some(horizon + 1);
            return Conclusion::SearchAgain;
        }
        let grown = Vec::from_iter(findings.cuts.keys().map(ToString::to_string)).join(", ");
        Conclusion::Open(format!(
            "a pass would be vacuous: within horizon {horizon} there is no cycle in which every \
             process completes operations, and every type completes. What keeps growing: {}",
            if grown.is_empty() { "nothing" } else { &grown }
        ))
    }
}
