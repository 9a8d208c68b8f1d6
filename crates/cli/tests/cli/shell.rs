//! Behaviour in a shell, whatever the command.

use std::process::Command;

use crate::support::lariat;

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
