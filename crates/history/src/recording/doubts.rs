//! Lists what a check would ignore in a recording: keys, times, settings and arguments.

use super::doubt::{Doubt, Reading};
use super::notes::{Role, UnreadKey, tells_of_failure};
use super::results::result_doubts;
use super::store::{Name, Recording, Row};
use super::values::Id;
use crate::builtin::{Builtin, Object, Verb};
use crate::span::PENDING;
use crate::text::brief;

/// The most ignored keys that a warning names.
const MAX_KEYS_NAMED: usize = 12;

impl Recording {
    /// What the file holds that a check against `spec` does not read.
    ///
    /// [`Checker::check_recording`](crate::Checker::check_recording) refuses the file if its verdict
    /// depends on one of these.
    pub fn warnings(&self, spec: Option<&Builtin>) -> Vec<String> {
        let keyed = spec.and_then(|_| self.with_keys_inferred().ok());
        let doubts = keyed.as_deref().unwrap_or(self).doubts(spec);
        doubts.iter().map(Doubt::to_string).collect()
    }

    /// `spec` is `None` for a user's own, which sees every key, argument and result itself.
    pub(crate) fn doubts(&self, spec: Option<&Builtin>) -> Vec<Doubt<'_>> {
        let verb = |name: &Name| spec?.object.verb(&name.text);
        let mut survey = Survey {
            recording: self,
            verbs: self.names.iter().map(verb).collect(),
            doubts: Vec::new(),
            has_odd_row: self
                .rows
                .iter()
                .any(|row| row.key != self.rows[0].key || is_returnless(row) || is_selective(row)),
        };
        if !self.file.is_empty() || self.rows.first().is_some_and(|row| row.line > 0) {
            survey.file(spec);
        }
        if let Some(spec) = spec {
            survey.keys(spec.object);
            survey.arguments(spec.object);
            if spec.starts_any && (spec.object.is_collection() || spec.object == Object::Bag) {
                let cause = "with any first state, each item that leaves may have been there from \
                             the start, so a pass says little";
                survey.add(0, cause, Reading::Same);
            }
            survey
                .doubts
                .extend(result_doubts(self, spec, &survey.verbs));
        }
        survey.doubts
    }
}

struct Survey<'a> {
    recording: &'a Recording,
    /// By the number of an operation's name. `None` if the spec is not built in, or lacks it.
    verbs: Vec<Option<Verb>>,
    doubts: Vec<Doubt<'a>>,
    /// Whether some row has another key, is returnless or is selective. Most long histories have
    /// none, and one pass over them shows that sooner than three.
    has_odd_row: bool,
}

/// Whether it has a result but no return.
fn is_returnless(row: &Row) -> bool {
    row.ret == PENDING && row.result != Id::NULL
}

/// Whether it completed, with an argument that is neither its result nor its key.
fn is_selective(row: &Row) -> bool {
    (row.ret != PENDING)
        & (row.argument != Id::NULL)
        & (row.argument != row.result)
        & (row.argument != row.key)
}

impl<'a> Survey<'a> {
    fn add(&mut self, line: u32, cause: impl Into<String>, reading: Reading<'a>) {
        self.doubts.push(Doubt {
            reading,
            ..Doubt::warning(line, cause)
        });
    }

    fn name(&self, number: u16) -> String {
        brief(&self.recording.names[number as usize].text)
    }

