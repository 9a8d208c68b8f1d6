//! Notes the keys of an entry that no operation reads, and what each could stand for.

use rustc_hash::FxHashMap;
use serde_json::Value;

use super::entry::{Entry, Kind};
use super::token::Token;
use crate::recording::{Id, Recording, Role, UnreadKey, is_success_word, tells_of_failure};
use crate::span::PENDING;
use crate::text::brief;

/// The most keys of an unknown meaning to keep notes on. The warning cannot name them all anyway.
const MAX_NOTES: usize = 1024;

/// A longer key is known by its start.
const MAX_KEY_BYTES: usize = 80;

#[derive(Default)]
pub(super) struct UnreadKeys {
    /// Each key's role, and for each name of an operation its place in `Notes::unread`.
    known: FxHashMap<Vec<u8>, (Role, FxHashMap<u16, usize>)>,
}

/// Which part of its operation an entry is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Call,
    Return,
    Interval,
}

impl UnreadKeys {
    /// Notes the unread keys of `entry`, which has just been put in the row at `index`. Returns the
    /// value of one that tells the time.
    #[inline]
    pub fn note<'a>(
        &mut self,
        recording: &mut Recording,
        index: usize,
        part: Part,
        entry: &Entry<'a>,
        parsed: &'a [Value],
    ) -> Option<Token<'a>> {
        let mut time = None;
        let is_event = part != Part::Interval;
        let strange_type = entry
            .kind
            .filter(|kind| !is_event && kind.text(parsed).and_then(Kind::named).is_none());
        let misplaced = [
            ("return", entry.ret.filter(|_| is_event)),
            ("result", entry.result.filter(|_| part == Part::Call)),
            ("type", strange_type),
        ];
        let misplaced = misplaced
            .into_iter()
            .filter_map(|(key, value)| Some((key.as_bytes(), value?)));
        let others = entry
            .unread
            .iter()
            .map(|&(key, value)| (key.text(parsed).unwrap_or(b"?"), value));
        for (key, value) in others
            .chain(misplaced)
            .filter(|&(_, value)| value != Token::Null)
        {
            let key = &key[..key.len().min(MAX_KEY_BYTES)];
            let (role, note) = self.look_up(recording, key, recording.rows[index].name, entry.line);
            if role == Role::Clock {
                time = time.or(Some(value));
            }
            if let Some(note) = note {
                weigh(recording, (index, note), part, entry, value, parsed);
            }
        }
        time
    }

    /// The key's role, and the place of its note unless it needs none.
    fn look_up(
        &mut self,
        recording: &mut Recording,
        key: &[u8],
        name: u16,
        line: u32,
    ) -> (Role, Option<usize>) {
        let known = self.known.get(key);
        let role = known.map_or_else(|| Role::of(&String::from_utf8_lossy(key)), |known| known.0);
        if let Some((_, notes)) = known
            && (role == Role::Label || notes.contains_key(&name))
        {
            return (role, notes.get(&name).copied());
        }
        let unread = &mut recording.notes.unread;
        if self.known.len().max(unread.len()) >= MAX_NOTES * if role == Role::Other { 1 } else { 2 }
        {
            return (role, None);
        }
        let (_, notes) = self
            .known
            .entry(key.to_vec())
            .or_insert((role, FxHashMap::default()));
        if role == Role::Label {
            return (role, None);
        }
        notes.insert(name, unread.len());
        let key = String::from_utf8_lossy(key).into_owned();
        unread.push(UnreadKey {
            key,
            role,
            name,
            line,
            for_result: None,
            for_return: None,
            for_argument: None,
        });
        (role, Some(unread.len() - 1))
    }
}

/// Records in the note what `value` could stand for in the row.
fn weigh<'a>(
    recording: &mut Recording,
    (index, note): (usize, usize),
    part: Part,
    entry: &Entry,
    value: Token<'a>,
    parsed: &'a [Value],
) {
    let (row, notes) = (&mut recording.rows[index], &mut recording.notes);
    let (note, line) = (&mut notes.unread[note], entry.line);
    let role = note.role;
    let has_return = match part {
        Part::Interval => row.return_line > 0,
        _ => row.ret != PENDING,
    };
    let text = value
        .text(parsed)
        .and_then(|text| str::from_utf8(text).ok());
    let is_time = match value {
        Token::Bool(_) | Token::Skipped => false,
        _ => text.is_none_or(|text| text.starts_with(|c: char| c.is_ascii_digit())),
    };
    // `"type":"info"` says that there is no return.
    if !has_return && is_time && (entry.kind.is_none() || (part == Part::Call && role == Role::End))
    {
        note.for_return.get_or_insert(line);
    }
    if role == Role::Clock {
        return;
    }
    if part != Part::Return && entry.value.is_none_or(|value| value == Token::Null) {
        note.for_argument.get_or_insert(line);
    }
    if !has_return {
        return;
    }
    let says_failed = match (role, value) {
        // Jepsen's `:ok` can come with the error of an attempt before.
        (Role::Error, _) if entry.kind.is_some() => false,
        (Role::Error, Token::Bool(false) | Token::Integer(0)) => false,
        (Role::Error, _) => !text.is_some_and(is_success_word),
        (Role::Status | Role::Result | Role::End, Token::Bool(false)) => true,
        (Role::Status, Token::Integer(code)) => {
            !(0..400).contains(&code) || (code == 0 && !["status", "code"].contains(&&*note.key))
        }
        (Role::Status | Role::Result | Role::Other, _) => text.is_some_and(tells_of_failure),
        _ => false,
    };
    if says_failed {
        row.is_disputed = true;
        let dispute = || {
            (
                line,
                format!("`{}`: {}", brief(&note.key), value.quoted(parsed)),
            )
        };
        notes.dispute.get_or_insert_with(dispute);
        return;
    }
    let is_empty = row.result == Id::NULL || (row.result == row.argument && part == Part::Return);
    let is_stated = entry.result.is_some() || (part == Part::Return && entry.value.is_some());
    let could_be_result = match role {
        Role::Result => true,
        Role::End => note.key.len() < 9 && note.key.starts_with(['r', 'R']),
        Role::Argument | Role::Other => !is_stated,
        _ => false,
    };
    let is_acknowledgement = row.argument != Id::NULL
        && (value == Token::Bool(true) || text.is_some_and(is_success_word));
    if is_empty && could_be_result && !is_acknowledgement {
        note.for_result.get_or_insert(line);
    }
}
