//! What a file's operations say about its spec.

use super::{Id, Recording, Row};
use crate::builtin::{Object, Verb, same_name};
use crate::problem::PENDING;
use crate::text::brief;
use crate::{Builtin, ReadError};

impl Recording {
    pub(super) fn infer_spec(&self) -> Result<Builtin, ReadError> {
        let names = || self.names.iter().map(|name| name.text.as_str());
        let knows = |object: &Object| names().all(|name| object.verb(name).is_some());
        let fitting: Vec<Object> = Object::ALL.into_iter().filter(knows).collect();
        let is_usual = |object: &&Object| {
            names().all(|name| {
                object
                    .vocabulary()
                    .iter()
                    .any(|(_, known)| same_name(known[0], name))
            })
        };
        let usual: Vec<&Object> = fitting.iter().filter(is_usual).collect();
        let says_queue = names().any(|name| {
            ["enq", "deq", "enqueue", "dequeue"]
                .iter()
                .any(|q| same_name(q, name))
        });
        let has_keys = self.rows.iter().any(|row| row.key != Id::NULL) && !self.independent;
        let object = match (fitting.as_slice(), usual.as_slice()) {
            // Without operations every spec gives the same answer.
            _ if self.names.is_empty() => Object::Register,
            _ if has_keys && fitting.contains(&Object::Kv) => Object::Kv,
            ([only], _) | (_, &[only]) => *only,
            _ if says_queue && fitting.contains(&Object::Queue) => Object::Queue,
            _ => return Err(self.cannot_infer(&fitting)),
        };
        Ok(Builtin::new(object))
    }

    fn cannot_infer(&self, fitting: &[Object]) -> ReadError {
        let is_unknown = |name: &str| Object::ALL.iter().all(|object| object.verb(name).is_none());
        if let Some(name) = self.names.iter().find(|name| is_unknown(&name.text)) {
            let cause = format!(
                "unknown operation `{}`: no built-in spec has it",
                brief(&name.text)
            );
            return self.error(name.first_line, cause);
        }
        let names: Vec<String> = self
            .names
            .iter()
            .take(8)
            .map(|name| brief(&name.text))
            .collect();
        let specs: Vec<&str> = fitting
            .iter()
            .map(|&object| Builtin::new(object).name())
            .collect();
        let fit = if specs.is_empty() {
            "no one spec".to_owned()
        } else {
            specs.join(" or ")
        };
        self.error(
            0,
            format!(
                "the operations ({}) fit {fit}; name the spec with --spec",
                names.join(", ")
            ),
        )
    }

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
