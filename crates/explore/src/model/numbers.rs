//! Keeps stamps and tickets from growing for ever.
//!
//! Both only go up, so what matters of them is how far apart they are, and that only while they
//! are close. A wide gap is replaced by a *wall* a little above its lower end: every comparison
//! across it has the answer that it has in any concrete state, until something below is counted
//! up to the wall, which cuts the path.
//!
//! Stamps are only compared for equality, so those below a wall become a sequence of their own,
//! with their positions counted back from [`WALL`]. Tickets are ordered, so they stay on one line,
//! and the state lists the walls.

use lariat_memory::machine::{Kind, Word};

use super::{Cut, Lesson, Model, Outcome, State};

/// The position of the wall in a sequence of stamps that has one.
pub(super) const WALL: u32 = 1 << 30;
/// When processes run for ever, the reach of stamps is not raised past this or the horizon.
const FURTHEST_REACH: u32 = 4;

/// How tickets are shifted.
#[derive(Clone, Copy, Debug)]
pub(super) struct TicketLine {
    /// Numbers up to this one are kept as they are, since the program compares with them.
    pub(super) fixed: u64,
    /// Shifts are multiples of this, so that remainders stay.
    pub(super) period: u64,
    /// A gap of this or more gets a wall.
    pub(super) reach: u64,
}

impl Model {
    pub(super) fn add(&self, state: &State, word: Word, amount: u32) -> Result<Word, Outcome> {
        let sum = word.plus(amount);
        match word.kind() {
            Kind::Stamp if sum.offset() >= WALL => match self.runs_for_ever() {
                true if self.setting.stamp_reach
                    >= self.setting.horizon.unwrap_or(0).max(FURTHEST_REACH) =>
                {
                    Err(Cut::Distance.into())
                }
                _ => Err(Lesson::StampReach.into()),
            },
            Kind::Ticket
                if state
                    .walls
                    .iter()
                    .any(|wall| word.payload() < *wall && *wall <= sum.payload()) =>
            {
                Err(Cut::Distance.into())
            }
            Kind::Dead => Ok(word),
            _ => Ok(sum),
        }
    }
}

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
                Some(_) => WALL - reach - (highest - lowest),
                None if highest >= WALL / 2 => {
                    WALL - reach.min(WALL - highest) - (highest - lowest)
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

/// Renumbers the tickets at these positions, and moves the walls with them.
pub(super) fn shift_tickets(
    state: &mut State,
    tickets: &mut [(Word, u32)],
    line: TicketLine,
    walls: &mut Vec<u64>,
) {
    tickets.sort_unstable();
    std::mem::swap(&mut state.walls, walls);
    state.walls.clear();
    let (mut old_below, mut new_below) = (line.fixed, line.fixed);
    for (ticket, position) in tickets
        .iter()
        .filter(|(ticket, _)| ticket.payload() > line.fixed)
    {
        let old = ticket.payload();
        let wall = walls
            .iter()
            .find(|wall| old_below < **wall && **wall <= old);
        let new = if wall.is_some() || old - old_below >= line.reach {
            let wall = new_below + line.reach.min(wall.unwrap_or(&old) - old_below);
            state.walls.push(wall);
            wall + (old - wall) % line.period
        } else {
            new_below + (old - old_below)
        };
        state.words[*position as usize] = Word::number(Kind::Ticket, new);
        (old_below, new_below) = (old, new);
    }
}
