//! Starts Cargo with the user's arguments, on the instrumented build's folder.
//!
//! The flags come from a wrapper around rustc, so `RUSTFLAGS` and profiles keep their meaning. A
//! wrapper that the environment names runs inside this one; one in Cargo's configuration files, like
//! a `build.target` there, is overridden. Naming the target keeps build scripts and macros
//! uninstrumented.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{self, PathBuf};
use std::process::{Command, ExitStatus};

use crate::compiler::{INNER_RUSTDOC, INNER_WRAPPER};
use crate::error::{Error, Result, at, output, replace_with};
use crate::flags::TARGET;
use crate::folder::{Folder, RUSTC_LINK, RUSTDOC_LINK};

/// Tells the library why a build is not instrumented, for its `unknown`.
const CAUSE: &str = "LARIAT_NOT_INSTRUMENTED";

fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
}

/// Removes an option from before `--`, and gives its values.
fn take(arguments: &mut Vec<OsString>, option: &str) -> Vec<OsString> {
    let (mut values, mut index) = (Vec::new(), 0);
    while let Some(argument) = arguments.get(index).filter(|argument| *argument != "--") {
        let joined = argument
            .to_str()
            .and_then(|text| text.strip_prefix(option)?.strip_prefix('='));
        if let Some(value) = joined {
            values.push(value.into());
            arguments.remove(index);
        } else if argument == option && index + 1 < arguments.len() {
            values.extend(arguments.drain(index..index + 2).skip(1));
        } else {
            index += 1;
        }
    }
    values
}

/// Where Cargo would put a plain build; `None` if it cannot say, as when there is no manifest.
fn target_folder(arguments: &mut Vec<OsString>) -> Result<Option<PathBuf>> {
    if let Some(folder) = take(arguments, "--target-dir").pop() {
        return at(folder.as_ref(), |folder| path::absolute(folder)).map(Some);
    }
    let mut metadata = cargo();
    metadata.args(["metadata", "--no-deps", "--format-version=1"]);
    for option in ["--manifest-path", "--config"] {
        for value in take(&mut arguments.clone(), option) {
            metadata.arg(option).arg(value);
        }
    }
    let json = output(&mut metadata).ok();
    let json: Option<serde_json::Value> = json.and_then(|json| serde_json::from_str(&json).ok());
    Ok(json.and_then(|json| Some(json["target_directory"].as_str()?.into())))
}

/// The first of these variables that names a program other than this one.
fn configured(variables: [&str; 2], link: &str) -> Option<OsString> {
    let value = variables.into_iter().find_map(env::var_os)?;
    let name = PathBuf::from(&value).file_name()?.to_owned();
    (name != OsStr::new(link)).then_some(value)
}

fn instrumented(mut arguments: Vec<OsString>) -> Result<Option<Command>> {
    let mut targets = take(&mut arguments.clone(), "--target");
    if targets.is_empty() {
        targets.extend(env::var_os("CARGO_BUILD_TARGET"));
    }
    if let Some(other) = targets.iter().find(|target| *target != TARGET) {
        let cause = format!("instrumented builds need {TARGET}, not {}", other.display());
        return Err(Error::Unsupported(cause));
    }
    let Some(target_folder) = target_folder(&mut arguments)? else {
        return Ok(None);
    };
    let folder = Folder::prepare(&target_folder)?;
    let mut cargo = cargo();
    cargo
        .args(arguments)
        .env_remove(CAUSE)
        .env("CARGO_BUILD_TARGET", TARGET);
    cargo
        .env("CARGO_TARGET_DIR", folder.path())
        .env("CARGO_BUILD_BUILD_DIR", folder.path());
    let wrapper = ["RUSTC_WRAPPER", "CARGO_BUILD_RUSTC_WRAPPER"];
    let rustdoc = ["RUSTDOC", "CARGO_BUILD_RUSTDOC"];
    for (variables, link, inner) in [
        (wrapper, RUSTC_LINK, INNER_WRAPPER),
        (rustdoc, RUSTDOC_LINK, INNER_RUSTDOC),
    ] {
        cargo.envs(configured(variables, link).map(|program| (inner, program)));
        cargo.env(variables[0], folder.tool(link));
    }
    Ok(Some(cargo))
}

/// Runs a Cargo command. If the build cannot be instrumented it runs all the same, so that ordinary
/// tests pass and Lariat's answer `unknown` with the cause.
pub fn run(arguments: Vec<OsString>) -> Result<ExitStatus> {
    let cause = match instrumented(arguments.clone()) {
        Ok(Some(mut cargo)) => return replace_with(&mut cargo),
        // Cargo will say what is wrong, in its own words.
        Ok(None) => "`cargo metadata` failed".to_owned(),
        Err(error) => {
            eprintln!("warning: this build is not instrumented: {error}");
            error.to_string()
        }
    };
    replace_with(cargo().args(arguments).env(CAUSE, cause))
}
