//! The paths learned so far.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use lariat_memory::machine::{Current, Instance, Site, Word};

use super::op::Op;

/// An answer of a node, which may not have been followed yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Branch {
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
    pub(super) parent: Option<Branch>,
    /// Each explored answer, and the node that it leads to.
    pub(super) children: Vec<(u64, usize)>,
    /// For an `Enter`: what each of its answers means.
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
    /// A loop, once for each time that it was probed for hidden state.
    pub(super) probes: Vec<Site>,
    /// Whether a learned path asks how many processes there are.
    pub(crate) counts_processes: bool,
    /// The branches left for later, nearest first.
    pub(super) postponed: VecDeque<Branch>,
}

impl Tree {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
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
}
