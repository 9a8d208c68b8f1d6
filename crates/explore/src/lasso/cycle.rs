//! A short cycle within a violating component.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::components::Component;
use super::graph::{Cycle, Edge};
use super::product::{ProductNode, Role};

/// About how many nodes are visited in all while starts are compared.
const EFFORT: usize = 100_000;
const MOST_STARTS: usize = 12;

/// Tries the starts nearest to the initial state, and keeps the shortest cycle.
pub(super) fn shortest_cycle<F: Fn(Edge, Role) -> bool>(
    component: &Component<'_, F>,
    is_fair: bool,
) -> Cycle {
    let is_victim = |role: &Role| matches!(role, Role::Victim(_));
    let mut starts = component.nodes.to_vec();
    starts.sort_unstable();
    starts.truncate((EFFORT / starts.len()).clamp(1, MOST_STARTS));
    let round = |start: &ProductNode| {
        let roles = &component.product.assignments[usize::from(start.assignment)];
        let victim = roles
            .iter()
            .position(is_victim)
            .expect("every assignment has a victim");
        // Whoever takes no step stays as at the start, so only those pending there need one.
        let mut owed = component.product.obliged(*start, is_fair);
        let (mut edges, mut at, mut victim_has_stepped) = (Vec::new(), *start, false);
        while !victim_has_stepped || owed != 0 || at != *start {
            let is_goal = |role: Role, to: ProductNode| match victim_has_stepped && owed == 0 {
                true => to == *start,
                false => is_victim(&role) && !victim_has_stepped || owed & role.bit() != 0,
            };
            for (edge, role, to) in way(component, at, is_goal) {
                edges.push(edge);
                owed &= !role.bit();
                victim_has_stepped |= is_victim(&role);
                at = to;
            }
        }
        Cycle {
            start: start.state,
            edges,
            victim,
        }
    };
    starts
        .iter()
        .map(round)
        .min_by_key(|cycle| cycle.edges.len())
        .expect("a component has a node")
}

/// A shortest way that ends in a step that `is_goal`. The component has one.
fn way<F: Fn(Edge, Role) -> bool>(
    component: &Component<'_, F>,
    from: ProductNode,
    is_goal: impl Fn(Role, ProductNode) -> bool,
) -> Vec<(Edge, Role, ProductNode)> {
    let mut arrivals = FxHashMap::default();
    let mut queue = VecDeque::from([from]);
    while let Some(mut node) = queue.pop_front() {
        for (edge, role, to) in component.steps(node) {
            if is_goal(role, to) {
                let mut way = vec![(edge, role, to)];
                while let Some(&(edge, role, previous)) = arrivals.get(&node) {
                    way.push((edge, role, node));
                    node = previous;
                }
                way.reverse();
                return way;
            }
            if to != from && !arrivals.contains_key(&to) {
                arrivals.insert(to, (edge, role, node));
                queue.push_back(to);
            }
        }
    }
    unreachable!("a strongly connected component leads to each of its edges")
}