    /// The first row of a verb that `is_wanted`, of which `test` is true.
    fn find(&self, is_wanted: fn(Verb) -> bool, test: &dyn Fn(&Row) -> bool) -> Option<&'a Row> {
        let has_verb = |row: &&Row| self.verbs[row.name as usize].is_some_and(is_wanted);
        self.verbs.iter().flatten().find(|&&verb| is_wanted(verb))?;
        self.recording
            .rows
            .iter()
            .filter(has_verb)
            .find(|row| test(row))
    }

    /// What only a file can have.
    fn file(&mut self, spec: Option<&Builtin>) {
        let (rows, notes) = (&self.recording.rows, &self.recording.notes);
        for field in &notes.possible_keys {
            self.add(field.line, field.cause.clone(), Reading::KeyedBy(field));
        }
        if rows.iter().all(|row| row.ret == PENDING) {
            self.add(
                0,
                "no operation succeeded, so nothing was checked",
                Reading::Same,
            );
        }
        let warnings = notes.warnings.iter();
        self.doubts
            .extend(warnings.map(|(line, cause)| Doubt::warning(*line, cause)));
        self.header(spec);
        self.unread_keys(spec);
        for backwards in &notes.backwards {
            let what =
                (backwards.counter.as_ref()).map_or("the time".into(), |key| format!("`{key}`"));
            let cause = format!(
                "{what} runs backwards here, but events are read in the order of the file (sort \
                 them by it, or drop it)"
            );
            self.add(backwards.line, cause, Reading::Timed(&backwards.ranks));
        }
        let values = &self.recording.values;
        let has_result =
            |row: &Row| is_returnless(row) && !tells_of_failure(&values.shown_text(row.result));
        let returnless = match self.has_odd_row {
            true => Vec::from_iter((0..rows.len()).filter(|&row| has_result(&rows[row]))),
            false => Vec::new(),
        };
        if let Some(&first) = returnless.first() {
            let cause = "this interval has a `result` but no `return`, so it is pending and the \
                         result is ignored";
            self.add(rows[first].line, cause, Reading::Returned(returnless));
        }
        for (uncertain, is_pending) in notes.uncertain.iter().zip([false, true]) {
            let Some((line, field)) = uncertain else {
                continue;
            };
            let is_meant = |row: &Row| row.is_uncertain && (row.ret == PENDING) == is_pending;
            let reading = match is_pending {
                true => "as one that may have happened",
                false => "as one that returned",
            };
            let cause = format!(
                "{field} does not say whether the operation happened, so it is read {reading} (give it the \
                 status `ok`, `fail` or `info`)"
            );
            let uncertain = (0..rows.len()).filter(|&row| is_meant(&rows[row]));
            self.add(*line, cause, Reading::Absent(uncertain.collect()));
        }
        if let Some((line, key)) = &notes.dispute {
            // An operation whose own result is a refusal has been read as one already.
            let is_open =
                |row: &Row| row.is_disputed && ![Id::FALSE, Id::FULL].contains(&row.result);
            let disputed = Vec::from_iter((0..rows.len()).filter(|&row| is_open(&rows[row])));
            if !disputed.is_empty() {
                let cause = format!(
                    "{key} is not read, so the operation counts as a success (give it a `result`, \
                     or the type `fail` or `info`)"
                );
                self.add(*line, cause, Reading::Failed(disputed));
            }
        }
    }

    fn header(&mut self, spec: Option<&Builtin>) {
        let header = &self.recording.header;
        let has_initial = header
            .initial
            .as_ref()
            .is_some_and(|start| !start.is_null());
        for (field, is_ignored) in [
            (
                "initial",
                has_initial && spec.is_none_or(|spec| spec.start.is_null()),
            ),
            (
                "any-initial",
                header.any_initial == Some(true) && spec.is_none_or(|spec| !spec.starts_any),
            ),
            (
                "capacity",
                header.capacity.is_some() && spec.is_none_or(|s| s.capacity.is_none()),
            ),
            (
                "null-read",
                header.null_read.as_deref() == Some("any") && spec.is_none_or(|s| !s.null_read_any),
            ),
        ] {
            if is_ignored {
                self.add(
                    0,
                    format!("the header's `{field}` is not used"),
                    Reading::Same,
                );
            }
        }
        let reads = |verb: &(Verb, _)| matches!(verb.0, Verb::Read | Verb::Txn);
        if let Some(spec) = spec.filter(|spec| spec.null_read_any)
            && !spec.object.vocabulary().iter().any(reads)
        {
            self.add(
                0,
                format!("null-read has no effect on a {}", spec.name()),
                Reading::Same,
            );
        }
    }

    fn unread_keys(&mut self, spec: Option<&Builtin>) {
        let recording = self.recording;
        // For each name: whether some operation of it has an argument, and a result.
        let mut has = vec![(false, false); recording.names.len()];
        for row in recording
            .rows
            .iter()
            .filter(|_| !recording.notes.unread.is_empty())
        {
            let (argument, result) = &mut has[row.name as usize];
            *argument |= row.argument != Id::NULL;
            *result |= row.result != Id::NULL;
        }
        let is_all_pending = recording.rows.iter().all(|row| row.ret == PENDING);
        let mut ignored: Vec<&UnreadKey> = Vec::new();
        for unread in &recording.notes.unread {
            let (verb, role) = (self.verbs[unread.name as usize], unread.role);
            let (has_argument, has_result) = has[unread.name as usize];
            let needs_result = verb
                .zip(spec)
                .is_none_or(|(verb, spec)| spec.has_result(verb) || spec.object == Object::Counter);
            // A key of an unknown name stands for the result if only such operations have it.
            let is_only_for_results = || {
                let mut uses = recording
                    .notes
                    .unread
                    .iter()
                    .filter(|other| other.key == unread.key);
                verb.is_some_and(|verb| verb.has_result() && verb != Verb::Cas)
                    && uses.all(|other| {
                        other.for_result.is_some()
                            && self.verbs[other.name as usize].is_some_and(Verb::has_result)
                    })
            };
            let is_result = match role {
                Role::Result | Role::End => needs_result,
                Role::Argument => {
                    !has_result
                        && verb.is_some_and(|verb| verb.has_result() && !verb.has_argument())
                }
                _ => !has_result && is_only_for_results(),
            };
            let is_beside_return =
                |other: &UnreadKey| other.key == unread.key && other.is_beside_return;
            let is_return = is_all_pending
                || (role == Role::End && !recording.notes.unread.iter().any(is_beside_return));
            let is_argument = !has_argument
                && match verb {
                    Some(Verb::Increment | Verb::Decrement) | None => role == Role::Argument,
                    Some(verb) => verb.has_argument(),
                };
            // So does a boolean of any name that only `cas` has.
            let is_only_for_cas = || {
                let mut uses = recording
                    .notes
                    .unread
                    .iter()
                    .filter(|other| other.key == unread.key);
                uses.all(|other| self.verbs[other.name as usize] == Some(Verb::Cas))
            };
            let misplaced = [
                (unread.for_return.filter(|_| is_return), "return"),
                (unread.for_argument.filter(|_| is_argument), "value"),
                (unread.for_result.filter(|_| is_result), "result"),
                (unread.for_refusal.filter(|_| is_only_for_cas()), "result"),
            ];
            if let Some((line, field)) = misplaced.iter().find_map(|&(l, field)| Some((l?, field)))
            {
                let (name, key) = (self.name(unread.name), brief(&unread.key));
                let cause = format!(
                    "`{name}` has no `{field}`, but has `{key}`, which is not read (rename it to \
                     `{field}`, or remove it)"
                );
                return self.add(line, cause, Reading::Unreadable);
            }
            let is_harmless =
                role == Role::Clock || (role == Role::End && unread.for_result.is_none());
            if !is_harmless && !ignored.iter().any(|other| other.key == unread.key) {
                ignored.push(unread);
            }
        }
        if let Some(first) = ignored.first() {
            let keys = ignored
                .iter()
                .take(MAX_KEYS_NAMED)
                .map(|u| format!("`{}`", brief(&u.key)));
            let more = if ignored.len() > MAX_KEYS_NAMED {
                " and others"
            } else {
                ""
            };
            let cause = format!(
                "{}{more} ignored: the spec checks no version, owner or other condition",
                Vec::from_iter(keys).join(", ")
            );
            self.add(first.line, cause, Reading::Same);
        }
    }

    /// Keys that a spec of one object would ignore.
    fn keys(&mut self, object: Object) {
        let Recording {
            rows,
            values,
            independent,
            ..
        } = self.recording;
        if *independent {
            return;
        }
        if object != Object::Kv
            && self.has_odd_row
            && let Some(row) = rows.iter().find(|row| row.key != rows[0].key)
        {
            let cause = "the `key` fields are ignored (--independent checks each key apart)";
            self.add(row.line, cause, Reading::Keyed);
        }
        let is_read = |row: &&Row| self.verbs[row.name as usize] == Some(Verb::Read);
        let is_pair = |row: &Row| {
            values
                .pair(row.argument)
                .is_some_and(|pair| pair.1 == Id::NULL)
        };
        if rows.iter().take(100).filter(is_read).any(is_pair) {
            let cause = "the values look like [key value] pairs, which --independent reads";
            self.add(0, cause, Reading::Same);
        }
    }

    fn arguments(&mut self, object: Object) {
        let Recording {
            rows,
            values,
            notes,
            ..
        } = self.recording;
        let needs_one =
            |verb: Verb| verb.has_argument() && !matches!(verb, Verb::Increment | Verb::Decrement);
        let has_argument = |row: &Row| row.argument != Id::NULL;
        if !rows.iter().any(has_argument) && self.find(needs_one, &|_| true).is_some() {
            self.add(
                0,
                "no call has a `value`, so every argument is null",
                Reading::Same,
            );
        }
        // An event echoes its argument as a rule, but an interval's `result` may well be a count.
        let is_echo = |row: &Row| {
            row.line > 0
                && row.line == row.return_line
                && has_argument(row)
                && row.result == row.argument
        };
        let counts = |verb| matches!(verb, Verb::Increase | Verb::Increment | Verb::Decrement);
        if let Some(row) = self.find(counts, &is_echo) {
            let cause = format!(
                "`{}` gives its own argument, which is not checked as a count",
                self.name(row.name)
            );
            self.add(row.line, cause, Reading::Same);
        }
        let changes_set = |verb| matches!(verb, Verb::Insert | Verb::Remove);
        let is_no_boolean = |row: &Row| ![Id::TRUE, Id::FALSE].contains(&row.result);
        if let Some(row) = self.find(changes_set, &|row| is_echo(row) && is_no_boolean(row)) {
            let cause = format!(
                "`{}` gives neither true nor false, so whether the member was there is not checked",
                self.name(row.name)
            );
            self.add(row.line, cause, Reading::Same);
        }
        let takes_none = |verb| matches!(verb, Verb::Acquire | Verb::Release | Verb::Delete);
        if let Some(row) = self.find(takes_none, &|row| {
            has_argument(row) && row.argument != row.key
        }) {
            let cause = format!(
                "the `value` of `{}` is ignored: the spec checks no owner, token or other condition",
                self.name(row.name)
            );
            self.add(row.line, cause, Reading::Same);
        }
        // Jepsen's reads are sometimes called with the value that they go on to find.
        let observes = |verb| matches!(verb, Verb::Read | Verb::Take | Verb::Peek);
        if self.has_odd_row
            && let Some(row) = self.find(observes, &is_selective)
        {
            let cause = format!(
                "the `value` that `{}` is called with is ignored",
                self.name(row.name)
            );
            match object == Object::Kv && row.key == Id::NULL {
                true => self.add(
                    row.line,
                    cause + " (a kv operation needs a `key`)",
                    Reading::Unreadable,
                ),
                false => self.add(row.line, cause, Reading::Same),
            }
        }
        let is_long_number = |row: &Row| {
            let text = values.text(row.argument);
            let digits = text.trim_start_matches(['[', '"', '-']).bytes();
            digits
                .take_while(|&byte| byte.is_ascii_digit() || byte == b'.')
                .count()
                > 18
                && (values.as_string(row.argument).is_some() || text.starts_with("[\""))
        };
        if object == Object::PriorityQueue
            && notes.has_long_number
            && let Some(row) = self.find(|verb| verb == Verb::Add, &is_long_number)
        {
            self.add(
                row.line,
                "a priority must fit in 64 bits",
                Reading::Unreadable,
            );
        }
    }
}
