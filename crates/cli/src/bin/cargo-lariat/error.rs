//! What can go wrong around a build, and running the tools that it needs.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot run {program}: {source}")]
    Start { program: String, source: io::Error },
    #[error("{program} failed: {message}")]
    Failed { program: String, message: String },
    #[error("{}: {source}", path.display())]
    File { path: PathBuf, source: io::Error },
    #[error("cannot read an object file: {0}")]
    Object(#[from] object::Error),
    #[error("{0}")]
    Unsupported(String),
}

pub type Result<T> = std::result::Result<T, Error>;

/// Adds the path to a file's error.
pub fn at<T>(path: &Path, act: impl FnOnce(&Path) -> io::Result<T>) -> Result<T> {
    act(path).map_err(|source| Error::File {
        path: path.to_owned(),
        source,
    })
}

fn name(command: &Command) -> String {
    command.get_program().display().to_string()
}

/// Runs a command on this process's own streams.
pub fn status(command: &mut Command) -> Result<ExitStatus> {
    command.status().map_err(|source| Error::Start {
        program: name(command),
        source,
    })
}

/// Becomes a command, so that a signal to this process reaches it.
pub fn replace_with(command: &mut Command) -> Result<ExitStatus> {
    #[cfg(unix)]
    let _failure = std::os::unix::process::CommandExt::exec(command);
    status(command)
}

/// Runs a command that must succeed, and gives what it printed.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output();
    let output = output.map_err(|source| Error::Start {
        program: name(command),
        source,
    })?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    match output.status.success() {
        true => Ok(text(&output.stdout)),
        false => Err(Error::Failed {
            program: name(command),
            message: text(&output.stderr),
        }),
    }
}
