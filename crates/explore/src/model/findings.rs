//! The two ways in which a step can fail to have a successor: a refinement, or a cut.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use lariat_memory::machine::Site;

use super::assumptions::Writes;
use super::effect::Effect;

/// The same cell in every object of one shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CellType {
    pub(crate) shape: u16,
    pub(crate) offset: u32,
    pub(crate) width: u32,
}

/// What the model has to be corrected by before it can take a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Refinement {
    /// An instruction gave an answer that has not been learned.
    Branch {
        node: usize,
        answer: u64,
    },
    /// The words of a cell whose bits are set are read; the last bit stands for all after it.
    Read(CellType, u64),
    Write(CellType, Writes),
    /// The field at this offset of a shape gets back a pointer that had left it.
    GetsBack(u16, u32),
    /// An object of this shape is freed or recycled.
    Release(u16),
    /// A stamp came close to one whose distance was not kept.
    StampReach,
    /// Two different items were compared.
    ItemsCompared,
}

/// Why a path was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cut {
    /// It needed an object beyond the horizon.
    Horizon,
    /// It needed the distance between two far tickets or stamps.
    Distance,
    /// State held by value passed its size bound.
    Size,
    /// An operation started over more often than this after writing.
    Retries(u8, Option<Site>),
    /// A store buffer was full.
    Buffer,
    /// An allocation could have taken a released object that was dropped from the state.
    Released,
    // The cuts from here on may hide starvation, so they rule out a pass. See `Display` for each.
    Runaway(Option<Site>),
    Number(Option<Site>),
    OwnSize(Site),
    Heap,
    Orders,
    Drain,
    Spinning,
    Undescribed,
}

impl Cut {
    /// Whether a pass for a finite client may leave this out, and is then bounded.
    pub(crate) fn bounds_finite_client(self) -> bool {
        matches!(self, Self::Retries(..) | Self::Buffer)
    }

    pub(crate) fn rules_out_pass(self) -> bool {
        self > Self::Released
    }
}

impl fmt::Display for Cut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = |site: &Option<Site>| {
            site.map_or("the start of an operation".into(), |site| site.to_string())
        };
        match self {
            Self::Horizon => f.write_str("objects beyond the horizon"),
            Self::Distance => f.write_str("far-apart tickets or stamps"),
            Self::Size => f.write_str("state past its size bound"),
            Self::Retries(most, site) => write!(
                f,
                "calls that start over more than {most} times, as after {}",
                place(site)
            ),
            Self::Buffer => f.write_str("longer store buffers"),
            Self::Released => f.write_str("reuse of long-released objects"),
            Self::Runaway(site) => write!(
                f,
                "the loop at {} never comes back to the same local state; write it with `retry` or \
                 `repeat`, and do not count its turns",
                place(site)
            ),
            Self::Number(site) => {
                write!(
                    f,
                    "the plain number at {} keeps growing, so the graph is not finite; count with \
                     a `Ticket`, and index an array with `slot`",
                    place(site)
                )
            }
            Self::OwnSize(site) => {
                write!(f, "a pending operation's own state keeps growing at {site}")
            }
            Self::Heap => f.write_str("the heap keeps growing, so no state repeats"),
            Self::Drain => f.write_str("the drain never finds the structure empty"),
            Self::Spinning => f.write_str(
                "operations spin through ever new states, so it is open whether they can return",
            ),
            Self::Undescribed => f.write_str("a write that no summary describes"),
            Self::Orders => f.write_str("the budget ran out while ordering the pending calls"),
        }
    }
}

/// What a search met besides states.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    pub(crate) refinements: BTreeSet<Refinement>,
    /// How often each cut was made.
    pub(crate) cuts: BTreeMap<Cut, u64>,
    /// For each instruction, whether it ran.
    pub(crate) reached: Vec<bool>,
    /// Whether some execution of a finite client made and finished all its calls that may not wait.
    pub(crate) finished: bool,
    /// A bit for each type that was left waiting with no spec to say that it has to.
    pub(crate) trusted_waits: u8,
    /// Whether a call of the drain met a `choose`, and so took only one of its options.
    pub(crate) drain_chose: bool,
    /// Whether a `free` or `recycle` waited for a store to land, which a real one need not do.
    pub(crate) release_waited: bool,
    /// What the steps did to the watched fields.
    pub(crate) effects: BTreeSet<Effect>,
}

impl Findings {
    pub(crate) fn cut(&mut self, cut: Cut) {
        *self.cuts.entry(cut).or_default() += 1;
    }

    /// A cut that rules out a pass.
    pub(crate) fn fatal_cut(&self) -> Option<Cut> {
        self.cuts.keys().copied().find(|cut| cut.rules_out_pass())
    }

    /// Moves another's findings into these.
    pub(crate) fn absorb(&mut self, other: &mut Self) {
        self.refinements.append(&mut other.refinements);
        for (cut, count) in std::mem::take(&mut other.cuts) {
            *self.cuts.entry(cut).or_default() += count;
        }
        self.reached
            .resize(self.reached.len().max(other.reached.len()), false);
        for (own, other) in self.reached.iter_mut().zip(&other.reached) {
            *own |= other;
        }
        self.effects.append(&mut other.effects);
        self.finished |= other.finished;
        self.trusted_waits |= other.trusted_waits;
        self.drain_chose |= other.drain_chose;
        self.release_waited |= other.release_waited;
    }
}
