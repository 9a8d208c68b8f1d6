//! Finds the histories in a Jepsen or Maelstrom run's folder, or in a whole store.
//!
//! A store has a folder for each test, and in that one for each run. A run keeps its history in
//! several forms, and again key by key under `independent`. The links `latest` and `current` lead
//! to runs that are there anyway. So each run is taken once, in the best form that it has.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::error::ReadError;
use crate::recording::RunFolder;

/// The best first. Each may also be gzipped.
const HISTORIES: [&str; 6] = [
    "history.edn",
    "history.jsonl",
    "history.json",
    "history.txt",
    "history.csv",
    "history.tsv",
];

const LOG: &str = "jepsen.log";

const RESULTS: &str = "results.edn";

/// What a run leaves even if it stops before it has a history.
const TRACES: [&str; 5] = [LOG, "test.jepsen", "test.fressian", RESULTS, "history.edn"];

/// A run's history, or why it has none.
pub(super) type Run = Result<PathBuf, ReadError>;

/// The runs in and under `folder`. `has_entries` says whether a log has any operation.
pub(super) fn runs(
    folder: &Path,
    has_entries: &dyn Fn(&Path) -> bool,
) -> Result<Vec<Run>, ReadError> {
    let mut walk = Walk {
        has_entries,
        seen: BTreeSet::new(),
        links: vec![folder.to_owned()],
        runs: Vec::new(),
    };
    // Links come last, so that a run is known by its own name.
    while !walk.links.is_empty() {
        for link in std::mem::take(&mut walk.links) {
            walk.visit(&link)?;
        }
    }
    match walk.runs.is_empty() {
        true => Err(error(
            folder,
            "it has no run's folder, with a history.edn, history.txt or jepsen.log; to check other \
             files, name them",
        )),
        false => Ok(walk.runs),
    }
}

fn error(path: &Path, cause: impl ToString) -> ReadError {
    ReadError::new(&path.display().to_string(), 0, cause.to_string())
}

struct Walk<'a> {
    has_entries: &'a dyn Fn(&Path) -> bool,
    seen: BTreeSet<PathBuf>,
    links: Vec<PathBuf>,
    runs: Vec<Run>,
}

impl Walk<'_> {
    fn visit(&mut self, folder: &Path) -> Result<(), ReadError> {
        let unreadable = |cause: io::Error| error(folder, cause);
        if !self.seen.insert(folder.canonicalize().map_err(unreadable)?) {
            return Ok(());
        }
        let history = HISTORIES.iter().find_map(|name| saved(folder, name));
        let history = history.or_else(|| saved(folder, LOG).filter(|log| (self.has_entries)(log)));
        let is_run = history.is_some() || TRACES.iter().any(|name| folder.join(name).is_file());
        let found = self.runs.len();
        self.runs.extend(history.map(Ok));
        let entries =
            fs::read_dir(folder).and_then(|entries| entries.map(|e| Ok(e?.path())).collect());
        let entries: BTreeSet<PathBuf> = entries.map_err(unreadable)?;
        for entry in entries.into_iter().filter(|entry| entry.is_dir()) {
            let name = entry.file_name().unwrap_or_default().to_string_lossy();
            if name.starts_with('.') || (is_run && name == "independent" && self.runs.len() > found)
            {
                continue;
            }
            match entry.is_symlink() {
                true => self.links.push(entry),
                false => self.visit(&entry)?,
            }
        }
        if is_run && self.runs.len() == found {
            let cause = "this run has no history.edn or history.txt, and no log of its operations \
                         (Jepsen's binary files are not read)";
            // A run with results did have a history, so it must not be passed over like one that
            // stopped early. Reading the results in its place gives an error.
            let results = saved(folder, RESULTS);
            self.runs.push(results.ok_or_else(|| error(folder, cause)));
        }
        Ok(())
    }
}

/// The file of that name, perhaps gzipped, unless it is missing or empty.
fn saved(folder: &Path, name: &str) -> Option<PathBuf> {
    let paths = [folder.join(name), folder.join(format!("{name}.gz"))];
    paths.into_iter().find(|path| {
        path.metadata()
            .is_ok_and(|file| file.is_file() && file.len() > 0)
    })
}

/// What a file of a run holds, if by its name that is no history.
pub(super) fn other_content(file: &Path) -> Option<&'static str> {
    match file.file_name()?.to_str()?.trim_end_matches(".gz") {
        RESULTS => {
            Some("this has a run's results; its history would be in history.edn or history.txt")
        }
        "test.jepsen" | "test.fressian" => {
            Some("Jepsen's binary files are not read; a run's history is also in history.edn")
        }
        _ => None,
    }
}

/// What the folder says about `history`, if that is the history of a run.
pub(super) fn folder_of(history: &Path) -> Option<RunFolder> {
    let name = history.file_name()?.to_str()?.trim_end_matches(".gz");
    if name != LOG && !HISTORIES.contains(&name) {
        return None;
    }
    let path = history.canonicalize().ok()?;
    let folder = path.parent()?;
    let mut traces = TRACES.iter().filter(|trace| !HISTORIES.contains(trace));
    traces.find(|trace| folder.join(trace).is_file())?;
    let results = folder.join(RESULTS);
    Some(RunFolder {
        workload: folder.parent()?.file_name()?.to_str()?.to_owned(),
        is_valid: conclusion(&results),
        is_unfinished: name == LOG && folder.join("test.jepsen").is_file() && !results.is_file(),
    })
}

/// The `:valid?` of the outermost map, which Clojure's pretty printer indents by one column.
fn conclusion(results: &Path) -> Option<bool> {
    let file = fs::File::open(Some(results).filter(|path| path.is_file())?).ok()?;
    let mut lines = BufReader::new(file).lines().map_while(Result::ok);
    lines.find_map(|line| {
        let value = line.strip_prefix(['{', ' '])?.strip_prefix(":valid? ")?;
        value.split([',', '}']).next()?.trim().parse().ok()
    })
}
