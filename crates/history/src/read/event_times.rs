//! Compares the times of events with their order in the file.
//!
//! The order of the file counts, and Jepsen's times jitter around it: a thread reads the clock, and
//! appends its event a moment later. But logs that were joined client by client also have times
//! that run backwards, and there the order of the file is wrong. Jitter is small, and cannot make an
//! operation return before something that stands before its call. Anything else is noted, so that
//! the checker tries both orders. So is every step back in a file that is not Jepsen's, since nothing
//! says that its writer appended each call before making it.

use serde_json::Value;

use super::date::Date;
use super::token::Token;
use crate::recording::{Backwards, Recording, Row};
use crate::sort::sort_with;
use crate::span::PENDING;

/// The largest step back, as a share of the whole run, that can be jitter.
const JITTER: f64 = 0.01;

/// In microseconds. A time of day starts again after this long, or after twice as long.
const HALF_DAY: f64 = 43_200e6;

#[derive(Default)]
pub(super) struct EventTimes {
    /// By the rank of the event, from the first integer time on. An event without a time has that
    /// of the one before. It is empty until an event has a time.
    times: Vec<f64>,
    /// The first integer time. Subtracting it keeps nanoseconds since 1970 exact in a float.
    origin: Option<i64>,
    latest: f64,
    /// The largest step back, and its line.
    worst: (f64, u32),
    /// The line of the first time that is neither a number nor a date.
    unreadable: Option<u32>,
    /// Whether some time is not written as Jepsen writes it.
    pub is_foreign: bool,
}

impl EventTimes {
    #[inline]
    pub fn add(&mut self, rank: u32, line: u32, time: Token, parsed: &[Value]) {
        let Some(time) = self.read(time, parsed) else {
            self.unreadable = self.unreadable.or((time != Token::Null).then_some(line));
            return;
        };
        if self.times.is_empty() {
            self.latest = time;
        }
        self.times
            .resize(rank as usize, self.times.last().copied().unwrap_or(time));
        self.times.push(time);
        self.latest = self.latest.max(time);
        if self.latest - time > self.worst.0 {
            self.worst = (self.latest - time, line);
        }
    }

    fn read(&mut self, time: Token, parsed: &[Value]) -> Option<f64> {
        let integer = match (time, time.text(parsed)) {
            (Token::Integer(integer), _) => integer,
            (_, Some(text)) => {
                let text = str::from_utf8(text).ok()?;
                match text.parse().ok().or_else(|| microseconds(text)) {
                    Some(integer) => integer,
                    None if let Some(time) = time_of_day(text) => return Some(self.unwound(time)),
                    None => return self.shifted(text.parse().ok()?),
                }
            }
            _ => return self.shifted(time.to_value(parsed).as_f64()?),
        };
        Some(integer.saturating_sub(*self.origin.get_or_insert(integer)) as f64)
    }

    /// Takes a time of day that is many hours behind to have passed noon or midnight.
    fn unwound(&mut self, time_of_day: i64) -> f64 {
        let time = time_of_day.saturating_sub(*self.origin.get_or_insert(time_of_day)) as f64;
        time + ((self.latest - time) / HALF_DAY).round().max(0.0) * HALF_DAY
    }

    fn shifted(&mut self, time: f64) -> Option<f64> {
        time.is_finite()
            .then(|| time - *self.origin.get_or_insert(0) as f64)
    }

    pub fn bytes(&self) -> u64 {
        // With what sorting will need.
        32 * self.times.len() as u64
    }

    /// The time of the event of this `rank`. Some event must have one.
    pub fn at(&self, rank: u32) -> f64 {
        self.times[(rank as usize).min(self.times.len() - 1)]
    }

    /// The line of the largest step back, if there is any.
    pub fn step_back(&self) -> Option<u32> {
        (self.worst.0 > 0.0).then_some(self.worst.1)
    }

    /// Whether some time was read, and none could not be.
    pub fn are_readable(&self) -> bool {
        !self.times.is_empty() && self.unreadable.is_none()
    }

    /// Whether the times advance, and so bear out the order of the file.
    pub fn confirm_order(&self) -> bool {
        self.step_back().is_none() && self.times.first() != self.times.last()
    }

