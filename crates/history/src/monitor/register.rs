//! What can be said of a register's history without a search.

use rustc_hash::FxHashMap;

use super::{NONE, sorted_by};
use crate::problem::{Decision, Lead, PENDING, Span};
use crate::recording::Id;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Read(Id),
    /// A read whose result says nothing.
    Blind,
    Write(Id),
    /// A compare-and-swap that succeeded, or is pending.
    Swap(Id, Id),
    /// A compare-and-swap that did not find this value.
    Miss(Id),
}

impl Access {
    pub fn needs(self) -> Option<Id> {
        match self {
            Self::Read(value) | Self::Swap(value, _) => Some(value),
            _ => None,
        }
    }

    pub fn writes(self) -> Option<Id> {
        match self {
            Self::Write(value) | Self::Swap(_, value) => Some(value),
            _ => None,
        }
    }
}

/// A write with the reads of its value. Times are shifted, to make room for the initial write.
struct Group {
    write: u32,
    /// The earliest return and the latest call, each with its operation.
    first: (u32, u32),
    last: (u32, u32),
    reads: Vec<u32>,
}

impl Group {
    const SHIFT: u32 = 2;

    fn new(write: u32, call: u32, ret: u32) -> Self {
        Self {
            write,
            first: (ret, write),
            last: (call, write),
            reads: Vec::new(),
        }
    }

    /// Whether the register must hold the value throughout an interval, not at one instant.
    fn lasts(&self) -> bool {
        self.first.0 < self.last.0
    }
}

/// Decides a history of reads and writes in which every value that is read is written once.
pub(crate) fn decide(spans: &[Span], accesses: &[Access], initial: Id) -> Option<Decision> {
    let times = |op: usize| {
        (
            spans[op].call + Group::SHIFT,
            spans[op].ret.saturating_add(Group::SHIFT),
        )
    };
    let mut groups = vec![Group::new(NONE, 0, 1)];
    let mut group_of: FxHashMap<Id, u32> = [(initial, 0)].into_iter().collect();
    for (op, access) in accesses.iter().enumerate() {
        match *access {
            Access::Write(value) => {
                group_of
                    .entry(value)
                    .and_modify(|group| *group = NONE)
                    .or_insert(groups.len() as u32);
                groups.push(Group::new(op as u32, times(op).0, times(op).1));
            }
            Access::Read(_) => {}
            Access::Blind if spans[op].is_pending() => {}
            _ => return None,
        }
    }
    let refute = |ops: &[u32]| {
        Some(Decision::Violated(Lead::Suspects(
            ops.iter().copied().filter(|&op| op != NONE).collect(),
        )))
    };
    for (access, op) in accesses.iter().zip(0..) {
        let Access::Read(value) = access else {
            continue;
        };
        let group = match group_of.get(value) {
            None => return refute(&[op]),
            Some(&NONE) => return None,
            Some(&group) => &mut groups[group as usize],
        };
        if group.write != NONE && spans[op as usize].ret < spans[group.write as usize].call {
            return refute(&[op]);
        }
        let (call, ret) = times(op as usize);
        (group.first, group.last) = (group.first.min((ret, op)), group.last.max((call, op)));
        group.reads.push(op);
    }
    groups.retain(|group| group.first.0 != PENDING);
    groups.sort_unstable_by_key(|group| group.first.0.min(group.last.0));

    let mut lasting: Option<&Group> = None;
    let mut order = Vec::with_capacity(spans.len());
    for group in &groups {
        if let Some(held) = lasting.filter(|held| group.first.0 < held.last.0) {
            return refute(
                &[held, group]
                    .map(|g| [g.write, g.first.1, g.last.1])
                    .concat(),
            );
        }
        if group.lasts() {
            lasting = Some(group);
        }
        order.extend(
            [group.write]
                .iter()
                .filter(|&&op| op != NONE)
                .chain(&group.reads),
        );
    }
    Some(Decision::Holds(order))
}

/// Which writes an operation may have seen the effect of.
pub(crate) struct Sources<'a> {
    spans: &'a [Span],
    /// For each completed overwrite by return time: that time, and the overwrite called last
    /// among it and those before.
    barriers: Vec<(u32, u32)>,
    /// By value, and all together under `None`.
    writers: FxHashMap<Option<Id>, Writers>,
}

/// In call order.
#[derive(Default)]
struct Writers {
    /// Each with the latest return among it and those before.
    completed: Vec<(u32, u32)>,
    pending: Vec<u32>,
}

