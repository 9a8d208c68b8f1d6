//! The non-blocking atomic snapshot of Afek, Attiya, Dolev, Gafni, Merritt and Shavit (JACM 1993),
//! which section 1.2 of "Differentiated nonblocking" gives as its example: a scanner reads all
//! registers until two collects in a row agree.

use std::ops::ControlFlow::{Break, Continue};

use lariat_memory::{
    Addr, Algorithm, Arg, Args, Item, Memory, OpType, Operation, Reply, Setup, Stamped,
};

/// How many registers there are.
pub const REGISTERS: usize = 2;

/// The operations of a snapshot. Its spec is named `snapshot`.
#[derive(Clone, Copy, Debug)]
pub enum SnapshotOp {
    /// Writes the item to the register with this index.
    Update(usize, Item),
    /// Replies what all registers held at one instant, as a `Vec<Option<Item>>`.
    Scan,
}

impl Operation for SnapshotOp {
    const SPEC: &'static str = "snapshot";
    const TYPES: &'static [OpType] = &[
        OpType::new("update", &[Arg::OneOf(&[0, 1]), Arg::Item]),
        OpType::new("scan", &[]),
    ];

    fn new(kind: usize, args: &mut Args<'_>) -> Self {
        if kind == 0 {
            Self::Update(args.number(), args.item())
        } else {
            Self::Scan
        }
    }
}

/// The snapshot, or a deliberate break of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variant {
    /// With two collects.
    #[default]
    Printed,
    /// A scan returns its first collect.
    OneCollect,
    /// A scan that sees a change collects once more, and returns that unchecked.
    GivesUp,
}

type Tagged = Option<Stamped<Item>>;

/// A snapshot whose updates are wait-free, and whose scans can starve.
///
/// Each write has a tag that no other has, so any process may update any register.
#[derive(Debug)]
pub struct DoubleCollectSnapshot {
    registers: [Addr<Tagged>; REGISTERS],
    variant: Variant,
}

impl Algorithm for DoubleCollectSnapshot {
    type Op = SnapshotOp;
    type Config = Variant;

    fn new(m: &impl Setup, &variant: &Variant) -> Self {
        Self {
            registers: ["r0", "r1"].map(|name| m.cell(name, None)),
            variant,
        }
    }

    fn apply(&self, m: &impl Memory, op: SnapshotOp) -> Reply {
        if let SnapshotOp::Update(index, value) = op {
            let stamp = m.stamp();
            m.label("update")
                .store(self.registers[index], Some(Stamped { value, stamp }));
            return ().into();
        }
        let collect = || {
            self.registers
                .map(|register| m.label("collect").load(register))
        };
        let view = m.repeat(collect(), |earlier| {
            if self.variant == Variant::OneCollect {
                return Break(earlier);
            }
            let later = collect();
            match self.variant {
                _ if later == earlier => Break(later),
                Variant::GivesUp => Break(collect()),
                _ => Continue(later),
            }
        });
        Vec::from(view.map(|tagged| tagged.map(|tagged| tagged.value))).into()
    }
}
