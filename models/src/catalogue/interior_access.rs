//! The queues with interior access, and their spec.

use lariat::algorithms::interior_access::{
    MultiStreamQueue, SingleStreamQueue, multi_stream, single_stream,
};
use lariat::history::{Call, Spec, Value};
use lariat::model::Property::LockFree;
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

/// The spec `interior-queue`: a queue that also has `insert [after, item]` and `delete item`.
/// Each gives whether the item that it names was in the queue.
#[derive(Clone, Copy, Debug)]
pub struct InteriorQueue;

impl Spec for InteriorQueue {
    type Op = Call;
    type Ret = Value;
    type State = imbl::Vector<Value>;

    fn initial(&self) -> Self::State {
        imbl::Vector::new()
    }

    fn outcomes(&self, items: &Self::State, call: &Call, emit: &mut dyn FnMut(Value, Self::State)) {
        let (mut next, value) = (items.clone(), call.value());
        let result = match call.f() {
            "enqueue" => {
                next.push_back(value.clone());
                Value::Null
            }
            "dequeue" => next.pop_front().into(),
            "insert" => items
                .index_of(&value[0])
                .map(|at| next.insert(at + 1, value[1].clone()))
                .is_some()
                .into(),
            _ => items
                .index_of(value)
                .map(|at| next.remove(at))
                .is_some()
                .into(),
        };
        emit(result, next);
    }

    fn validate(&self, call: &Call, _result: Option<&Value>) -> Result<(), String> {
        match (call.f(), call.value().as_array().map(Vec::len)) {
            ("enqueue" | "dequeue" | "delete", _) | ("insert", Some(2)) => Ok(()),
            _ => Err(format!(
                "{call} is none of enqueue ITEM, dequeue, insert [AFTER, ITEM] and delete ITEM"
            )),
        }
    }

    fn describe_op(&self, call: &Call) -> String {
        call.to_string()
    }

    fn describe_result(&self, result: &Value) -> String {
        result.to_string()
    }
}

pub(super) fn entries() -> Vec<Entry> {
    [single(), multi()].concat()
}

/// The bounds and claims that both queues share.
fn queue(
    name: &str,
    summary: &str,
    build: impl Fn(&Params) -> Subject + Send + Sync + 'static,
) -> Entry {
    Entry::new(name, summary, "enq,deq", build)
        .published_in("interior-access")
        .check(Clients::scenario("enq insert | enq deq"))
        .check(Clients::scenario("enq delete | enq deq"))
        .check(Clients::every(2, "enq=2,deq=1,insert=1,delete=1").slow())
}

fn single() -> Vec<Entry> {
    use single_stream::Variant;
    let build = |variant| {
        move |_: &Params| Subject::new::<SingleStreamQueue>("", variant).spec(InteriorQueue)
    };
    let printed = queue(
        "single-stream",
        "a queue with interior access; one posted operation at a time",
        build(Variant::Printed),
    )
    .claim(Claim::new(LockFree, "enq,enq"))
    .claim(Claim::new(LockFree, "enq,deq").slow());
    let repaired = printed.variant(
        "-repaired",
        "an enqueue follows the copy of Tail that it has tested",
        build(Variant::Repaired),
    );
    let mut entries = with_broken(
        printed.clone(),
        build,
        [
            (
                "/reads-during-changes",
                "reads the queue while an operation is posted",
                Variant::ReadsDuringChanges,
                Flaw::Safety,
            ),
            (
                "/unchecked-copy",
                "helps from a block that may no longer be current",
                Variant::UncheckedCopy,
                Flaw::Safety,
            ),
            (
                "/no-helping",
                "only its owner completes an operation",
                Variant::NoHelping,
                Flaw::Progress,
            ),
        ],
    );
    entries.splice(..1, [printed.flawed(Flaw::Safety), repaired]);
    entries
}

fn multi() -> Vec<Entry> {
    use multi_stream::Variant;
    let build = |variant| {
        move |_: &Params| Subject::new::<MultiStreamQueue>("", variant).spec(InteriorQueue)
    };
    let printed = queue(
        "multi-stream",
        "a queue with interior access; locks that anyone can complete",
        build(Variant::Printed),
    )
    .claim(Claim::new(LockFree, "enq,enq"))
    .claim(Claim::new(LockFree, "enq,deq").slow());
    let repaired = printed.variant(
        "-repaired",
        "decides on its snapshot alone, and gives every block back",
        build(Variant::Repaired),
    );
    let changed = |suffix, summary, variant| repaired.variant(suffix, summary, build(variant));
    let recovering = Entry::new(
        "multi-stream-repaired/recovering",
        "an owner may crash, and recovers from its block; correct",
        repaired.processes(),
        build(Variant::Recovering),
    )
    .published_in("interior-access")
    .check(Clients::scenario("enq enq | deq"))
    .check(Clients::every(2, "enq=1,deq=1,insert=1,delete=1").slow());
    vec![
        printed.clone().flawed(Flaw::Safety),
        repaired.clone(),
        recovering,
        changed(
            "/one-collect",
            "the snapshot reads each variable once",
            Variant::OneCollect,
        )
        .flawed(Flaw::Safety),
        changed(
            "/no-helping",
            "nobody completes the operation behind a lock",
            Variant::NoHelping,
        )
        .flawed(Flaw::Progress),
    ]
}
