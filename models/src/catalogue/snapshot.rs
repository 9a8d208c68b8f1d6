//! The double-collect snapshot and its spec.

use lariat::algorithms::double_collect_snapshot::{DoubleCollectSnapshot, REGISTERS, Variant};
use lariat::history::{Call, Spec, Value};
use lariat::model::Property::{LockFree, WaitFree};
use lariat::model::Subject;
use lariat::verify::{Claim, Clients, Entry, Flaw, Params};

use super::variants::with_broken;

/// The spec `snapshot`: `update [register, item]`, and `scan`, which gives both registers.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot;

fn register(call: &Call) -> Option<usize> {
    call.value()[0]
        .as_u64()
        .map(|index| index as usize)
        .filter(|index| call.f() == "update" && *index < REGISTERS)
}

impl Spec for Snapshot {
    type Op = Call;
    type Ret = Value;
    type State = [Value; REGISTERS];

    fn initial(&self) -> Self::State {
        Self::State::default()
    }

    fn outcomes(
        &self,
        registers: &Self::State,
        call: &Call,
        emit: &mut dyn FnMut(Value, Self::State),
    ) {
        let mut next = registers.clone();
        let Some(index) = register(call) else {
            return emit(registers.to_vec().into(), next);
        };
        next[index] = call.value()[1].clone();
        emit(Value::Null, next);
    }

    fn validate(&self, call: &Call, _result: Option<&Value>) -> Result<(), String> {
        let is_known = call.f() == "scan" || register(call).is_some();
        is_known
            .then_some(())
            .ok_or_else(|| format!("{call} is neither scan nor update [0 or 1, ITEM]"))
    }

    fn describe_op(&self, call: &Call) -> String {
        call.to_string()
    }

    fn describe_result(&self, result: &Value) -> String {
        result.to_string()
    }
}

pub(super) fn entries() -> Vec<Entry> {
    let build = |variant| {
        move |_: &Params| Subject::new::<DoubleCollectSnapshot>("", variant).spec(Snapshot)
    };
    let printed = Entry::new(
        "double-collect-snapshot",
        "a snapshot of two registers whose scans can starve",
        "update+scan,update+scan",
        build(Variant::Printed),
    )
    .published_in("dnb")
    .check(Clients::every(2, "update=3,scan=2"))
    .check(Clients::every(3, "update=4,scan=2").slow())
    .claim(Claim::new(LockFree, "update,scan,scan"))
    .claim(Claim::new(WaitFree, "update,update,scan").op("update"));
    with_broken(
        printed,
        build,
        [
            (
                "/one-collect",
                "a scan reads each register once",
                Variant::OneCollect,
                Flaw::Safety,
            ),
            (
                "/gives-up",
                "after a change, a scan trusts its next collect",
                Variant::GivesUp,
                Flaw::Safety,
            ),
        ],
    )
}
