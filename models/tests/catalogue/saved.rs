//! Re-checks what `histories/` holds.

use std::fs;
use std::path::{Path, PathBuf};

use lariat::model::Counterexample;
use lariat_models::catalogue;

/// The files with this extension in a folder of `histories/`.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../histories")
        .join(folder);
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|file| file.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect()
}

#[test]
fn every_counterexample_replays_and_every_printed_fault_has_one() {
    let mut shown = Vec::new();
    for path in files("counterexamples", "json") {
        let saved = Counterexample::from_json(&fs::read_to_string(&path).unwrap()).unwrap();
        let name = match path.ends_with("single-stream.saved-by-0.1.json") {
            // The first release had the repair under the plain name; `lariat replay` knows that.
            true => "single-stream-repaired",
            false => saved.algorithm(),
        };
        let entry = catalogue().find(name).unwrap();
        let subject = entry.subject(saved.params()).unwrap();
        saved
            .replay(&subject, 1_000)
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        shown.push(subject.name().to_owned());
    }
    assert!(!shown.is_empty());
    for entry in catalogue()
        .entries()
        .iter()
        .filter(|entry| entry.flaw().is_some() && !entry.name().contains('/'))
    {
        assert!(
            shown.iter().any(|name| name == entry.name()),
            "{} has no saved counterexample",
            entry.name()
        );
    }
}
