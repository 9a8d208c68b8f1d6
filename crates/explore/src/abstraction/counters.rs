//! Keeps stamps and tickets from growing for ever.
//!
//! The model remembers how far apart two counters are only while they are close. If `head` is 3
//! and `tail` is 900, it keeps "`tail` is at or past a *threshold*", a little above `head`.
//! Counters only go up, so every comparison has its true answer until `head` is counted up to the
//! threshold. That step is cut.
//!
//! Stamps are only compared for equality, so those below a threshold become a sequence of their
//! own, with their positions counted back from [`THRESHOLD`]. Tickets are ordered, so they stay on
//! one line, and the state lists its thresholds.

use lariat_memory::machine::{Kind, Word};

use crate::model::{State, THRESHOLD, TicketLine};

/// Renumbers the stamps at these positions of the state's words.
pub(super) fn shift_stamps(state: &mut State, stamps: &mut [(Word, u32)], reach: u32) {
    stamps.sort_unstable();
    let mut sequence = 0;
    for same in stamps.chunk_by(|low, high| low.0.id() == high.0.id()) {
        let mut passed = 0;
        for run in same.chunk_by(|low, high| high.0.offset() - low.0.offset() < reach) {
            passed += run.len();
            sequence += 1;
            let (lowest, highest) = (run[0].0.offset(), run[run.len() - 1].0.offset());
            let first = match same.get(passed) {
                Some(_) => THRESHOLD - reach - (highest - lowest),
                None if highest >= THRESHOLD / 2 => {
                    THRESHOLD - reach.min(THRESHOLD - highest) - (highest - lowest)
                }
                None => 0,
            };
            for (stamp, position) in run {
                state.words[*position as usize] =
                    Word::new(Kind::Stamp, sequence, first + (stamp.offset() - lowest));
            }
        }
    }
    state.stamps = sequence;
}

/// Renumbers the tickets at these positions, and moves the thresholds with them.
pub(super) fn shift_tickets(
    state: &mut State,
    tickets: &mut [(Word, u32)],
    line: TicketLine,
    thresholds: &mut Vec<u64>,
) {
    tickets.sort_unstable();
    std::mem::swap(&mut state.thresholds, thresholds);
    state.thresholds.clear();
    let (mut old_below, mut new_below) = (line.fixed, line.fixed);
    for (ticket, position) in tickets
        .iter()
        .filter(|(ticket, _)| ticket.payload() > line.fixed)
    {
        let old = ticket.payload();
        let threshold = thresholds
            .iter()
            .find(|threshold| old_below < **threshold && **threshold <= old);
        let new = if threshold.is_some() || old - old_below >= line.reach {
            let threshold = new_below + line.reach.min(threshold.unwrap_or(&old) - old_below);
            state.thresholds.push(threshold);
            threshold + (old - threshold) % line.period
        } else {
            new_below + (old - old_below)
        };
        state.words[*position as usize] = Word::number(Kind::Ticket, new);
        (old_below, new_below) = (old, new);
    }
}
