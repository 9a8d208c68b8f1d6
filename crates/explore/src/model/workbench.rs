//! Builds models, and better ones as lessons come in.

use std::collections::BTreeSet;
use std::sync::Arc;

use lariat_history::Meter;
use lariat_memory::Arg;
use lariat_memory::machine::Site;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::fields::Assumptions;
use super::linearizations::Linearizations;
use super::{Clients, Findings, Grain, Items, Lesson, Model, Setting, Tracked, Worker, link};
use crate::concrete::Heap;
use crate::program::{Hole, Program, Tree};
use crate::{Error, Subject};

/// Transitions in a round of learning by random walks, and in the check against real runs.
const LEARNING_STEPS: usize = 1_500;
const CONFORMANCE_STEPS: usize = 12_000;
const MOST_STEPS_BESIDE: usize = 100_000;
const CONCRETE_RUNS: usize = 100;
const LONGEST_WALK: usize = 600;
/// A growing plain number has ever more branches to learn, so learning must end somewhere.
const ROUNDS_WITHOUT_HOPE: u32 = 40;
/// A tree's node with its share of the program takes about this much memory.
const BYTES_PER_NODE: u64 = 1_500;

pub(crate) struct Workbench<'a> {
    pub(crate) subject: &'a Subject,
    pub(crate) setting: Setting,
    pub(crate) random: Pcg64Mcg,
    tree: Tree,
    /// The tree as it was last compiled, unless it has grown since.
    program: Option<Program>,
    heap: Heap,
    assumptions: Assumptions,
    linearizations: Option<Arc<Linearizations>>,
    meter: Meter,
    setup_counts_processes: bool,
    /// The rounds of learning whose walks ruled out a pass.
    hopeless_rounds: u32,
}

impl<'a> Workbench<'a> {
    pub(crate) fn new(
        subject: &'a Subject,
        setting: Setting,
        seed: u64,
        meter: &Meter,
    ) -> Result<Self, Error> {
        let (operations, processes) = (subject.ops(), setting.clients.processes());
        let execution = subject.execution(processes)?;
        let heap = execution.heap().clone();
        let tree = Tree::new(
            execution.instance(),
            operations,
            &setting.clients.used(operations),
            processes,
        )?;
        let released = heap
            .released()
            .iter()
            .map(|id| heap.objects()[*id].shape)
            .collect();
        let sets = |oracle, renames_items| {
            Some(Arc::new(Linearizations::new(
                oracle,
                operations,
                processes,
                renames_items,
                meter.clone(),
            )))
        };
        let linearizations = match subject
            .renaming_oracle()
            .filter(|_| setting.reductions.symmetry)
        {
            _ if !setting.checks_spec => None,
            Some(oracle) => sets(oracle, true),
            None => sets(subject.oracle()?, false),
        };
        let (random, assumptions) = (
            Pcg64Mcg::seed_from_u64(seed),
            Assumptions {
                released,
                ..Assumptions::default()
            },
        );
        Ok(Self {
            subject,
            setting,
            random,
            tree,
            program: None,
            heap,
            assumptions,
            linearizations,
            meter: meter.clone(),
            setup_counts_processes: execution.has_counted_processes(),
            hopeless_rounds: 0,
        })
    }

    /// Whether a pass has been ruled out for so long that no more should be learned.
    pub(crate) fn has_given_up(&self) -> bool {
        self.hopeless_rounds >= ROUNDS_WITHOUT_HOPE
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
        let mut model = link::link(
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
            let sets =
                Linearizations::new(oracle, model.operations, model.processes(), false, meter);
            self.linearizations = Some(Arc::new(sets));
            model.linearizations = self.linearizations.clone();
        }
        Ok(model)
    }

    /// A model on which a round of random walks has found nothing more to learn, with what they
    /// did find. Walks go deep far sooner than a search, which then rarely has to start over.
    pub(crate) fn settle(&mut self, meter: &Meter) -> Result<(Model, Findings), Error> {
        loop {
            let model = self.model()?;
            let steps = LEARNING_STEPS + model.program.nodes.len();
            let findings = self.walk(&model, model.grain(), steps)?;
            let is_hopeless = model.runs_for_ever() && findings.open_cut().is_some();
            self.hopeless_rounds += u32::from(is_hopeless);
            if findings.lessons.is_empty()
                || is_hopeless && self.has_given_up()
                || meter.check(0, self.bytes()).is_err()
            {
                return Ok((model, findings));
            }
            self.learn(&model, &findings.lessons)?;
        }
    }

