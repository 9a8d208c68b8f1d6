//! Lists the results that a built-in spec would ignore or misread.
//!
//! A `write` has no result, so `"ok"`, `true` and an echo of its argument say nothing. But `false`
//! may be a refusal, and a number may be the old value. And a `dequeue` that gives `"empty"` or
//! `"timeout"`, which nothing added, has not found an item of that name.

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use super::doubt::{Doubt, Reading};
use super::notes::{is_success_word, tells_of_failure};
use super::store::{Recording, Row};
use super::values::{Id, Values};
use crate::builtin::{Builtin, Object, Verb, same_name};
use crate::sort::sort_by_number;
use crate::span::PENDING;
use crate::text::brief;

const WORDS_FOR_EMPTY: [&str; 8] = [
    "none", "nil", "null", "nothing", "missing", "absent", "noitem", "novalue",
];

/// These also count within a longer name, such as `queue-empty` or `ErrKeyNotFound`.
const PARTS_FOR_EMPTY: [&str; 3] = ["empty", "notfound", "nosuch"];

/// What a lock that is held answers, also within a longer name such as `EBUSY`.
const PARTS_FOR_HELD: &str = "busy wouldblock alreadylocked alreadyheld contended notacquired";

/// A longer string is data, whatever it says.
const MAX_WORD_BYTES: usize = 40;

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    /// Just what the spec takes it for.
    Plain,
    Empty,
    Held,
    Failure,
    /// Something that the spec does not check.
    Data,
}

