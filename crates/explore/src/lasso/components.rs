//! Strongly connected components, by Pearce's variant of Tarjan's algorithm, without recursion.

use std::ops::{ControlFlow, Range};

use lariat_history::{Exhausted, Meter};

use super::graph::Edge;
use super::product::{Product, ProductNode, Role};

/// The marks of a node that is unvisited, in the component being reported, and finished. Other
/// marks are the lowest visit number that the node is known to reach.
const UNVISITED: u32 = 0;
const CURRENT: u32 = u32::MAX - 1;
const FINISHED: u32 = u32::MAX;

/// A component with at least one edge.
pub(super) struct Component<'a, F> {
    pub(super) product: &'a Product<'a, F>,
    pub(super) nodes: &'a [ProductNode],
    marks: &'a [u32],
}

impl<F: Fn(Edge, Role) -> bool> Component<'_, F> {
    /// The steps from one of its nodes that stay in it.
    pub(super) fn steps(
        &self,
        from: ProductNode,
    ) -> impl Iterator<Item = (Edge, Role, ProductNode)> {
        self.product
            .steps(from)
            .filter(|(_, _, to)| self.marks[self.product.index(*to)] == CURRENT)
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = (Edge, Role)> {
        self.nodes
            .iter()
            .flat_map(|node| self.steps(*node))
            .map(|(edge, role, _)| (edge, role))
    }
}

struct Frame {
    node: ProductNode,
    edges: Range<u32>,
    visit: u32,
    /// How many nodes were waiting for their component when this one was entered.
    waiting: u32,
    loops: bool,
}

/// Reports the components that are reachable from a node that `is_root`, until `report` breaks.
pub(super) fn find_component<F: Fn(Edge, Role) -> bool, B>(
    product: &Product<'_, F>,
    is_root: impl Fn(ProductNode) -> bool,
    meter: &Meter,
    mut report: impl FnMut(&Component<'_, F>) -> ControlFlow<B>,
) -> Result<Option<B>, Exhausted> {
    let (states, assignments) = (product.graph.states(), product.assignments.len());
    let mut marks = vec![UNVISITED; states * assignments];
    let (mut frames, mut waiting) = (Vec::<Frame>::new(), Vec::new());
    let mut entered = 0u32;
    for root in (0..states as u32).flat_map(|state| {
        (0..assignments as u8).map(move |assignment| ProductNode { state, assignment })
    }) {
        let mut next =
            Some(root).filter(|root| marks[product.index(*root)] == UNVISITED && is_root(*root));
        // Every earlier node is finished, so visit numbers can start over.
        let mut visits = 0;
        loop {
            if let Some(node) = next.take() {
                entered = entered.wrapping_add(1);
                if entered.is_multiple_of(1 << 16) {
                    meter.check_time()?;
                }
                visits += 1;
                marks[product.index(node)] = visits;
                let edges = product.graph.edges_of(node.state as usize);
                frames.push(Frame {
                    node,
                    edges,
                    visit: visits,
                    waiting: waiting.len() as u32,
                    loops: false,
                });
            }
            let Some(frame) = frames.last_mut() else {
                break;
            };
            let (node, own) = (frame.node, product.index(frame.node));
            for (_, _, to) in frame
                .edges
                .by_ref()
                .filter_map(|position| product.step(node, position))
            {
                let mark = marks[product.index(to)];
                if mark == UNVISITED {
                    next = Some(to);
                    break;
                }
                marks[own] = marks[own].min(mark);
                frame.loops |= to == node;
            }
            if next.is_some() {
                continue;
            }
            waiting.push(node);
            if marks[own] == frame.visit {
                let nodes = &waiting[frame.waiting as usize..];
                if nodes.len() > 1 || frame.loops {
                    nodes
                        .iter()
                        .for_each(|node| marks[product.index(*node)] = CURRENT);
                    if let ControlFlow::Break(found) = report(&Component {
                        product,
                        nodes,
                        marks: &marks,
                    }) {
                        return Ok(Some(found));
                    }
                }
                nodes
                    .iter()
                    .for_each(|node| marks[product.index(*node)] = FINISHED);
                waiting.truncate(frame.waiting as usize);
            }
            frames.pop();
            if let Some(parent) = frames.last().map(|parent| product.index(parent.node)) {
                marks[parent] = marks[parent].min(marks[own]);
            }
        }
    }
    Ok(None)
}
