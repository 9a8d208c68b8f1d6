//! The explored graph, with its labelled edges, and the questions asked of it.

use std::ops::{ControlFlow, Range};

use lariat_history::{Exhausted, Meter};

use super::product::{Product, Role};
use super::{Property, components, cycle};

/// A step of a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub(crate) target: u32,
    /// Its position in the state that the edge leaves.
    pub(crate) process: u8,
    /// The type of its operation.
    pub(crate) kind: u8,
    pub(crate) completes: bool,
    /// The index of the permutation that gives the positions in the target.
    pub(crate) renaming: u8,
}

/// A way from a state back to it, on which a process starves.
#[derive(Clone, Debug)]
pub(crate) struct Cycle {
    pub(crate) start: u32,
    pub(crate) edges: Vec<Edge>,
    /// The victim's position in the start.
    pub(crate) victim: usize,
}

/// States are numbered breadth first. Those not yet expanded have no edges.
pub(crate) struct Graph {
    pub(super) processes: usize,
    /// Entry `i` of one is the process that moves to position `i`. They form a group, under which
    /// the initial state stays the same.
    pub(super) permutations: Vec<Vec<u8>>,
    /// The edges of state `id` are `edges[bounds[id]..bounds[id + 1]]`.
    bounds: Vec<u32>,
    pub(super) edges: Vec<Edge>,
    /// For each state, a bit for each process that is in an operation.
    pub(super) pending: Vec<u16>,
}

impl Graph {
    pub(crate) fn new(processes: usize, permutations: Vec<Vec<u8>>) -> Self {
        Self {
            processes,
            permutations,
            bounds: vec![0],
            edges: Vec::new(),
            pending: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn add_edge(&mut self, edge: Edge) {
        self.edges.push(edge);
    }

    /// Gives the edges added since the last call to the next state.
    #[inline]
    pub(crate) fn close_state(&mut self, pending: u16) {
        self.bounds.push(self.edges.len() as u32);
        self.pending.push(pending);
    }

    pub(super) fn states(&self) -> usize {
        self.pending.len()
    }

    #[inline]
    pub(super) fn edges_of(&self, state: usize) -> Range<u32> {
        self.bounds[state]..self.bounds[state + 1]
    }

    pub(crate) fn has_step_of(&self, kind: usize) -> bool {
        self.edges.iter().any(|edge| usize::from(edge.kind) == kind)
    }

    /// Its memory, with what a search for cycles needs.
    pub(crate) fn size(&self) -> usize {
        size_of_val(&self.edges[..]) + self.states() * (6 + 16 + 4 * self.permutations.len())
    }

    /// A short cycle that violates the property, in which an operation of type `kind` starves.
    pub(crate) fn find_cycle(
        &self,
        property: Property,
        kind: usize,
        meter: &Meter,
    ) -> Result<Option<Cycle>, Exhausted> {
        let kind = kind as u8;
        let mut searched: Vec<Vec<Role>> = Vec::new();
        for roles in self.castings(property) {
            if searched.contains(&roles) {
                continue;
            }
            let product = Product::new(self, roles, |edge, role| match role {
                Role::Victim(_) => !edge.completes && edge.kind == kind,
                Role::Free(_) => true,
                Role::Barred(_) if property == Property::ObstructionFree => false,
                Role::Barred(_) => !edge.completes || property.is_typed() && edge.kind != kind,
            });
            searched.extend_from_slice(&product.castings);
            let starves = |node| {
                product
                    .steps(node)
                    .any(|(_, role, _)| matches!(role, Role::Victim(_)))
            };
            let found = components::search(&product, starves, meter, |component| {
                let (mut victim_steps, mut stepping) = (false, 0);
                for (_, role) in component.edges() {
                    victim_steps |= matches!(role, Role::Victim(_));
                    stepping |= role.bit();
                }
                // A process that takes no step stays as it is, so any state shows if it is idle.
                let is_fair = || product.pending(component.nodes[0]) & !stepping == 0;
                match victim_steps && (!property.is_fair() || is_fair()) {
                    true => ControlFlow::Break(cycle::shortest(component, property.is_fair())),
                    false => ControlFlow::Continue(()),
                }
            })?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// Whether there is a cycle in which each of the first `processes` completes an operation,
    /// and an operation of each type in `kinds` completes.
    pub(crate) fn has_live_cycle(
        &self,
        processes: usize,
        kinds: &[usize],
        meter: &Meter,
    ) -> Result<bool, Exhausted> {
        let product = Product::new(
            self,
            (0..self.processes as u8).map(Role::Free).collect(),
            |_, _| true,
        );
        let found = components::search(
            &product,
            |_| true,
            meter,
            |component| {
                let completing = component
                    .edges()
                    .filter(|(edge, _)| edge.completes)
                    .fold(0, |bits, (_, role)| bits | role.bit());
                let completes = |kind: &usize| {
                    component
                        .edges()
                        .any(|(edge, _)| edge.completes && usize::from(edge.kind) == *kind)
                };
                if completing.trailing_ones() as usize >= processes && kinds.iter().all(completes) {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        )?;
        Ok(found.is_some())
    }

    /// Every choice of a victim, and of as many others as may complete.
    fn castings(&self, property: Property) -> Vec<Vec<Role>> {
        let others = self.processes - 1;
        let free = property
            .most_completing()
            .map_or(others, |most| most.min(others));
        let mut castings = Vec::new();
        for victim in 0..self.processes {
            if self
                .permutations
                .iter()
                .any(|order| usize::from(order[victim]) < victim)
            {
                continue;
            }
            for set in (0..1u32 << self.processes)
                .filter(|set| set >> victim & 1 == 0 && set.count_ones() as usize == free)
            {
                let role = |process: usize| {
                    // Only fairness has to tell the processes of one role apart.
                    let name = if property.is_fair() { process as u8 } else { 0 };
                    match set >> process & 1 {
                        _ if process == victim => Role::Victim(name),
                        1 => Role::Free(name),
                        _ => Role::Barred(name),
                    }
                };
                castings.push((0..self.processes).map(role).collect());
            }
        }
        castings
    }
}
