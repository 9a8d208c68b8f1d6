//! Keeps code that only copies its `Option`s from having a path for each combination of them.
//!
//! A Rust `Option` is `None` or `Some` from the moment that it is loaded, so each load of one is a
//! branch. Six loads of four each make 2^24 paths, although the code may never look at them. Once
//! such branches fill the tree, learning starts again with the options *opaque*: the code gets
//! `Some` of a symbol, and in the model that symbol may stand for `None`.
//!
//! That is right only if the code does the same with `None`. So each learned path is run again
//! with many combinations of `None`s, and must make the same steps and pass the `None`s on. An
//! option that makes a difference is *inspected*, and gets its branches back. The combinations are
//! a sample, so a pass that has opaque options is bounded, and says so.

use std::collections::BTreeSet;

use lariat_memory::machine::{Datum, Site, Word};

/// Where a variable comes from: the access or loop, whether it is a loop's result, and its position.
pub(super) type Origin = (Option<Site>, bool, usize);

#[derive(Debug, Default)]
pub(super) struct Options {
    /// Whether options are opaque unless they are inspected.
    pub(super) may_be_opaque: bool,
    pub(super) inspected: BTreeSet<Origin>,
    /// Whether a path of the tree has an opaque one.
    pub(super) has_opaque: bool,
    /// How many nodes of the tree test one.
    pub(super) tests: usize,
    /// How many nodes of the tree have been through their trials.
    pub(super) tried: usize,
}

/// A run along a learned path, with some opaque options `None`.
#[derive(Debug, Default)]
pub(super) struct Trial {
    /// The variables that are `None`.
    pub(super) absent: Vec<usize>,
    /// The opaque options that the run has met.
    pub(super) met: Vec<(usize, Origin)>,
    pub(super) differs: bool,
}

impl Trial {
    /// Whether these are the learned words, with `None` for the absent variables.
    pub(super) fn agrees(&self, words: &[Word], learned: &[Word]) -> bool {
        learned
            .iter()
            .map(|word| self.value(*word))
            .eq(words.iter().copied())
    }

    /// What the trial should have in place of a learned word.
    pub(super) fn value(&self, learned: Word) -> Word {
        if self.is_absent(learned) {
            Word::ZERO
        } else {
            learned
        }
    }

    fn is_absent(&self, word: Word) -> bool {
        word.is_symbol() && word.offset() == 0 && self.absent.contains(&word.id())
    }

    /// The same for a result. Only within a list may an absent variable become null: a drain and
    /// a supplier go by the shape of a whole result.
    pub(super) fn returns(&self, result: &Datum, learned: &Datum) -> bool {
        let (Datum::List(list), Datum::List(learned)) = (result, learned) else {
            return result == learned;
        };
        let agrees = |(part, learned): (&Datum, &Datum)| match learned {
            Datum::Word(word) if self.is_absent(*word) => *part == Datum::Null,
            _ => self.returns(part, learned),
        };
        list.len() == learned.len() && list.iter().zip(learned).all(agrees)
    }
}
