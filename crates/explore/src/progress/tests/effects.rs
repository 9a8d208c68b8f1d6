//! Which effects a search writes down, where an effect can happen, and what it does.

use lariat_memory::machine::{Kind, Word};

use super::bodies::Body::{self, *};
use super::bodies::{search, subject};
use crate::interpreter::Granularity;
use crate::model::{Boundary, Contents, Cut, Effect, Findings, Model, Part, Pattern, State};
use crate::progress::part_search::Goal;
use crate::progress::split::Split;
use crate::transition::Workspace;

/// The fields of a node.
const MARK: usize = 0;
const ITEM: usize = 1;
const NEXT: usize = 2;

fn contents(object: usize, offset: usize, value: Pattern) -> Contents {
    Contents {
        object,
        offset,
        value,
    }
}

fn pointer(object: usize, shape: u16) -> Pattern {
    Pattern::Pointer {
        object,
        shape,
        offset: 0,
    }
}

/// The shape of the node that the first variable points to.
fn node_shape(model: &Model) -> u16 {
    let initial = &model.initial;
    initial.objects[initial.words[initial.objects[0].range()][0].id()].shape
}

/// Searches the writer alone, and watches what the reader reads.
fn watch(writer: Body, reader: Body) -> (Model, Findings) {
    let subject = subject(&[writer, reader]);
    let mut search = search(&subject, "0,1");
    let model = search.refiner.model().unwrap();
    let split = Split::find(&model, 0b10).unwrap();
    let part = Part {
        processes: 0b01,
        read: &split.upstream.accesses.read,
        boundary: Boundary::Watched(&split.watches[0]),
    };
    let goal = Goal {
        victims: 0,
        most_states: 1_000,
        most_for_faults: 1_000,
        may_widen: false,
    };
    (model, search.search_part(part, goal).ok().unwrap().findings)
}

#[test]
fn an_append_is_a_link_to_a_new_node_and_a_move_of_the_tail() {
    let (model, findings) = watch(Appends, AssertsShort);
    let (shape, null) = (node_shape(&model), Pattern::Exactly(Word::ZERO));
    let top = contents(0, 0, pointer(1, shape));
    let (linked, last) = (
        contents(1, NEXT, pointer(2, shape)),
        contents(2, NEXT, null),
    );
    let link = Effect {
        guard: vec![top, contents(1, NEXT, null)],
        new: vec![shape],
        writes: vec![last, linked],
    };
    let advance = Effect {
        guard: vec![top, linked, last],
        new: Vec::new(),
        writes: vec![contents(0, 0, pointer(2, shape))],
    };
    assert_eq!(findings.effects, [link, advance].into());
}

#[test]
fn an_item_stands_for_any_only_if_a_call_has_brought_it() {
    for (writer, is_any) in [(Pushes, true), (PushesDefault, false)] {
        let (_, findings) = watch(writer, AssertsSameItem);
        let mut writes = findings.effects.iter().flat_map(|effect| &effect.writes);
        let item = writes.find(|write| write.offset == ITEM).unwrap();
        assert_eq!(item.value == Pattern::AnyItem, is_any);
    }
}

#[test]
fn a_guard_has_neither_what_only_the_writer_reads_nor_an_address_that_moves() {
    let writer = All(&[AssertsUnmarked, SetsNextCell, OpensGates]);
    let (_, findings) = watch(writer, All(&[ConfirmsCell, AssertsShut]));
    let guards = findings.effects.iter().flat_map(|effect| &effect.guard);
    let values = Vec::from_iter(guards.map(|contents| contents.value));
    assert_eq!(values, [Pattern::Exactly(Word::ZERO)]);
}

#[test]
fn a_write_out_of_reach_and_the_address_of_a_ticket_s_cell_have_no_description() {
    for (writer, reader) in [
        (AppendsAndMarks, AssertsUnmarked),
        (PointsToCell, ConfirmsCell),
    ] {
        let (_, findings) = watch(writer, reader);
        assert!(findings.cuts.contains_key(&Cut::Undescribed), "{writer:?}");
    }
}

