//! Writes files whole or not at all, and never over one that the user would miss.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::{fs, process};

use crate::status::Result;

/// Refuses, before any work is done, paths that could not all be written.
pub fn check_outputs(paths: &[&PathBuf]) -> Result<()> {
    let mut targets = Vec::new();
    for path in paths.iter().filter(|path| !is_stream(path)) {
        let probe = |target: PathBuf| {
            fs::File::create_new(draft_of(&target))?;
            fs::remove_file(draft_of(&target)).map(|()| target)
        };
        let target = writable(path)
            .and_then(probe)
            .map_err(|error| cannot_write(path, error))?;
        if targets.contains(&target) {
            return Err(format!("two outputs would go to {}", path.display()).into());
        }
        targets.push(target);
    }
    Ok(())
}

/// Refuses to put a page over other data, as `--html *.jsonl` would.
pub fn check_page(path: &Path) -> Result<()> {
    const START: &[u8] = b"<!DOCTYPE html";
    let is_named_so = path
        .extension()
        .is_some_and(|end| end == "html" || end == "htm");
    if is_named_so || is_stream(path) {
        return Ok(());
    }
    let mut start = Vec::new();
    let _ =
        fs::File::open(path).and_then(|file| file.take(START.len() as u64).read_to_end(&mut start));
    if start.is_empty() || start.eq_ignore_ascii_case(START) {
        return Ok(());
    }
    Err(format!(
        "--html would overwrite {}, which is not a page",
        path.display()
    )
    .into())
}

/// Whether both name one existing file.
pub fn are_same(first: &Path, second: &Path) -> bool {
    let first = first.canonicalize().ok();
    first.is_some() && first == second.canonicalize().ok()
}

pub fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)
        .map_err(|error| format!("cannot create {}: {error}", folder.display()).into())
}

/// Replaces `path` by `contents`. If that fails, what was there stays.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    replace(path, contents.as_ref()).map_err(|error| cannot_write(path, error).into())
}

fn cannot_write(path: &Path, error: io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

/// A device, a pipe or an open descriptor, which must not be renamed over.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd"]
        .iter()
        .any(|name| path.starts_with(name))
        || fs::metadata(path).is_ok_and(|old| !old.is_file() && !old.is_dir())
}

/// The file that `path` leads to, whether it exists or not.
fn writable(path: &Path) -> io::Result<PathBuf> {
    if path == "-" {
        return Err(io::Error::other("name a file, or /dev/stdout"));
    }
    if path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::Error::other("it names a folder"));
    }
    if let Ok(target) = path.canonicalize() {
        return match target.metadata()? {
            old if old.is_dir() => Err(io::Error::other("it is a folder")),
            old if old.permissions().readonly() => Err(io::Error::other("it is read-only")),
            _ => Ok(target),
        };
    }
    let mut target = std::path::absolute(path)?;
    if let Ok(dangling) = target.read_link() {
        target = target.with_file_name("").join(dangling);
    }
    let (folder, name) = target
        .parent()
        .zip(target.file_name())
        .ok_or(io::ErrorKind::NotFound)?;
    Ok(folder.canonicalize()?.join(name))
}

fn draft_of(target: &Path) -> PathBuf {
    target.with_file_name(format!(".lariat-{}.tmp", process::id()))
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    if is_stream(path) {
        return fs::File::options()
            .append(true)
            .open(path)?
            .write_all(contents);
    }
    let (target, old) = (writable(path)?, fs::metadata(path).ok());
    let draft = draft_of(&target);
    let mut file = fs::File::create_new(&draft)?;
    let written = file
        .write_all(contents)
        .and_then(|()| old.map_or(Ok(()), |old| file.set_permissions(old.permissions())))
        .and_then(|()| fs::rename(&draft, &target));
    if written.is_err() {
        let _ = fs::remove_file(&draft);
    }
    written
}
