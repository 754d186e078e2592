//! Biconnected blocks. A link lies on a simple path between two nodes exactly when its block lies
//! between them in the tree of blocks.

use super::NONE;
use super::adjacency::{Groups, adjacency};
use super::depth_first::{DepthFirst, RankedLink};
use super::subnetwork::Subnetwork;

/// Nodes are held as depth-first ranks.
#[derive(Debug)]
pub struct Blocks {
    rank_of: Vec<u32>,
    node_at: Vec<u32>,
    /// By rank: the block that leads towards the root, or `NONE` at a root.
    above: Vec<u32>,
    /// By block: its node nearest the root. A block is numbered after those above it.
    head: Vec<u32>,
    links: Groups<RankedLink>,
}

impl Blocks {
    pub fn new(n_nodes: usize, ends: &[[u32; 2]]) -> Self {
        let forest = DepthFirst::new(&adjacency(n_nodes, ends), ends.len());
        let mut above = Vec::with_capacity(n_nodes);
        let mut head = Vec::new();
        for (&parent, &low) in forest.parent.iter().zip(&forest.low) {
            above.push(if parent == NONE {
                NONE
            } else if low < parent {
                above[parent as usize]
            } else {
                head.push(parent);
                head.len() as u32 - 1
            });
        }
        let by_block = forest
            .links
            .iter()
            .map(|&link| (above[link.ends[1] as usize], link));
        let links = Groups::new(head.len(), by_block);
        Self {
            rank_of: forest.rank_of,
            node_at: forest.node_at,
            above,
            head,
            links,
        }
    }

    /// The blocks that every path between two nodes crosses: none if there is no path.
    fn route(&self, mut ranks: [u32; 2]) -> Vec<u32> {
        let mut route = Vec::new();
        while ranks[0] != ranks[1] {
            let above = ranks.map(|rank| self.above[rank as usize]);
            let Some(deeper) = above.into_iter().filter(|&block| block != NONE).max() else {
                return Vec::new();
            };
            route.push(deeper);
            for (rank, block) in ranks.iter_mut().zip(above) {
                if block == deeper {
                    *rank = self.head[block as usize];
                }
            }
        }
        route
    }

    /// The links that lie on some simple path between the terminals.
    pub fn between(&self, source: u32, target: u32) -> Subnetwork {
        let terminals = [source, target].map(|node| self.rank_of[node as usize]);
        let route = self.route(terminals);
        let links = route.iter().flat_map(|&block| &self.links[block]);
        let mut subnetwork = Subnetwork::gather(
            self.node_at.len(),
            terminals,
            links.map(|ranked| (ranked.link, ranked.ends)),
        );
        subnetwork.rename_nodes(&self.node_at);
        subnetwork
    }
}
