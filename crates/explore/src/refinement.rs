//! Builds models, and better ones as searches show what they lack.
//!
//! In: a subject and a setting. Out: a [`Model`], as often as one is asked for.
//!
//! The first model knows only some branches of the code, and assumes the most of every field. A
//! step that needs more has no successor, and leaves a [`Refinement`] among the findings. The
//! [`Refiner`] takes those in, and the caller searches the new model from the start. Random walks
//! come first, because they find most refinements for far less than a search costs.
//!
//! A model is exact up to the first step that asks for a refinement. So a violation stands even
//! in an unfinished model, and a pass counts only from a search that asked for none.

use std::collections::BTreeSet;
use std::sync::Arc;

use lariat_history::Meter;
use lariat_machine::Heap;
use lariat_memory::Arg;
use lariat_memory::machine::Site;
use lariat_progress::Error;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::conformance::ReplayedPath;
use crate::interpreter::Granularity;
use crate::limits::MOST_OPEN_CALLS;
use crate::model::{
    Assumptions, Clients, Findings, Items, Linearizations, Model, Refinement, Setting, link,
};
use crate::program::{Branch, Program, Tree};
use crate::subject::Subject;
use crate::transition::Workspace;

/// Transitions in a round of learning by random walks, and in the check against real runs.
const LEARNING_STEPS: usize = 1_500;
const CONFORMANCE_STEPS: usize = 12_000;
const MOST_STEPS_BESIDE: usize = 100_000;
const LONGEST_WALK: usize = 600;
/// A growing plain number has ever more branches to learn, so learning must end somewhere.
const ROUNDS_AFTER_FATAL_CUT: u32 = 40;
/// A line that has this many places in the program multiplies the states noticeably.
const MANY_PLACES: usize = 32;
/// A tree's node with its share of the program takes about this much memory.
const BYTES_PER_NODE: u64 = 1_500;

/// How many calls of one process a history can have open at once.
fn open_calls(subject: &Subject) -> usize {
    if subject.memory.is_sequential() {
        1
    } else {
        MOST_OPEN_CALLS
    }
}

pub(crate) struct Refiner<'a> {
    pub(crate) subject: &'a Subject,
    pub(crate) setting: Setting,
    pub(crate) random: Pcg64Mcg,
    tree: Tree,
    /// The tree as it was last compiled, unless it has grown since.
    program: Option<Program>,
    /// The memory that set-up left.
    heap: Heap,
    assumptions: Assumptions,
    linearizations: Option<Arc<Linearizations>>,
    meter: Meter,
    setup_counts_processes: bool,
    /// Whether set-up met a `choose`, of which it takes only the first option.
    pub(crate) setup_chose: bool,
    /// The rounds of learning whose walks ruled out a pass.
    rounds_with_fatal_cut: u32,
}

impl<'a> Refiner<'a> {
    pub(crate) fn new(
        subject: &'a Subject,
        mut setting: Setting,
        seed: u64,
        meter: &Meter,
    ) -> Result<Self, Error> {
        let buffers_stores = !subject.memory.is_sequential();
        if buffers_stores {
            // The arguments for these take a store to have its effect at once.
            setting.reductions = setting
                .reductions
                .symmetry(false)
                .merge_steps(false)
                .dead_fields(false);
        }
        let (operations, processes) = (subject.ops(), setting.clients.processes());
        let execution = subject.execution(processes)?;
        let heap = execution.heap().clone();
        let tree = Tree::new(
            execution.instance(),
            operations,
            &setting.clients.used(operations),
            processes,
            buffers_stores,
        )?;

        let sets = |oracle, renames_items| {
            let meter = meter.clone();
            let sets = Linearizations::new(
                oracle,
                operations,
                processes,
                open_calls(subject),
                renames_items,
                meter,
            );
            Some(Arc::new(sets))
        };
        let linearizations = match subject
            .renaming_oracle()
            .filter(|_| setting.reductions.symmetry)
        {
            _ if !setting.checks_spec => None,
            Some(oracle) => sets(oracle, true),
            None => sets(subject.oracle()?, false),
        };
        let mut assumptions = Assumptions::default();
        for id in heap.released().iter() {
            assumptions.released.insert(heap.objects()[*id].shape);
        }
        Ok(Self {
            subject,
            setting,
            random: Pcg64Mcg::seed_from_u64(seed),
            tree,
            program: None,
            heap,
            assumptions,
            linearizations,
            meter: meter.clone(),
            setup_counts_processes: execution.has_counted_processes(),
            setup_chose: execution.has_chosen(),
            rounds_with_fatal_cut: 0,
        })
    }

    /// For a claim that is given as code. That sees memory, and would miss what is in a buffer.
    pub(crate) fn for_claim(
        subject: &'a Subject,
        mut setting: Setting,
        meter: &Meter,
    ) -> Result<Self, Error> {
        setting.reductions = setting.reductions.stale_steps(false);
        match subject.memory.is_sequential() {
            true => Self::new(subject, setting, 0, meter),
            false => Err(Error::Usage(
                "a claim that is given as code is checked only under sequential consistency".into(),
            )),
        }
    }

