//! The model's store buffers.
//!
//! Each is an array in the state that is a root, so the pointers, items and counters in it are
//! kept, renamed and shifted like any others. It is a queue of entries: the number of words that
//! follow, those words, and a tag. The tag is last and never zero, since an array drops its
//! trailing zeros. An entry is a store, with its address and value, or the result of a call that
//! returned while the stores before it had not landed.

use std::ops::Range;

use lariat_machine::Words;
use lariat_memory::machine::{Kind, Word};

use super::cursor::{Cursor, Halt, LogEntry};
use crate::limits::MOST_OPEN_CALLS;
use crate::model::{Cut, Model, Process, State};
use crate::program::Op;

const STORE: u64 = 1;
/// The tag of a result is this, plus the index of its `Return` instruction.
const RESULT: u64 = 2;
/// How many stores a buffer holds for a finite client, and otherwise at horizon 0.
const STORES: usize = 12;
const STORES_FOR_EVER: usize = 3;

impl Model {
    /// The tag and the positions of the words of each entry, the oldest first.
    fn entries(&self, state: &State, process: usize) -> impl Iterator<Item = (u64, Range<usize>)> {
        let mut rest = self
            .first_buffer
            .map_or(0..0, |first| state.objects[first + process].range());
        std::iter::from_fn(move || {
            let start = rest.next()? + 1;
            let end = start + state.words[start - 1].payload() as usize;
            rest.start = end + 1;
            Some((state.words[end].payload(), start..end))
        })
    }

    #[inline]
    pub(crate) fn has_buffered(&self, state: &State, process: usize) -> bool {
        self.first_buffer
            .is_some_and(|first| state.objects[first + process].len > 0)
    }

    /// A bit for each process whose buffer is not empty.
    #[inline]
    pub(crate) fn buffering(&self, state: &State) -> u16 {
        let processes = 0..self.first_buffer.map_or(0, |_| self.processes());
        processes
            .map(|process| u16::from(self.has_buffered(state, process)) << process)
            .sum()
    }

    /// Whether the next step of a pending process has to wait for its stores to land.
    #[inline]
    pub(crate) fn is_held_by_buffer(&self, state: &State, process: usize) -> bool {
        self.has_buffered(state, process)
            && self.program.nodes[state.processes[process].at as usize]
                .op
                .is_barrier()
    }

    /// Whether some process waits for its stores only to free or recycle an object.
    #[inline]
    pub(crate) fn holds_up_a_release(&self, state: &State) -> bool {
        let releases = |own: &Process| {
            !own.is_idle() && matches!(self.program.nodes[own.at as usize].op, Op::Release { .. })
        };
        let mut processes = state.processes.iter().enumerate();
        self.first_buffer.is_some()
            && processes.any(|(index, own)| self.has_buffered(state, index) && releases(own))
    }

    /// Adds an entry of zeros, and gives the position of the first.
    fn push_entry(&self, state: &mut State, process: usize, tag: u64, len: usize) -> usize {
        let id = self.first_buffer.unwrap_or(0) + process;
        state.lengthen(id, state.objects[id].len + len as u32 + 2, Word::ZERO);
        let end = state.objects[id].range().end - 1;
        (state.words[end - len - 1], state.words[end]) =
            (Word::plain(len as u64), Word::plain(tag));
        end - len
    }

    /// Removes the oldest entry, if it is a store or else if it is a result.
    fn pop_entry(&self, state: &mut State, process: usize, is_store: bool) -> Option<(u64, Words)> {
        let (tag, words) = self
            .entries(state, process)
            .next()
            .filter(|(tag, _)| (*tag == STORE) == is_store)?;
        let (buffer, len) = (
            &mut state.objects[self.first_buffer? + process],
            words.len() as u32 + 2,
        );
        (buffer.start, buffer.len) = (buffer.start + len, buffer.len - len);
        Some((tag, Words::from_slice(&state.words[words])))
    }

    /// Adds a store, and gives the position at which its value is to be written.
    pub(super) fn buffer_store(
        &self,
        state: &mut State,
        process: usize,
        address: Word,
        width: usize,
    ) -> Result<usize, Cut> {
        let room = self
            .setting
            .horizon
            .map_or(STORES, |horizon| STORES_FOR_EVER + horizon as usize);
        if self
            .entries(state, process)
            .filter(|(tag, _)| *tag == STORE)
            .count()
            >= room
        {
            return Err(Cut::Buffer);
        }
        let start = self.push_entry(state, process, STORE, 1 + width);
        state.words[start] = address;
        Ok(start + 1)
    }

    /// The position of the value of a process's newest buffered store to a cell.
    pub(super) fn newest_store(
        &self,
        state: &State,
        process: usize,
        address: Word,
    ) -> Option<usize> {
        let stores = self
            .entries(state, process)
            .filter(|(tag, _)| *tag == STORE);
        let own = stores
            .filter(|(_, words)| state.words[words.start] == address)
            .last();
        // Two forgotten addresses look the same, and may not be.
        own.filter(|_| address.kind() == Kind::Pointer)
            .map(|(_, words)| words.start + 1)
    }

    /// Lands the oldest store of a process, if no result is before it.
    pub(crate) fn land(
        &self,
        state: &mut State,
        process: usize,
        cursor: &mut Cursor,
    ) -> Result<(), Halt> {
        let Some((_, words)) = self.pop_entry(state, process, true) else {
            return Ok(());
        };
        if let Some(log) = &mut cursor.log {
            log.push(LogEntry::Land {
                process: state.processes[process].identity,
            });
        }
        if words[0].kind() == Kind::Pointer {
            let start = self.locate(state, words[0], words.len() - 1)?;
            state.words[start..][..words.len() - 1].copy_from_slice(&words[1..]);
        }
        Ok(())
    }

    /// Whether a process may begin a call beside those that wait for their stores.
    pub(crate) fn has_room_for_call(&self, state: &State, process: usize) -> bool {
        self.entries(state, process)
            .filter(|(tag, _)| *tag != STORE)
            .count()
            < MOST_OPEN_CALLS
    }

    /// Holds back the result of the `Return` at `at` until the stores so far have landed.
    pub(crate) fn defer_result(
        &self,
        state: &mut State,
        process: usize,
        at: usize,
        values: &[Word],
    ) {
        let start = self.push_entry(state, process, RESULT + at as u64, values.len());
        state.words[start..][..values.len()].copy_from_slice(values);
    }

    /// Takes a result whose stores have all landed: its `Return`, and its values.
    pub(crate) fn due_result(&self, state: &mut State, process: usize) -> Option<(usize, Words)> {
        self.pop_entry(state, process, false)
            .map(|(tag, values)| ((tag - RESULT) as usize, values))
    }
}
