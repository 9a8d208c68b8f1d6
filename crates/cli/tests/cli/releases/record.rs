//! Records a release:
//!
//! ```sh
//! RELEASE=0.2 cargo test -p lariat-cli --test cli record_a_release -- --ignored
//! ```
//!
//! `LARIAT` can name another binary than today's. Facts that an earlier release has are left out.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use super::observe::Invocation;
use super::{Record, TODAY, folder, lines, records};
use crate::support::{run_with_input, scratch};

#[test]
#[ignore = "writes the file of the release $RELEASE"]
fn record_a_release() {
    let release = env::var("RELEASE").expect("RELEASE is not set");
    let binary = PathBuf::from(env::var_os("LARIAT").unwrap_or(TODAY.into()));
    let listed: Vec<_> = lines("txt")
        .iter()
        .filter(|(version, _)| order(version) <= order(&release))
        .map(|(_, line)| Invocation::parse(line))
        .collect();
    assert_eq!(unused_flags(&binary, &listed), [""; 0], "add these");

    let mut known: Vec<_> = records()
        .into_iter()
        .filter(|(version, _)| order(version) < order(&release))
        .map(|(_, record)| record)
        .collect();
    let mut text = String::new();
    for first in listed {
        let mut next = Some(first);
        while let Some(invocation) = next {
            let output = scratch("recording");
            let facts = invocation.observe(&binary, &output);
            next = reopening(&output);
            let record = without_known(Record { invocation, facts }, &known);
            if !record.facts.is_empty() {
                text += &(serde_json::to_string(&record).unwrap() + "\n");
                known.push(record);
            }
        }
    }
    fs::write(folder().join(format!("{release}.jsonl")), text).unwrap();
}

fn order(version: &str) -> Vec<u32> {
    version.split('.').map(|n| n.parse().unwrap()).collect()
}

fn without_known(mut record: Record, known: &[Record]) -> Record {
    for old in known {
        if old.invocation == record.invocation {
            record.facts.retain(|group, facts| {
                facts.retain(|fact| !old.facts.get(group).is_some_and(|old| old.contains(fact)));
                !facts.is_empty()
            });
        }
    }
    record
}

/// The command that opens what `--save saved.json`, or else `--record recorded`, wrote last.
fn reopening(output: &Path) -> Option<Invocation> {
    let (command, path) = match output.join("saved.json") {
        saved if saved.exists() => ("replay - --laps 20 --json --html page.html", saved),
        _ => {
            let histories = fs::read_dir(output.join("recorded")).ok()?;
            let last = histories.map(|entry| entry.unwrap().path()).max()?;
            ("check - --json", last)
        }
    };
    Some(Invocation {
        command: command.to_owned(),
        input: fs::read_to_string(path).unwrap(),
    })
}

/// The commands, flags and values that the binary's help offers, and no listed line uses.
fn unused_flags(binary: &Path, listed: &[Invocation]) -> Vec<String> {
    let help = |words: &[&str]| run_with_input(Command::new(binary).args(words), b"").stdout;
    let overview = help(&["-h"]);
    let commands = overview.lines().skip_while(|line| *line != "Commands:");
    let mut unused = Vec::new();
    for line in commands.skip(1).take_while(|line| !line.is_empty()) {
        let command = line.split_whitespace().next().unwrap();
        let lines = listed.iter().map(Invocation::words);
        let used = Vec::from_iter(lines.filter(|words| words[0] == command).flatten());
        let used = BTreeSet::from_iter(used.iter().flat_map(|word| word.split(',')));

        let page = help(&[command, "-h"]);
        let flags = page
            .lines()
            .filter_map(|line| line.split_whitespace().next());
        let lists = page.split("[possible values: ").skip(1);
        let values = lists.flat_map(|list| list.split(']').next().unwrap().split(", "));
        let offered = flags.filter(|word| word.starts_with("--")).chain(values);
        unused.extend(
            offered
                .chain([command])
                .filter(|word| !used.contains(word))
                .map(|word| format!("{command} {word}")),
        );
    }
    unused
}
