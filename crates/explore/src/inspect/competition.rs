//! Competitive and cooperative synchronisation, after section 2 of Henzinger, Payer and Sezgin,
//! "Replacing competition with cooperation to achieve scalable lock-free FIFO queues".

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use lariat_history::{Exhausted, Meter, Scope};
use lariat_memory::machine::Site;
use lariat_progress::{Error, Property};

use super::primitives::Primitive;
use crate::interner::Interner;
use crate::interpreter::Granularity;
use crate::lasso::{Edge, Graph};
use crate::limits::EVERYONE;
use crate::model::{Clients, Model, Reductions, Setting, State};
use crate::progress::ProgressCheck;
use crate::refinement::Refiner;
use crate::report::Bounds;
use crate::transition::Workspace;

/// How a synchronising statement fares against other processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Competitiveness {
    /// Whether a call executes it again never depends on the other processes.
    Cooperative,
    /// It does, but in no execution without end.
    Bounded,
    /// The others can make one call execute it for ever.
    Absolute,
}

impl fmt::Display for Competitiveness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Cooperative => "cooperative",
            Self::Bounded => "bounded-competitive",
            Self::Absolute => "absolutely competitive",
        })
    }
}

/// A read-modify-write or lock in an operation's source.
#[derive(Clone, Debug)]
pub struct Statement {
    site: Site,
    primitive: Primitive,
    class: Competitiveness,
}

impl Statement {
    /// The number that `Memory::line` gave it.
    pub fn line(&self) -> Option<u32> {
        self.site.label.line()
    }

    /// The name that `Memory::label` gave it.
    pub fn label(&self) -> Option<&'static str> {
        self.site.label.text()
    }

    /// What it does to memory.
    pub fn primitive(&self) -> Primitive {
        self.primitive
    }

    /// Its class.
    pub fn class(&self) -> Competitiveness {
        self.class
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}: {}", self.primitive, self.site, self.class)
    }
}

/// The result of [`ProgressCheck::competitiveness`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Competition {
    classes: Result<(Vec<Statement>, Scope), String>,
    bounds: Bounds,
}

impl Competition {
    /// The statements that some execution reaches, and how much their classes cover.
    ///
    /// # Errors
    /// Why the classes are unknown.
    pub fn statements(&self) -> Result<(&[Statement], Scope), &str> {
        self.classes
            .as_ref()
            .map(|(statements, scope)| (&statements[..], *scope))
            .map_err(String::as_str)
    }

    /// What the search covered.
    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }
}

/// An edge of the graph, with the instruction of its step.
struct InstructionEdge {
    edge: Edge,
    instruction: Option<usize>,
}

#[derive(Default)]
struct Explored {
    steps: Vec<Vec<InstructionEdge>>,
    /// For each state: the first process's next instruction, and whether a path from it was cut.
    places: Vec<(u32, bool)>,
    faults: u64,
}

impl ProgressCheck {
    /// Classes each synchronising statement of the first process's `operation`, when only the
    /// types in `environment` and that operation's own take steps during the call.
    ///
    /// The call starts in any state that the check's processes reach, so give the others every
    /// type: `"deq,enq+deq"`. A statement is competitive if it can recur after some reachable
    /// state, and cannot after another in which the process stands at the same place.
    ///
    /// # Errors
    /// As [`check`](Self::check), and if the first process does not call `operation`.
    pub fn competitiveness(
        &self,
        operation: &str,
        environment: &[&str],
    ) -> Result<Competition, Error> {
        self.class_statements(operation, environment, false)
    }

