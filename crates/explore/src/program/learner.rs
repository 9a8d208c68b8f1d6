//! The back end that runs an operation along a known path and records what it does next.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, SeqCst};

use lariat_machine::StepKind;
use lariat_memory::machine::{
    self, Access, Caught, Context, Current, Entry, Layout, Machine, Query, Reclaim, Request, Site,
    Word, catch, install, stop,
};
use lariat_progress::Error;

use super::op::{Op, symbol};
use super::options::Trial;
use super::symbolic::SymbolicRun;
use super::tree::{Branch, Tree};

/// Runs the code through `branch` to its next decision, jump or end, and adds that to the tree.
pub(super) fn explore_branch(tree: &mut Tree, branch: Branch) -> Result<(), Error> {
    run_code(tree, branch, None).map(drop)
}

/// Runs the code up to a node of the tree, with these variables `None`.
pub(super) fn try_options(tree: &mut Tree, node: usize, absent: &[usize]) -> Result<Trial, Error> {
    let trial = Trial {
        absent: absent.to_vec(),
        ..Trial::default()
    };
    Ok(run_code(tree, Branch { node, answer: 0 }, Some(trial))?.unwrap_or_default())
}

fn run_code(tree: &mut Tree, branch: Branch, trial: Option<Trial>) -> Result<Option<Trial>, Error> {
    let run = SymbolicRun::new(tree, branch, trial);
    let kind = run.path[0].node;
    let arguments: Vec<Word> = (0..run.origins.len()).map(symbol).collect();
    let learner = Rc::new(Learner(RefCell::new(run)));
    machine::has_shown_symbol();
    let outcome = {
        let _installed = install(learner.clone());
        catch(|| {
            tree.instance
                .call(&Context::new(&Current, 0, tree.processes), kind, &arguments)
        })
    };
    // The message of a panic decides nothing.
    tree.formats_values |= machine::has_shown_symbol() && !matches!(outcome, Err(Caught::Panic(_)));
    let mut run = learner.0.borrow_mut();
    match outcome {
        _ if run.ended => {}
        Ok(reply) => run.finish(reply),
        Err(Caught::Panic(message)) => drop(run.visit(Op::Panic(message), &[])),
        Err(Caught::Stopped) => unreachable!("the learner stops only after it has ended"),
    }
    tree.nodes = std::mem::take(&mut run.nodes);
    tree.probes = std::mem::take(&mut run.probes);
    tree.options = std::mem::take(&mut run.options);
    tree.counts_processes |= run.counts_processes;
    run.error.take().map_or(Ok(run.trial.take()), Err)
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
        let (defined, site) = (op.results(), op.site());
        let answer = self.with(|run| {
            let answer = run.visit(op, operands)?;
            for (index, result) in results[..defined].iter_mut().enumerate() {
                *result = run.define((site, false, index));
            }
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

    fn array(&self, _name: &'static str, _width: usize, _dimensions: usize, _blank: Word) -> Word {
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
        let (expected, new, amount): (&[Word], &[Word], i64) = match request.access {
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
            gives_found: request.gives_found,
            is_buffered: kind == StepKind::Store
                && request.order != SeqCst
                && self.0.borrow().has_buffer(),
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

    fn atomic(&self, _process: usize, site: Site, opens: bool) {
        self.with(|run| {
            run.open_blocks -= u32::from(!opens);
            if run.open_blocks == 0 {
                run.visit(
                    if opens {
                        Op::OpenBlock(site)
                    } else {
                        Op::CloseBlock
                    },
                    &[],
                )?;
            }
            run.open_blocks += u32::from(opens);
            Some(())
        });
    }

    fn fence(&self, _process: usize, site: Site, order: Ordering) {
        if order == SeqCst && self.0.borrow().has_buffer() {
            self.perform(Op::Fence(site), &[], &mut []);
        }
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
            Query::IsNone => self.with(|run| run.is_none(word)).unwrap_or(1),
            Query::Minus(amount) => self.produce(Op::Minus(amount), &[word]).0,
            Query::Distance(lower) => self.produce(Op::Distance, &[word, lower]).0,
            Query::Element(array, width) => self.produce(Op::Element(width), &[array, word]).0,
            Query::GridElement(array, width, column) => {
                self.produce(Op::Element(width), &[array, word, column]).0
            }
            Query::Remainder(modulus) => self.perform(Op::Remainder(modulus), &[word], &mut []),
            Query::Number(limit) => self.perform(Op::Number(limit), &[word], &mut []),
        }
    }
}
