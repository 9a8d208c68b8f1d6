//! `lariat new`. Building the crates that it makes is left to `ci/new-crates`.

use std::fs;

use crate::support::{lariat, scratch};

#[test]
fn a_crate_has_the_modules_that_its_algorithm_needs() {
    let dir = scratch("new").join("2 streams");
    let url = "file:///a \"quoted\" folder";
    let path = dir.to_str().unwrap();
    let run = lariat(&["new", path, "--from", "single-stream", "--git", url]);
    assert_eq!(run.code, 0, "{run:?}");
    let read = |path: &str| fs::read_to_string(dir.join(path)).unwrap();
    assert!(read("src/treiber_stack.rs").contains("use lariat::memory::"));
    assert!(read("src/lib.rs").contains("pub mod breakage;"));
    assert!(!dir.join("src/michael_scott.rs").exists());
    let manifest = read("Cargo.toml");
    assert!(manifest.contains("name = \"my-2-streams\""), "{manifest}");
    assert!(manifest.contains(&format!("git = {url:?}")), "{manifest}");
    assert!(manifest.contains("imbl ="), "{manifest}");
}

#[test]
fn bad_input_writes_nothing() {
    let folder = scratch("new-refused");
    fs::write(folder.join("notes"), "mine").unwrap();
    let (used, fresh) = (folder.to_str().unwrap(), folder.join("fresh"));
    let fresh = fresh.to_str().unwrap();
    for (args, cause) in [
        (&[used, "--from", "spsc"][..], "not an empty folder"),
        (&[fresh, "--from", "michael-scot"], "did you mean"),
        (&[fresh, "--from", "spsc", "--path", "/"], "not a checkout"),
    ] {
        let run = lariat(&[&["new"], args].concat());
        assert!(run.code == 2 && run.stderr.contains(cause), "{run:?}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn the_name_is_needed_among_several_algorithms() {
    let run = lariat(&["verify"]);
    assert!(run.code == 2 && run.stderr.contains("ALGORITHM"), "{run:?}");
}
