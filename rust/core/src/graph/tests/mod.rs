//! The graph algorithms against brute force.

pub mod plans;

use super::Graph;
use crate::random::Random;

/// A multigraph that may have self-loops and several components.
pub fn random_graph(random: &mut Random, max_nodes: usize, max_links: usize) -> Graph {
    let n_nodes = 2 + random.below(max_nodes - 1);
    let n_links = random.below(max_links + 1);
    let ends = (0..n_links).map(|_| [(); 2].map(|()| random.below(n_nodes) as u32));
    Graph::new(n_nodes, ends.collect())
}

/// A square lattice with node 0 in one corner, and the last node in the opposite one.
pub fn lattice(side: u32) -> Graph {
    let nodes = 0..side * side;
    let across = nodes.clone().filter(|v| v % side > 0).map(|v| [v - 1, v]);
    let down = nodes.skip(side as usize).map(|v| [v - side, v]);
    Graph::new((side * side) as usize, across.chain(down).collect())
}

#[derive(Clone, Default)]
pub struct Path {
    nodes: Vec<u32>,
    pub links: Vec<u32>,
}

pub fn simple_paths(graph: &Graph, from: u32, to: u32) -> Vec<Path> {
    let mut paths = Vec::new();
    let mut pending = vec![Path {
        nodes: vec![from],
        links: Vec::new(),
    }];
    while let Some(path) = pending.pop() {
        let tip = path.nodes[path.links.len()];
        if tip == to {
            paths.push(path);
            continue;
        }
        for (&[u, v], link) in graph.ends().iter().zip(0..) {
            let next = u ^ v ^ tip;
            if (u == tip || v == tip) && !path.nodes.contains(&next) {
                let mut longer = path.clone();
                longer.nodes.push(next);
                longer.links.push(link);
                pending.push(longer);
            }
        }
    }
    paths
}
