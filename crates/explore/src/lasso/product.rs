//! The graph with roles attached to the processes, and only the edges that those roles allow.

use super::{Edge, Graph};

/// What a process is in a cycle, and a name that it keeps through renamings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Victim(u8),
    /// It may complete operations.
    Free(u8),
    /// It may not.
    Barred(u8),
}

impl Role {
    #[inline]
    pub(super) fn bit(self) -> u16 {
        let (Self::Victim(name) | Self::Free(name) | Self::Barred(name)) = self;
        1 << name
    }
}

/// A state, and the index of a casting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Node {
    pub(super) state: u32,
    pub(super) casting: u8,
}

pub(super) struct Product<'a, F> {
    pub(super) graph: &'a Graph,
    /// The role at each position, for one casting and all that renamings make of it.
    pub(super) castings: Vec<Vec<Role>>,
    /// For each casting and permutation, the casting after it.
    renamed: Vec<Vec<u8>>,
    allows: F,
}

impl<'a, F: Fn(Edge, Role) -> bool> Product<'a, F> {
    pub(super) fn new(graph: &'a Graph, roles: Vec<Role>, allows: F) -> Self {
        let (mut castings, mut renamed) = (vec![roles], Vec::new());
        while let Some(roles) = castings.get(renamed.len()).cloned() {
            let rename = |order: &Vec<u8>| {
                let moved: Vec<Role> = order.iter().map(|from| roles[usize::from(*from)]).collect();
                let index = castings
                    .iter()
                    .position(|known| *known == moved)
                    .unwrap_or_else(|| {
                        castings.push(moved);
                        castings.len() - 1
                    });
                index as u8
            };
            renamed.push(graph.permutations.iter().map(rename).collect());
        }
        Self {
            graph,
            castings,
            renamed,
            allows,
        }
    }

    #[inline]
    pub(super) fn index(&self, node: Node) -> usize {
        node.state as usize * self.castings.len() + usize::from(node.casting)
    }

    /// The graph's edge at this position, taken from a node, if it is allowed and leads to an
    /// expanded state.
    #[inline]
    pub(super) fn step(&self, from: Node, position: u32) -> Option<(Edge, Role, Node)> {
        let (edge, casting) = (
            self.graph.edges[position as usize],
            usize::from(from.casting),
        );
        let role = self.castings[casting][usize::from(edge.process)];
        let to = Node {
            state: edge.target,
            casting: self.renamed[casting][usize::from(edge.renaming)],
        };
        ((edge.target as usize) < self.graph.states() && (self.allows)(edge, role))
            .then_some((edge, role, to))
    }

    #[inline]
    pub(super) fn steps(&self, from: Node) -> impl Iterator<Item = (Edge, Role, Node)> {
        self.graph
            .edges_of(from.state as usize)
            .filter_map(move |position| self.step(from, position))
    }

    /// The bits of the roles whose processes are in an operation.
    pub(super) fn pending(&self, node: Node) -> u16 {
        let pending = self.graph.pending[node.state as usize];
        let roles = self.castings[usize::from(node.casting)].iter().enumerate();
        roles
            .filter(|(position, _)| pending >> position & 1 == 1)
            .fold(0, |bits, (_, role)| bits | role.bit())
    }
}
