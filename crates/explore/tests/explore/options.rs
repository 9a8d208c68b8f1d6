//! Code whose paths multiply, above all by copying many `Option`s.
#![expect(clippy::unit_arg, reason = "a store and its reply fit on one line")]

use lariat_explore::{ModelCheck, ProgressCheck, Property, Report, Subject};
use lariat_history::{Budget, Scope};
use lariat_memory::{Addr, Item, RegisterOp};

use crate::support::{assert_unknown, progress, subject, violation};

type Row = [Option<Item>; 8];

// A register that is kept in the last of eight options, and read three times over.
subject! {
    fn wide(lies_at: Option<[bool; 8]>) -> RegisterOp, m;
    let row: Addr<Row> = m.cell("row", [None; 8]);
    match op {
        RegisterOp::Write(item) => {
            let mut next = m.load(row);
            next.rotate_left(1);
            next[7] = Some(item);
            m.store(row, next).into()
        }
        RegisterOp::Read => {
            let (_, _, last) = (m.load(row), m.load(row), m.load(row));
            let lies = lies_at == Some(last.map(|option| option.is_some()));
            last[7].filter(|_| !lies).into()
        }
    }
}

fn check(subject: &Subject) -> Report {
    let check = ModelCheck::new(subject).scenario("write write write | read read");
    check.run().unwrap()
}

#[test]
fn options_that_are_only_copied_do_not_multiply_paths() {
    let report = check(&wide(None));
    assert_eq!(report.verdict().scope(), Some(Scope::Bounded), "{report}");
    assert!(report.bounds().left_out()[0].contains("`None`s"));
    progress(&wide(None), "write,read", Property::WaitFree).assert();
}

/// The read depends on all eight options at once, in just one of their 256 combinations.
#[test]
fn a_rare_combination_of_options_is_not_passed() {
    for written in 1..=3 {
        let combination = std::array::from_fn(|index| index >= 8 - written);
        violation(&check(&wide(Some(combination))));
    }
}

subject! {
    fn tally(reads: usize) -> RegisterOp, m;
    let flag: Addr<bool> = m.cell("flag", false);
    match op {
        RegisterOp::Write(_) => m.store(flag, !m.load(flag)).into(),
        RegisterOp::Read => (0..reads).filter(|_| m.load(flag)).count().into(),
    }
}

#[test]
fn learning_that_stalls_names_the_line_and_the_remedy() {
    let check = ProgressCheck::new(&tally(22), "write,read");
    let budget = Budget::new().max_memory(40 << 20);
    let report = check.budget(budget).check(Property::WaitFree).unwrap();
    assert_unknown(&report, "options.rs:");
    assert_unknown(&report, "`scope`");
}
