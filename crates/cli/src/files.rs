//! Writes files whole or not at all.

use std::path::Path;
use std::{fs, io, process};

use crate::status::Result;

/// Replaces `path` by `contents`. If that fails, what was there stays.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    replace(path, contents.as_ref())
        .map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe must not be renamed over.
        return fs::write(path, contents);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let draft = target.with_file_name(format!(".lariat-{}.tmp", process::id()));
    let mut file = fs::File::create_new(&draft)?;
    let written = io::Write::write_all(&mut file, contents)
        .and_then(|()| old.map_or(Ok(()), |old| file.set_permissions(old.permissions())))
        .and_then(|()| fs::rename(&draft, &target));
    if written.is_err() {
        let _ = fs::remove_file(&draft);
    }
    written
}
