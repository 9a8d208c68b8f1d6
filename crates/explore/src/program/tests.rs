//! `liveness` and `staleness` on graphs that are written out. What they find lets a search forget
//! values and skip schedules, which changes a verdict only for rare programs.

use std::panic::Location;

use lariat_machine::StepKind::{self, Cas, Load, Store, Swap, Wait};
use lariat_memory::machine::{Label, Site, Word};

use super::graph::{ControlEdge, Fields, Node, Program};
use super::liveness::{find_only_compared, find_usable_fields};
use super::op::{Op, symbol};
use super::staleness::Staleness;

fn access(kind: StepKind, width: usize) -> Op {
    Op::Access {
        site: Site {
            location: Location::caller(),
            label: Label::None,
        },
        kind,
        width,
        amount: 0,
        gives_found: false,
        is_buffered: false,
    }
}

/// An instruction, its operands, and the registers that it passes to the next.
type Instruction<'a> = (Op, &'a [Word], &'a [Word]);

/// A program without branches, which starts with three registers.
fn sequence(instructions: &[Instruction<'_>]) -> Program {
    let (mut nodes, mut registers) = (Vec::new(), 3);
    let end: Instruction<'_> = (Op::Spin, &[], &[]);
    for (target, (op, operands, arguments)) in (1..).zip(instructions.iter().chain([&end])) {
        let edge = ControlEdge {
            answer: 0,
            target,
            arguments: arguments.to_vec(),
        };
        nodes.push(Node {
            op: op.clone(),
            operands: operands.to_vec(),
            registers,
            edges: Vec::from_iter((*op != Op::Spin).then_some(edge)),
            near: None,
            origins: Vec::new(),
            fields: Vec::new(),
            only_compared: Vec::new(),
            used: Vec::new(),
            height: 0,
        });
        registers = arguments.len();
    }
    Program {
        nodes,
        roots: 1,
        processes: 1,
    }
}

#[test]
fn a_register_is_only_compared_if_all_its_uses_are_tests_with_known_partners() {
    let [a, b, c] = [0, 1, 2].map(symbol);
    let only_compared = |instructions: &[Instruction<'_>]| {
        let mut program = sequence(instructions);
        find_only_compared(&mut program);
        program.nodes.swap_remove(0).only_compared
    };
    let test = |operands: [Word; 2]| only_compared(&[(Op::Equals, &operands, &[])]);
    assert_eq!(test([a, b]), [(0, 0b10), (1, 0b01), (2, 0)]);
    assert_eq!(test([a, Word::ZERO]), [(0, 0), (1, 0), (2, 0)]);
    assert_eq!(test([a, Word::plain(1)]), [(1, 0), (2, 0)]);
    assert_eq!(test([a, b.plus(1)]), [(2, 0)]);
    let twice = only_compared(&[
        (Op::Equals, &[a, c], &[b, c, a]),
        (Op::Equals, &[b, c], &[]),
    ]);
    assert_eq!(twice, [(0, 0b100), (1, 0), (2, 0b001)]);
    let with_two_copies = only_compared(&[
        (Op::Goto, &[], &[a, b, b]),
        (Op::Equals, &[a, b], &[a, c]),
        (Op::Equals, &[a, b], &[]),
    ]);
    assert_eq!(with_two_copies, [(0, 0b10), (1, 0b01), (2, 0)]);
    let with_a_later_load = only_compared(&[
        (access(Load, 1), &[c], &[a, symbol(3)]),
        (Op::Equals, &[a, b], &[]),
    ]);
    assert_eq!(with_a_later_load, [(1, 0)]);
}

#[test]
fn an_access_uses_the_fields_at_its_address_and_all_behind_a_pointer_that_it_stores() {
    let [a, b, c, result] = [0, 1, 2, 3].map(symbol);
    let fields = |op, operands: &[Word], kept: &[Word]| {
        let mut program = sequence(&[(op, operands, kept)]);
        find_usable_fields(&mut program);
        program.nodes.swap_remove(0).fields
    };
    let (none, all) = (Fields::NONE, Fields::ALL);
    let uses = |read, written| Fields { read, written };
    let load = fields(access(Load, 2), &[a.plus(1)], &[result.plus(1)]);
    assert_eq!(load, [uses(0b10, 0), none, none]);
    let store = fields(access(Store, 1), &[a, b], &[]);
    assert_eq!(store, [uses(0, 1), all, none]);
    let swap = fields(access(Swap, 1), &[a, b], &[result]);
    assert_eq!(swap, [uses(1, 1), all, none]);
    let unread_swap = fields(access(Swap, 1), &[a, b], &[c]);
    assert_eq!(unread_swap, [uses(0, 1), all, none]);
    let cas = fields(access(Cas, 1), &[a, b, c], &[]);
    assert_eq!(cas, [uses(1, 1), none, all]);
    assert!(fields(access(Wait, 1), &[a, b], &[])[0].is_read());
}

#[test]
fn a_load_confirms_only_if_it_is_compared_as_it_is_and_then_dropped() {
    let [a, b, c, loaded] = [0, 1, 2, 3].map(symbol);
    // After the load, `a` is what it found, and `b` the earlier value, which was `c`.
    let staleness = |load, test, operands: [Word; 2], kept: &[Word]| {
        sequence(&[(load, &[a], &[loaded, c]), (test, &operands, kept)]).staleness()[0]
    };
    let load = || access(Load, 1);
    for operands in [[a, b], [b, a]] {
        let found = staleness(load(), Op::Equals, operands, &[b]);
        assert_eq!(found, Staleness::Confirming(c));
    }
    for (load, test, operands, kept) in [
        (load(), Op::Equals, [a, b], &[a][..]),
        (load(), Op::Equals, [a.plus(1), b], &[]),
        (load(), Op::Equals, [a, a], &[]),
        (load(), Op::Equals, [b, b], &[]),
        (load(), Op::Below, [a, b], &[]),
        (access(Load, 2), Op::Equals, [a, b], &[]),
        (access(Swap, 1), Op::Equals, [a, b], &[]),
    ] {
        let found = staleness(load, test, operands, kept);
        assert_eq!(found, Staleness::Possible, "{operands:?} {kept:?}");
    }
}

#[test]
fn a_wait_is_never_stale_and_at_a_fixed_address_only_a_comparison_can_be() {
    let (fixed, held) = (Word::ZERO, symbol(0));
    for (kind, address, expected) in [
        (Wait, held, Staleness::Never),
        (Store, held, Staleness::Possible),
        (Store, fixed, Staleness::Never),
        (Cas, fixed, Staleness::Possible),
    ] {
        let program = sequence(&[(access(kind, 1), &[address], &[])]);
        assert_eq!(program.staleness()[0], expected, "{kind:?}");
    }
}