/// `verbs` has the verb of each name of an operation.
pub(super) fn result_doubts(
    recording: &Recording,
    spec: &Builtin,
    verbs: &[Option<Verb>],
) -> Vec<Doubt<'static>> {
    let Recording {
        rows,
        values,
        names,
        ..
    } = recording;
    let mut glossary = Glossary {
        recording,
        spec,
        given: None,
        known: FxHashMap::default(),
    };
    let (mut empty, mut failed, mut data) = (Vec::new(), Vec::new(), Vec::new());
    let (mut lists, mut held) = (Vec::new(), Vec::new());
    let has_result = Vec::from_iter(verbs.iter().map(|v| v.is_some_and(|v| spec.has_result(v))));
    for (index, row) in rows.iter().enumerate() {
        let is_plain = row.result == Id::NULL
            || row.result == row.argument
            || (has_result[row.name as usize] && row.result.small().is_some());
        if let Some(verb) = verbs[row.name as usize].filter(|_| !is_plain && row.ret != PENDING) {
            let can_be_refused =
                matches!(verb, Verb::Cas | Verb::Add) && has_result[row.name as usize];
            if can_be_refused && is_unclear_list(values, row) {
                lists.push(index);
                continue;
            }
            match glossary.meaning(verb, row.result) {
                Meaning::Plain => {}
                Meaning::Empty => empty.push(index),
                Meaning::Held => held.push(index),
                Meaning::Failure => failed.push(index),
                Meaning::Data => data.push(index),
            }
        }
    }
    let doubt = |index: usize, consequence: &str, reading| {
        let row: &Row = &rows[index];
        let name = brief(&names[row.name as usize].text);
        let result = brief(&values.shown(row.result).to_string());
        let cause = format!("`{name}` gave {result}, {consequence}");
        Doubt {
            line: row.return_line,
            cause,
            reading,
        }
    };
    let mut doubts = Vec::new();
    if let Some(&first) = empty.first() {
        doubts.push(doubt(
            first,
            "which nothing added, so it is read as null",
            Reading::Empty(empty),
        ));
    }
    if let Some(&first) = held.first() {
        let consequence =
            "which is read as finding the lock held (give it `false`, or the type `fail`)";
        doubts.push(doubt(first, consequence, Reading::Held(held)));
    }
    if let Some(&first) = lists.first() {
        let consequence =
            "which counts as a success (give it `true`, or `false` if it was refused)";
        doubts.push(doubt(first, consequence, Reading::Refused(lists)));
    }
    let mut seen_verbs = Vec::new();
    let mut observed: Vec<(usize, Verb)> = Vec::new();
    for &index in &data {
        let (row, verb) = (
            &rows[index],
            verbs[rows[index].name as usize].expect("it has a meaning"),
        );
        if seen_verbs.contains(&verb) {
            continue;
        }
        seen_verbs.push(verb);
        let alike = || rows.iter().filter(|r| verbs[r.name as usize] == Some(verb));
        let completed = || alike().filter(|r| r.ret != PENDING);
        let is_constant = completed().all(|other| other.result == row.result);
        let stores = matches!(verb, Verb::Write | Verb::Add | Verb::Append);
        if stores && alike().all(|other| other.argument == Id::NULL) {
            let consequence = "but has no argument (that belongs in the call's `value`)";
            doubts.push(doubt(index, consequence, Reading::Unreadable));
        } else if is_constant
            && spec.object != Object::Counter
            && glossary.is_code(verb, row.result)
        {
            doubts.push(doubt(
                index,
                "which is taken to mean success",
                Reading::Same,
            ));
        } else {
            // Where others give 1 or "OK", a 0, a -1 or a strange word may be a refusal.
            let is_refusal = |&&other: &&usize| {
                let other = &rows[other];
                verbs[other.name as usize] == Some(verb) && glossary.may_refuse(verb, other.result)
            };
            let refusals = Vec::from_iter(data.iter().filter(is_refusal));
            let is_explained = refusals.len()
                == data
                    .iter()
                    .filter(|&&d| verbs[rows[d].name as usize] == Some(verb))
                    .count();
            if spec.object == Object::Mutex {
                failed.extend(refusals);
                doubts.push(doubt(
                    index,
                    "which is ignored: the spec checks no token",
                    Reading::Same,
                ));
            } else if is_explained {
                failed.extend(refusals);
            } else {
                observed.push((index, verb));
            }
        }
    }
    sort_by_number(&mut failed, |&row| row as u32);
    if let Some(&first) = failed.first() {
        let consequence = match has_result[rows[first].name as usize] {
            _ if verbs[rows[first].name as usize] == Some(Verb::Cas) => {
                "which counts as a success (a refused one gives `false`)"
            }
            true => "which counts as a value that it found (give it the type `fail` or `info`)",
            false if !spec.object.is_collection() && spec.object != Object::Bag => {
                "which counts as a success (give it the type `fail` or `info`)"
            }
            false => {
                "which counts as a success (give it the type `fail`, or a collection its --capacity)"
            }
        };
        doubts.push(doubt(first, consequence, Reading::Failed(failed)));
    }
    if let Some(&(first, _)) = observed.first() {
        let consequence = match spec.object {
            Object::Counter => "but has no result in the spec (`fetch-add` gives the old count)",
            _ => "but has no result in the spec",
        };
        let verbs = observed.iter().map(|&(_, verb)| verb).collect();
        doubts.push(doubt(first, consequence, Reading::Observed(verbs)));
    }
    doubts
}

/// Whether the result is a list that does not say that the operation succeeded, as `[true, 5]` does.
/// `[5, 1]` may be what a `cas` expected and what it found instead.
fn is_unclear_list(values: &Values, row: &Row) -> bool {
    if [Id::TRUE, Id::FALSE].contains(&row.result) {
        return false;
    }
    let Value::Array(items) = values.get(row.result) else {
        return false;
    };
    let argument = values.get(row.argument);
    let given = argument
        .as_array()
        .map_or(std::slice::from_ref(&argument), Vec::as_slice);
    let says_success = |item: &Value| {
        let is_word = item
            .as_str()
            .is_some_and(|word| !word.is_empty() && is_success_word(word));
        (*item == true || is_word) && !given.contains(item)
    };
    items.contains(&Value::Bool(false)) || !items.iter().any(says_success)
}

/// Tells what results mean.
struct Glossary<'a> {
    recording: &'a Recording,
    spec: &'a Builtin,
    /// Every argument, and the values in those that are pairs, once they are needed.
    given: Option<FxHashSet<Id>>,
    known: FxHashMap<(Verb, Id), Meaning>,
}

