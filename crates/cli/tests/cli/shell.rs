//! Behaviour in a shell, whatever the command.

use std::fs;
use std::process::Command;

use crate::support::{lariat, scratch};

const FAULTY: [&str; 2] = ["model", "michael-scott/plain-head"];

#[test]
fn completions_name_the_commands() {
    let run = lariat(&["completions", "bash"]);
    assert_eq!(run.code, 0);
    assert!(run.stdout.contains("completions"));
}

#[test]
fn bad_usage_exits_2() {
    assert_eq!(lariat(&[]).code, 2);
    assert_eq!(lariat(&["no-such-command"]).code, 2);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(env!("CARGO_BIN_EXE_lariat"));
    let output = command
        .args(["completions", "bash"])
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn files_are_written_although_the_pipe_is_closed() {
    let saved = scratch("closed-pipe").join("saved.json");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(env!("CARGO_BIN_EXE_lariat"));
    let status = command
        .args(FAULTY)
        .arg("--save")
        .arg(&saved)
        .stdout(writer)
        .status();
    assert!(status.unwrap().code() == Some(1) && saved.exists());
}

#[test]
fn an_output_that_would_be_lost_or_destroy_data_is_refused_before_the_search() {
    let folder = scratch("outputs");
    let [data, new, nowhere] =
        ["data.jsonl", "new", "missing/new"].map(|name| folder.join(name).display().to_string());
    fs::write(&data, "precious").unwrap();
    for (flags, cause) in [
        (&["--html", &data][..], "not a page"),
        (&["--html", &new, "--save", &new], "two outputs"),
        (&["--save", &nowhere], "cannot write"),
        (&["--save", &format!("{data}/below")], "cannot write"),
        (&["--save", &format!("{new}/")], "a folder"),
        (&["--save", "-"], "name a file"),
    ] {
        let run = lariat(&[&FAULTY, flags].concat());
        assert!(
            run.code == 2 && run.stdout.is_empty() && run.stderr.contains(cause),
            "{run:?}"
        );
    }
    assert_eq!(fs::read_to_string(data).unwrap(), "precious");
}

#[test]
#[cfg(unix)]
fn saving_to_standard_output_keeps_what_it_held() {
    let log = scratch("appended").join("log");
    fs::write(&log, "earlier\n").unwrap();
    let appending = fs::File::options().append(true).open(&log).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_lariat"));
    command
        .args(FAULTY)
        .args(["--save", "/dev/stdout"])
        .stdout(appending)
        .status()
        .unwrap();
    let text = fs::read_to_string(log).unwrap();
    assert!(text.starts_with("earlier\n") && text.contains(r#""kind":"counterexample""#));
}
