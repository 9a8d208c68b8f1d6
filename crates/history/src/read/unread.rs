//! Notes the keys of an entry that no operation reads, and what each could stand for.

use serde_json::Value;

use super::entry::{Entry, Kind};
use super::token::Token;
use crate::recording::{Id, Recording, Role, UnreadKey, is_success_word, tells_of_failure};
use crate::span::PENDING;
use crate::text::brief;

/// The most keys of an unknown meaning to keep notes on. The warning cannot name them all anyway.
const MAX_NOTES: usize = 256;

/// A longer key is known by its start.
const MAX_KEY_BYTES: usize = 80;

/// The keys met so far. Files have few, so a list is quicker than a map.
#[derive(Default)]
pub(super) struct UnreadKeys(Vec<KnownKey>);

struct KnownKey {
    key: Vec<u8>,
    role: Role,
    /// By the number of an operation's name: the place of its note in `Notes::unread`, if any.
    notes: Vec<Option<usize>>,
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
        let mut note = |key: &[u8], value: Token<'a>| {
            if matches!(value, Token::Null) {
                return;
            }
            let (role, note) = self.look_up(recording, key, index, entry.line);
            if role == Role::Clock {
                time = time.or(Some(value));
            }
            if let Some(note) = note {
                weigh(recording, (index, note), part, entry, value, parsed);
            }
        };
        for &(key, value) in &entry.unread {
            note(key.text(parsed).unwrap_or(b"?"), value);
        }
        if let (Part::Call | Part::Return, Some(value)) = (part, entry.ret) {
            note(b"return", value);
        }
        if let (Part::Call, Some(value)) = (part, entry.result) {
            note(b"result", value);
        }
        if let (Part::Interval, Some(kind)) = (part, entry.kind)
            && kind.text(parsed).and_then(Kind::named).is_none()
        {
            note(b"type", kind);
        }
        time
    }

    /// The key's role, and the place of its note for the row at `index` unless it needs none.
    #[inline(always)]
    fn look_up(
        &mut self,
        recording: &mut Recording,
        key: &[u8],
        index: usize,
        line: u32,
    ) -> (Role, Option<usize>) {
        let name = recording.rows[index].name;
        for known in &self.0 {
            if known.key == key {
                match known.notes.get(name as usize) {
                    Some(&Some(note)) => return (known.role, Some(note)),
                    _ if known.role == Role::Label => return (Role::Label, None),
                    _ => break,
                }
            }
        }
        self.add(recording, &key[..key.len().min(MAX_KEY_BYTES)], name, line)
    }

    #[cold]
    fn add(
        &mut self,
        recording: &mut Recording,
        key: &[u8],
        name: u16,
        line: u32,
    ) -> (Role, Option<usize>) {
        let text = String::from_utf8_lossy(key).into_owned();
        let (role, unread) = (Role::of(&text), &mut recording.notes.unread);
        let limit = if role == Role::Other {
            MAX_NOTES
        } else {
            2 * MAX_NOTES
        };
        if self.0.len().max(unread.len()) >= limit {
            return (role, None);
        }
        let place = self
            .0
            .iter()
            .position(|known| known.key == key)
            .unwrap_or_else(|| {
                self.0.push(KnownKey {
                    key: key.to_vec(),
                    role,
                    notes: Vec::new(),
                });
                self.0.len() - 1
            });
        if role == Role::Label {
            return (role, None);
        }
        let notes = &mut self.0[place].notes;
        notes.resize(notes.len().max(name as usize + 1), None);
        let note = *notes[name as usize].get_or_insert_with(|| {
            unread.push(UnreadKey {
                key: text,
                role,
                name,
                line,
                for_result: None,
                for_return: None,
                for_argument: None,
                for_refusal: None,
                is_beside_return: false,
            });
            unread.len() - 1
        });
        (role, Some(note))
    }
}

/// Records in the note what `value` could stand for in the row.
#[inline(always)]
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
    note.is_beside_return |= has_return;
    if role == Role::Clock {
        return;
    }
    if part != Part::Return && matches!(entry.value, None | Some(Token::Null)) {
        note.for_argument.get_or_insert(line);
    }
    if !has_return {
        return;
    }
    let says_failed = match (role, value) {
        // Jepsen's `:ok` can come with the error of an attempt before.
        (Role::Error, _) if entry.kind.is_some() => false,
        (Role::Error, Token::Bool(false) | Token::Integer(0)) => false,
        (Role::Error, _) => !text
            .is_some_and(|text| is_success_word(text) || ["none", "nil", "null"].contains(&text)),
        (Role::Status | Role::Result | Role::End, Token::Bool(false)) => true,
        (Role::Status, Token::Integer(code)) => {
            !(0..400).contains(&code) || (code == 0 && !["status", "code"].contains(&&*note.key))
        }
        (Role::Status | Role::Result | Role::End, _) => text.is_some_and(tells_of_failure),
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
    if role == Role::Other && value == Token::Bool(false) && entry.result.is_none() {
        note.for_refusal.get_or_insert(line);
    }
    let is_empty = row.result == Id::NULL || (row.result == row.argument && part == Part::Return);
    // A completion that is a copy of its call has a null `value`, wherever its result went.
    let is_stated = part == Part::Return
        && entry
            .value
            .is_some_and(|stated| stated != Token::Null || matches!(value, Token::Bool(_)));
    let could_be_result = match role {
        Role::Result => true,
        Role::End => note.key.len() < 9 && note.key.starts_with(['r', 'R']),
        Role::Argument | Role::Other => !is_stated,
        _ => false,
    };
    let is_acknowledgement = || {
        row.argument != Id::NULL
            && (value == Token::Bool(true) || text.is_some_and(is_success_word))
    };
    if is_empty && could_be_result && entry.result.is_none() && !is_acknowledgement() {
        note.for_result.get_or_insert(line);
    }
}
