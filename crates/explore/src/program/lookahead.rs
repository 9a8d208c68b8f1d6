//! The order in which branches are explored: those that a search needs, then the nearest others.

use std::collections::VecDeque;
use std::sync::Arc;

use lariat_memory::OpType;
use lariat_memory::machine::{Current, Instance};
use lariat_progress::Error;

use super::learner::explore_branch;
use super::op::Op;
use super::tree::{Branch, Tree, TreeNode};

/// Nodes learned ahead of need: at first, and at least with each refinement. Branches that no
/// execution takes let more places merge, and show unreached accesses.
const FIRST_LOOKAHEAD: usize = 6_000;
const LATER_LOOKAHEAD: usize = 300;
/// Up to this size the tree doubles whenever a search meets a branch that was left for later.
const LARGEST_DOUBLED: usize = 150_000;
/// Looking ahead stops on a path that has passed one place this often.
const LOOKAHEAD_REPEATS: usize = 24;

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
            used.iter()
                .map(|&node| Branch { node, answer: 0 })
                .collect(),
            FIRST_LOOKAHEAD,
        )?;
        Ok(tree)
    }

    pub(crate) fn fill(&mut self, branches: Vec<Branch>) -> Result<(), Error> {
        let was_postponed = branches
            .iter()
            .any(|branch| self.nodes[branch.node].op.answers(self.processes).is_some());
        let doubles = was_postponed && self.len() < LARGEST_DOUBLED;
        self.grow(branches, if doubles { self.len() } else { LATER_LOOKAHEAD })
    }

    fn grow(&mut self, mut needed: Vec<Branch>, lookahead: usize) -> Result<(), Error> {
        let mut optional = VecDeque::new();
        let mut limit = None;
        loop {
            let branch = match needed.pop() {
                Some(branch) => branch,
                None if self.len() < *limit.get_or_insert(self.len() + lookahead) => {
                    let Some(branch) = optional.pop_front().or_else(|| self.postponed.pop_front())
                    else {
                        break;
                    };
                    branch
                }
                None => break,
            };
            if self.nodes[branch.node].child(branch.answer).is_some() {
                continue;
            }
            explore_branch(self, branch)?;
            let node = self.len() - 1;
            let last = &self.nodes[node];
            match last.op {
                // Following every jump at once leaves only the answers of tests and choices unexplored.
                Op::Jump { enter, answer } => needed.push(Branch {
                    node: enter,
                    answer,
                }),
                _ if last.repeats <= LOOKAHEAD_REPEATS => {
                    let answers = last.op.answers(self.processes).unwrap_or(0);
                    optional.extend((0..answers.min(64)).map(|answer| Branch { node, answer }));
                }
                _ => {}
            }
        }
        self.postponed.append(&mut optional);
        Ok(())
    }
}
