//! The back end that runs an operation along a known path and records what it does next.

use std::cell::RefCell;
use std::rc::Rc;

use lariat_machine::StepKind;
use lariat_memory::machine::{
    Access, Caught, Context, Current, Entry, Kind, Layout, Machine, Query, Reclaim, Request, Site,
    Word, catch, install, stop,
};
use lariat_progress::Error;

use super::op::{Op, symbol};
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

/// Runs the code through `branch` to its next decision, jump or end, and adds that to the tree.
pub(super) fn explore_branch(tree: &mut Tree, branch: Branch) -> Result<(), Error> {
    let mut path = vec![branch];
    while let Some(parent) = tree.nodes[path[path.len() - 1].node].parent {
        path.push(parent);
    }
    path.reverse();
    let kind = path[0].node;
    let arguments: Vec<Word> = (0..tree.nodes[kind].op.results()).map(symbol).collect();
    let learner = Rc::new(Learner(RefCell::new(SymbolicRun {
        nodes: std::mem::take(&mut tree.nodes),
        probes: std::mem::take(&mut tree.probes),
        processes: tree.processes,
        path,
        position: 1,
        variables: arguments.len(),
        open: Vec::new(),
        probe_turns_left: None,
        counts_processes: false,
        ended: false,
        error: None,
    })));
    let outcome = {
        let _installed = install(learner.clone());
        catch(|| {
            tree.instance
                .call(&Context::new(&Current, 0, tree.processes), kind, &arguments)
        })
    };
    let mut run = learner.0.borrow_mut();
    match outcome {
        _ if run.ended => {}
        Ok(reply) => {
            let (result, handle) = reply.into_parts();
            let mut operands = Vec::new();
            let shape = result.map(&mut |word| {
                operands.push(word);
                Word::ZERO
            });
            operands.extend(handle);
            let has_handle = handle.is_some();
            run.visit(Op::Return { shape, has_handle }, &operands);
        }
        Err(Caught::Panic(message)) => drop(run.visit(Op::Panic(message), &[])),
        Err(Caught::Stopped) => unreachable!("the learner stops only after it has ended"),
    }
    tree.nodes = std::mem::take(&mut run.nodes);
    tree.probes = std::mem::take(&mut run.probes);
    tree.counts_processes |= run.counts_processes;
    run.error.take().map_or(Ok(()), Err)
}

struct SymbolicRun {
    nodes: Vec<TreeNode>,
    probes: Vec<Site>,
    processes: usize,
    /// The nodes to pass, with their answers.
    path: Vec<Branch>,
    /// How many nodes of the path have been passed.
    position: usize,
    /// How many symbols are defined at that point.
    variables: usize,
    /// The positions on the path of the loops that are running.
    open: Vec<usize>,
    probe_turns_left: Option<usize>,
    counts_processes: bool,
    ended: bool,
    error: Option<Error>,
}