    /// As [`competitiveness`](Self::competitiveness); `with_registers` classes reads and writes
    /// too.
    ///
    /// # Errors
    /// The same.
    #[doc(hidden)]
    pub fn class_statements(
        &self,
        operation: &str,
        environment: &[&str],
        with_registers: bool,
    ) -> Result<Competition, Error> {
        let kind = self.subject.kind(operation)?;
        let others = environment
            .iter()
            .map(|name| self.subject.kind(name))
            .collect::<Result<Vec<_>, _>>()?;
        let (reductions, meter) = (
            Reductions::ALL.symmetry(false).merge_steps(false),
            self.budget.start(),
        );
        let setting = Setting::for_ever(self.clients()?, reductions, self.horizon.unwrap_or(1));
        if !matches!(&setting.clients, Clients::Forever { types, .. } if types[0].contains(&kind)) {
            return Err(Error::Usage(format!(
                "the first process never calls {operation}"
            )));
        }
        let mut refiner = Refiner::for_claim(&self.subject, setting, &meter)?;
        loop {
            let (model, _) = refiner.refine_by_walks(&meter)?;
            let mut workspace = Workspace::new(&model);
            let explored = explore(&model, &mut workspace, &meter);
            if explored.is_ok() && !workspace.findings.refinements.is_empty() {
                refiner.refine(&model, &workspace.findings.refinements)?;
                continue;
            }
            let mut bounds = Bounds::new(&refiner, &model, &workspace.findings);
            if let Ok(Explored {
                faults: faults @ 1..,
                ..
            }) = explored
            {
                bounds.leave_out(format!("what follows a fault ({faults} cuts)"));
            }
            let scope = bounds.scope();
            let is_allowed = |edge: &Edge| {
                usize::from(edge.kind) == kind
                    || edge.process != 0 && others.contains(&edge.kind.into())
            };
            let classes = match (
                workspace.findings.fatal_cut(),
                explored.and_then(|explored| {
                    explored.classify(&model, kind, with_registers, is_allowed, &meter)
                }),
            ) {
                (Some(cut), _) => Err(cut.to_string()),
                (_, Err(exhausted)) => Err(exhausted.to_string()),
                (_, Ok(None)) => {
                    Err("there is no cycle in which every process completes operations".into())
                }
                (_, Ok(Some(statements))) => {
                    refiner.check_conformance(&model, &workspace.findings)?;
                    Ok((statements, scope))
                }
            };
            return Ok(Competition { classes, bounds });
        }
    }
}

fn explore(model: &Model, workspace: &mut Workspace, meter: &Meter) -> Result<Explored, Exhausted> {
    let (mut states, mut explored, mut state) = (
        Interner::<Box<[u8]>>::new(),
        Explored::default(),
        State::default(),
    );
    workspace.next.clone_from(&model.initial);
    model.canonicalize(workspace);
    states.id(workspace.bytes().into());
    while let Some(bytes) = states.values.get(explored.steps.len()) {
        meter.check(
            states.values.len() as u64,
            (states.values.len() * (2 * bytes.len() + 250)) as u64,
        )?;
        model.decode(bytes, &mut state);
        let (mut steps, cuts_before) = (Vec::new(), workspace.findings.cuts.values().sum::<u64>());
        model.for_each_successor(
            workspace,
            &state,
            Granularity::Single,
            EVERYONE,
            |workspace, attempt| {
                explored.faults += u64::from(attempt.is_err());
                if let Ok(transition) = attempt {
                    model.canonicalize(workspace);
                    let (target, completes) = (
                        states.id(workspace.bytes().into()),
                        transition.result.is_some(),
                    );
                    let edge = Edge {
                        target,
                        process: transition.process as u8,
                        kind: transition.kind as u8,
                        completes,
                        renaming: 0,
                    };
                    steps.push(InstructionEdge {
                        edge,
                        instruction: (workspace.cursor.steps > 0)
                            .then_some(workspace.cursor.latest.0),
                    });
                }
            },
        );
        explored.steps.push(steps);
        explored.places.push((
            state.processes[0].at,
            workspace.findings.cuts.values().sum::<u64>() > cuts_before,
        ));
    }
    Ok(explored)
}

