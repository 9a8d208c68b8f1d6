//! The Markdown pages: their links lead somewhere, and the command's pages show real output.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{run_with_input, scratch};

fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn page(name: &str) -> String {
    fs::read_to_string(checkout().join("docs").join(name)).unwrap()
}

/// The text outside code blocks.
fn prose(page: &str) -> String {
    page.split("\n```").step_by(2).collect()
}

/// The anchors of a page's headings, as GitHub makes them.
fn anchors(page: &str) -> Vec<String> {
    let is_kept = |letter: char| letter.is_alphanumeric() || " -_".contains(letter);
    prose(page)
        .lines()
        .filter_map(|line| line.strip_prefix('#'))
        .map(|heading| heading.trim_start_matches('#').trim().to_lowercase())
        .map(|heading| heading.replace(|c| !is_kept(c), "").replace(' ', "-"))
        .collect()
}

/// The links of `page`, which is at `path`, to a file or a heading that does not exist.
fn broken_links(path: &Path, page: &str) -> Vec<String> {
    let is_broken = |link: &&str| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = match file {
            "" => path.to_owned(),
            file => path.with_file_name(file),
        };
        let headings = || anchors(&fs::read_to_string(&target).unwrap());
        !target.exists() || !anchor.is_empty() && !headings().iter().any(|own| own == anchor)
    };
    prose(page)
        .split("](")
        .skip(1)
        .map(|rest| rest.split(')').next().unwrap())
        .filter(|link| !link.contains("://"))
        .filter(is_broken)
        .map(str::to_owned)
        .collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for folder in [checkout(), checkout().join("docs")] {
        for path in fs::read_dir(folder).unwrap().map(|f| f.unwrap().path()) {
            if path.extension().is_some_and(|extension| extension == "md") {
                let links = broken_links(&path, &fs::read_to_string(&path).unwrap());
                let name = path.file_name().unwrap().display();
                broken.extend(links.iter().map(|link| format!("{name}: {link}")));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");

    let planted = "[a](#marks) [b](#no-marks) [c](glossary.md#verdicts) [d](nowhere.md)";
    let found = broken_links(&checkout().join("docs/traces.md"), planted);
    assert_eq!(found, ["#no-marks", "nowhere.md"]);
}

#[test]
fn the_trace_on_its_page_is_what_the_command_prints() {
    let page = page("traces.md");
    let (_, block) = page.split_once("\n$ lariat ").unwrap();
    let (line, shown) = block.split("```").next().unwrap().split_once('\n').unwrap();
    let printed = crate::support::lariat(&Vec::from_iter(line.split(' '))).stdout;
    assert!(printed.starts_with(shown), "{printed}");
}

#[test]
#[cfg(unix)]
fn the_examples_of_the_command_line_run() {
    let page = page("command-line.md");
    let (_, block) = page.split_once("```sh\n").unwrap();
    let lines = block.split("```").next().unwrap();
    // On a busy machine, the row of real threads in `verify` is unknown.
    let command = r#"lariat() { "$LARIAT" "$@" || [ "$1 $?" = "verify 3" ]; }"#;
    let script = format!("{command}\n{lines}");
    let mut shell = Command::new("sh");
    shell
        .args(["-e", "-c", &script])
        .env("LARIAT", env!("CARGO_BIN_EXE_lariat"))
        .current_dir(scratch("command-line"));
    let run = run_with_input(&mut shell, b"");
    assert_eq!(run.code, 0, "{run:?}");
}