impl SymbolicRun {
    /// Matches an instruction with the path, or appends it. `None` ends the run.
    fn visit(&mut self, op: Op, operands: &[Word]) -> Option<u64> {
        let previous = self.path[self.position - 1];
        let near = op.site().or(self.nodes[previous.node].near);
        if let Some(&Branch { node, answer }) = self.path.get(self.position) {
            let known = &self.nodes[node];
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
            variables: self.variables,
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

    fn define(&mut self) -> Word {
        self.variables += 1;
        symbol(self.variables - 1)
    }

    /// The words that the code goes on with at the `Enter` at this position of the path.
    fn arrive(&mut self, position: usize) -> (bool, Vec<Word>) {
        let Branch { node, answer } = self.path[position];
        let Target { again, pattern } = self.nodes[node].targets[answer as usize].clone();
        self.variables = self.nodes[node].variables;
        self.position = position + 1;
        (
            again,
            pattern
                .into_iter()
                .map(|known| known.unwrap_or_else(|| self.define()))
                .collect(),
        )
    }

    fn enter(&mut self, site: Site, carried: &[Word]) -> Option<Entry> {
        let (target, moved) = split(true, carried);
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
    fn jump(&mut self, again: bool, words: &[Word]) -> Option<Vec<Word>> {
        let position = *self.open.last()?;
        let Branch {
            node: enter,
            answer: turn,
        } = self.path[position];
        let site = self.nodes[enter].op.site()?;
        let (target, moved) = split(again, words);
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
    fn counts_turns(&self) -> bool {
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

struct Learner(RefCell<SymbolicRun>);

impl Learner {
    /// Unwinds when `act` gives nothing. Destructors that run then, or during a panic, get `None`.
    fn with<R>(&self, act: impl FnOnce(&mut SymbolicRun) -> Option<R>) -> Option<R> {
        let mut run = self.0.borrow_mut();
        if run.ended || std::thread::panicking() {
            return None;
        }
        let result = act(&mut run);
        if result.is_none() {
            run.ended = true;
            drop(run);
            stop();
        }
        result
    }

    fn perform(&self, op: Op, operands: &[Word], results: &mut [Word]) -> u64 {
        let defined = op.results();
        let answer = self.with(|run| {
            let answer = run.visit(op, operands)?;
            results[..defined].fill_with(|| run.define());
            Some(answer)
        });
        answer.unwrap_or(0)
    }

    fn produce(&self, op: Op, operands: &[Word]) -> Word {
        let mut result = [Word::ZERO];
        self.perform(op, operands, &mut result);
        result[0]
    }
}

const SETUP_ONLY: &str = "shared variables can be created in `Algorithm::new` only";

impl Machine for Learner {
    fn cell(&self, _name: &'static str, _contents: &[Word]) -> Word {
        panic!("{SETUP_ONLY}")
    }

    fn array(&self, _name: &'static str, _width: usize, _dimensions: usize) -> Word {
        panic!("{SETUP_ONLY}")
    }

    fn local(&self, _contents: &[Word]) -> usize {
        panic!("{SETUP_ONLY}")
    }

    fn get_local(&self, _process: usize, index: usize, found: &mut [Word]) {
        let width = found.len();
        self.perform(Op::GetLocal { index, width }, &[], found);
    }

    fn set_local(&self, _process: usize, index: usize, contents: &[Word]) {
        self.perform(Op::SetLocal { index }, contents, &mut []);
    }

    fn access(&self, _process: usize, request: Request<'_>, found: &mut [Word]) -> bool {
        let (expected, new, amount): (&[Word], &[Word], u32) = match request.access {
            Access::Load => (&[], &[], 0),
            Access::Store(new) | Access::Swap(new) => (&[], new, 0),
            Access::FetchAdd(amount) => (&[], &[], amount),
            Access::Cas { expected, new } => (expected, new, 0),
            Access::Wait { expected, new } => (expected, new.unwrap_or_default(), 0),
        };
        let kind = StepKind::of(request.access);
        let op = Op::Access {
            site: request.site,
            kind,
            width: found.len(),
            amount,
        };
        let answer = self.perform(op, &[&[request.address], expected, new].concat(), found);
        // A destructor that runs during the unwinding must get out of its retry loop.
        kind != StepKind::Cas || answer == 1 || std::thread::panicking()
    }

    fn allocate(
        &self,
        _process: usize,
        site: Site,
        from: Reclaim,
        layout: &'static Layout,
        contents: &[Word],
    ) -> Word {
        self.produce(Op::Allocate { site, from, layout }, contents)
    }

    fn release(
        &self,
        _process: usize,
        site: Site,
        to: Reclaim,
        _layout: &'static Layout,
        object: Word,
    ) {
        self.perform(Op::Release { site, to }, &[object], &mut []);
    }

    fn new_stamp(&self, _process: usize) -> Word {
        self.produce(Op::NewStamp, &[])
    }

    fn choose(&self, _process: usize, site: Site, options: usize) -> usize {
        self.perform(Op::Choose { site, options }, &[], &mut []) as usize
    }

    fn identify(&self, _process: usize) -> usize {
        self.perform(Op::Process, &[], &mut []) as usize
    }

    fn count_processes(&self, processes: usize) -> usize {
        self.0.borrow_mut().counts_processes = true;
        processes
    }

    fn declare_size(&self, _process: usize, site: Site, size: usize) {
        self.with(|run| {
            let own = run.counts_turns();
            run.visit(Op::Size { site, size, own }, &[])
        });
    }

    fn enter(&self, _process: usize, site: Site, carried: &[Word]) -> Entry {
        self.with(|run| run.enter(site, carried))
            .unwrap_or(Entry::Run(None))
    }

    fn again(&self, _process: usize, _site: Site, carried: &mut [Word]) {
        if let Some(words) = self.with(|run| run.jump(true, carried)) {
            carried.copy_from_slice(&words);
        }
    }

    fn leave(&self, _process: usize, result: &[Word]) {
        self.with(|run| run.jump(false, result));
    }

    fn query(&self, word: Word, query: Query) -> u64 {
        match query {
            Query::Equals(other) | Query::Below(other)
                if word.is_symbol() && other.is_symbol() && word.id() == other.id() =>
            {
                word.answer(query)
            }
            Query::Equals(other) => self.perform(Op::Equals, &[word, other], &mut []),
            Query::Below(other) => self.perform(Op::Below, &[word, other], &mut []),
            Query::Remainder(modulus) => self.perform(Op::Remainder(modulus), &[word], &mut []),
            Query::Number(limit) => self.perform(Op::Number(limit), &[word], &mut []),
        }
    }
}
