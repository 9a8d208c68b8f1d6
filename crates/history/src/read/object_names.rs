//! Finds out whether a file's keys may stand in a field that is not read, such as `name` or `path`.
//!
//! Several objects that are checked as one can pass wrongly, and fail wrongly. So a field that is
//! named like an object must not vary, unless the operations have keys or its values show it to be
//! something else: a number for each call, or a name for each client.
//!
//! Another recorder's file is then refused. One in Lariat's own format has a field for keys, so it
//! is checked both ways, and refused only if the verdicts differ.
//!
//! A label such as `node` or `tag` is as a rule no key, and a file reads the same either way. One
//! that repeats as keys do therefore gets only a warning. So does a `run` or a `seed`, since a
//! later run that is checked after an earlier one may pass on what that left behind.

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use super::entry::Entry;
use super::fault::Fault;
use super::token::Token;
use crate::builtin::same_name;
use crate::recording::{Id, PossibleKey, Recording, Values};
use crate::text::brief;

/// Each may also end in `id` or `name`.
const OBJECTS: &str = "key name path object obj resource account entity queue topic channel lock \
                       mutex counter file table bucket row doc document addr address slot cell";

/// Labels that clients seldom share, and those that they share or each count up as a rule.
const LABELS: [&str; 2] = ["tag label", "node host hostname server region index"];

/// Labels that tell one run of a test from another.
const RUNS: &str = "run runid test seed";

/// The most fields to look at, and the most calls to remember for each.
const MAX_FIELDS: usize = 64;
const MAX_CALLS: usize = 4096;

/// The unread fields met so far, with the values of those that may name an object.
#[derive(Default)]
pub(super) struct ObjectNames(Vec<(Vec<u8>, Option<FieldValues>)>);

#[derive(Default)]
struct FieldValues {
    /// The process of each of the first calls, and the value there as a message quotes it.
    calls: Vec<(Id, String)>,
    /// The line of each call, and a number for its value. Given up if the first calls do not repeat.
    numbered: Vec<(u32, u32)>,
    numbers: FxHashMap<String, u32>,
    is_given_up: bool,
    is_label: bool,
    names_run: bool,
    /// Whether it can be a key only if some client has two values, and repeats one.
    is_per_client: bool,
    count: usize,
    is_number: bool,
    /// The first text or number, and the first line with another.
    first: Value,
    other_line: Option<u32>,
}

fn names_object(field: &str) -> bool {
    let field = field.to_ascii_lowercase();
    let stem = ["id", "name"].iter().find_map(|s| field.strip_suffix(s));
    let is_object = |name: &str| OBJECTS.split(' ').any(|known| same_name(known, name));
    field == "id" || is_object(&field) || stem.is_some_and(is_object)
}

impl ObjectNames {
    /// Notes the unread fields of `entry`. A return adds only a `key`, since the rest may be results.
    pub fn note(&mut self, process: Id, is_call: bool, entry: &Entry, parsed: &[Value]) {
        let index = entry.index.filter(|_| entry.has_own_index());
        let index = index.map(|index| (Token::Text(b"index"), index));
        for (field, token) in entry.unread.iter().copied().chain(index) {
            let field = field.text(parsed).unwrap_or_default();
            if !(is_call || field == b"key") || matches!(token, Token::Null | Token::Skipped) {
                continue;
            }
            let place = match self.0.iter().position(|(known, _)| known == field) {
                Some(place) => place,
                None if self.0.len() == MAX_FIELDS || field.len() > 32 => continue,
                None => {
                    let values = FieldValues::of(&String::from_utf8_lossy(field));
                    self.0.push((field.to_vec(), values));
                    self.0.len() - 1
                }
            };
            let is_operation = entry
                .f
                .is_some_and(|f| f.text(parsed) == token.text(parsed));
            if let Some(values) = self.0[place].1.as_mut().filter(|_| !is_operation) {
                values.add(process, entry.line, token, parsed);
            }
        }
    }