impl<'a> Sources<'a> {
    pub fn new(
        spans: &'a [Span],
        overwrites: impl Fn(usize) -> bool,
        lists: impl Fn(usize) -> [Option<Option<Id>>; 2],
    ) -> Self {
        let mut writers: FxHashMap<Option<Id>, Writers> = FxHashMap::default();
        let mut completed = Vec::new();
        for (op, span) in spans.iter().enumerate() {
            for list in lists(op).into_iter().flatten() {
                let list = writers.entry(list).or_default();
                if span.is_pending() {
                    list.pending.push(op as u32);
                } else {
                    let latest = list
                        .completed
                        .last()
                        .map_or(span.ret, |&(_, latest)| latest.max(span.ret));
                    list.completed.push((op as u32, latest));
                }
            }
            if overwrites(op) && !span.is_pending() {
                completed.push(op as u32);
            }
        }
        let mut last_called = 0;
        let barrier = |place: u32| {
            let op = completed[place as usize];
            last_called = op.max(last_called);
            (spans[op as usize].ret, last_called)
        };
        let by_return = sorted_by(completed.len(), |place| {
            spans[completed[place] as usize].ret
        });
        Self {
            spans,
            barriers: by_return.into_iter().map(barrier).collect(),
            writers,
        }
    }

    fn of_register(spans: &'a [Span], accesses: &[Access]) -> Self {
        let has_misses = accesses
            .iter()
            .any(|access| matches!(access, Access::Miss(_)));
        let lists = |op: usize| {
            accesses[op].writes().map_or([None; 2], |value| {
                [Some(Some(value)), has_misses.then_some(None)]
            })
        };
        Self::new(spans, |op| accesses[op].writes().is_some(), lists)
    }

    /// An overwrite that is over before `op` starts, and hides all that was over before itself.
    pub fn barrier(&self, op: usize) -> Option<usize> {
        let before = self
            .barriers
            .partition_point(|&(ret, _)| ret < self.spans[op].call);
        Some(self.barriers[..before].last()?.1 as usize)
    }

    fn called_before_return(&self, op: usize, list: Option<Id>) -> (&[(u32, u32)], &[u32]) {
        let Some(Writers { completed, pending }) = self.writers.get(&list) else {
            return (&[], &[]);
        };
        let is_early = |writer: u32| self.spans[writer as usize].call < self.spans[op].ret;
        (
            &completed[..completed.partition_point(|&(writer, _)| is_early(writer))],
            &pending[..pending.partition_point(|&writer| is_early(writer))],
        )
    }

    /// The writers in `list` that nothing hides from `op`.
    pub fn visible(&self, op: usize, list: Option<Id>) -> impl Iterator<Item = usize> {
        let hidden_before = self
            .barrier(op)
            .map_or(0, |barrier| self.spans[barrier].call);
        let (completed, pending) = self.called_before_return(op, list);
        let recent = completed
            .iter()
            .rev()
            .take_while(move |&&(_, latest)| latest > hidden_before);
        let writers = recent
            .map(|(writer, _)| writer)
            .chain(pending)
            .map(|&writer| writer as usize);
        writers.filter(move |&writer| writer != op && self.spans[writer].ret > hidden_before)
    }

    /// Whether `op` can have found `value`.
    fn can_find(&self, op: usize, value: Id, initial: Id) -> bool {
        self.visible(op, Some(value)).next().is_some()
            || (value == initial && self.barrier(op).is_none())
    }
}

/// A completed operation that needs a value which was overwritten or never written.
pub(crate) fn find_stale(spans: &[Span], accesses: &[Access], initial: Id) -> Option<u32> {
    let sources = Sources::of_register(spans, accesses);
    let is_stale = |&op: &usize| {
        !spans[op].is_pending()
            && accesses[op]
                .needs()
                .is_some_and(|value| !sources.can_find(op, value, initial))
    };
    (0..spans.len()).find(is_stale).map(|op| op as u32)
}

/// Keeps every write that a kept operation may have seen.
pub(crate) fn add_support(spans: &[Span], accesses: &[Access], initial: Id, kept: &mut [bool]) {
    let sources = Sources::of_register(spans, accesses);
    let mut unsupported: Vec<usize> = (0..spans.len()).filter(|&op| kept[op]).collect();
    while let Some(op) = unsupported.pop() {
        let mut keep = |writer: usize| {
            if !std::mem::replace(&mut kept[writer], true) {
                unsupported.push(writer);
            }
        };
        match (accesses[op], accesses[op].needs()) {
            (Access::Miss(_), _) => sources.visible(op, None).for_each(keep),
            (_, Some(value)) if sources.can_find(op, value, initial) => {
                sources.visible(op, Some(value)).for_each(keep)
            }
            (_, Some(value)) if !spans[op].is_pending() => {
                // Soundness needs neither, but a reader wants to see the value come and go.
                let mut writers = sources.called_before_return(op, Some(value)).0.iter().rev();
                let stale = writers
                    .find(|&&(writer, _)| writer as usize != op)
                    .map(|&(writer, _)| writer as usize);
                if stale.is_some() || value == initial {
                    stale
                        .into_iter()
                        .chain(sources.barrier(op))
                        .for_each(&mut keep);
                }
            }
            _ => {}
        }
    }
}
