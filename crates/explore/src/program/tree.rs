//! The paths learned so far, and the order in which more are learned.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use lariat_memory::OpType;
use lariat_memory::machine::{Current, Instance, Site, Word};

use super::{Op, learner};
use crate::Error;

/// Nodes learned ahead of need: at first, and at least with each batch of holes. Branches that no
/// execution takes let more places merge, and show unreached accesses.
const FIRST_LOOKAHEAD: usize = 6_000;
const LATER_LOOKAHEAD: usize = 300;
/// Up to this size the tree doubles whenever a search meets a branch that was left for later.
const LARGEST_DOUBLED: usize = 150_000;
/// Looking ahead stops on a path that has passed one place this often.
const LOOKAHEAD_REPEATS: usize = 24;

/// An answer of a node, which may not have been followed yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Hole {
    pub(crate) node: usize,
    pub(crate) answer: u64,
}

/// Where a loop can go: round again or out, with these plain numbers and a new variable for
/// each `None`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Target {
    pub(super) again: bool,
    pub(super) pattern: Vec<Option<Word>>,
}

#[derive(Debug)]
pub(super) struct TreeNode {
    pub(super) op: Op,
    pub(super) operands: Vec<Word>,
    /// The variables defined before it.
    pub(super) variables: usize,
    pub(super) parent: Option<Hole>,
    pub(super) children: Vec<(u64, usize)>,
    pub(super) targets: Vec<Target>,
    /// The latest place in the source on the path to it.
    pub(super) near: Option<Site>,
    /// How often the path to it has passed its most frequent place.
    pub(super) repeats: usize,
}

impl TreeNode {
    pub(super) fn child(&self, answer: u64) -> Option<usize> {
        self.children
            .iter()
            .find(|(known, _)| *known == answer)
            .map(|(_, child)| *child)
    }
}

/// Node `kind` is the root of operation type `kind`.
pub(crate) struct Tree {
    pub(super) nodes: Vec<TreeNode>,
    pub(super) instance: Arc<dyn Instance<Current>>,
    pub(super) processes: usize,
    pub(super) roots: usize,
    /// How often each loop has been probed for hidden state.
    pub(super) probes: Vec<Site>,
    /// Whether a learned path asks how many processes there are.
    pub(crate) counts_processes: bool,
    /// The branches left for later, nearest first.
    postponed: VecDeque<Hole>,
}

impl Tree {
    /// Learns the operation types in `used`.
    pub(crate) fn new(
        instance: Arc<dyn Instance<Current>>,
        operations: &[OpType],
        used: &[usize],
        processes: usize,
    ) -> Result<Self, Error> {
        let root = |operation: &OpType| TreeNode {
            op: Op::Start {
                arguments: operation.args().len(),
            },
            operands: Vec::new(),
            variables: 0,
            parent: None,
            children: Vec::new(),
            targets: Vec::new(),
            near: None,
            repeats: 0,
        };
        let nodes = operations.iter().map(root).collect();
        let mut tree = Self {
            nodes,
            instance,
            processes,
            roots: operations.len(),
            probes: Vec::new(),
            counts_processes: false,
            postponed: VecDeque::new(),
        };
        tree.grow(
            used.iter().map(|&node| Hole { node, answer: 0 }).collect(),
            FIRST_LOOKAHEAD,
        )?;
        Ok(tree)
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn fill(&mut self, holes: Vec<Hole>) -> Result<(), Error> {
        let was_postponed = holes
            .iter()
            .any(|hole| self.nodes[hole.node].op.answers(self.processes).is_some());
        let doubles = was_postponed && self.len() < LARGEST_DOUBLED;
        self.grow(holes, if doubles { self.len() } else { LATER_LOOKAHEAD })
    }

    /// The places of all steps learned, whether or not an execution reaches them.
    pub(crate) fn sites(&self) -> BTreeSet<Site> {
        self.nodes
            .iter()
            .filter_map(|node| Some(node.op.step()?.0))
            .collect()
    }

    /// The places after which the code has a branch that was never followed. A plain number
    /// always has one, for the values not met yet, so it counts only `with_numbers`.
    pub(crate) fn unlearned(&self, with_numbers: bool) -> BTreeSet<Option<Site>> {
        let is_open = |node: &&TreeNode| match node.op.answers(self.processes) {
            Some(answers) => (node.children.len() as u64) < answers,
            None => with_numbers,
        };
        let branches = self.nodes[self.roots..].iter().filter(is_open);
        branches.map(|node| node.near).collect()
    }

    fn grow(&mut self, mut needed: Vec<Hole>, lookahead: usize) -> Result<(), Error> {
        let mut optional = VecDeque::new();
        let mut limit = None;
        loop {
            let hole = match needed.pop() {
                Some(hole) => hole,
                None if self.len() < *limit.get_or_insert(self.len() + lookahead) => {
                    let Some(hole) = optional.pop_front().or_else(|| self.postponed.pop_front())
                    else {
                        break;
                    };
                    hole
                }
                None => break,
            };
            if self.nodes[hole.node].child(hole.answer).is_some() {
                continue;
            }
            learner::follow(self, hole)?;
            let node = self.len() - 1;
            let last = &self.nodes[node];
            match last.op {
                // Following every jump at once leaves holes only at branches.
                Op::Jump { enter, answer } => needed.push(Hole {
                    node: enter,
                    answer,
                }),
                _ if last.repeats <= LOOKAHEAD_REPEATS => {
                    let answers = last.op.answers(self.processes).unwrap_or(0);
                    optional.extend((0..answers.min(64)).map(|answer| Hole { node, answer }));
                }
                _ => {}
            }
        }
        self.postponed.append(&mut optional);
        Ok(())
    }
}
