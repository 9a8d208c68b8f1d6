//! Finds the modules that a source file declares, and the paths that it names.

use std::collections::{BTreeMap, BTreeSet};

pub type ItemPath = Vec<String>;

#[derive(Default)]
pub struct Scanned {
    /// The modules in other files.
    pub children: Vec<String>,
    /// The path behind each name that a `use` binds.
    pub bindings: BTreeMap<String, ItemPath>,
    /// The paths that it imports or that its code names.
    pub paths: Vec<ItemPath>,
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The length of the comment or literal that `text` starts with, if any.
fn skipped(text: &str) -> Option<usize> {
    let after = |start: usize, end: &str| {
        text[start..]
            .find(end)
            .map_or(text.len(), |at| start + at + end.len())
    };
    let bytes = text.as_bytes();
    let raw = text.strip_prefix("br").or(text.strip_prefix('r'));
    if text.starts_with("//") {
        Some(after(0, "\n"))
    } else if text.starts_with("/*") {
        let (mut depth, mut at) = (1, 2);
        while depth > 0 && at < bytes.len() {
            let step = i32::from(bytes[at..].starts_with(b"/*"))
                - i32::from(bytes[at..].starts_with(b"*/"));
            (depth, at) = (depth + step, at + 1 + step.unsigned_abs() as usize);
        }
        Some(at)
    } else if let Some(raw) = raw.filter(|raw| raw.trim_start_matches('#').starts_with('"')) {
        let hashes = &raw[..raw.find('"')?];
        Some(after(after(0, "\""), &format!("\"{hashes}")))
    } else if text.starts_with('"') {
        let mut at = 1;
        while bytes[at] != b'"' {
            at += 1 + usize::from(bytes[at] == b'\\');
        }
        Some(at + 1)
    } else if text.starts_with("'\\") {
        Some(after(3, "'"))
    } else {
        let is_character = text.starts_with('\'') && text.chars().nth(2) == Some('\'');
        is_character.then(|| after(1, "'"))
    }
}

/// The words and punctuation of `text`.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let skipped = skipped(text);
        let length = skipped.unwrap_or_else(|| match first {
            _ if is_word(first) => text.find(|c| !is_word(c)).unwrap_or(text.len()),
            _ if text.starts_with("::") => 2,
            _ => first.len_utf8(),
        });
        if skipped.is_none() && !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

/// The length of the item that `tokens` starts with, or of all that is left of its block.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    for (at, &token) in tokens.iter().enumerate() {
        depth += i32::from("{([".contains(token)) - i32::from("})]".contains(token));
        if depth < 0 || (depth == 0 && matches!(token, ";" | "}")) {
            return at + usize::from(depth == 0);
        }
    }
    tokens.len()
}

/// Each path of a `use` tree, with the name that it binds.
fn use_tree(tokens: &[&str]) -> Vec<(String, ItemPath)> {
    let (mut found, mut path, mut groups) = (Vec::new(), ItemPath::new(), vec![0]);
    for (at, &token) in tokens.iter().enumerate() {
        let start = groups[groups.len() - 1];
        match token {
            "{" => groups.push(path.len()),
            "," | "}" | ";" => {
                if path.len() > start {
                    path.pop_if(|last| last == "self");
                    let is_renamed = at > 1 && tokens[at - 2] == "as";
                    let name = if is_renamed {
                        tokens[at - 1]
                    } else {
                        &path[path.len() - 1]
                    };
                    found.push((name.to_owned(), path.clone()));
                }
                groups.pop_if(|_| token == "}");
                path.truncate(groups[groups.len() - 1]);
            }
            "::" | "as" => {}
            _ if at > 0 && tokens[at - 1] == "as" => {}
            _ => path.push(token.to_owned()),
        }
    }
    found
}

pub fn scan(text: &str) -> Scanned {
    let (tokens, mut file, mut at) = (tokens(text), Scanned::default(), 0);
    let mut words = BTreeSet::new();
    // Where each enclosing inline module ends. Within one, `super` is still this file.
    let mut inline_ends: Vec<usize> = Vec::new();
    while at < tokens.len() {
        inline_ends.retain(|&end| end > at);
        let outside = |mut path: ItemPath| {
            let supers = path
                .iter()
                .take(inline_ends.len())
                .take_while(|s| *s == "super")
                .count();
            path.split_off(supers)
        };
        let (rest, before) = (
            &tokens[at..],
            at.checked_sub(1).map_or("", |last| tokens[last]),
        );
        at += match rest {
            ["#", "[", "cfg", "(", "test", ")", "]", ..] => item_length(rest),
            ["pub", "(", ..] => rest.iter().position(|&token| token == ")").unwrap(),
            ["mod", name, ";", ..] => {
                file.children.push((*name).to_owned());
                3
            }
            ["mod", _, "{", ..] => {
                inline_ends.push(at + item_length(rest));
                3
            }
            ["use", next, ..] if *next != "<" => {
                let length = rest.iter().position(|&token| token == ";").unwrap() + 1;
                for (name, path) in use_tree(&rest[1..length]) {
                    let (path, is_re_export) = (outside(path), matches!(before, "pub" | ")"));
                    file.paths.extend((!is_re_export).then(|| path.clone()));
                    file.bindings.insert(name, path);
                }
                length
            }
            [first, "::", ..] if first.starts_with(is_word) => {
                let more = rest[1..]
                    .chunks_exact(2)
                    .take_while(|p| p[0] == "::" && p[1].starts_with(is_word));
                let path = Vec::from_iter(
                    [*first]
                        .into_iter()
                        .chain(more.map(|pair| pair[1]))
                        .map(String::from),
                );
                let length = 2 * path.len() - 1;
                file.paths.push(outside(path));
                length
            }
            _ => {
                words.extend((before != ".").then_some(rest[0]));
                1
            }
        };
    }
    // A re-export that the file's own code uses is an import too.
    let used = file
        .bindings
        .iter()
        .filter(|(name, _)| *name != "*" && words.contains(name.as_str()));
    file.paths.extend(used.map(|(_, path)| path.clone()));
    file
}
