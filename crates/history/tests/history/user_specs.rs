//! Specs that users write.

use imbl::OrdSet;
use lariat_history::{Checker, History, Spec, check};
use proptest::prelude::*;

use crate::generate::for_all;
use crate::oracle::{brute_force, is_linearization, witness_history};

#[derive(Clone, Debug, PartialEq)]
enum BagOp {
    /// May lose the item, without saying so.
    Toss(u8),
    /// Gives any item, and waits while there is none.
    Grab,
}

struct LeakyBag;

impl Spec for LeakyBag {
    type Op = BagOp;
    type Ret = Option<u8>;
    type State = OrdSet<u8>;

    fn initial(&self) -> OrdSet<u8> {
        OrdSet::new()
    }

    fn outcomes(&self, bag: &OrdSet<u8>, op: &BagOp, emit: &mut dyn FnMut(Option<u8>, OrdSet<u8>)) {
        match op {
            BagOp::Toss(item) => [bag.clone(), bag.update(*item)]
                .into_iter()
                .for_each(|next| emit(None, next)),
            BagOp::Grab => bag
                .iter()
                .for_each(|item| emit(Some(*item), bag.without(item))),
        }
    }
}

#[test]
fn a_nondeterministic_spec_agrees_with_brute_force() {
    let operation = (
        any::<bool>(),
        0..3_u8,
        0..10_u64,
        proptest::option::weighted(0.7, 0..5_u64),
    );
    for_all(
        1_000,
        proptest::collection::vec(operation, 0..7),
        |operations| {
            let mut history = History::new();
            for (process, (tosses, item, call, length)) in operations.into_iter().enumerate() {
                let (op, result) = if tosses {
                    (BagOp::Toss(item), None)
                } else {
                    (BagOp::Grab, Some(item))
                };
                history.push(
                    process,
                    op,
                    call,
                    length.map(|length| (call + length, result)),
                );
            }
            let report = Checker::new().linearize().check(&LeakyBag, &history);
            assert_eq!(report.verdict().holds(), brute_force(&LeakyBag, &history));
            match report.verdict().witness() {
                Some(violation) => assert!(!brute_force(
                    &LeakyBag,
                    &witness_history(&history, violation)
                )),
                None => assert!(is_linearization(
                    &LeakyBag,
                    &history,
                    report.linearization().unwrap()
                )),
            }
        },
    );
}

#[test]
fn a_return_before_its_call_is_unknown() {
    let mut history = History::new();
    history.push(0, BagOp::Toss(1), 5, Some((4, None)));
    assert_eq!(
        check(&LeakyBag, &history).reason(),
        Some("operation 0: it returns before its call")
    );
}

/// `Some(key)` sets a key and gives 0; `None` counts the keys, and so belongs to none of them.
struct Keys;

impl Spec for Keys {
    type Op = Option<u64>;
    type Ret = usize;
    type State = OrdSet<u64>;

    fn initial(&self) -> OrdSet<u64> {
        OrdSet::new()
    }

    fn outcomes(
        &self,
        keys: &OrdSet<u64>,
        op: &Option<u64>,
        emit: &mut dyn FnMut(usize, OrdSet<u64>),
    ) {
        match op {
            Some(key) => emit(0, keys.update(*key)),
            None => emit(keys.len(), keys.clone()),
        }
    }

    fn key(&self, op: &Option<u64>) -> Option<u64> {
        *op
    }
}

#[test]
fn one_operation_without_a_key_keeps_the_history_whole() {
    for count in 0..3 {
        let mut history = History::new();
        for (op, result) in [(Some(1), 0), (Some(2), 0), (None, count)] {
            let index = history.invoke(0, op);
            history.complete(index, result);
        }
        assert_eq!(check(&Keys, &history).holds(), count == 2);
    }
}
