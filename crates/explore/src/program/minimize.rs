//! Rewrites that shrink a program and keep its behaviour.

use std::hash::Hash;

use lariat_memory::machine::Word;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::graph::{ControlEdge, Node, Program};
use super::op::Op;

/// Leads every edge past the instructions that do nothing.
pub(super) fn skip_gotos(program: &mut Program) {
    // A longer chain than there are gotos is a cycle of them.
    let gotos = program
        .nodes
        .iter()
        .filter(|node| node.op == Op::Goto)
        .count();
    for id in 0..program.nodes.len() {
        for index in 0..program.nodes[id].edges.len() {
            let mut edge = program.nodes[id].edges[index].clone();
            let mut hops = 0;
            while let Node {
                op: Op::Goto,
                edges,
                ..
            } = &program.nodes[edge.target]
            {
                hops += 1;
                if hops > gotos {
                    program.nodes[edge.target].op = Op::Spin;
                    break;
                }
                let ControlEdge {
                    target, arguments, ..
                } = &edges[0];
                let substitute = |word: &Word| match word.is_symbol() {
                    true => edge.arguments[word.id()].plus(word.offset()),
                    false => *word,
                };
                edge.arguments = arguments.iter().map(substitute).collect();
                edge.target = *target;
            }
            program.nodes[id].edges[index] = edge;
        }
    }
    for node in program.nodes.iter_mut().filter(|node| node.op == Op::Spin) {
        node.edges.clear();
    }
    let classes: Vec<u32> = (0..program.nodes.len() as u32).collect();
    rebuild(program, &classes);
}

/// Turns each test whose answer makes no difference into a goto, and says whether there was one.
pub(super) fn drop_idle_tests(program: &mut Program) -> bool {
    let mut found = false;
    for node in program.nodes.iter_mut().filter(|node| node.op.is_test()) {
        let is_complete = node.op.answers(program.processes) == Some(node.edges.len() as u64);
        let agree = |pair: &[ControlEdge]| {
            pair[0].target == pair[1].target && pair[0].arguments == pair[1].arguments
        };
        if is_complete && node.edges.windows(2).all(agree) {
            node.op = Op::Goto;
            node.operands.clear();
            node.edges.truncate(1);
            found = true;
        }
    }
    found
}

/// Merges bisimilar instructions by partition refinement. Two merge only if the same branches
/// are still unexplored at both, so merging never hides one.
pub(super) fn merge_equal_futures(program: &mut Program) {
    let (mut classes, mut count) = number(program.nodes.iter().enumerate().map(|(id, node)| {
        let edges: Vec<_> = node
            .edges
            .iter()
            .map(|edge| (edge.answer, &edge.arguments))
            .collect();
        // A number that no execution has read yet stays apart, or else the first value of one
        // would be learned for all, and the tree would fill with values that never occur.
        let is_apart = id < program.roots || node.op == Op::Number(None) && edges.is_empty();
        (
            is_apart.then_some(id),
            &node.op,
            &node.operands,
            node.registers,
            edges,
        )
    }));
    loop {
        let (refined, refined_count) =
            number(program.nodes.iter().zip(&classes).map(|(node, class)| {
                let targets = node.edges.iter().map(|edge| classes[edge.target]);
                std::iter::once(*class)
                    .chain(targets)
                    .collect::<SmallVec<[u32; 4]>>()
            }));
        if refined_count == count {
            return rebuild(program, &classes);
        }
        (classes, count) = (refined, refined_count);
    }
}

/// Gives equal keys equal numbers, and counts the numbers.
fn number<K: Eq + Hash>(keys: impl ExactSizeIterator<Item = K>) -> (Vec<u32>, usize) {
    let mut numbers = FxHashMap::with_capacity_and_hasher(keys.len(), Default::default());
    let numbered = keys.map(|key| {
        let next = numbers.len() as u32;
        *numbers.entry(key).or_insert(next)
    });
    (numbered.collect(), numbers.len())
}

/// Keeps one node of each class that a root reaches, numbered breadth first.
fn rebuild(program: &mut Program, classes: &[u32]) {
    let mut members: Vec<Option<Node>> = vec![None; classes.len()];
    for (node, class) in program.nodes.drain(..).zip(classes) {
        match &mut members[*class as usize] {
            Some(first) => first.origins.extend(node.origins),
            empty => *empty = Some(node),
        }
    }
    let mut ids = vec![usize::MAX; classes.len()];
    let mut reach = |old: usize, nodes: &mut Vec<Node>| {
        let class = classes[old] as usize;
        if let Some(node) = members[class].take() {
            ids[class] = nodes.len();
            nodes.push(node);
        }
        ids[class]
    };
    for root in 0..program.roots {
        reach(root, &mut program.nodes);
    }
    let mut next = 0;
    while next < program.nodes.len() {
        for index in 0..program.nodes[next].edges.len() {
            let target = reach(program.nodes[next].edges[index].target, &mut program.nodes);
            program.nodes[next].edges[index].target = target;
        }
        next += 1;
    }
}
