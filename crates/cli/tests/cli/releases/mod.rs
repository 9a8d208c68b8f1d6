//! Holds the command to what each release did: its flags, names, exit statuses, JSON keys and
//! saved files.
//!
//! `VERSION.txt` lists the command lines that a release added. `VERSION.jsonl` has what that
//! release's binary did with them and with the earlier lists, as facts that must stay true. A file
//! that it saved is there too, as the input of a command that opens it.

mod observe;
mod record;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use self::observe::{Facts, Invocation};
use crate::support::scratch;

const TODAY: &str = env!("CARGO_BIN_EXE_lariat");

#[derive(Serialize, Deserialize)]
struct Record {
    #[serde(flatten)]
    invocation: Invocation,
    facts: Facts,
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/releases")
}

/// The lines of every release's file with this extension, each with its version.
fn lines(extension: &str) -> Vec<(String, String)> {
    let paths = fs::read_dir(folder())
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|own| own == extension));
    let mut lines = Vec::new();
    for path in BTreeSet::from_iter(paths) {
        let version = path.file_stem().unwrap().to_str().unwrap();
        let text = fs::read_to_string(&path).unwrap();
        lines.extend(
            text.lines()
                .filter(|line| !line.is_empty() && !line.starts_with('#'))
                .map(|line| (version.to_owned(), line.to_owned())),
        );
    }
    lines
}

fn records() -> Vec<(String, Record)> {
    lines("jsonl")
        .into_iter()
        .map(|(version, line)| (version, serde_json::from_str(&line).unwrap()))
        .collect()
}

/// The recorded facts that are not among those observed.
fn lost(recorded: &Facts, observed: &Facts) -> Vec<String> {
    let mut lost = Vec::new();
    for (group, facts) in recorded {
        let Some(kept) = observed.get(group) else {
            lost.push(format!("no result is `{group}`"));
            continue;
        };
        lost.extend(
            facts
                .difference(kept)
                .map(|fact| format!("{group}: {fact}")),
        );
    }
    lost
}

#[test]
fn all_that_a_release_did_still_works() {
    let records = records();
    assert!(!records.is_empty());
    let mut breaks = Vec::new();
    for invocation in BTreeSet::from_iter(records.iter().map(|(_, record)| &record.invocation)) {
        let observed = invocation.observe(TODAY.as_ref(), &scratch("releases"));
        for (version, record) in &records {
            let lost = lost(&record.facts, &observed);
            if record.invocation == *invocation && !lost.is_empty() {
                breaks.push(format!("{version}: {invocation:?} lost {lost:#?}"));
            }
        }
    }
    assert!(breaks.is_empty(), "{}", breaks.join("\n"));
}

#[test]
fn a_flag_a_key_or_a_type_that_changes_is_noticed() {
    let observe = |line: &str| Invocation::parse(line).observe(TODAY.as_ref(), &scratch("changed"));
    let history = r#"<<< {"f":"read","call":0,"return":1}"#;
    let plain = observe(&format!("check - --json {history}"));
    let ordered = observe(&format!("check - --json --linearization {history}"));
    assert_eq!(lost(&plain, &ordered), [""; 0]);
    assert!(lost(&ordered, &plain).contains(&"holds: linearization: list".to_owned()));

    let refused = observe(&format!("check - --json --no-such-flag {history}"));
    assert!(lost(&plain, &refused).contains(&"process: exit 0".to_owned()));

    let progress = "progress cas-counter --processes read,read --property lock-free --json";
    let (any, one) = (observe(progress), observe(&format!("{progress} --op read")));
    assert_eq!(lost(&any, &one), ["holds lock-free: op: null"]);
}