    pub(crate) fn learn(&mut self, model: &Model, lessons: &BTreeSet<Lesson>) -> Result<(), Error> {
        let shape = |id: u16| model.shapes[usize::from(id)].shape;
        let mut holes = Vec::new();
        for lesson in lessons {
            match *lesson {
                Lesson::Branch { node, answer } => {
                    holes.extend(
                        model.program.nodes[node]
                            .origins
                            .iter()
                            .map(|&node| Hole { node, answer }),
                    );
                }
                Lesson::Read {
                    shape: id,
                    offset,
                    width,
                    words,
                } => {
                    for word in (0..width).filter(|word| words >> word.min(&63) & 1 == 1) {
                        self.assumptions
                            .fields
                            .entry((shape(id), offset + word))
                            .or_default()
                            .is_read = true;
                    }
                }
                Lesson::Write {
                    shape: id,
                    offset,
                    width,
                    writes,
                } => {
                    for word in 0..width {
                        let field = self
                            .assumptions
                            .fields
                            .entry((shape(id), offset + word))
                            .or_default();
                        field.writes = field.writes.join(writes);
                    }
                }
                Lesson::Release { shape: id } => _ = self.assumptions.released.insert(shape(id)),
                Lesson::StampReach => self.setting.stamp_reach += 1,
                Lesson::ItemsCompared => {
                    self.setting.items = match model.runs_for_ever() {
                        _ if self.keeps_items_distinct() => Items::Distinct,
                        true => Items::Any,
                        false => Items::Few,
                    }
                }
            }
        }
        if !holes.is_empty() {
            self.program = None;
            self.tree.fill(holes)?;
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
        grain: Grain,
        mut steps: usize,
    ) -> Result<Findings, Error> {
        let mut worker = Worker::new(model);
        while steps > 0 {
            let mut path = Tracked::new(model, self.subject, worker)?;
            let mut weights = self.random_weights();
            let mut taken = 0;
            while taken < LONGEST_WALK && path.take_random(grain, &weights, &mut self.random)? {
                taken += 1;
                if self.random.random_ratio(1, 60) {
                    weights = self.random_weights();
                }
            }
            steps = steps.saturating_sub(taken + 10);
            worker = path.worker;
        }
        Ok(worker.findings)
    }

    /// Walks in proportion to a search that has come this far, to find its lessons early.
    pub(crate) fn walk_beside(&mut self, model: &Model, states: usize) -> Result<Findings, Error> {
        self.walk(model, model.grain(), (states / 16).min(MOST_STEPS_BESIDE))
    }

    /// For each type, the most steps of one operation in random runs of the implementation.
    pub(crate) fn most_steps(&mut self) -> Result<Vec<usize>, Error> {
        let mut most = vec![0; self.subject.ops().len()];
        let Clients::Forever { types, .. } = self.setting.clients.clone() else {
            return Ok(most);
        };
        for _ in 0..CONCRETE_RUNS {
            let mut execution = self.subject.execution(self.setting.clients.processes())?;
            let processes: Vec<(usize, u32)> = self
                .random_weights()
                .into_iter()
                .take(types.len())
                .enumerate()
                .collect();
            let (mut running, random) = (vec![(0, 0); types.len()], &mut self.random);
            for _ in 0..LONGEST_WALK {
                let process = processes
                    .choose_weighted(random, |(_, weight)| *weight)
                    .map_or(0, |(process, _)| *process);
                let (kind, steps) = &mut running[process];
                let outcome = if execution.pending(process).is_some() {
                    *steps += 1;
                    execution.step(process, random.random_range(0..execution.options(process)))
                } else {
                    (*kind, *steps) = (
                        types[process][random.random_range(0..types[process].len())],
                        0,
                    );
                    let call = execution
                        .invocation(process, *kind, |options| random.random_range(0..options));
                    call.map_or(Ok(None), |call| execution.invoke(process, call))
                };
                most[*kind] = most[*kind].max(*steps);
                if outcome.is_err() {
                    break;
                }
            }
        }
        Ok(most)
    }

    /// Follows real runs in the model one step at a time. After a search without cuts, they can
    /// meet nothing that it did not.
    pub(crate) fn check_conformance(
        &mut self,
        model: &Model,
        searched: &Findings,
    ) -> Result<(), Error> {
        let walked = self.walk(model, Grain::Single, CONFORMANCE_STEPS)?;
        // A stamp's distance is lost sooner when the state is trimmed after every step.
        let lesson = walked
            .lessons
            .iter()
            .find(|lesson| **lesson != Lesson::StampReach);
        // Nor does a supplier get the same turns.
        let is_supplied = matches!(
            model.setting.clients,
            Clients::Forever {
                supply: Some(_),
                ..
            }
        );
        match lesson.filter(|_| searched.cuts.is_empty() && !is_supplied) {
            Some(lesson) => Err(Error::HiddenState(format!(
                "a real run takes a step that the model lacks: {lesson:?}"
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
        for (node, _) in model
            .program
            .nodes
            .iter()
            .zip(&findings.reached)
            .filter(|(_, reached)| **reached)
        {
            node.op.site().inspect(|site| _ = sites.remove(site));
        }
        sites
    }
}