/// A model whose pinned objects are the variables `top` and `first`, which point to one node.
fn two_variables() -> (Model, Word) {
    let subject = subject(&[CopiesTop]);
    let model = search(&subject, "0,0").refiner.model().unwrap();
    let node = model.initial.words[model.initial.objects[0].range()][0];
    (model, node)
}

/// The state after an effect, with these words in the two variables and in the node's `next`.
fn after(model: &mut Model, held: [Word; 3], effect: Effect) -> (Option<State>, Findings) {
    let mut state = model.initial.clone();
    let start = |id: usize| model.initial.objects[id].start as usize;
    let node = state.words[start(0)].id();
    for (position, word) in [start(0), start(1), start(node) + NEXT]
        .into_iter()
        .zip(held)
    {
        state.words[position] = word;
    }
    state.items = 3;
    model.summary = vec![effect];
    let (mut workspace, mut next) = (Workspace::new(model), None);
    model.for_each_successor(&mut workspace, &state, Granularity::WHOLE, 0, |after, _| {
        next = Some(after.next.clone());
    });
    (next, workspace.findings)
}

#[test]
fn a_guard_matches_what_it_describes_and_whatever_is_forgotten() {
    let (mut model, node) = two_variables();
    let (shape, null, dead) = (node_shape(&model), Word::ZERO, Word::DEAD);
    let variable = Word::new(Kind::Pointer, 0, 0);
    let forgotten = |shape: u16| Word::new(Kind::Forgotten, shape.into(), 0);
    let (far, far_variable) = (forgotten(shape), forgotten(model.initial.objects[0].shape));
    let item = Word::new(Kind::Item, 1, 0);
    let same_node = contents(1, 0, pointer(2, shape));
    let is_last = contents(2, NEXT, Pattern::Exactly(null));
    let has_item = contents(2, NEXT, Pattern::AnyItem);
    for (second, held, matches) in [
        (same_node, [node, node, null], true),
        (same_node, [node, dead, null], true),
        (same_node, [dead, node, null], true),
        (same_node, [far, far, null], true),
        (same_node, [node, far, null], false),
        (is_last, [node, null, null], true),
        (is_last, [node, null, dead], true),
        (is_last, [far, null, node], true),
        (is_last, [node, null, node], false),
        (is_last, [null, null, null], false),
        (is_last, [node.plus(1), null, null], false),
        (is_last, [variable, null, null], false),
        (is_last, [far_variable, null, null], false),
        (has_item, [node, null, item], true),
        (has_item, [node, null, null], false),
    ] {
        let effect = Effect {
            guard: vec![contents(0, 0, pointer(2, shape)), second],
            ..Effect::default()
        };
        let happens = after(&mut model, held, effect).0.is_some();
        assert_eq!(happens, matches, "{second:?} in {held:?}");
    }
}

#[test]
fn an_effect_writes_new_nodes_and_new_items_or_is_cut() {
    let (mut model, node) = two_variables();
    let (shape, set) = (node_shape(&model), Word::plain(1));
    let link = Effect {
        guard: vec![contents(0, 0, pointer(2, shape))],
        new: vec![shape],
        writes: vec![
            contents(3, MARK, Pattern::Exactly(set)),
            contents(3, ITEM, Pattern::AnyItem),
            contents(2, NEXT, pointer(3, shape)),
        ],
    };
    let state = after(&mut model, [node, node, Word::ZERO], link.clone());
    let state = state.0.unwrap();
    let fields = |node: Word| &state.words[state.objects[node.id()].range()];
    let item = Word::new(Kind::Item, 4, 0);
    assert_eq!(fields(fields(node)[NEXT]), [set, item, Word::DEAD]);
    let (state, findings) = after(&mut model, [Word::DEAD; 3], link);
    assert!(state.is_none() && findings.cuts.contains_key(&Cut::Horizon));
}
