//! Compares counters such as `index`, `seq` and `elapsed` with the order of the events in the file.
//!
//! A counter that numbers all events is as good as a clock: if it runs backwards, the checker tries
//! both orders. But `seq` may also count each client's requests, and `elapsed` may be a latency.
//! Those run backwards in a file that is in order, so they raise a doubt only where one log seems
//! to end and the next to begin.

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::event_times::EventTimes;
use super::token::Token;
use crate::builtin::same_name;
use crate::recording::{Recording, Row};
use crate::span::PENDING;
use crate::text::brief;

const COUNTS: &str = "index idx seq seqno seqnum seqid sequence sequenceno sequencenumber serial \
    counter order ordinal step lsn eventid eventindex eventno eventnumber eventseq globalseq logindex";

/// These may give two events the same value. A unit may follow, as in `elapsed_ms`.
const CLOCKS: &str = "elapsed uptime tick lamport logicaltime logicalclock reltime relativetime \
    sincestart cycles tsc";

const UNITS: [&str; 9] = ["", "s", "ms", "us", "ns", "secs", "millis", "nanos", "time"];

/// The most counters to follow, and the most other keys to remember.
const MAX_KEYS: usize = 32;

#[derive(Default)]
pub(super) struct EventCounters {
    counters: Vec<Counter>,
    /// Keys that are known not to be counters.
    others: Vec<Vec<u8>>,
}

struct Counter {
    key: Vec<u8>,
    values: EventTimes,
    is_clock: bool,
    /// Whether a call has a value other than 0, which a latency cannot have.
    is_on_calls: bool,
}

impl EventCounters {
    /// Notes the `value` that the event of this `rank` has under `key`, if that names a counter.
    #[inline]
    pub fn add(
        &mut self,
        (rank, line, is_call): (u32, u32, bool),
        key: &[u8],
        value: Token,
        parsed: &[Value],
    ) {
        let known = self.counters.iter().position(|counter| counter.key == key);
        if let Some(place) = known.or_else(|| self.start(key)) {
            let counter = &mut self.counters[place];
            counter.values.add(rank, line, value, parsed);
            counter.is_on_calls = counter.is_on_calls
                || (is_call
                    && value
                        .to_value(parsed)
                        .as_f64()
                        .map_or(value != Token::Null, |n| n != 0.0));
        }
    }

    /// The place of a new counter, if `key` names one.
    fn start(&mut self, key: &[u8]) -> Option<usize> {
        if self.counters.len() == MAX_KEYS || self.others.iter().any(|other| other == key) {
            return None;
        }
        let text = str::from_utf8(key).ok().filter(|text| text.len() < 32)?;
        let lower = text.to_ascii_lowercase();
        let is_among = |names: &str, key: &str| names.split(' ').any(|name| same_name(name, key));
        let mut stems = UNITS.iter().filter_map(|unit| lower.strip_suffix(unit));
        let is_clock = stems.any(|stem| is_among(CLOCKS, stem));
        if !is_clock && !is_among(COUNTS, text) {
            self.others
                .extend((self.others.len() < MAX_KEYS).then(|| key.to_vec()));
            return None;
        }
        self.counters.push(Counter {
            key: key.to_vec(),
            values: EventTimes::default(),
            is_clock,
            is_on_calls: false,
        });
        Some(self.counters.len() - 1)
    }

    pub fn bytes(&self) -> u64 {
        // Only one that runs backwards is sorted.
        let bytes = |values: &EventTimes| values.bytes() / values.step_back().map_or(4, |_| 1);
        self.counters
            .iter()
            .map(|counter| bytes(&counter.values))
            .sum()
    }

    /// Notes in `recording` each counter that puts the order of its rows in doubt.
    pub fn compare(&self, times: &EventTimes, recording: &mut Recording) {
        for counter in &self.counters {
            let (values, rows) = (&counter.values, &recording.rows);
            let is_latency = counter.is_clock && !counter.is_on_calls;
            let Some(line) = values.step_back().filter(|_| !is_latency) else {
                continue;
            };
            let key = brief(&String::from_utf8_lossy(&counter.key));
            let is_per_operation = rows
                .iter()
                .all(|row| row.ret == PENDING || values.at(row.call) == values.at(row.ret));
            let orders_events = match counter.is_clock {
                true => !is_per_operation && !times.confirm_order(),
                false => is_unique(values, rows),
            };
            let numbers_calls = (is_per_operation || !counter.is_clock)
                && counter.is_on_calls
                && rows.is_sorted_by_key(|row| values.at(row.call));
            if orders_events || (!times.confirm_order() && restarts_between_logs(values, rows)) {
                values.note_order(Some(key), recording);
            } else if !times.confirm_order() && !numbers_calls {
                let cause = format!(
                    "`{key}` runs backwards here, but does not number all events; the order of the \
                     file counts"
                );
                recording.notes.warnings.push((line, cause));
            }
        }
    }
}

/// Whether no two events have the same value.
fn is_unique(values: &EventTimes, rows: &[Row]) -> bool {
    let ranks = rows.iter().flat_map(|row| [row.call, row.ret]);
    let ranks = ranks.filter(|&rank| rank != PENDING);
    let mut all = Vec::from_iter(ranks.map(|rank| values.at(rank).to_bits()));
    all.sort_unstable();
    all.windows(2).all(|pair| pair[0] != pair[1])
}

/// Whether the values step back at a call that no process has events on both sides of.
fn restarts_between_logs(values: &EventTimes, rows: &[Row]) -> bool {
    let last_event = |row: &Row| {
        if row.ret == PENDING {
            row.call
        } else {
            row.ret
        }
    };
    let ends = FxHashMap::from_iter(rows.iter().map(|row| (row.process, last_event(row))));
    let mut end = 0;
    rows.windows(2).any(|pair| {
        end = ends[&pair[0].process].max(end);
        end < pair[1].call && values.at(pair[1].call) < values.at(end)
    })
}