    /// Whether a pass has been ruled out for so long that no more should be learned.
    pub(crate) fn has_given_up(&self) -> bool {
        self.rounds_with_fatal_cut >= ROUNDS_AFTER_FATAL_CUT
    }

    /// How many instructions have been learned.
    pub(crate) fn learned(&self) -> usize {
        self.tree.len()
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.tree.len() as u64 * BYTES_PER_NODE
    }

    /// Whether the code asks how many processes there are, in set-up or on a learned path.
    pub(crate) fn counts_processes(&self) -> bool {
        self.setup_counts_processes || self.tree.counts_processes
    }

    /// Whether the code may do something else for a process that is not in the model.
    pub(crate) fn asks_about_processes(&self) -> bool {
        self.counts_processes()
            || self.tree.asks_for_process()
            || self.setting.clients.pass(self.subject.ops(), Arg::Process)
    }

    pub(crate) fn formats_values(&self) -> bool {
        self.tree.formats_values
    }

    pub(crate) fn has_opaque_options(&self) -> bool {
        self.tree.has_opaque_options()
    }

    /// What to add to the reason of a search that ran out of its budget: the line that is to blame,
    /// if one is, and what to change.
    pub(crate) fn advice(&self, model: &Model, findings: &Findings) -> String {
        let cause = self.tree.cause_of_growth().or_else(|| {
            let (site, places) = model.program.busiest_site(&findings.reached)?;
            (places >= MANY_PLACES).then(|| {
                format!(
                    "a process can stand at {site} in {places} ways; keep fewer plain numbers and \
                     flags across that access, or check fewer processes or calls"
                )
            })
        });
        cause.map(|cause| format!("; {cause}")).unwrap_or_default()
    }

    /// Whether clients must bring distinct items. A history tells handles apart by their items.
    pub(crate) fn keeps_items_distinct(&self) -> bool {
        self.subject.has_distinct_items()
            || self.setting.clients.pass(self.subject.ops(), Arg::Handle)
    }

    /// Goes from few items to any, and says whether there is that still to search.
    pub(crate) fn widen_items(&mut self) -> bool {
        let widens = self.setting.items == Items::Few;
        if widens {
            self.setting.items = Items::Any;
        }
        widens
    }

    /// The model of what has been learned so far.
    pub(crate) fn model(&mut self) -> Result<Model, Error> {
        let keep_results = !matches!(self.setting.clients, Clients::Forever { .. });
        let drop_dead_values = self.setting.reductions.dead_values;
        let compile = || Program::compile(&self.tree, keep_results, drop_dead_values);
        let mut model = link(
            self.subject,
            self.program.get_or_insert_with(compile).clone(),
            &self.heap,
            &self.setting,
            &self.assumptions,
            self.linearizations.clone(),
        )?;
        // A call can bring a constant or an earlier item only while that keeps its number.
        let needs_numbers = self.setting.items.repeat() || !model.items.constants.is_empty();
        if needs_numbers && keep_results && model.renames_items() {
            let (oracle, meter) = (self.subject.oracle()?, self.meter.clone());
            let sets = Linearizations::new(
                oracle,
                model.operations,
                model.processes(),
                open_calls(self.subject),
                false,
                meter,
            );
            self.linearizations = Some(Arc::new(sets));
            model.linearizations = self.linearizations.clone();
        }
        Ok(model)
    }

    /// A model on which a round of random walks has found nothing more to learn, with what they
    /// did find. Walks go deep far sooner than a search, which then rarely has to start over.
    pub(crate) fn refine_by_walks(&mut self, meter: &Meter) -> Result<(Model, Findings), Error> {
        loop {
            let model = self.model()?;
            let steps = LEARNING_STEPS + model.program.nodes.len();
            let findings = self.walk(&model, model.granularity(), steps)?;
            let has_fatal_cut = model.runs_for_ever() && findings.fatal_cut().is_some();
            self.rounds_with_fatal_cut += u32::from(has_fatal_cut);
            if findings.refinements.is_empty()
                || has_fatal_cut && self.has_given_up()
                || meter.check(0, self.bytes()).is_err()
            {
                return Ok((model, findings));
            }
            self.refine(&model, &findings.refinements)?;
        }
    }

