//! Signs that a file does not say what its author means.

use super::{Id, Recording, Row};
use crate::Builtin;
use crate::builtin::{Object, Verb};
use crate::span::PENDING;

impl Recording {
    /// A sign that arguments are under another name, or that refusals count as successes.
    fn ignored_data(&self, spec: &Builtin) -> Option<String> {
        let verbs: Vec<_> = self
            .names
            .iter()
            .map(|name| spec.object.verb(&name.text))
            .collect();
        let any = |is_wanted: &dyn Fn(&Row, Verb) -> bool| {
            self.rows
                .iter()
                .find(|row| verbs[row.name as usize].is_some_and(|verb| is_wanted(row, verb)))
        };
        if self.rows.iter().all(|row| row.argument == Id::NULL)
            && any(&|_, verb| {
                verb.has_argument() && !matches!(verb, Verb::Increment | Verb::Decrement)
            })
            .is_some()
        {
            return Some("no call has a `value`, so every argument is null".to_owned());
        }
        let refused = any(&|row, verb| {
            matches!(verb, Verb::Add | Verb::Acquire)
                && !spec.has_result(verb)
                && [Id::FALSE, Id::FULL].contains(&row.result)
                && row.result != row.argument
        })?;
        Some(format!(
            "the refusal on line {} counts as a success; give it the type `fail`, or a \
                 collection its --capacity",
            refused.return_line
        ))
    }

    /// Signs that a check against `spec` may not mean what its user thinks.
    pub fn warnings(&self, spec: Option<&Builtin>) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.rows.iter().all(|row| row.ret == PENDING) {
            warnings.push("no operation succeeded, so nothing was checked".to_owned());
        }
        if let Some(line) = self.returnless_line {
            warnings.push(format!(
                "line {line} has a `result` but no `return`, so it is pending and the result was \
                 ignored"
            ));
        }
        warnings.extend(spec.and_then(|spec| self.ignored_data(spec)));
        let Some(object) = spec.map(|spec| spec.object).filter(|_| !self.independent) else {
            return warnings;
        };
        if object != Object::Kv && self.rows.iter().any(|row| row.key != Id::NULL) {
            warnings.push(
                "the `key` fields were ignored; --independent checks each key apart".to_owned(),
            );
        }
        let is_read = |name: u32| object.verb(&self.names[name as usize].text) == Some(Verb::Read);
        let mut calls = self.rows.iter().take(100).filter(|row| is_read(row.name));
        if calls.any(|row| {
            self.values
                .pair(row.argument)
                .is_some_and(|(_, value)| value == Id::NULL)
        }) {
            warnings.push(
                "the values look like [key value] pairs, which --independent reads".to_owned(),
            );
        }
        warnings
    }
}
