//! Resolves each path to the module that defines it, and looks for circles among those imports.

use std::collections::{BTreeMap, BTreeSet};

use crate::scan::{ItemPath, Scanned, scan};

/// By the module's path, which is empty for the crate's root.
type Modules = BTreeMap<ItemPath, Scanned>;

/// For each node, those that it imports, each with one import between files that shows it.
type Graph = BTreeMap<String, BTreeMap<String, String>>;

/// Describes each circle among `sources`, which are by their paths from `src`.
pub fn circles(sources: &BTreeMap<String, String>) -> Vec<String> {
    let is_root =
        |name: &&String| *name == "lib.rs" || name.ends_with("/main.rs") || *name == "main.rs";
    let mut found = Vec::new();
    for root in sources.keys().filter(is_root) {
        let mut modules = Modules::new();
        let folder = &root[..root.rfind('/').map_or(0, |slash| slash + 1)];
        load(sources, &sources[root], folder, Vec::new(), &mut modules);
        found.extend(describe(&graph(&modules)));
    }
    found
}

fn load(
    sources: &BTreeMap<String, String>,
    text: &str,
    folder: &str,
    path: ItemPath,
    modules: &mut Modules,
) {
    let file = scan(text);
    for child in &file.children {
        let (stem, path) = (
            format!("{folder}{child}"),
            [&path[..], std::slice::from_ref(child)].concat(),
        );
        if let Some(text) = [".rs", "/mod.rs"]
            .iter()
            .find_map(|end| sources.get(&format!("{stem}{end}")))
        {
            load(sources, text, &format!("{stem}/"), path, modules);
        }
    }
    modules.insert(path, file);
}

/// The module that defines what `from` calls `path`. Another crate's item counts as its own.
fn resolve(modules: &Modules, from: &[String], path: &[String], hops: u32) -> Option<ItemPath> {
    let mut module = from.to_vec();
    for (at, segment) in path.iter().enumerate() {
        let child = [&module[..], std::slice::from_ref(segment)].concat();
        match segment.as_str() {
            "crate" => module.clear(),
            "super" => _ = module.pop(),
            "self" => {}
            _ if modules.contains_key(&child) => module = child,
            "*" => break,
            name => match modules[&module].bindings.get(name) {
                Some(bound) => {
                    let path = [bound, &path[at + 1..]].concat();
                    return resolve(modules, &module, &path, hops.checked_sub(1)?);
                }
                None => break,
            },
        }
    }
    Some(module)
}

/// An import joins the two modules, or the folders around them, that are side by side. A parent's
/// own code is a node beside its children.
fn graph(modules: &Modules) -> Graph {
    let name = |path: &[String]| {
        ["crate".to_owned()]
            .iter()
            .chain(path)
            .cloned()
            .collect::<Vec<_>>()
            .join("::")
    };
    let mut graph = Graph::new();
    for (from, file) in modules {
        let targets = file
            .paths
            .iter()
            .filter_map(|path| resolve(modules, from, path, 16));
        for to in targets.filter(|to| to != from) {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            let node = |path: &[String]| match path.get(..=shared) {
                Some(sibling) => name(sibling),
                None => format!("{} itself", name(path)),
            };
            let example = || format!("{} uses {}", name(from), name(&to));
            graph
                .entry(node(from))
                .or_default()
                .entry(node(&to))
                .or_insert_with(example);
        }
    }
    graph
}

/// One line for each largest group of nodes that all reach each other, then the imports within it.
fn describe(graph: &Graph) -> Vec<String> {
    let reach = |start: &String| {
        let (mut seen, mut next) = (BTreeSet::new(), vec![start]);
        while let Some(node) = next.pop() {
            let targets = graph.get(node).into_iter().flat_map(BTreeMap::keys);
            next.extend(targets.filter(|&target| seen.insert(target.clone())));
        }
        seen
    };
    let group = |node: &String| {
        BTreeSet::from_iter(
            reach(node)
                .into_iter()
                .filter(|other| reach(other).contains(node)),
        )
    };
    let groups: BTreeSet<_> = graph
        .keys()
        .map(group)
        .filter(|group| !group.is_empty())
        .collect();
    let text = |group: BTreeSet<String>| {
        let mut text = format!(
            "a circle among {}",
            Vec::from_iter(group.iter().cloned()).join(", ")
        );
        for (to, example) in group.iter().flat_map(|node| &graph[node]) {
            if group.contains(to) {
                text += &format!("\n    {example}");
            }
        }
        text
    };
    groups.into_iter().map(text).collect()
}
