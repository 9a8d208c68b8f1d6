//! No two modules of a crate import each other, directly or in a circle.
//!
//! The rule holds at every level: between files, between folders, and between a parent and its
//! child. A re-export is not an import, so a `mod.rs` may pass on its children's items. An import
//! through one counts as an import of the module that defines the item. Test code is left out.

mod imports;
mod scan;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use imports::circles;

/// The crates that still have circles, by the name of their folder.
const EXCEPTIONS: &[&str] = &[];

/// The text of each file under `folder`, by its path from `root`.
fn read_sources(root: &Path, folder: &Path, sources: &mut BTreeMap<String, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            read_sources(root, &path, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix(root).unwrap().to_str().unwrap();
            sources.insert(name.replace('\\', "/"), fs::read_to_string(&path).unwrap());
        }
    }
}

#[test]
fn no_modules_import_each_other() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let crates = fs::read_dir(workspace.join("crates")).unwrap();
    let crates = crates
        .map(|entry| entry.unwrap().path())
        .chain([workspace.join("models")]);
    let (mut faults, mut files) = (Vec::new(), 0);
    for folder in crates.filter(|folder| folder.join("src").is_dir()) {
        let (name, root) = (
            folder.file_name().unwrap().to_str().unwrap(),
            folder.join("src"),
        );
        let mut sources = BTreeMap::new();
        read_sources(&root, &root, &mut sources);
        files += sources.len();
        for circle in circles(&sources) {
            match EXCEPTIONS.contains(&name) {
                true => println!("{name} (an exception): {circle}"),
                false => faults.push(format!("{name}: {circle}")),
            }
        }
    }
    assert!(files > 100, "found only {files} source files");
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

fn circles_in(files: &[(&str, &str)]) -> Vec<String> {
    circles(
        &files
            .iter()
            .map(|&(name, text)| (name.into(), text.into()))
            .collect(),
    )
}

#[test]
fn each_kind_of_circle_is_found() {
    let root = (
        "lib.rs",
        "mod a; mod b; mod c; pub use a::A; pub use b::{B as Bee};",
    );
    let cases: [&[(&str, &str)]; 6] = [
        &[
            ("a.rs", "use crate::b::B;"),
            ("b.rs", "use super::{a::{self, A}};"),
        ],
        &[
            ("a.rs", "use crate::Bee;"),
            ("b.rs", "fn f() { crate::A::new() }"),
        ],
        &[
            ("a.rs", "use crate::b::*;"),
            ("b.rs", "use crate::c::C;"),
            ("c.rs", "use crate::A;"),
        ],
        &[
            ("a/mod.rs", "mod x; fn f() { x::g() }"),
            ("a/x.rs", "use super::f;"),
        ],
        &[
            ("a.rs", "mod x; pub use x::X; struct A(X);"),
            ("a/x.rs", "use super::A;"),
        ],
        // No file is in a circle here, but the folder is.
        &[
            ("a/mod.rs", "mod x; mod y;"),
            ("a/x.rs", "use crate::b::B;"),
            ("a/y.rs", ""),
            ("b.rs", "use crate::a::y::Y;"),
        ],
    ];
    for files in cases {
        assert_eq!(circles_in(&[&[root], files].concat()).len(), 1, "{files:?}");
    }
}

#[test]
fn re_exports_comments_strings_and_tests_are_no_imports() {
    let quiet = r##"
        /// [`crate::b::B`] /* crate::b::B
        fn f<'a>(_: &'a u8) { ("crate::b::B \" crate::b::B", '"', r#"" crate::b::B"#); }
        pub(in crate::b) struct A; /* /* */ crate::b::B */
        #[cfg(test)] mod tests { use crate::b::B; }
        #[cfg(test)] mod more;"##;
    let files = [
        ("lib.rs", "mod a; mod b; pub use a::A; pub use b::B;"),
        ("a.rs", quiet),
        ("a/more.rs", "use crate::b::B;"),
        ("b.rs", "use crate::A;"),
    ];
    assert_eq!(circles_in(&files), [""; 0]);
}
