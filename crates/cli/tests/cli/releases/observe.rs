//! Runs a command line, and lists what a script may rely on: the exit status, the files written,
//! and each JSON key with its type. Sentences and counts may change, so their values are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::support::run_with_input;

/// Facts about the process, and about each kind of result that it printed.
pub type Facts = BTreeMap<String, BTreeSet<String>>;

/// The keys that tell the kinds of result apart.
const KINDS: [&str; 4] = ["kind", "checker", "verdict", "property"];

/// The keys whose values scripts compare.
const NAMES: [&str; 12] = [
    "about",
    "id",
    "memory_model",
    "name",
    "operations",
    "recorded",
    "reproduced",
    "runner",
    "scope",
    "spec",
    "witness.violation.property",
    "witness.violation.type",
];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Invocation {
    pub command: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub input: String,
}

impl Invocation {
    /// Reads `ARGUMENTS` or `ARGUMENTS <<< INPUT`, where `\n` in the input ends a line.
    pub fn parse(line: &str) -> Self {
        let (command, input) = line.split_once(" <<< ").unwrap_or((line, ""));
        Self {
            command: command.to_owned(),
            input: input.replace("\\n", "\n"),
        }
    }

    pub fn words(&self) -> Vec<String> {
        shlex::split(&self.command).unwrap()
    }

    /// Runs `binary` in the empty `folder`.
    pub fn observe(&self, binary: &Path, folder: &Path) -> Facts {
        let mut command = Command::new(binary);
        command.args(self.words()).current_dir(folder);
        let run = run_with_input(&mut command, self.input.as_bytes());

        let mut process = BTreeSet::from([format!("exit {}", run.code)]);
        for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if name.ends_with(".csv") {
                let table = fs::read_to_string(entry.path()).unwrap();
                let columns = table.lines().next().unwrap().split(',');
                process.extend(columns.map(|column| format!("{name} has {column}")));
            }
            process.insert(format!("writes {name}"));
        }
        let mut facts = Facts::from([("process".to_owned(), process)]);
        if self.command.contains("--json") {
            // The verdict of `verify` on real threads depends on the machine; `test` has its keys.
            for result in run.json().iter().filter(|row| row["checker"] != "threads") {
                let kind = Vec::from_iter(KINDS.iter().filter_map(|key| result[key].as_str()));
                let group = facts.entry(kind.join(" ")).or_default();
                describe("", result, group);
                group.extend(self.replayed_parts(&result["witness"]));
            }
        }
        facts
    }

    /// The parts of a saved file that its replay gives back unchanged.
    fn replayed_parts(&self, witness: &Value) -> Vec<String> {
        let Ok(Value::Object(saved)) = serde_json::from_str(&self.input) else {
            return Vec::new();
        };
        saved
            .iter()
            .filter(|(key, value)| witness.get(key) == Some(value))
            .map(|(key, _)| format!("replays the same {key}"))
            .collect()
    }
}

fn describe(path: &str, value: &Value, facts: &mut BTreeSet<String>) {
    let fact = match value {
        Value::Object(fields) => {
            let dot = if path.is_empty() { "" } else { "." };
            for (key, field) in fields {
                describe(&format!("{path}{dot}{key}"), field, facts);
            }
            // A key below it says as much.
            if !fields.is_empty() {
                return;
            }
            "object"
        }
        Value::Array(items) => {
            for item in items {
                describe(&format!("{path}[]"), item, facts);
            }
            "list"
        }
        _ if NAMES.contains(&path.trim_start_matches("bounds.")) => &value.to_string(),
        Value::String(_) => "string",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::Bool(_) => "boolean",
        Value::Null => "null",
    };
    facts.insert(format!("{path}: {fact}"));
}
