//! The paths learned so far.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use lariat_memory::machine::{Current, Instance, Site, Word};

use super::op::Op;
use super::options::Options;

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
    pub(super) buffers_stores: bool,
    pub(super) roots: usize,
    /// The operation types that are learned.
    pub(super) used: Vec<usize>,
    pub(super) options: Options,
    /// A loop, once for each time that it was probed for hidden state.
    pub(super) probes: Vec<Site>,
    /// Whether a learned path asks how many processes there are.
    pub(crate) counts_processes: bool,
    /// Whether one formats an item, a pointer or a count, and goes on.
    pub(crate) formats_values: bool,
    /// The branches left for later, nearest first.
    pub(super) postponed: VecDeque<Branch>,
}

impl Tree {
    /// Whether the code asks which process runs it, even if every answer so far leads to the same.
    pub(crate) fn asks_for_process(&self) -> bool {
        self.nodes.iter().any(|node| node.op == Op::Process)
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether some `Option` is taken to be only copied.
    pub(crate) fn has_opaque_options(&self) -> bool {
        self.options.has_opaque
    }

    /// Where the learned paths multiply, and what to do about it, if they do.
    pub(crate) fn cause_of_growth(&self) -> Option<String> {
        const MANY_VALUES: usize = 16;
        const MANY_NODES: usize = 20_000;
        let numbers = self.nodes.iter().filter(|node| node.op == Op::Number(None));
        let widest = numbers.max_by_key(|node| node.children.len());
        if let Some(TreeNode {
            near: Some(site),
            children,
            ..
        }) = widest
            && children.len() >= MANY_VALUES
        {
            return Some(format!(
                "the plain number at {site} has had {} values, each with code of its own to learn; \
                 count with a `Ticket` or a `Stamp`",
                children.len()
            ));
        }
        let mut counts = BTreeMap::<Site, usize>::new();
        for site in self.nodes.iter().filter_map(|node| node.op.site()) {
            *counts.entry(site).or_default() += 1;
        }
        let (site, paths) = counts.into_iter().max_by_key(|(_, paths)| *paths)?;
        (self.len() >= MANY_NODES).then(|| {
            format!(
                "{site} was learned on {paths} paths; put the branches before it in a `scope`, \
                 which joins their paths again"
            )
        })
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
