//! Algorithms on the structure of a network. None of them recurses.

pub(crate) mod adjacency;
pub(crate) mod arcs;
pub(crate) mod blocks;
mod bridge;
mod compile;
pub(crate) mod depth_first;
pub(crate) mod paths;
mod planner;
pub(crate) mod reduction;
pub(crate) mod subnetwork;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod union_find;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::cache::Cache;
use crate::plan::Plan;
use arcs::ArcGraph;
use blocks::Blocks;
pub use bridge::Bridge;
pub use planner::Planner;
use reduction::Reduction;
use subnetwork::{SOURCE, Subnetwork, TARGET};

/// Stands for a missing node, link or position.
pub(crate) const NONE: u32 = u32::MAX;

/// An undirected multigraph, with the block structure that all its pairs of terminals share.
#[derive(Debug)]
pub struct Graph {
    ends: Vec<[u32; 2]>,
    pub(crate) blocks: Blocks,
    /// These are found on first use, and then serve every set of link states.
    arcs: Cache<u32, (ArcGraph, FxHashMap<u32, u32>)>,
    n_irreducible: Cache<u32, usize>,
}

impl Graph {
    /// Every end must be below `n_nodes`, and there must be fewer than 2³¹ links.
    pub fn new(n_nodes: usize, ends: Vec<[u32; 2]>) -> Self {
        let blocks = Blocks::new(n_nodes, &ends);
        Self {
            ends,
            blocks,
            arcs: Cache::default(),
            n_irreducible: Cache::default(),
        }
    }

    pub fn n_nodes(&self) -> usize {
        self.blocks.node_at.len()
    }

    pub fn ends(&self) -> &[[u32; 2]] {
        &self.ends
    }

    /// A block as arcs, or for `NONE` the whole graph, with the number that it gives each node.
    pub(crate) fn arcs(&self, block: u32) -> Arc<(ArcGraph, FxHashMap<u32, u32>)> {
        self.arcs.get(block).unwrap_or_else(|| {
            let network = match block {
                NONE => Subnetwork {
                    nodes: (0..self.n_nodes() as u32).collect(),
                    links: (0..self.ends.len() as u32).collect(),
                    ends: self.ends.clone(),
                },
                _ => self.blocks.subnetwork(block),
            };
            let numbers = network.nodes.iter().copied().zip(0..).collect();
            self.arcs
                .insert(block, 0, (ArcGraph::new(network), numbers))
        })
    }

    /// The fewest links that reducing a block can leave, whichever two nodes are its terminals.
    pub(crate) fn n_irreducible(&self, block: u32) -> usize {
        *self.n_irreducible.get(block).unwrap_or_else(|| {
            // Terminals are never reduced away, so give the block two that touch none of its links.
            let network = self.blocks.subnetwork(block);
            let mut free = Subnetwork::unlinked([NONE; 2]);
            let at = [SOURCE, TARGET].map(|node| free.add_node(network.nodes[node as usize]));
            free.graft(&network, at);
            let n_left = Reduction::new(free).remainder.links.len();
            self.n_irreducible.insert(block, 0, n_left)
        })
    }

    /// Compiles the links that lie on a simple path between two distinct nodes, in linear time
    /// but for sorting the branches of each parallel step by their lowest link.
    pub fn plan(&self, source: u32, target: u32) -> Result<Plan, Bridge> {
        let reduction = Reduction::new(self.blocks.between(source, target));
        reduction
            .compile(self.ends.len())
            .ok_or_else(|| Bridge::find(&reduction.remainder))
    }
}
