//! Decides which steps share a line.
//!
//! Five things fold: an operation that runs undisturbed and does not matter, the later turns of a
//! loop that repeats exactly, a run of accesses that do not matter, the laps of a long cycle that
//! differ only in their values, and the middle of a trace that is still very long.

use std::ops::Range;

use lariat_history::counted;

use crate::step::{Kind, Step};
use crate::trace::Trace;

const LONGEST_LOOP: usize = 64;
/// Fewer turns or accesses than this are easier to read than a line that stands for them.
const FEWEST_FOLDED: usize = 3;
/// A longer cycle is searched for laps that are alike.
const LONGEST_WHOLE_CYCLE: usize = 60;
/// Of a longer stem or cycle, the middle is folded.
const MOST_ROWS: usize = 240;

/// One line of a table.
#[derive(Clone, Debug)]
pub enum Row<'a> {
    /// A step of its own.
    Step(&'a Step),
    /// Words that stand for these steps, in the column of the first. There is at least one.
    Folded(String, &'a [Step]),
}

/// Some steps by their indices, and the words for them if they are folded.
type Span = (Range<usize>, Option<String>);

/// The lines of the stem and of the cycle. Together they hold every step, once and in order.
pub fn rows<'a>(trace: &'a Trace, full: bool) -> [Vec<Row<'a>>; 2] {
    let mut pending = vec![false; trace.processes()];
    [(trace.stem(), false), (trace.cycle(), true)].map(|(steps, is_cycle)| {
        if full {
            return steps.iter().map(Row::Step).collect();
        }
        let laps = is_cycle.then(|| laps_to_show(steps)).flatten();
        let (lap, shown) = laps.unwrap_or((1, 0..steps.len()));
        let other_laps = |steps: &'a [Step]| {
            let count = counted(steps.len() / lap, "more lap");
            let words = format!("[{count}, with other values]");
            (!steps.is_empty()).then_some(Row::Folded(words, steps))
        };
        let (before, after) = (&steps[..shown.start], &steps[shown.end..]);
        let steps = &steps[shown];
        let row = |(range, words): Span| match words {
            Some(words) => Row::Folded(words, &steps[range]),
            None => Row::Step(&steps[range.start]),
        };
        let spans = without_middle(without_repeats(fold(steps, &mut pending), steps), steps);
        (other_laps(before).into_iter())
            .chain(spans.into_iter().map(row))
            .chain(other_laps(after))
            .collect()
    })
}

/// If a long cycle runs the same lines over and over, as until a counter wraps round: the length of
/// one such lap, and the steps of the laps that have a mark, or else of the first.
fn laps_to_show(cycle: &[Step]) -> Option<(usize, Range<usize>)> {
    if cycle.len() <= LONGEST_WHOLE_CYCLE {
        return None;
    }
    let are_alike = |(a, b): (&Step, &Step)| {
        let has_line = a.kind() != Kind::Access || a.source().is_some();
        (a.process(), a.kind(), a.full_source()) == (b.process(), b.kind(), b.full_source())
            && (has_line || a.text() == b.text())
    };
    let lap = (1..=cycle.len() / FEWEST_FOLDED).find(|&lap| {
        cycle.len().is_multiple_of(lap) && cycle.iter().zip(&cycle[lap..]).all(are_alike)
    })?;
    let is_marked = |step: &Step| step.mark().is_some();
    let [first, last] = [
        cycle.iter().position(is_marked),
        cycle.iter().rposition(is_marked),
    ]
    .map(|marked| marked.unwrap_or(0) / lap);
    Some((lap, first * lap..(last + 1) * lap))
}

/// `pending` says which processes are in an operation, and is kept up to date.
fn fold(steps: &[Step], pending: &mut [bool]) -> Vec<Span> {
    let (mut spans, mut start) = (Vec::new(), 0);
    while start < steps.len() {
        let rest = &steps[start..];
        let (shown, folded) = if let Some(folded) = operation(rest, pending.contains(&true)) {
            (0, Some(folded))
        } else if let Some(folded) = minor_accesses(rest) {
            (0, Some(folded))
        } else {
            repetition(rest).map_or((1, None), |(turn, folded)| (turn, Some(folded)))
        };
        let end = start + shown + folded.as_ref().map_or(0, |(length, _)| *length);
        spans.extend((start..start + shown).map(|index| (index..index + 1, None)));
        spans.extend(folded.map(|(_, words)| (start + shown..end, Some(words))));
        for step in &steps[start..end] {
            if matches!(step.kind(), Kind::Call | Kind::Return) {
                pending[step.process()] = step.kind() == Kind::Call;
            }
        }
        start = end;
    }
    spans
}

