//! Finds the histories that the arguments of `lariat check` name.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use lariat::history::Reader;

use crate::output::{self, counted};

/// What the arguments name.
#[derive(Default)]
pub struct Inputs {
    pub histories: Vec<PathBuf>,
    /// Whether some come from a folder of runs.
    pub has_store: bool,
    /// What to say of each run in such a folder that stopped before it had a history.
    pub skipped: Vec<String>,
    /// The folders without any history.
    pub errors: Vec<String>,
}

impl Inputs {
    pub fn add(&mut self, path: &Path, reader: &Reader) {
        if path == "-" || !path.is_dir() {
            return self.histories.push(path.to_owned());
        }
        let runs = reader
            .runs_in(path)
            .unwrap_or_else(|error| vec![Err(error)]);
        let has_history = runs.iter().any(|run| run.is_ok());
        if has_history {
            let folders = runs.iter().flatten().filter_map(|history| history.parent());
            let mut folders = BTreeSet::from_iter(folders.map(Path::to_owned));
            add_folders_outside_runs(path, &mut folders);
            for folder in &folders {
                warn_of_other_files(folder);
            }
        }
        for run in runs {
            match run {
                Ok(history) => {
                    self.has_store |= history.parent() != Some(path);
                    self.histories.push(history);
                }
                Err(error) if has_history => {
                    output::warning(&error);
                    self.skipped.push(error.to_string());
                }
                Err(error) => self.errors.push(error.to_string()),
            }
        }
    }
}

/// Adds `folder` and those under it, but none within the runs that `folders` has already.
fn add_folders_outside_runs(folder: &Path, folders: &mut BTreeSet<PathBuf>) {
    if !folders.insert(folder.to_owned()) {
        return;
    }
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_hidden = entry.file_name().to_string_lossy().starts_with('.');
        if !is_hidden && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            add_folders_outside_runs(&entry.path(), folders);
        }
    }
}

/// Warns if `folder` has files that may be histories, but are not named as a run's history is.
fn warn_of_other_files(folder: &Path) {
    let may_be_history = |name: &String| {
        let (stem, end) = name
            .trim_end_matches(".gz")
            .rsplit_once('.')
            .unwrap_or_default();
        ["jsonl", "json", "edn", "csv", "tsv"].contains(&end)
            && !["history", "results", "test"].contains(&stem)
    };
    let files = fs::read_dir(folder).into_iter().flatten().flatten();
    let names = files.map(|file| file.file_name().to_string_lossy().into_owned());
    let others = BTreeSet::from_iter(names.filter(may_be_history));
    if let Some(first) = others.first() {
        output::warning(format!(
            "{}: {} not checked, such as {first}; only a run's history is, unless you name the file",
            folder.display(),
            counted(others.len(), "other file"),
        ));
    }
}
