//! One run of an operation on symbols: where it stands on its path, and what it adds to the tree.

use lariat_memory::Reply;
use lariat_memory::machine::{Entry, Kind, Site, Word};
use lariat_progress::Error;

use super::op::{Op, symbol};
use super::options::{Options, Origin, Trial};
use super::tree::{Branch, Target, Tree, TreeNode};

/// A path that passes one place more often than this, or is longer than that, is a runaway loop.
const MOST_REPEATS: usize = 100;
const LONGEST_PATH: usize = 3_000;
/// So is a loop that carries more different plain numbers.
const MOST_TARGETS: usize = 128;
/// A failed attempt is run again this often, on the first few paths through each loop. It must
/// do the same each time, which a hidden count of attempts does not.
const PROBE_TURNS: usize = 300;
const PROBED_PATHS: usize = 4;

pub(super) struct SymbolicRun {
    pub(super) nodes: Vec<TreeNode>,
    pub(super) probes: Vec<Site>,
    processes: usize,
    buffers_stores: bool,
    /// The nodes to pass, with their answers.
    pub(super) path: Vec<Branch>,
    /// How many nodes of the path have been passed.
    position: usize,
    /// The symbols that are defined at that point.
    pub(super) origins: Vec<Origin>,
    pub(super) options: Options,
    /// Set if the run only compares the code with the path.
    pub(super) trial: Option<Trial>,
    pub(super) open_blocks: u32,
    /// The positions on the path of the loops that are running.
    open: Vec<usize>,
    probe_turns_left: Option<usize>,
    pub(super) counts_processes: bool,
    pub(super) ended: bool,
    pub(super) error: Option<Error>,
}

impl SymbolicRun {
    /// A run to `branch`, which borrows the tree's nodes, probes and options until it is over.
    pub(super) fn new(tree: &mut Tree, branch: Branch, trial: Option<Trial>) -> Self {
        let parent = |branch: &Branch| tree.nodes[branch.node].parent;
        let mut path = Vec::from_iter(std::iter::successors(Some(branch), parent));
        path.reverse();
        Self {
            origins: vec![(None, true, 0); tree.nodes[path[0].node].op.results()],
            nodes: std::mem::take(&mut tree.nodes),
            probes: std::mem::take(&mut tree.probes),
            options: std::mem::take(&mut tree.options),
            processes: tree.processes,
            buffers_stores: tree.buffers_stores,
            path,
            position: 1,
            trial,
            open_blocks: 0,
            open: Vec::new(),
            probe_turns_left: None,
            counts_processes: false,
            ended: false,
            error: None,
        }
    }

    /// Whether the code now runs with a store buffer. An atomic block works on memory itself.
    pub(super) fn has_buffer(&self) -> bool {
        self.buffers_stores && self.open_blocks == 0
    }

    /// The operation has returned.
    pub(super) fn finish(&mut self, reply: Reply) {
        let (result, handle) = reply.into_parts();
        if let Some(trial) = &mut self.trial {
            let TreeNode { op, operands, .. } = &self.nodes[self.path[self.position].node];
            let mut words = operands.iter().copied();
            trial.differs = !matches!(op, Op::Return { shape, .. }
                if trial.returns(&result, &shape.map(&mut |_| words.next().unwrap_or_default())))
                || words.next() != handle;
            return;
        }
        let mut operands = Vec::new();
        let shape = result.map(&mut |word| {
            operands.push(word);
            Word::ZERO
        });
        operands.extend(handle);
        let has_handle = handle.is_some();
        self.visit(Op::Return { shape, has_handle }, &operands);
    }

    /// 1 if the option in this symbol is `None`. That is a branch unless the option is opaque.
    pub(super) fn is_none(&mut self, word: Word) -> Option<u64> {
        let origin = self.origins.get(word.id()).copied().filter(|origin| {
            self.options.may_be_opaque
                && word.offset() == 0
                && !self.options.inspected.contains(origin)
        });
        let Some(origin) = origin else {
            self.options.tests += usize::from(self.position == self.path.len());
            return self.visit(Op::Equals, &[word, Word::ZERO]);
        };
        self.options.has_opaque = true;
        let Some(trial) = &mut self.trial else {
            return Some(0);
        };
        trial.met.push((word.id(), origin));
        Some(trial.absent.contains(&word.id()).into())
    }

    /// Splits the words that a loop hands on. A trial's `None`s are no new place to go to, so
    /// there they are compared with what was learned, and replaced by it.
    fn hand_on(&mut self, again: bool, words: &[Word]) -> Option<(Target, Vec<Word>)> {
        let Some(trial) = &mut self.trial else {
            return Some(split(again, words));
        };
        let node = &self.nodes[self.path[self.position].node];
        let target = match node.op {
            Op::Enter(_) => node.targets.first(),
            Op::Jump { enter, answer } => self.nodes[enter].targets.get(answer as usize),
            _ => None,
        };
        let target = target.filter(|target| {
            let mut moved = node.operands.iter().copied();
            let learned = target
                .pattern
                .iter()
                .filter_map(|known| known.or_else(|| moved.next()));
            target.again == again && trial.agrees(words, &Vec::from_iter(learned))
        });
        trial.differs = target.is_none();
        let target = target?.clone();
        // `visit` compares the operands once more.
        Some((
            target,
            node.operands
                .iter()
                .map(|word| trial.value(*word))
                .collect(),
        ))
    }

