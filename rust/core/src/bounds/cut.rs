//! The minimum cut under the weights −log λ₁, by Dinic's method on the kernel.

use super::budget::{Allowance, Budget};
use super::states::States;
use crate::Stopped;
use crate::graph::NONE;
use crate::graph::adjacency::{Adjacency, Exit, adjacency};
use crate::graph::reduction::{Merge, Reduction};
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};

const FIXED_STEPS: f64 = 4e8;
const STEPS_PER_LINK: usize = 200;

#[derive(Debug)]
pub struct Cut {
    pub links: Vec<u32>,
    pub weight: f64,
}

pub fn minimum(
    reduction: &Reduction,
    states: States,
    allowance: Allowance,
) -> Result<Cut, Stopped> {
    // From the tail, since λ₁ itself rounds to 1 on a weak link.
    let weight = |link| -f64::ln_1p(-states.of(link)[1..].iter().sum::<f64>());
    let weights = reduction.fold(weight, f64::min, |a, b| a + b);
    let kernel = &reduction.kernel;
    // A low effort must not cost the cut its minimality.
    let allowance = Allowance {
        effort: allowance.effort.max(1.0),
        ..allowance
    };
    let mut budget =
        allowance.budget(allowance.steps(FIXED_STEPS, STEPS_PER_LINK * kernel.links.len()));
    let mut pending = separate(kernel, &reduction.on_kernel(&weights), &mut budget)?;
    let weight = |part: u32| weights[part as usize];
    let mut cut = Cut {
        links: Vec::new(),
        weight: pending.iter().map(|&part| weight(part)).sum(),
    };
    while let Some(part) = pending.pop() {
        match reduction.merge(part) {
            None => cut.links.push(reduction.links[part as usize]),
            Some(Merge::Parallel { parts }) => pending.extend(parts),
            Some(Merge::Series { parts: [a, b], .. }) => {
                pending.push(if weight(b) < weight(a) { b } else { a });
            }
        }
    }
    Ok(cut)
}

/// The names of the links in a minimum cut, or in the best cut at hand if the budget runs out.
fn separate(
    network: &Subnetwork,
    weights: &[f64],
    budget: &mut Budget,
) -> Result<Vec<u32>, Stopped> {
    let mut flow = Flow {
        exits: adjacency(network.nodes.len(), &network.ends),
        room: weights.iter().map(|&weight| [weight; 2]).collect(),
        level: vec![NONE; network.nodes.len()],
    };
    while flow.find_levels() && !budget.is_exhausted() {
        budget.spend(4 * weights.len())?;
        flow.block(budget)?;
    }
    let levels = |ends: &[u32; 2]| ends.map(|node| flow.level[node as usize]);
    let mut beyond = flow.level[SOURCE as usize];
    if beyond != NONE {
        // Each level is the far side of some cut.
        let mut change = vec![0.0; beyond as usize + 1];
        for (ends, weight) in network.ends.iter().zip(weights) {
            let [a, b] = levels(ends).map(|level| level.min(beyond) as usize);
            change[a.min(b)] += weight;
            change[a.max(b)] -= weight;
        }
        let totals = change.iter().scan(0.0, |total, change| {
            *total += change;
            Some(*total)
        });
        let lightest = totals
            .zip(1..=beyond)
            .min_by(|a: &(f64, _), b| a.0.total_cmp(&b.0));
        beyond = lightest.map_or(beyond, |(_, level)| level);
    }
    let crosses = |ends| matches!(levels(ends).map(|level| level < beyond), [a, b] if a != b);
    let links = network.links.iter().zip(&network.ends);
    Ok(links
        .filter(|&(_, ends)| crosses(ends))
        .map(|(&name, _)| name)
        .collect())
}

/// No flow exceeds the minimum cut, so rounding is relative to that, however heavy other links are.
struct Flow {
    exits: Adjacency,
    /// What more each link can carry: towards its lower end, and towards its higher.
    room: Vec<[f64; 2]>,
    /// Each node's distance to the target, by links that have room.
    level: Vec<u32>,
}

impl Flow {
    fn room(&self, link: u32, from: u32, to: u32) -> f64 {
        self.room[link as usize][usize::from(from < to)]
    }

    /// Searches back from the target, and says whether it reached the source.
    fn find_levels(&mut self) -> bool {
        self.level.fill(NONE);
        self.level[TARGET as usize] = 0;
        let mut queue = vec![TARGET];
        let mut next = 0;
        while let Some(&node) = queue.get(next).filter(|&&node| node != SOURCE) {
            next += 1;
            for &Exit { to, link } in &self.exits[node] {
                if self.level[to as usize] == NONE && self.room(link, to, node) > 0.0 {
                    self.level[to as usize] = self.level[node as usize] + 1;
                    queue.push(to);
                }
            }
        }
        self.level[SOURCE as usize] != NONE
    }

    /// Sends flow down the levels until every such path has a full link.
    fn block(&mut self, budget: &mut Budget) -> Result<(), Stopped> {
        let mut tried = vec![0u32; self.level.len()];
        let mut path: Vec<(u32, Exit)> = Vec::new();
        while !budget.is_exhausted() {
            let node = path.last().map_or(SOURCE, |(_, exit)| exit.to);
            if node == TARGET {
                budget.spend(path.len())?;
                let rooms = path
                    .iter()
                    .map(|&(from, exit)| self.room(exit.link, from, exit.to));
                let least = rooms.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
                let Some((first_full, amount)) = least else {
                    break;
                };
                for &(from, Exit { to, link }) in &path {
                    self.room[link as usize][usize::from(from < to)] -= amount;
                    self.room[link as usize][usize::from(to < from)] += amount;
                }
                path.truncate(first_full);
            } else if let Some(&exit) = self.exits[node].get(tried[node as usize] as usize) {
                let descends = self.level[exit.to as usize] == self.level[node as usize] - 1;
                if descends && self.room(exit.link, node, exit.to) > 0.0 {
                    path.push((node, exit));
                } else {
                    tried[node as usize] += 1;
                }
            } else if let Some((previous, _)) = path.pop() {
                tried[previous as usize] += 1;
            } else {
                break;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::tests::{lattice, simple_paths};

    #[test]
    fn a_search_cut_short_still_separates_the_terminals() {
        let graph = lattice(4);
        let network = graph.blocks.between(0, 15);
        let weights: Vec<f64> = (0..24).map(|link| f64::from(1 + link * 7 % 11)).collect();
        let allowance = Allowance {
            effort: 1.0,
            shares: 1,
            stop: &|| Ok(()),
        };
        let paths = simple_paths(&graph, 0, 15);
        for steps in (0..600).step_by(10) {
            let cut = separate(&network, &weights, &mut allowance.budget(steps.into())).unwrap();
            let is_cut = |link: &u32| cut.contains(link);
            assert!(paths.iter().all(|path| path.links.iter().any(is_cut)));
        }
    }
}
