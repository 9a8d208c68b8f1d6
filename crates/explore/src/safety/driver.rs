//! The loop of a safety check: search, refine the model, and search again.

use lariat_history::{Meter, Verdict};
use lariat_progress::Error;

use super::check::ModelCheck;
use super::equal_items::choose_items;
use super::retries::{FIRST_BOUND, higher_bound};
use crate::conformance::ReplayedPath;
use crate::model::{Cut, Findings, Model, Setting};
use crate::refinement::Refiner;
use crate::report::{Bounds, Report};
use crate::search::{FIRST_CHECKPOINT, STATES_AFTER_FATAL_CUT, Search, finite_witness};
use crate::transition::{Defect, Workspace};

impl ModelCheck {
    /// Runs the check.
    ///
    /// # Errors
    /// If the clients do not fit the subject, or its code has hidden state.
    pub fn run(&self) -> Result<Report, Error> {
        Ok(self.explore(&self.budget.start())?.0)
    }

    /// The report, and the model that its states belong to.
    pub(crate) fn explore(&self, meter: &Meter) -> Result<(Report, Model), Error> {
        self.for_each_thread_count(|check| check.explore_as_built(meter))
    }

    /// Searches the structure that is built for all the threads.
    pub(crate) fn explore_as_built(&self, meter: &Meter) -> Result<(Report, Model), Error> {
        let mut setting = Setting::finite(self.parse()?, self.reductions, true);
        choose_items(&self.subject, &mut setting)?;
        let mut refiner = Refiner::new(&self.subject, setting, 0, meter)?;
        // The pass with the latest bound on retries, while a higher one is tried.
        let mut narrower = None;
        loop {
            let (model, _) = refiner.refine_by_walks(meter)?;
            let Some(report) = self.search(&mut refiner, &model, meter)? else {
                continue;
            };
            match (higher_bound(&model, &report), narrower.take()) {
                (_, Some(pass)) if report.verdict.reason().is_some() => return Ok(pass),
                (None, _) => return Ok((report, model)),
                (bound, _) => refiner.setting.most_retries = bound,
            }
            narrower = Some((report, model));
        }
    }

    /// `None` when the model has changed.
    fn search(
        &self,
        refiner: &mut Refiner<'_>,
        model: &Model,
        meter: &Meter,
    ) -> Result<Option<Report>, Error> {
        let mut search = Search::from_start(model, false);
        let mut checkpoint = FIRST_CHECKPOINT;
        let verdict = loop {
            let grown = search.grow(checkpoint, meter, refiner.bytes());
            if let Some(state) = search.defect {
                let mut path = ReplayedPath::new(model, &self.subject, Workspace::new(model))?;
                search.follow(&mut path, state)?;
                let defect = path.take_defect(search.active)?;
                break match finite_witness(&self.subject, path.replay, defect.clone().into()) {
                    Err(Error::HiddenState(_)) if defect == Defect::Endless => Verdict::Unknown(
                        "a call that runs alone starts over more often than the model can follow, and then \
                         returns; check it with smaller sizes".into(),
                    ),
                    witness => Verdict::Violated(witness?),
                };
            }
            if grown.is_ok() && self.retries_without_end(model, &search)? {
                refiner.setting.most_retries = Some(FIRST_BOUND);
                return Ok(None);
            }
            // For that cut, the meter names the budget that ran out.
            let fatal_cut = search
                .findings
                .fatal_cut()
                .filter(|cut| *cut != Cut::Orders);
            if let Some(cut) =
                fatal_cut.filter(|_| grown.is_err() || search.states() >= STATES_AFTER_FATAL_CUT)
            {
                break Verdict::Unknown(cut.to_string());
            }
            if let Err(exhausted) = grown {
                break Verdict::Unknown(format!(
                    "{exhausted} after {} states{}",
                    search.states(),
                    refiner.advice(model, &search.findings)
                ));
            }
            if !search.is_finished() && search.findings.refinements.is_empty() {
                search.findings.refinements =
                    refiner.walk_beside(model, search.states())?.refinements;
            }
            if !search.findings.refinements.is_empty() {
                refiner.refine(model, &search.findings.refinements)?;
                return Ok(None);
            }
            if !search.is_finished() {
                checkpoint *= 4;
                continue;
            }
            if let Some(reason) = self.doubt(&search.findings) {
                break Verdict::Unknown(reason);
            }
            if refiner.widen_items() {
                return Ok(None);
            }
            refiner.check_conformance(model, &search.findings)?;
            break Verdict::Holds(Bounds::new(refiner, model, &search.findings).scope());
        };
        Ok(Some(Report {
            verdict,
            states: search.states() as u64,
            bounds: Bounds::new(refiner, model, &search.findings),
        }))
    }

    /// Why a finished search without a violation is no pass, if it is not.
    pub(crate) fn doubt(&self, findings: &Findings) -> Option<String> {
        let vacuous = (!findings.finished && !self.has_fewer_threads).then(|| {
            "no execution makes and finishes all the calls, so a pass would say little".into()
        });
        findings
            .cuts
            .keys()
            .find(|cut| !cut.bounds_finite_client())
            .map(ToString::to_string)
            .or(vacuous)
    }
}