impl Explored {
    /// `None` if the graph has no cycle in which everyone completes, and so proves no bound.
    fn classify(
        &self,
        model: &Model,
        kind: usize,
        with_registers: bool,
        is_allowed: impl Fn(&Edge) -> bool,
        meter: &Meter,
    ) -> Result<Option<Vec<Statement>>, Exhausted> {
        if !self.graph(model, |step| Some(step.edge)).has_live_cycle(
            model.processes(),
            &[kind],
            meter,
        )? {
            return Ok(None);
        }
        let statement = |step: &InstructionEdge| {
            let (site, access) = model.program.nodes[step.instruction?].op.step()?;
            let primitive = Primitive::of(access)
                .filter(|primitive| with_registers || *primitive != Primitive::Register)?;
            (step.edge.process == 0 && usize::from(step.edge.kind) == kind)
                .then_some((site, primitive))
        };
        let within_call = |step: &InstructionEdge| {
            is_allowed(&step.edge) && !(step.edge.process == 0 && step.edge.completes)
        };
        let mut statements = Vec::new();
        for (site, primitive) in self
            .steps
            .iter()
            .flatten()
            .filter_map(statement)
            .collect::<BTreeSet<_>>()
        {
            let is_it = |step: &InstructionEdge| statement(step) == Some((site, primitive));
            let recurs = self.leading_to(
                |state| self.steps[state].iter().any(is_it),
                within_call,
                |_| true,
            );
            // Beyond a cut anything may happen that the code allows.
            let in_code = instructions_leading_to(model, site);
            let may_lead = |state: usize| in_code.get(self.places[state].0 as usize) == Some(&true);
            let may_recur = self.leading_to(
                |state| recurs[state] || self.places[state].1,
                within_call,
                may_lead,
            );
            let mut futures = BTreeMap::<_, (bool, bool)>::new();
            for step in self.steps.iter().flatten().filter(|step| is_it(step)) {
                let (again, last) = futures.entry(step.instruction).or_default();
                *again |= !step.edge.completes && recurs[step.edge.target as usize];
                *last |= step.edge.completes || !may_recur[step.edge.target as usize];
            }
            let competes =
                |step: &InstructionEdge| is_it(step) && futures[&step.instruction] == (true, true);
            // With its competing steps as the only ones of the victim, a starvation cycle has one.
            let relabel = |step: &InstructionEdge| {
                within_call(step).then_some(Edge {
                    process: (!competes(step)).into(),
                    kind: (!competes(step)).into(),
                    ..step.edge
                })
            };
            let class = match futures.values().any(|future| *future == (true, true)) {
                false => Competitiveness::Cooperative,
                true if self
                    .graph(model, relabel)
                    .find_cycle(Property::WaitFree, 0, meter)?
                    .is_some() =>
                {
                    Competitiveness::Absolute
                }
                true => Competitiveness::Bounded,
            };
            statements.push(Statement {
                site,
                primitive,
                class,
            });
        }
        Ok(Some(statements))
    }

    fn graph(&self, model: &Model, edge: impl Fn(&InstructionEdge) -> Option<Edge>) -> Graph {
        let processes = model.processes().max(2);
        let mut graph = Graph::new(processes, vec![(0..processes as u8).collect()]);
        for steps in &self.steps {
            steps
                .iter()
                .filter_map(&edge)
                .for_each(|edge| graph.add_edge(edge));
            graph.close_state(0);
        }
        graph
    }

    /// The states from which steps that `may_take` lead to a goal, through states that `may_pass`.
    fn leading_to(
        &self,
        is_goal: impl Fn(usize) -> bool,
        may_take: impl Fn(&InstructionEdge) -> bool,
        may_pass: impl Fn(usize) -> bool,
    ) -> Vec<bool> {
        let successors = |state: usize| {
            self.steps[state]
                .iter()
                .filter(|step| may_take(step))
                .map(|step| step.edge.target as usize)
        };
        closure(self.steps.len(), |state, leads| {
            may_pass(state) && (is_goal(state) || successors(state).any(|next| leads[next]))
        })
    }
}

/// The instructions from which the code can get to a place, or to a branch not yet learned.
fn instructions_leading_to(model: &Model, site: Site) -> Vec<bool> {
    let nodes = &model.program.nodes;
    closure(nodes.len(), |at, leads| {
        let has_unexplored = nodes[at]
            .op
            .answers(model.processes())
            .is_some_and(|answers| answers > nodes[at].edges.len() as u64);
        nodes[at].op.site() == Some(site)
            || has_unexplored
            || nodes[at].edges.iter().any(|edge| leads[edge.target])
    })
}

/// The least set that holds every index that `belongs`, given the set so far.
fn closure(len: usize, belongs: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
    let (mut set, mut has_grown) = (vec![false; len], true);
    while std::mem::take(&mut has_grown) {
        for index in (0..len).rev() {
            if !set[index] && belongs(index, &set) {
                (set[index], has_grown) = (true, true);
            }
        }
    }
    set
}
