//! Compares the times of events with their order, where calls and completions have their times under
//! different keys, such as `start` and `end`.
//!
//! Either key alone may mean something else, so the times count only if the file has both.

use serde_json::Value;

use super::entry::Entry;
use super::event_times::EventTimes;
use crate::builtin::same_name;
use crate::recording::Recording;
use crate::span::PENDING;

/// The names for the time of a completion, and for that of a call.
const NAMES: [&str; 2] = [
    "end ended finish finished stop complete completed t1",
    "start started begin invoke invoked call t0",
];

/// What may follow such a name.
const UNITS: &str = " ns us ms s at ts time timestamp nanos millis";

/// The most keys to remember.
const MAX_KEYS: usize = 64;

#[derive(Default)]
pub(super) struct EventEnds {
    times: EventTimes,
    /// Each key so far, and whether it is for the time of a call, if it is for a time at all.
    keys: Vec<(Vec<u8>, Option<bool>)>,
    /// Whether a completion has had a time, and whether a call has.
    has_time: [bool; 2],
    /// Whether a call has had `call`. Only then is `return` a time rather than a result.
    has_call: bool,
    /// The completions that have had `return` since.
    returns: usize,
}

impl EventEnds {
    /// Notes the time of the event of this `rank`, if it has one under such a key.
    pub fn add(&mut self, rank: u32, is_call: bool, entry: &Entry, parsed: &[Value]) {
        self.has_call |= is_call && entry.call.is_some();
        let own = match is_call {
            true => entry.call,
            false => entry.ret.filter(|_| self.has_call),
        };
        self.returns += usize::from(!is_call && own.is_some());
        let mut others = entry.unread.iter();
        let time = own.or_else(|| {
            let found = others.find(|(key, _)| {
                key.text(parsed).and_then(|key| self.is_for_calls(key)) == Some(is_call)
            });
            found.map(|&(_, time)| time)
        });
        if let Some(time) = time {
            self.has_time[usize::from(is_call)] = true;
            self.times.add(rank, entry.line, time, parsed);
        }
    }

    fn is_for_calls(&mut self, key: &[u8]) -> Option<bool> {
        if let Some(&(_, known)) = self.keys.iter().find(|(other, _)| other == key) {
            return known;
        } else if self.keys.len() == MAX_KEYS || key.len() > 32 {
            return None;
        }
        let lower = String::from_utf8_lossy(key).to_ascii_lowercase();
        let has_key = |names: &&str| {
            let mut stems = UNITS.split(' ').filter_map(|unit| lower.strip_suffix(unit));
            stems.any(|stem| names.split(' ').any(|name| same_name(name, stem)))
        };
        let answer = NAMES.iter().position(has_key).map(|place| place == 1);
        self.keys.push((key.to_vec(), answer));
        answer
    }

    pub fn bytes(&self) -> u64 {
        self.times.bytes()
    }

    /// Notes in `recording` if the times put its rows in another order.
    pub fn compare(&self, recording: &mut Recording) {
        // A `return` that follows its `call` in every operation is no misplaced result.
        let completed = || recording.rows.iter().filter(|row| row.ret != PENDING);
        if self.returns > 0
            && self.times.are_readable()
            && completed().count() == self.returns
            && completed().all(|row| self.times.at(row.call) <= self.times.at(row.ret))
        {
            (recording.notes.unread).retain(|unread| unread.key != "return");
        }
        if self.has_time == [true; 2] && self.times.step_back().is_some() {
            self.times.note_order(None, recording);
        }
    }
}