    /// Matches an instruction with the path, or appends it. `None` ends the run.
    pub(super) fn visit(&mut self, op: Op, operands: &[Word]) -> Option<u64> {
        let previous = self.path[self.position - 1];
        let near = op.site().or(self.nodes[previous.node].near);
        if let Some(&Branch { node, answer }) = self.path.get(self.position) {
            let known = &self.nodes[node];
            if let Some(trial) = &mut self.trial {
                trial.differs = known.op != op || !trial.agrees(operands, &known.operands);
                self.position += 1;
                return (!trial.differs && self.position < self.path.len()).then_some(answer);
            }
            if known.op != op || known.operands != operands {
                let place = near
                    .or(known.near)
                    .map_or("its start".to_owned(), |site| site.to_string());
                self.error = Some(Error::HiddenState(format!(
                    "given the same answers from memory, the code did something else near {place}"
                )));
                return None;
            }
            self.position += 1;
            return Some(answer);
        }
        if let Some(site) = near.filter(|_| self.open_blocks > 0 && !op.fits_in_block()) {
            self.error = Some(Error::Usage(format!(
                "{site} is in an atomic block, which may only read and write cells"
            )));
            return None;
        }
        let passes = |site| {
            self.path
                .iter()
                .filter(|at| self.nodes[at.node].op.site() == Some(site))
                .count()
        };
        let repeats = op
            .site()
            .map_or(0, passes)
            .max(self.nodes[previous.node].repeats);
        let is_runaway = repeats > MOST_REPEATS || self.path.len() > LONGEST_PATH;
        let (op, operands) = if is_runaway {
            (Op::Runaway(near), &[][..])
        } else {
            (op, operands)
        };
        let goes_on = op.answers(self.processes) == Some(1) || matches!(op, Op::Jump { .. });
        let node = self.nodes.len();
        self.nodes[previous.node]
            .children
            .push((previous.answer, node));
        self.nodes.push(TreeNode {
            op,
            operands: operands.to_vec(),
            variables: self.origins.len(),
            parent: Some(previous),
            children: Vec::new(),
            targets: Vec::new(),
            near,
            repeats,
        });
        self.path.push(Branch { node, answer: 0 });
        self.position += 1;
        goes_on.then_some(0)
    }

    pub(super) fn define(&mut self, origin: Origin) -> Word {
        self.origins.push(origin);
        symbol(self.origins.len() - 1)
    }

    /// The words that the code goes on with at the `Enter` at this position of the path.
    fn arrive(&mut self, position: usize) -> (bool, Vec<Word>) {
        let Branch { node, answer } = self.path[position];
        let Target { again, pattern } = self.nodes[node].targets[answer as usize].clone();
        self.origins.truncate(self.nodes[node].variables);
        let site = self.nodes[node].op.site();
        self.position = position + 1;
        (
            again,
            pattern
                .into_iter()
                .enumerate()
                .map(|(index, known)| known.unwrap_or_else(|| self.define((site, !again, index))))
                .collect(),
        )
    }

    pub(super) fn enter(&mut self, site: Site, carried: &[Word]) -> Option<Entry> {
        let (target, moved) = self.hand_on(true, carried)?;
        self.visit(Op::Enter(site), &moved)?;
        let position = self.position - 1;
        let targets = &mut self.nodes[self.path[position].node].targets;
        if targets.is_empty() {
            targets.push(target);
        }
        let (runs, words) = self.arrive(position);
        if !runs {
            return Some(Entry::Skip(words));
        }
        self.open.push(position);
        Some(Entry::Run(Some(words)))
    }

    /// Ends the innermost loop's turn. Gives the words for another turn only while probing.
    pub(super) fn jump(&mut self, again: bool, words: &[Word]) -> Option<Vec<Word>> {
        let position = *self.open.last()?;
        let Branch {
            node: enter,
            answer: turn,
        } = self.path[position];
        let site = self.nodes[enter].op.site()?;
        let (target, moved) = self.hand_on(again, words)?;
        let targets = &mut self.nodes[enter].targets;
        let answer = targets
            .iter()
            .position(|known| *known == target)
            .unwrap_or(targets.len());
        if answer == MOST_TARGETS {
            self.visit(Op::Runaway(Some(site)), &[]);
            return None;
        }
        if answer == targets.len() {
            targets.push(target);
        }
        let answer = answer as u64;
        self.visit(Op::Jump { enter, answer }, &moved)?;
        if answer != turn {
            return None;
        }
        if self.probe_turns_left.is_none() {
            if self.probes.iter().filter(|probed| **probed == site).count() >= PROBED_PATHS {
                return None;
            }
            self.probes.push(site);
        }
        self.probe_turns_left = Some(
            self.probe_turns_left
                .unwrap_or(PROBE_TURNS)
                .checked_sub(1)?,
        );
        Some(self.arrive(position).1)
    }

    /// Whether a running loop has been round more often than a flag can count.
    pub(super) fn counts_turns(&self) -> bool {
        let carries_count = |Branch { node, answer }| {
            let pattern = &self.nodes[node].targets[answer as usize].pattern;
            answer != 0
                && pattern
                    .iter()
                    .flatten()
                    .any(|word: &Word| word.payload() > 1)
        };
        self.open
            .iter()
            .any(|position| carries_count(self.path[*position]))
    }
}

/// Plain numbers become part of the place jumped to; everything else is moved into variables.
fn split(again: bool, words: &[Word]) -> (Target, Vec<Word>) {
    let is_plain = |word: &Word| word.kind() == Kind::Plain;
    let pattern = words
        .iter()
        .map(|word| Some(*word).filter(is_plain))
        .collect();
    (
        Target { again, pattern },
        words
            .iter()
            .copied()
            .filter(|word| !is_plain(word))
            .collect(),
    )
}