impl Glossary<'_> {
    fn meaning(&mut self, verb: Verb, result: Id) -> Meaning {
        let values = &self.recording.values;
        let word = values
            .as_string(result)
            .filter(|word| word.len() <= MAX_WORD_BYTES);
        let observes = matches!(verb, Verb::Read | Verb::Take | Verb::Peek);
        // Most items have a digit, and the words that we look for have none.
        let may_be_word = word.is_some_and(|word| !word.iter().any(u8::is_ascii_digit));
        if self.spec.has_result(verb) && !(observes && may_be_word) {
            return Meaning::Plain;
        }
        if let Some(&meaning) = self.known.get(&(verb, result)) {
            return meaning;
        }
        let text = values.shown_text(result);
        let letters = || {
            text.replace(|c: char| !c.is_alphabetic(), "")
                .to_lowercase()
        };
        let is_held =
            |letters: String| PARTS_FOR_HELD.split(' ').any(|part| letters.contains(part));
        let meaning = if observes {
            let letters = letters();
            let is_empty = WORDS_FOR_EMPTY.contains(&&*letters)
                || PARTS_FOR_EMPTY.iter().any(|part| letters.contains(part));
            match (is_empty, tells_of_failure(&text)) {
                (false, false) => Meaning::Plain,
                _ if self.is_given(result) || self.is_appended(&text) => Meaning::Plain,
                (true, _) => Meaning::Empty,
                _ => Meaning::Failure,
            }
        } else if verb == Verb::Acquire && [Id::FALSE, Id::FULL].contains(&result) {
            Meaning::Plain
        } else if verb == Verb::Acquire && is_held(letters()) {
            Meaning::Held
        } else if verb == Verb::Delete
            && (result == Id::FALSE || (result == Id::TRUE && !self.acknowledges_with_true()))
        {
            Meaning::Data
        } else if is_success_word(&text) || ["{}", "[]", r#"{"Ok":null}"#].contains(&&*text) {
            Meaning::Plain
        } else if tells_of_failure(&text) && (result == Id::FALSE || !self.is_given(result)) {
            Meaning::Failure
        } else {
            Meaning::Data
        };
        if result.small().is_none() {
            self.known.insert((verb, result), meaning);
        }
        meaning
    }

    /// Whether some operation, or the initial state, can have put `value` there.
    fn is_given(&mut self, value: Id) -> bool {
        let Recording { rows, values, .. } = self.recording;
        let halves = |id| values.pair(id).map_or([id; 2], |(_, new)| [id, new]);
        let all = || rows.iter().flat_map(|row| halves(row.argument)).collect();
        self.given.get_or_insert_with(all).contains(&value)
            || (!self.spec.start.is_null()
                && self
                    .spec
                    .start
                    .to_string()
                    .contains(&values.shown(value).to_string()))
    }

    /// Whether an operation that stores gives `true`. If none does, that of a `delete` says that
    /// the key was there.
    fn acknowledges_with_true(&self) -> bool {
        let Recording { rows, names, .. } = self.recording;
        let stores = |row: &Row| {
            let verb = self.spec.object.verb(&names[row.name as usize].text);
            matches!(verb, Some(Verb::Write | Verb::Append))
        };
        rows.iter().any(|row| row.result == Id::TRUE && stores(row))
    }

    /// Whether appends may have spelled `text`.
    fn is_appended(&self, text: &str) -> bool {
        let Recording {
            rows,
            values,
            names,
            ..
        } = self.recording;
        let appends = |row: &&Row| same_name(&names[row.name as usize].text, "append");
        self.spec.object == Object::Kv
            && rows
                .iter()
                .filter(appends)
                .any(|row| text.ends_with(&*values.text(row.argument)))
    }

    /// Whether `result`, if every such operation gives it, is a code for success, as 0 is in C.
    fn is_code(&mut self, verb: Verb, result: Id) -> bool {
        verb != Verb::Delete && (result.small() == Some(0) || !self.is_given(result))
    }

    fn may_refuse(&mut self, verb: Verb, result: Id) -> bool {
        let values = &self.recording.values;
        let is_odd = values.as_string(result).is_some()
            || result.small() == Some(0)
            || (result.small().is_none() && values.text(result).starts_with('-'));
        let can_fail = matches!(
            verb,
            Verb::Write | Verb::Add | Verb::Acquire | Verb::Release
        );
        is_odd && can_fail && !self.is_given(result)
    }
}
