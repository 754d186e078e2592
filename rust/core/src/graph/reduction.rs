//! Series and parallel reduction in linear time, with no hashing.
//!
//! A visit to a node reads its links only until it has seen three different neighbours, and merges
//! parallel links on the way. This is the method of Valdes, Tarjan and Lawler.

use std::mem::replace;

use super::NONE;
use super::subnetwork::{SOURCE, Subnetwork, TARGET};
use crate::lanes::prefetch;
use crate::rules::Rule;

/// A node's links are prefetched this many nodes before its visit.
const LOOKAHEAD: usize = 8;

/// Two parts merged into one. The first parts are the subnetwork's links, and the merges follow.
#[derive(Clone, Copy, Debug)]
pub struct Merge {
    pub rule: Rule,
    pub parts: [u32; 2],
    /// In series, the first part runs from `start` to `middle`, and the second goes on from there.
    pub start: u32,
    pub middle: u32,
}

/// A subnetwork, reduced as far as it goes.
#[derive(Default)]
pub struct Reduction {
    /// The names of the subnetwork's nodes and links.
    pub nodes: Vec<u32>,
    pub links: Vec<u32>,
    /// Each comes after its parts.
    pub merges: Vec<Merge>,
    /// What is left, its links named by part and its nodes as in the whole network. It has no
    /// parallel links, and only a terminal can have fewer than three neighbours.
    pub remainder: Subnetwork,
}

impl Reduction {
    /// Every link must lie on a simple path between the terminals.
    pub fn new(subnetwork: Subnetwork) -> Self {
        let Subnetwork { nodes, links, ends } = subnetwork;
        let mut reducer = Reducer::default();
        reducer.reduce(nodes.len(), ends.into_iter());
        let remainder = reducer.remainder(&nodes);
        Self {
            nodes,
            links,
            merges: reducer.merges,
            remainder,
        }
    }

    /// The merge that made a part, unless the part is a single link.
    pub fn merge(&self, part: u32) -> Option<Merge> {
        (part as usize)
            .checked_sub(self.links.len())
            .map(|index| self.merges[index])
    }

    /// Computes a value for every part, given one for each link and the two rules that merge them.
    /// The result reuses the memory of `values`.
    pub fn fold<T: Copy>(
        &self,
        mut values: Vec<T>,
        link: impl Fn(u32) -> T,
        series: impl Fn(T, T) -> T,
        parallel: impl Fn(T, T) -> T,
    ) -> Vec<T> {
        values.clear();
        values.reserve(self.links.len() + self.merges.len());
        values.extend(self.links.iter().map(|&name| link(name)));
        for merge in &self.merges {
            let [a, b] = merge.parts.map(|part| values[part as usize]);
            values.push(match merge.rule {
                Rule::Series => series(a, b),
                Rule::Parallel => parallel(a, b),
            });
        }
        values
    }

    /// As [`Self::fold`], but gives only the values of the remainder's links.
    pub fn fold_remainder<T: Copy>(
        &self,
        link: impl Fn(u32) -> T,
        series: impl Fn(T, T) -> T,
        parallel: impl Fn(T, T) -> T,
    ) -> Vec<T> {
        let values = self.fold(Vec::new(), link, series, parallel);
        let parts = self.remainder.links.iter();
        parts.map(|&part| values[part as usize]).collect()
    }

    /// Undoes the merges in a subnetwork that is made of the remainder's links.
    pub fn expand(&self, mut chosen: Subnetwork) -> Subnetwork {
        let mut pending: Vec<_> = chosen.links.drain(..).zip(chosen.ends.drain(..)).collect();
        while let Some((part, [u, v])) = pending.pop() {
            match self.merge(part) {
                None => chosen.add_link(self.links[part as usize], [u, v]),
                Some(merge) if merge.rule == Rule::Parallel => {
                    pending.extend(merge.parts.map(|part| (part, [u, v])))
                }
                Some(merge) => {
                    let forwards = chosen.nodes[u as usize] == self.nodes[merge.start as usize];
                    let ((from, to), [a, b]) =
                        (if forwards { (u, v) } else { (v, u) }, merge.parts);
                    let middle = chosen.add_node(self.nodes[merge.middle as usize]);
                    pending.extend([(a, [from, middle]), (b, [middle, to])]);
                }
            }
        }
        chosen
    }
}

/// A link of the shrinking network. Its end `side` is the half-link `2 * link + side`.
struct Link {
    ends: [u32; 2],
    /// The next half-link at each end's node.
    next: [u32; 2],
    /// `NONE` once merged away. Such a link leaves a node's list when next met there.
    part: u32,
}

#[derive(Default)]
pub(super) struct Reducer {
    /// The first half-link at each node.
    first: Vec<u32>,
    links: Vec<Link>,
    pub merges: Vec<Merge>,
    /// The nodes to visit again.
    pending: Vec<u32>,
}

