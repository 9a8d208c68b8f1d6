//! From return addresses to the line that a person wants to see.
//!
//! The innermost frame of an access is nearly always in `core::sync::atomic`. The line that matters
//! is the innermost one in the crate under test: not in std, and not in a library of primitives,
//! unless the test calls that library itself.

use std::collections::HashMap;
use std::rc::Rc;

/// Packages that others build on, by the start of their folder's name.
const PRIMITIVES: [&str; 12] = [
    "crossbeam-epoch",
    "crossbeam-utils",
    "event-listener",
    "hashbrown",
    "lock_api",
    "once_cell",
    "parking",
    "portable-atomic",
    "saa-",
    "sdd-",
    "seize-",
    "smallvec",
];
/// Lariat's crates that stand between an algorithm and its atomics.
const WRAPPERS: [&str; 2] = ["lariat_memory::", "lariat_sync::"];
const HARNESS: [&str; 3] = ["lariat_harness::", "lariat_panics::", "lariat_runtime::"];
/// Functions with such names do nothing but the access.
const ACCESSORS: [&str; 8] = [
    "load",
    "store",
    "swap",
    "compare_",
    "fetch_",
    "fence",
    "try_update",
    "update",
];

/// A function, perhaps inlined, and the line that it is at.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Frame {
    /// Its whole path.
    name: String,
    pub(super) file: String,
    pub(super) line: u32,
}

impl Frame {
    fn is_in<const N: usize>(&self, crates: [&str; N]) -> bool {
        let name = self.name.trim_start_matches('<');
        crates.iter().any(|prefix| name.starts_with(prefix))
    }

    fn is_users(&self) -> bool {
        let is_std = ["/rustc/", "/rust/deps/", "library/"]
            .iter()
            .any(|start| self.file.starts_with(start));
        !(self.file.is_empty()
            || is_std
            || self.file.contains("/rustlib/")
            || self.is_in(HARNESS)
            || self.is_in(WRAPPERS))
    }

    /// The folder that holds its package's `src`.
    fn package(&self) -> &str {
        let root = self.file.rsplit_once("/src/").map_or("", |(root, _)| root);
        root.rsplit('/').next().unwrap_or(root)
    }

    fn is_accessor(&self) -> bool {
        let method = self.name.rsplit("::").next().unwrap_or("");
        let is_atomic = self.name.contains("tomic") || self.is_in(WRAPPERS);
        is_atomic && ACCESSORS.iter().any(|start| method.starts_with(start))
    }

    /// Whether it only passes a call on, so that its name says nothing.
    fn is_glue(&self) -> bool {
        let glue = [
            "drop_in_place",
            "core::mem::drop",
            "core::ops::function::",
            "core::iter::",
            "core::option::",
        ];
        self.file.is_empty() || glue.iter().any(|name| self.name.contains(name))
    }

    /// `SkipList::insert`, for `<skiplist::base::SkipList<K, V> as Trait>::insert::{{closure}}`.
    pub(super) fn function(&self) -> String {
        short_name(&self.name)
    }
}

fn short_name(name: &str) -> String {
    let (mut plain, mut depth) = (String::new(), 0_usize);
    // The outer brackets of `<Type as Trait>` hold the type's name; all others hold arguments.
    let mut rest = name.strip_prefix('<').unwrap_or(name);
    while let Some(character) = rest.chars().next() {
        match character {
            '-' if rest.starts_with("->") => rest = &rest[1..],
            '<' => depth += 1,
            ' ' if depth == 0 && rest.starts_with(" as ") => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth == 0 => plain.push(character),
            _ => {}
        }
        rest = &rest[character.len_utf8()..];
    }
    let segments: Vec<_> = plain
        .split("::")
        .filter(|part| !part.is_empty() && !part.starts_with('{'))
        .collect();
    segments[segments.len().saturating_sub(2)..].join("::")
}

/// Where an event happened.
pub(super) struct Place {
    /// The frame to show, then its callers.
    frames: Vec<Rc<Frame>>,
    /// The library function that the frame has called, unless that is the access itself.
    pub(super) callee: Option<String>,
}

impl Place {
    pub(super) fn frame(&self) -> Option<&Frame> {
        self.frames.first().map(|frame| &**frame)
    }

    /// Whether it lies in std's handling of a panic.
    pub(super) fn is_panicking(&self) -> bool {
        self.callee
            .as_ref()
            .is_some_and(|callee| callee.starts_with("panicking::"))
    }

    /// Whether both lie in one call of a library function.
    pub(super) fn shares_callee(&self, other: &Self) -> bool {
        self.callee.is_some() && self.callee == other.callee && self.frames == other.frames
    }
}

/// Reads this process's debug information. The child was its fork, and had the same addresses.
#[derive(Default)]
pub(super) struct Sources(HashMap<usize, Vec<Rc<Frame>>>);

impl Sources {
    /// The functions at a return address, innermost first.
    fn frames(&mut self, address: usize) -> &[Rc<Frame>] {
        self.0.entry(address).or_insert_with(|| {
            let mut frames = Vec::new();
            backtrace::resolve(address as *mut _, |symbol| {
                frames.push(Rc::new(Frame {
                    name: symbol
                        .name()
                        .map(|name| format!("{name:#}"))
                        .unwrap_or_default(),
                    file: symbol
                        .filename()
                        .map(|file| file.display().to_string())
                        .unwrap_or_default(),
                    line: symbol.lineno().unwrap_or(0),
                }));
            });
            frames
        })
    }

    /// The name of the static at an address.
    pub(super) fn static_at(&mut self, address: usize) -> Option<String> {
        // `resolve` takes a return address, and looks just before it.
        let name = short_name(&self.frames(address.checked_add(1)?).first()?.name);
        name.rsplit("::")
            .next()
            .filter(|name| !name.is_empty())
            .map(Into::into)
    }

    pub(super) fn place(&mut self, backtrace: &[usize]) -> Place {
        let mut frames = Vec::new();
        backtrace
            .iter()
            .for_each(|address| frames.extend_from_slice(self.frames(*address)));
        let users: Vec<_> = (0..frames.len())
            .filter(|index| frames[*index].is_users())
            .collect();
        // The outermost is the test's own closure.
        let under_test = users
            .iter()
            .rev()
            .nth(1)
            .map(|index| frames[*index].package());
        let is_shown = |index: &&usize| {
            let (frame, package) = (&frames[**index], frames[**index].package());
            let is_primitive = PRIMITIVES.iter().any(|start| package.starts_with(start));
            !frame.is_accessor() && (!is_primitive || Some(package) == under_test)
        };
        let Some(&shown) = users.iter().find(is_shown).or(users.last()) else {
            return Place {
                frames: Vec::new(),
                callee: None,
            };
        };
        let callee = frames[..shown].iter().rfind(|callee| !callee.is_glue());
        let callee = callee.filter(|callee| !callee.is_accessor() && !callee.is_in(WRAPPERS));
        let callee = callee.map(|callee| callee.function());
        Place {
            frames: frames.split_off(shown),
            callee,
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_lose_their_arguments_traits_and_closures() {
        for (long, short) in [
            (
                "list::base::SkipList<K,V>::insert::{{closure}}",
                "SkipList::insert",
            ),
            (
                "<spin::Guard<fn() -> T> as core::ops::Drop>::drop",
                "Guard::drop",
            ),
            ("<std::sync::Mutex<u64>>::lock::<T>", "Mutex::lock"),
            ("main", "main"),
        ] {
            assert_eq!(super::short_name(long), short);
        }
    }
}