    /// Notes in `recording` if the times matter to the order of its rows.
    pub fn compare(&self, recording: &mut Recording) {
        if let Some(line) = self.unreadable {
            let cause = "this time is no number or date, so it is not compared with the order of \
                         the file, which counts";
            recording.notes.warnings.push((line, cause.to_owned()));
        }
        if self.step_back().is_some() && !self.is_jitter(&recording.rows) {
            self.note_order(None, recording);
        }
    }

    fn is_jitter(&self, rows: &[Row]) -> bool {
        let run = self.latest - self.times.iter().copied().fold(f64::MAX, f64::min);
        if self.is_foreign || self.worst.0 > JITTER * run {
            return false;
        }
        let mut latest = self.times.clone();
        (1..latest.len()).for_each(|rank| latest[rank] = latest[rank].max(latest[rank - 1]));
        let latest = |rank: u32| latest[(rank as usize).min(latest.len() - 1)];
        rows.iter()
            .all(|row| row.ret == PENDING || self.at(row.ret) >= latest(row.call))
    }

    /// Notes the order of these times as another reading. `counter` is their key, unless they are
    /// a clock's.
    pub fn note_order(&self, counter: Option<String>, recording: &mut Recording) {
        let rows = &recording.rows;
        // Equal times keep the order of the file.
        let mut events = Vec::with_capacity(2 * rows.len());
        for (index, row) in rows.iter().enumerate() {
            let call = self.at(row.call);
            events.push((call, row.call, index));
            events
                .extend((row.ret != PENDING).then(|| (self.at(row.ret).max(call), row.ret, index)));
        }
        sort_with(&mut events, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let mut ranks = vec![(0, PENDING); rows.len()];
        for ((_, old, index), rank) in events.into_iter().zip(0..) {
            let (call, ret) = &mut ranks[index];
            *(if old == rows[index].call { call } else { ret }) = rank;
        }
        let (line, noted) = (self.worst.1, &mut recording.notes.backwards);
        if noted.iter().all(|other| other.ranks != ranks) {
            noted.push(Backwards {
                line,
                counter,
                ranks,
            });
        }
    }
}

/// As [`microseconds`], for the first time of day in `text`, such as `10:00:00.5` or `9:00:00`.
fn time_of_day(text: &str) -> Option<i64> {
    text.match_indices(':').find_map(|(colon, _)| {
        let before = text[..colon].bytes().rev();
        let digits = before.take(2).take_while(u8::is_ascii_digit).count();
        let zero = *["0", ""].get(digits.checked_sub(1)?)?;
        let rest = &text[colon - digits..text.floor_char_boundary(colon + 32)];
        microseconds(&format!("2000-01-01T{zero}{rest}"))
    })
}

/// The part of a log line's `prefix` that tells the time. A bare number counts only if
/// `takes_numbers`, and if it has a fraction or as many digits as a time since 1970.
pub(super) fn time_in(prefix: &[u8], takes_numbers: bool) -> Option<&[u8]> {
    let text = str::from_utf8(prefix).ok()?;
    let mut digits = (0..prefix.len()).filter(|&at| prefix[at].is_ascii_digit());
    if let Some(date) = digits.find(|&at| Date::parse(&text[at..]).is_some()) {
        return Some(&prefix[date..]);
    } else if time_of_day(text).is_some() {
        return Some(prefix);
    }
    let is_time = |word: &&str| {
        let is_since_1970 = word.starts_with('1') && [10, 13, 16, 19].contains(&word.len());
        takes_numbers && (is_since_1970 || word.contains('.')) && word.parse::<f64>().is_ok()
    };
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '.');
    words.find(is_time).map(str::as_bytes)
}

/// A number that grows with a date and time such as `2026-01-31T10:00:00.5+01:00`. Anything may
/// follow it.
fn microseconds(text: &str) -> Option<i64> {
    let date = Date::parse(text)?;
    let padded = date.fraction.bytes().chain(std::iter::repeat(b'0')).take(6);
    Some(padded.fold(date.seconds, |sum, digit| {
        10 * sum + i64::from(digit - b'0')
    }))
}