impl Reducer {
    /// Bypasses every relay that it can, in a network with no self-loops. It reuses its memory.
    pub fn reduce(&mut self, n_nodes: usize, ends: impl Iterator<Item = [u32; 2]>) {
        self.first.clear();
        self.first.resize(n_nodes, NONE);
        self.links.clear();
        self.links.extend(ends.zip(0..).map(|(ends, part)| {
            let first = &mut self.first;
            let list =
                |side: u32| replace(&mut first[ends[side as usize] as usize], 2 * part + side);
            let next = [0, 1].map(list);
            Link { ends, next, part }
        }));
        self.merges.clear();
        self.merges.reserve_exact(self.links.len());
        for node in 0..n_nodes as u32 {
            if let Some(&half) = self.first.get(node as usize + LOOKAHEAD) {
                prefetch(&self.links, (half as usize / 2).saturating_sub(2), 6);
            }
            let mut visited = Some(node);
            while let Some(next) = visited {
                if let Some(neighbours) = self.bypass(next) {
                    // Later neighbours will be visited in any case.
                    (self.pending).extend(neighbours.into_iter().filter(|&other| other < node));
                }
                visited = self.pending.pop();
            }
        }
    }

    /// Merges the links between the terminals, and gives the part that results, if that has every
    /// link. The links need not all lie between the terminals: if one does not, it is left over.
    pub fn whole(&mut self) -> Option<u32> {
        let kept = self
            .detach(SOURCE)
            .filter(|&half| self.far_end(half) == TARGET)?;
        while let Some(half) = self
            .detach(SOURCE)
            .filter(|&half| self.far_end(half) == TARGET)
        {
            self.absorb(kept, half, Rule::Parallel, [NONE; 2]);
        }
        (self.merges.len() + 1 == self.links.len()).then(|| self.link(kept).part)
    }

    fn link(&mut self, half: u32) -> &mut Link {
        &mut self.links[half as usize / 2]
    }

    fn far_end(&self, half: u32) -> u32 {
        self.links[half as usize / 2].ends[(half as usize & 1) ^ 1]
    }

    fn attach(&mut self, half: u32, node: u32) {
        let next = replace(&mut self.first[node as usize], half);
        let link = self.link(half);
        link.ends[half as usize & 1] = node;
        link.next[half as usize & 1] = next;
    }

    /// Takes the first live half-link off a node's list.
    fn detach(&mut self, node: u32) -> Option<u32> {
        loop {
            let half = self.first[node as usize];
            if half == NONE {
                return None;
            }
            let link = &self.links[half as usize / 2];
            self.first[node as usize] = link.next[half as usize & 1];
            if link.part != NONE {
                return Some(half);
            }
        }
    }

    /// Merges the link of `dropped` into that of `kept`. The two nodes are those of a [`Merge`].
    fn absorb(&mut self, kept: u32, dropped: u32, rule: Rule, [start, middle]: [u32; 2]) {
        let merged = (self.links.len() + self.merges.len()) as u32;
        let parts = [
            replace(&mut self.link(kept).part, merged),
            replace(&mut self.link(dropped).part, NONE),
        ];
        self.merges.push(Merge {
            rule,
            parts,
            start,
            middle,
        });
    }

    /// Removes a relay that has just two neighbours, and returns them.
    fn bypass(&mut self, node: u32) -> Option<[u32; 2]> {
        if node == SOURCE || node == TARGET {
            return None;
        }
        let mut halves = [NONE; 2];
        let mut neighbours = [NONE; 2];
        while let Some(half) = self.detach(node) {
            let neighbour = self.far_end(half);
            match neighbours
                .iter()
                .position(|&seen| seen == neighbour || seen == NONE)
            {
                Some(i) if halves[i] == NONE => (halves[i], neighbours[i]) = (half, neighbour),
                Some(i) => self.absorb(halves[i], half, Rule::Parallel, [NONE; 2]),
                None => {
                    for half in [half, halves[1], halves[0]] {
                        self.attach(half, node);
                    }
                    return None;
                }
            }
        }
        if halves[1] == NONE {
            return None; // Removed on an earlier visit.
        }
        self.absorb(halves[0], halves[1], Rule::Series, [neighbours[0], node]);
        self.attach(halves[0], neighbours[1]);
        Some(neighbours)
    }

    /// Merges the parallel links that no visit read far enough to find, and lists what is left.
    fn remainder(&mut self, names: &[u32]) -> Subnetwork {
        let mut half_to = vec![NONE; self.first.len()];
        for node in 0..self.first.len() as u32 {
            while let Some(half) = self.detach(node) {
                let seen = &mut half_to[self.far_end(half) as usize];
                if *seen != NONE && self.far_end(*seen ^ 1) == node {
                    self.absorb(*seen, half, Rule::Parallel, [NONE; 2]);
                } else {
                    *seen = half;
                }
            }
        }
        let live = self.links.iter().filter(|link| link.part != NONE);
        let live = live.map(|link| (link.part, link.ends));
        Subnetwork::gather(names, [SOURCE, TARGET], live)
    }
}