    /// `is_foreign` says that the file is another recorder's, whose `id` has been looked at already.
    pub fn check(&self, recording: &mut Recording, is_foreign: bool) -> Result<(), Fault> {
        let Recording {
            rows,
            values: interned,
            notes,
            ..
        } = recording;
        // Jepsen's pairs and transactions have their keys in the values.
        let has_keys = |interned: &Values| {
            rows.iter().any(|row| row.key != Id::NULL)
                || rows.iter().all(|row| interned.is_list(row.argument))
        };
        for (field, values) in &self.0 {
            let Some(values) = values else { continue };
            let field = String::from_utf8_lossy(field);
            if values.names_run {
                let cause = format!(
                    "`{}` changes here, but the file is checked as one run of one object",
                    brief(&field)
                );
                let line = values.other_line.filter(|_| values.may_name_run());
                notes.warnings.extend(line.map(|line| (line, cause)));
                continue;
            } else if values.is_label {
                let cause = format!(
                    "`{}` is not read, but repeats as keys do; if it tells objects apart, rename \
                     it to `key`",
                    brief(&field)
                );
                let may_be_key = |_: &u32| values.repeat_as_keys_do() && !has_keys(interned);
                let line = values.other_line.filter(may_be_key);
                notes.warnings.extend(line.map(|line| (line, cause)));
                continue;
            }
            // A field of Go's that is 0 counts as unset, and has not come here.
            let lacks_zeros = is_foreign && values.is_number && values.count < rows.len();
            let line = values.other_line.or(lacks_zeros.then_some(0));
            let is_id = field.eq_ignore_ascii_case("id");
            let may_be_key = || match is_foreign {
                true => !is_id,
                false => values.repeat_as_keys_do(),
            };
            if let Some(line) = line.filter(|_| may_be_key() && !has_keys(interned)) {
                let cause = format!(
                    "`{}` differs between the operations, so it may be a key; rename it to `key` \
                     in each call, or remove it",
                    brief(&field)
                );
                let numbered = values.numbered.iter();
                let keys = numbered.map(|&(line, number)| (line, interned.integer(number.into())));
                let by_line = FxHashMap::from_iter(keys);
                if is_foreign || by_line.len() < values.count {
                    return Err(Fault::Input(line, cause));
                }
                notes.possible_keys.push(PossibleKey {
                    line,
                    cause,
                    by_line,
                });
            }
        }
        Ok(())
    }
}

impl FieldValues {
    /// `None` unless `field` may name an object.
    fn of(field: &str) -> Option<Self> {
        let has_field = |names: &&str| names.split(' ').any(|name| same_name(name, field));
        let label = LABELS.iter().position(has_field);
        let names_run = has_field(&RUNS);
        (label.is_some() || names_run || names_object(field)).then(|| Self {
            is_label: label.is_some() || names_run,
            names_run,
            is_per_client: label == Some(1) || field.eq_ignore_ascii_case("id"),
            ..Self::default()
        })
    }

    fn add(&mut self, process: Id, line: u32, token: Token, parsed: &[Value]) {
        self.count += 1;
        if self.other_line.is_none() {
            let value = token.to_value(parsed);
            if self.count == 1 {
                (self.is_number, self.first) = (value.is_number(), value);
            } else if value != self.first {
                self.other_line = Some(line);
            }
        }
        if self.calls.len() < MAX_CALLS {
            self.calls.push((process, token.quoted(parsed)));
            self.is_given_up = self.calls.len() == MAX_CALLS && !self.repeat_as_keys_do();
        }
        if !self.is_given_up && !self.is_label {
            let (text, next) = (
                token.to_value(parsed).to_string(),
                self.numbers.len() as u32,
            );
            let number = *self.numbers.entry(text).or_insert(next);
            self.numbered.push((line, number));
        }
    }

    /// Whether it is neither a number for each call nor a name for each client. A long first run
    /// may fill all the calls that are remembered.
    fn may_name_run(&self) -> bool {
        self.repeat_as_keys_do() || self.calls.iter().all(|call| call.1 == self.calls[0].1)
    }

    /// Whether some value comes twice, and is not just its client's name. Each client may count its
    /// own calls in `id`, so there one client must repeat a value.
    fn repeat_as_keys_do(&self) -> bool {
        let pairs = FxHashSet::from_iter(&self.calls);
        let mut by_process = FxHashMap::default();
        by_process.extend(pairs.iter().map(|(process, value)| (process, value)));
        let values = FxHashSet::from_iter(pairs.iter().map(|(_, value)| value));
        let some_client_has_two = by_process.len() < pairs.len();
        match self.is_per_client {
            true => some_client_has_two && pairs.len() < self.calls.len(),
            false => {
                values.len() < self.calls.len()
                    && (some_client_has_two || values.len() < pairs.len())
            }
        }
    }
}