    pub(crate) fn refine(
        &mut self,
        model: &Model,
        refinements: &BTreeSet<Refinement>,
    ) -> Result<(), Error> {
        let shape = |id: u16| model.shapes[usize::from(id)].shape;
        let mut branches = Vec::new();
        for refinement in refinements {
            match *refinement {
                Refinement::Branch { node, answer } => {
                    let origins = model.program.nodes[node].origins.iter();
                    branches.extend(origins.map(|&node| Branch { node, answer }));
                }
                Refinement::Read(cell, words) => {
                    for word in (0..cell.width).filter(|word| words >> word.min(&63) & 1 == 1) {
                        self.assumptions
                            .field(shape(cell.shape), cell.offset + word)
                            .is_read = true;
                    }
                }
                Refinement::Write(cell, writes) => {
                    for word in 0..cell.width {
                        let field = self
                            .assumptions
                            .field(shape(cell.shape), cell.offset + word);
                        field.writes = field.writes.join(writes);
                    }
                }
                Refinement::GetsBack(id, offset) => {
                    self.assumptions.field(shape(id), offset).gets_back = true;
                }
                Refinement::Release(id) => _ = self.assumptions.released.insert(shape(id)),
                Refinement::StampReach => self.setting.stamp_reach += 1,
                Refinement::ItemsCompared => {
                    self.setting.items = match model.runs_for_ever() {
                        _ if self.keeps_items_distinct() => Items::Distinct,
                        true => Items::Any,
                        false => Items::Few,
                    }
                }
            }
        }
        if !branches.is_empty() {
            self.program = None;
            self.tree.fill(branches)?;
        }
        Ok(())
    }

    /// Speeds for a walk. Uneven ones starve a process now and then.
    pub(crate) fn random_weights(&mut self) -> Vec<u32> {
        let weight = |_| *[1, 1, 3, 10, 30].choose(&mut self.random).unwrap_or(&1);
        (0..self.setting.clients.processes()).map(weight).collect()
    }

    /// Random walks, each followed by the implementation on concrete memory.
    pub(crate) fn walk(
        &mut self,
        model: &Model,
        granularity: Granularity,
        mut steps: usize,
    ) -> Result<Findings, Error> {
        let mut workspace = Workspace::new(model);
        while steps > 0 {
            let mut path = ReplayedPath::new(model, self.subject, workspace)?;
            let mut weights = self.random_weights();
            let mut taken = 0;
            while taken < LONGEST_WALK
                && path
                    .take_random(granularity, &weights, &mut self.random)
                    .map_err(|error| self.suspect_options(error))?
            {
                taken += 1;
                if self.random.random_ratio(1, 60) {
                    weights = self.random_weights();
                }
            }
            steps = steps.saturating_sub(taken + 10);
            workspace = path.workspace;
        }
        Ok(workspace.findings)
    }

    /// Where options are opaque, a real run that differs need not have hidden state.
    fn suspect_options(&self, error: Error) -> Error {
        match error {
            Error::HiddenState(what) if self.has_opaque_options() => Error::HiddenState(format!(
                "{what}; or else the code acts on a rare combination of the many `Option`s that it \
                 loads, and should load fewer"
            )),
            other => other,
        }
    }

    /// Walks in proportion to a search that has come this far, to find its refinements early.
    pub(crate) fn walk_beside(&mut self, model: &Model, states: usize) -> Result<Findings, Error> {
        self.walk(
            model,
            model.granularity(),
            (states / 16).min(MOST_STEPS_BESIDE),
        )
    }

    /// Follows real runs in the model one step at a time, and fails if one differs.
    pub(crate) fn follow_real_runs(&mut self, model: &Model) -> Result<Findings, Error> {
        self.walk(model, Granularity::Single, CONFORMANCE_STEPS)
    }

    /// The same after a search of this model. If that had no cuts, they can meet nothing new.
    pub(crate) fn check_conformance(
        &mut self,
        model: &Model,
        searched: &Findings,
    ) -> Result<(), Error> {
        let walked = self.follow_real_runs(model)?;
        // A stamp's distance is lost sooner when the state is trimmed after every step.
        let refinement = walked
            .refinements
            .iter()
            .find(|refinement| **refinement != Refinement::StampReach);
        // Nor does a supplier get the same turns.
        let is_supplied = model.setting.clients.supply().is_some();
        match refinement.filter(|_| searched.cuts.is_empty() && !is_supplied) {
            Some(refinement) => Err(Error::HiddenState(format!(
                "a real run takes a step that the model lacks: {refinement:?}"
            ))),
            None => Ok(()),
        }
    }

    /// The places after which a branch was never learned. Where nothing was cut, every value
    /// that a plain number can have has been learned.
    pub(crate) fn unlearned(&self, findings: &Findings) -> BTreeSet<Option<Site>> {
        self.tree.unlearned(!findings.cuts.is_empty())
    }

    /// The steps in the source that no execution reached.
    pub(crate) fn unreached(&self, model: &Model, findings: &Findings) -> BTreeSet<Site> {
        let mut sites = self.tree.sites();
        let nodes = model.program.nodes.iter().zip(&findings.reached);
        for (node, _) in nodes.filter(|(_, reached)| **reached) {
            node.op.site().inspect(|site| _ = sites.remove(site));
        }
        sites
    }
}
