//! Who depends on whom, and where the processes may be split.

use lariat_memory::{Algorithm, Arg, Args, Memory, OpType, Operation, Reply, Setup};

use super::bodies::Body::{self, *};
use super::bodies::{search, subject};
use crate::memory_model::MemoryModel;
use crate::model::{Boundary, Items, Model, Part, PointsTo};
use crate::progress::split::Split;
use crate::subject::Subject;

/// The model before any walk, which knows only what the code says.
fn model(subject: &Subject, processes: &str) -> Model {
    search(subject, processes).refiner.model().unwrap()
}

fn depends(reader: Body, writer: Body) -> bool {
    let model = model(&subject(&[reader, writer]), "0,1");
    let points_to = PointsTo::new(&model);
    let (reads, writes) = (points_to.accesses(0b01), points_to.accesses(0b10));
    let both = points_to.accesses(0b11);
    assert_eq!(both.read, reads.read.with(&writes.read));
    reads.depend_on(&writes)
}

#[test]
fn every_way_to_change_what_another_reads_is_a_dependence() {
    for writer in [
        StoresMark,
        SwapsMark,
        ComparesMark,
        LocksMark,
        MarksThroughLocal,
        MarksThroughParcel,
        RecyclesTop,
    ] {
        assert!(depends(AssertsUnmarked, writer), "{writer:?}");
    }
    for reader in [WaitsForUnmarked, ComparesMark, LocksMark] {
        assert!(depends(reader, StoresMark), "{reader:?}");
    }
    assert!(depends(AssertsZero, CountsUp));
    assert!(depends(AssertsCell, SetsCell));
    assert!(depends(Reuses, RecyclesTop));
}

#[test]
fn reading_the_same_field_or_writing_another_is_none() {
    for other in [AssertsUnmarked, WaitsForUnmarked, ClearsNext, Reuses] {
        assert!(!depends(AssertsUnmarked, other), "{other:?}");
    }
    assert!(!depends(SwapsMark, StoresMark));
}

#[test]
fn a_release_is_known_before_any_run_has_made_one() {
    for (body, expected) in [(RecyclesTop, 1), (Reuses, 0)] {
        let model = model(&subject(&[body]), "0,0");
        let points_to = PointsTo::new(&model);
        let released = (0..model.shapes.len()).filter(|shape| points_to.is_released(*shape));
        assert_eq!(released.count(), expected);
    }
}

#[test]
fn code_with_a_branch_that_is_not_learned_may_do_more() {
    let model = model(&subject(&[AssertsUnmarked, AssertsZero]), "0,1");
    let is_complete = [0b01, 0b10].map(|kinds| PointsTo::new(&model).accesses(kinds).is_complete);
    assert_eq!(is_complete, [true, false]);
}

#[test]
fn each_process_is_in_one_group_and_with_all_that_it_depends_on() {
    let subject = subject(&[StoresMark, AssertsUnmarked, AssertsShut]);
    for (processes, asked, expected) in [
        ("0,0,1", 0b001, Some((0b011, 0b100))),
        ("0,1,1", 0b010, Some((0b001, 0b110))),
        ("0,1,2", 0b010, Some((0b011, 0b100))),
        ("0,1,2", 0b100, Some((0b100, 0b011))),
        ("0+2,1,2", 0b001, Some((0b101, 0b010))),
        ("0+1,1", 0b001, None),
    ] {
        let split = Split::find(&model(&subject, processes), asked);
        let groups = split.map(|it| (it.upstream.processes(9), it.downstream.processes(9)));
        assert_eq!(groups, expected, "{processes}");
    }
}

/// Two types that touch no memory. The second takes a handle from the first.
struct Handles;

#[derive(Clone, Copy, Debug)]
struct HandleOp;

impl Operation for HandleOp {
    const SPEC: &'static str = "handles";
    const TYPES: &'static [OpType] = &[
        OpType::new("give", &[Arg::Item]),
        OpType::new("take", &[Arg::Handle]),
    ];

    fn new(_: usize, _: &mut Args<'_>) -> Self {
        Self
    }
}

impl Algorithm for Handles {
    type Op = HandleOp;
    type Config = ();

    fn new(_: &impl Setup, (): &()) -> Self {
        Self
    }

    fn apply(&self, _: &impl Memory, _: HandleOp) -> Reply {
        ().into()
    }
}

#[test]
fn there_is_no_split_with_store_buffers_or_handles() {
    let mut buffered = subject(&[StoresMark, AssertsUnmarked]);
    buffered.memory = MemoryModel::Tso;
    for subject in [buffered, Subject::new::<Handles>("handles", ())] {
        assert!(Split::find(&model(&subject, "0,1"), 0b01).is_none());
    }
}

#[test]
fn there_is_no_summary_of_arrays_or_of_items_that_are_compared() {
    let has_summary = |model: &Model| !Split::find(model, 0b10).unwrap().watches.is_empty();
    assert!(!has_summary(&model(
        &subject(&[SetsCell, AssertsCell]),
        "0,1"
    )));
    let mut model = model(&subject(&[StoresMark, AssertsUnmarked]), "0,1");
    assert!(has_summary(&model));
    model.setting.items = Items::Any;
    assert!(!has_summary(&model));
}

#[test]
fn a_part_has_symmetry_only_if_the_whole_has() {
    for (symmetry, renamings) in [(false, 1), (true, 2)] {
        let subject = subject(&[StoresMark, AssertsUnmarked]);
        let mut search = search(&subject, "0,0,1");
        let setting = &mut search.refiner.setting;
        setting.reductions = setting.reductions.symmetry(symmetry);
        let model = search.refiner.model().unwrap();
        let read = PointsTo::new(&model).accesses(0b01).read;
        let part = model.narrowed(Part {
            processes: 0b011,
            read: &read,
            boundary: Boundary::Closed,
        });
        assert_eq!(part.permutations.len(), renamings);
    }
}
