//! Stands in for rustc and rustdoc, and adds the flags of an instrumented build.
//!
//! They come last, and so win over those of a profile or of `RUSTFLAGS`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::{env, fs};

use crate::error::{Result, status};
use crate::folder::Folder;
use crate::{flags, scan};

/// The user's own wrapper and rustdoc, which these call in turn.
pub const INNER_WRAPPER: &str = "LARIAT_INNER_WRAPPER";
pub const INNER_RUSTDOC: &str = "LARIAT_INNER_RUSTDOC";

/// A compiler's arguments as text, with those of `@file`s read in.
struct Words(Vec<String>);

impl Words {
    fn new(arguments: &[OsString]) -> Self {
        let expand = |argument: &OsString| {
            let word = argument.to_string_lossy();
            let file = word
                .strip_prefix('@')
                .and_then(|path| fs::read_to_string(path).ok());
            file.map_or(vec![word.to_string()], |file| {
                file.lines().map(Into::into).collect()
            })
        };
        Self(arguments.iter().flat_map(expand).collect())
    }

    fn has(&self, start: &str) -> bool {
        self.0.iter().any(|word| word.starts_with(start))
    }

    /// The last value of an option that is given as `option value` or `option=value`.
    fn value(&self, option: &str) -> Option<&str> {
        self.0.iter().enumerate().rev().find_map(|(index, word)| {
            match word.trim_start_matches("-C").strip_prefix(option)? {
                "" => self.0.get(index + 1).map(String::as_str),
                rest => rest.strip_prefix('='),
            }
        })
    }

    /// Whether this compiles code for the target, and is no question about the compiler.
    fn builds_for_target(&self) -> bool {
        self.value("--target") == Some(flags::TARGET) && !self.has("--print")
    }

    fn is_test(&self) -> bool {
        self.0.iter().any(|word| word == "--test")
    }

    /// The executable that this links, if it links one.
    fn executable(&self) -> Option<PathBuf> {
        // Cargo gives a test without a harness no type, and the default is `bin`.
        let is_executable =
            self.is_test() || self.value("--crate-type").is_none_or(|kind| kind == "bin");
        let links = self
            .value("--emit")?
            .split(',')
            .any(|output| output == "link");
        let name =
            self.value("--crate-name")?.to_owned() + self.value("extra-filename").unwrap_or("");
        (is_executable && links).then_some(Path::new(self.value("--out-dir")?).join(name))
    }

    fn flags(&self, link: &OsString) -> Vec<OsString> {
        let mut added = Folder::of_link(link.as_ref()).flags();
        let mut add = |flags: &[&str]| added.extend(flags.iter().map(OsString::from));
        // A crate of the user's own is under test, whatever its name.
        let name = self
            .value("--crate-name")
            .filter(|_| env::var_os("CARGO_PRIMARY_PACKAGE").is_none());
        let is_in = |crates: &[&str]| name.is_some_and(|name| crates.contains(&name));
        if is_in(&flags::ENGINE_CRATES) {
            add(&flags::ENGINE);
            add(is_in(&flags::HOT_CRATES).then_some(flags::HOT).as_slice());
        } else if is_in(&flags::SUPPORTING_CRATES)
            && self.value("opt-level").is_none_or(|level| level == "0")
        {
            add(&flags::EVERY_ACCESS);
            add(&flags::SUPPORTING);
        } else {
            add(&flags::EVERY_ACCESS);
            // A trace needs lines, and the full names of inlined functions.
            if !matches!(self.value("debuginfo"), Some("2" | "full")) {
                add(&["-Cdebuginfo=1"]);
            }
        }
        if self.has("--check-cfg") {
            add(&["--check-cfg=cfg(lariat)"]);
        }
        added
    }
}

/// The arguments are this link, then rustc and its own.
pub fn rustc(arguments: &[OsString]) -> Result<ExitStatus> {
    let mut command = env::var_os(INNER_WRAPPER)
        .into_iter()
        .chain(arguments[1..].iter().cloned());
    let mut rustc = Command::new(command.next().unwrap_or("rustc".into()));
    rustc.args(command);
    let words = Words::new(&arguments[1..]);
    if !words.builds_for_target() {
        return status(&mut rustc);
    }
    let executable = words.executable();
    rustc.args(words.flags(&arguments[0]));
    rustc.args(executable.is_some().then_some(flags::FIXED_ADDRESSES));
    let ended = status(&mut rustc)?;
    if let Some(executable) = executable.filter(|_| ended.success()) {
        scan::annotate(&executable)?;
    }
    Ok(ended)
}

/// rustdoc compiles the examples in documentation itself, and passes these flags on.
pub fn rustdoc(arguments: &[OsString]) -> Result<ExitStatus> {
    let mut rustdoc = Command::new(env::var_os(INNER_RUSTDOC).unwrap_or("rustdoc".into()));
    rustdoc.args(&arguments[1..]);
    let words = Words::new(&arguments[1..]);
    if words.builds_for_target() && words.is_test() {
        rustdoc
            .args(words.flags(&arguments[0]))
            .arg(flags::FIXED_ADDRESSES);
    }
    status(&mut rustdoc)
}
