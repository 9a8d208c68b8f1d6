//! The order in which branches are explored: those that a search needs, then the nearest others.

use std::collections::VecDeque;
use std::sync::Arc;

use lariat_memory::OpType;
use lariat_memory::machine::{Current, Instance};
use lariat_progress::Error;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::learner::{explore_branch, try_options};
use super::op::Op;
use super::options::Options;
use super::tree::{Branch, Tree, TreeNode};

/// Nodes learned ahead of need: at first, and at least with each refinement. Branches that no
/// execution takes let more places merge, and show unreached accesses.
const FIRST_LOOKAHEAD: usize = 6_000;
const LATER_LOOKAHEAD: usize = 300;
/// Up to this size the tree doubles whenever a search meets a branch that was left for later.
const LARGEST_DOUBLED: usize = 150_000;
/// Looking ahead stops on a path that has passed one place this often.
const LOOKAHEAD_REPEATS: usize = 24;
/// Options become opaque once this many nodes test one, if that is a quarter of the tree.
const MOST_OPTION_TESTS: usize = 1_500;
/// The share of a path's opaque options that are `None`, and in how many trials of a batch.
const SHARES_ABSENT: [(f64, usize); 4] = [(1.0, 1), (0.5, 24), (0.85, 12), (0.15, 12)];
/// Each new path gets one batch of trials, or its share of this many if that is more.
const BATCHES: usize = 200;

impl Tree {
    /// Learns the operation types in `used`.
    pub(crate) fn new(
        instance: Arc<dyn Instance<Current>>,
        operations: &[OpType],
        used: &[usize],
        processes: usize,
        buffers_stores: bool,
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
            used: used.to_vec(),
            buffers_stores,
            options: Options::default(),
            probes: Vec::new(),
            counts_processes: false,
            formats_values: false,
            postponed: VecDeque::new(),
        };
        tree.start()?;
        Ok(tree)
    }

    /// Forgets every path, and learns the first ones.
    fn start(&mut self) -> Result<(), Error> {
        self.nodes.truncate(self.roots);
        self.nodes.iter_mut().for_each(|root| root.children.clear());
        self.postponed.clear();
        (
            self.options.has_opaque,
            self.options.tests,
            self.options.tried,
        ) = (false, 0, self.roots);
        let roots = self.used.iter().map(|&node| Branch { node, answer: 0 });
        self.grow(roots.collect(), FIRST_LOOKAHEAD)
    }

    /// Changes which options are opaque if the latest paths call for it, and says whether it did.
    fn review_options(&mut self) -> Result<bool, Error> {
        if !self.options.may_be_opaque {
            self.options.may_be_opaque = self.options.tests > MOST_OPTION_TESTS.max(self.len() / 4);
            return Ok(self.options.may_be_opaque);
        }
        let new = std::mem::replace(&mut self.options.tried, self.nodes.len())..self.len();
        let is_end =
            |node: &TreeNode| node.children.is_empty() && !matches!(node.op, Op::Runaway(_));
        let ends = Vec::from_iter(new.filter(|node| is_end(&self.nodes[*node])));
        for &node in &ends {
            if self.find_inspected(node, BATCHES.div_ceil(ends.len()))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether some opaque options make a difference on the path to a node. Those are marked.
    fn find_inspected(&mut self, node: usize, batches: usize) -> Result<bool, Error> {
        let met = try_options(self, node, &[])?.met;
        let mut random = Pcg64Mcg::seed_from_u64(node as u64);
        let shares = SHARES_ABSENT
            .iter()
            .flat_map(|(share, trials)| vec![*share; trials * batches]);
        for share in shares.filter(|_| !met.is_empty()) {
            let drawn = met.iter().filter(|_| random.random_bool(share));
            let mut absent = Vec::from_iter(drawn.map(|(variable, _)| *variable));
            if absent.is_empty() || !try_options(self, node, &absent)?.differs {
                continue;
            }
            for index in (0..absent.len()).rev() {
                let variable = absent.remove(index);
                if absent.is_empty() || !try_options(self, node, &absent)?.differs {
                    absent.push(variable);
                }
            }
            let needed = met.iter().filter(|(variable, _)| absent.contains(variable));
            self.options
                .inspected
                .extend(needed.map(|(_, origin)| *origin));
            return Ok(true);
        }
        Ok(false)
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
        match self.review_options()? {
            true => self.start(),
            false => Ok(()),
        }
    }
}