/// Folds a row of operations that are folded to the same words into one line.
fn without_repeats(spans: Vec<Span>, steps: &[Step]) -> Vec<Span> {
    let first = |span: &Span| (steps[span.0.start].process(), steps[span.0.start].kind());
    let are_alike = |a: &Span, b: &Span| {
        a.1.is_some() && a.1 == b.1 && first(a) == first(b) && first(a).1 == Kind::Call
    };
    let merged = |alike: &[Span]| match alike {
        [(range, Some(words)), .., last] if alike.len() >= FEWEST_FOLDED => {
            vec![(
                range.start..last.0.end,
                Some(format!("{words}, {} times", alike.len())),
            )]
        }
        _ => alike.to_vec(),
    };
    spans.chunk_by(are_alike).flat_map(merged).collect()
}

/// The length and words of the operation that `steps` start with, if it folds.
fn operation(steps: &[Step], interrupts: bool) -> Option<(usize, String)> {
    let call = &steps[0];
    if call.kind() != Kind::Call || call.matters.unwrap_or(interrupts) || call.mark().is_some() {
        return None;
    }
    let is_quiet = |step: &&Step| {
        step.process() == call.process() && step.mark().is_none() && step.matters != Some(true)
    };
    let mut own = steps[1..].iter().take_while(is_quiet).enumerate();
    let (accesses, last) = own.find(|(_, step)| step.kind() != Kind::Access)?;
    (last.kind() == Kind::Return && accesses > 0).then(|| {
        let count = counted(accesses, "step");
        let words = format!("{} {} [{count}]", call.text(), last.text());
        (accesses + 2, words)
    })
}

/// The same for a run of one process's accesses that do not matter.
fn minor_accesses(steps: &[Step]) -> Option<(usize, String)> {
    let is_minor = |step: &&Step| {
        (step.process(), step.kind()) == (steps[0].process(), Kind::Access)
            && step.matters == Some(false)
            && step.mark().is_none()
    };
    let length = steps.iter().take_while(is_minor).count();
    (length >= FEWEST_FOLDED).then(|| (length, format!("[{length} steps]")))
}

/// The length of a turn of the loop that `steps` start with, and the fold of its later turns.
fn repetition(steps: &[Step]) -> Option<(usize, (usize, String))> {
    let unmarked = steps.iter().take(LONGEST_LOOP);
    let longest = unmarked.take_while(|step| step.mark().is_none()).count();
    let turns = |length| {
        let alike = |turn: &&[Step]| **turn == steps[..length];
        steps.chunks(length).take_while(alike).count()
    };
    let (length, turns) = (1..=longest)
        .rev()
        .map(|length| (length, turns(length)))
        .filter(|(_, turns)| *turns >= FEWEST_FOLDED)
        .max_by_key(|(length, turns)| length * turns)?;
    let (turn, more) = (counted(length, "step"), turns - 1);
    let words = format!("[the last {turn}, {more} more times]");
    Some((length, (length * more, words)))
}

fn without_middle(mut spans: Vec<Span>, steps: &[Step]) -> Vec<Span> {
    if spans.len() > MOST_ROWS + FEWEST_FOLDED {
        let middle = MOST_ROWS / 2..spans.len() - MOST_ROWS / 2;
        let is_plain = |span: &Span| steps[span.0.start].mark().is_none();
        let runs = spans[middle.clone()].chunk_by(|one, next| is_plain(one) && is_plain(next));
        let joined = Vec::from_iter(runs.map(|run| match run {
            [only] => only.clone(),
            _ => {
                let range = run[0].0.start..run[run.len() - 1].0.end;
                let words = format!("[{} steps of any process]", range.len());
                (range, Some(words))
            }
        }));
        spans.splice(middle, joined);
    }
    spans
}
