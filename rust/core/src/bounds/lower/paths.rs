//! Shortest paths, and greedy sets of them that share no link.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Stopped;
use crate::bounds::budget::Budget;
use crate::graph::adjacency::{Adjacency, Exit, adjacency};
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};

/// Each link in turn, with the node that it leads to.
pub type Path = Vec<Exit>;

/// What to do at a node once its distance is known.
pub enum Then {
    Pass,
    Avoid,
    Finish,
}

#[derive(Clone, Copy)]
pub struct Label {
    pub distance: f64,
    pub hops: u32,
    /// The way back to the start.
    back: Exit,
}

const UNSEEN: Label = Label {
    distance: f64::INFINITY,
    hops: 0,
    back: Exit { to: 0, link: 0 },
};

/// Dijkstra's method. A search costs only what it explores.
pub struct Explorer {
    exits: Adjacency,
    labels: Vec<Label>,
    seen: Vec<u32>,
    /// Distance (whose bits sort as it does), then hops, then the node.
    heap: BinaryHeap<Reverse<u128>>,
}

impl Explorer {
    pub fn new(network: &Subnetwork) -> Self {
        Self {
            exits: adjacency(network.nodes.len(), &network.ends),
            labels: vec![UNSEEN; network.nodes.len()],
            seen: Vec::new(),
            heap: BinaryHeap::new(),
        }
    }

    /// Visits the nodes other than `start`, nearest first. Links of infinite length are closed.
    pub fn explore(
        &mut self,
        start: u32,
        lengths: &[f64],
        budget: &mut Budget,
        mut visit: impl FnMut(u32, Label) -> Then,
    ) -> Result<(), Stopped> {
        let key = |node: u32, label: Label| {
            let rank = u128::from(label.distance.to_bits()) << 32 | u128::from(label.hops);
            Reverse(rank << 32 | u128::from(node))
        };
        for node in self.seen.drain(..) {
            self.labels[node as usize] = UNSEEN;
        }
        self.heap.clear();
        self.labels[start as usize].distance = 0.0;
        self.seen.push(start);
        self.heap.push(key(start, self.labels[start as usize]));
        while let Some(popped) = self.heap.pop() {
            let node = popped.0 as u32;
            let label = self.labels[node as usize];
            if popped != key(node, label) {
                continue;
            }
            match if node == start {
                Then::Pass
            } else {
                visit(node, label)
            } {
                Then::Pass => budget.spend(self.exits[node].len())?,
                Then::Avoid => continue,
                Then::Finish => break,
            }
            for &Exit { to, link } in &self.exits[node] {
                let distance = label.distance + lengths[link as usize];
                let known = &mut self.labels[to as usize];
                if distance < known.distance {
                    if known.distance == f64::INFINITY {
                        self.seen.push(to);
                    }
                    *known = Label {
                        distance,
                        hops: label.hops + 1,
                        back: Exit { to: node, link },
                    };
                    self.heap.push(key(to, *known));
                }
            }
        }
        Ok(())
    }

    /// The path to a node that the last search visited.
    pub fn path_to(&self, mut node: u32) -> Path {
        let mut path = vec![Exit::default(); self.labels[node as usize].hops as usize];
        for exit in path.iter_mut().rev() {
            let back = self.labels[node as usize].back;
            *exit = Exit {
                to: node,
                link: back.link,
            };
            node = back.to;
        }
        path
    }

    /// Takes the shortest path between the terminals and closes its links, up to `most` times.
    /// The first is found whatever the budget.
    pub fn disjoint_paths(
        &mut self,
        mut lengths: Vec<f64>,
        most: usize,
        budget: &mut Budget,
    ) -> Result<Vec<Path>, Stopped> {
        let most = most
            .min(self.exits[SOURCE].len())
            .min(self.exits[TARGET].len());
        let mut paths = Vec::new();
        while paths.len() < most && (paths.is_empty() || !budget.is_exhausted()) {
            let short_of_target = |node, _| match node {
                TARGET => Then::Avoid,
                _ => Then::Pass,
            };
            self.explore(SOURCE, &lengths, budget, short_of_target)?;
            let total =
                |last: Exit| self.labels[last.to as usize].distance + lengths[last.link as usize];
            let arrivals = self.exits[TARGET].iter().map(|&last| (total(last), last));
            let mut arrivals: Vec<_> = arrivals.filter(|(total, _)| total.is_finite()).collect();
            if arrivals.is_empty() {
                break;
            }
            arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
            // Closing links shortens nothing, so one search serves until a path meets a closed one.
            for (_, Exit { to, link }) in arrivals.into_iter().take(most - paths.len()) {
                let mut path = self.path_to(to);
                path.push(Exit { to: TARGET, link });
                if path
                    .iter()
                    .any(|exit| lengths[exit.link as usize].is_infinite())
                {
                    break;
                }
                for exit in &path {
                    lengths[exit.link as usize] = f64::INFINITY;
                }
                paths.push(path);
            }
        }
        Ok(paths)
    }
}
