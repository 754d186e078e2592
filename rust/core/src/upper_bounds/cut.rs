//! Cuts: the upper bound that one gives, and the minimum cut under the weights −log λ₁.
//!
//! A maximum flow finds that cut among the links that reduction leaves. Each of those stands for a
//! series-parallel part, which is then cut in its turn.

use super::flow::Flow;
use crate::Stopped;
use crate::budget::{Allowance, Budget};
use crate::graph::NONE;
use crate::graph::adjacency::Groups;
use crate::graph::reduction::Reduction;
use crate::graph::subnetwork::{SOURCE, Subnetwork};
use crate::link_states::States;
use crate::measures::concurrence;
use crate::rules::{self, Rule};
use crate::state::is_trusted;

const FIXED_STEPS: f64 = 4e8;
const STEPS_PER_LINK: usize = 200;

/// Sets of links, each in ascending order.
pub type Cuts = Groups<u32>;

#[derive(Debug, Default)]
pub struct Cut {
    /// In ascending order.
    pub links: Vec<u32>,
    pub weight: f64,
}

/// −log λ₁, from the tail, since λ₁ itself rounds to 1 on a weak link.
pub fn weight(state: &[f64]) -> f64 {
    -f64::ln_1p(-state[1..].iter().sum::<f64>())
}

/// The product of two upper bounds. It never underflows, since 0 would say that nothing can be
/// done.
pub fn times(a: f64, b: f64) -> f64 {
    match a == 0.0 || b == 0.0 {
        true => 0.0,
        false => (a * b).max(f64::MIN_POSITIVE),
    }
}

/// Working space for the parallel rule over a cut.
#[derive(Default)]
pub struct CutBound {
    so_far: Vec<f64>,
    next: Vec<f64>,
}

impl CutBound {
    /// The parallel rule over one or more states in turn, in plain floats.
    pub fn concentrate<'a>(&mut self, mut states: impl Iterator<Item = &'a [f64]>) -> &[f64] {
        let Self { so_far, next } = self;
        states.next().unwrap_or_default().clone_into(so_far);
        next.resize(so_far.len(), 0.0);
        for state in states {
            rules::parallel(so_far, state, next);
            std::mem::swap(so_far, next);
        }
        so_far
    }

    /// [`Self::of`], and for qudits the state too, in plain floats.
    pub fn with_state<'a>(&'a mut self, states: &'a States, links: &[u32]) -> (f64, &'a [f64]) {
        let g = self.of(*states, links);
        match links {
            [link] => (g, states.of(*link)),
            _ => (g, &self.so_far),
        }
    }

    /// The G-concurrence of the parallel rule over `links`. It is 0 only if that is exact.
    pub fn of(&mut self, states: States, links: &[u32]) -> f64 {
        let (d, first) = (states.d, states.of(links[0]));
        if links.len() == 1 {
            return concurrence(first, d);
        }
        if let [_, small] = *first {
            // The same as below, and several times as fast.
            let mut state = [1.0 - small, small];
            for &link in &links[1..] {
                rules::parallel(&{ state }, states.of(link), &mut state);
            }
            return concurrence(&state, 2);
        }
        let state = self.concentrate(links.iter().map(|&link| states.of(link)));
        if is_trusted(state, d) {
            return concurrence(state, d);
        }
        // Products may have underflowed, so take the slow path. With no stop, it cannot fail.
        states.concentrate(links, &|| Ok(())).map_or(1.0, |cut| {
            let is_zero = cut.log_g() == f64::NEG_INFINITY;
            cut.g().max(if is_zero { 0.0 } else { f64::MIN_POSITIVE })
        })
    }
}

/// Working space. Once it has grown, a series-parallel network costs no allocation.
#[derive(Default)]
pub struct Cutter {
    weights: Vec<f64>,
    pending: Vec<u32>,
}

impl Cutter {
    /// The minimum cut of a reduction that has left one link.
    pub fn of_series_parallel(&mut self, reduction: &Reduction, states: States, cut: &mut Cut) {
        self.weigh(reduction, states);
        self.pending.clone_from(&reduction.remainder.links);
        self.descend(reduction, cut);
    }

    fn weigh(&mut self, reduction: &Reduction, states: States) {
        let of_link = |link| weight(states.of(link));
        let memory = std::mem::take(&mut self.weights);
        self.weights = reduction.fold(memory, of_link, f64::min, |a, b| a + b);
    }

    /// Cuts each of the `pending` parts: every branch of a bundle, and the lightest member of a
    /// chain.
    fn descend(&mut self, reduction: &Reduction, cut: &mut Cut) {
        let Self { weights, pending } = self;
        let weight = |part: u32| weights[part as usize];
        cut.weight = pending.iter().map(|&part| weight(part)).sum();
        cut.links.clear();
        while let Some(part) = pending.pop() {
            match reduction.merge(part).map(|merge| (merge.rule, merge.parts)) {
                None => cut.links.push(reduction.links[part as usize]),
                Some((Rule::Parallel, parts)) => pending.extend(parts),
                Some((Rule::Series, [a, b])) => {
                    pending.push(if weight(b) < weight(a) { b } else { a })
                }
            }
        }
        cut.links.sort_unstable();
    }
}

/// The minimum cut between a reduction's terminals.
pub fn minimum(
    reduction: &Reduction,
    states: States,
    allowance: Allowance,
) -> Result<Cut, Stopped> {
    let (mut cutter, mut cut) = <(Cutter, Cut)>::default();
    cutter.weigh(reduction, states);
    let remainder = &reduction.remainder;
    // The cut should be the minimum even at a low effort.
    let allowance = Allowance {
        effort: allowance.effort.max(1.0),
        ..allowance
    };
    let steps = allowance.steps(FIXED_STEPS, STEPS_PER_LINK * remainder.links.len());
    let weights = Vec::from_iter(
        remainder
            .links
            .iter()
            .map(|&part| cutter.weights[part as usize]),
    );
    cutter.pending = separate(remainder, &weights, &mut allowance.budget(steps))?;
    cutter.descend(reduction, &mut cut);
    Ok(cut)
}

/// The names of the links in a minimum cut, or in the best cut at hand if the budget runs out.
fn separate(
    network: &Subnetwork,
    weights: &[f64],
    budget: &mut Budget,
) -> Result<Vec<u32>, Stopped> {
    let mut flow = Flow::default();
    flow.set_network(network.nodes.len(), &network.ends);
    flow.set_capacities(weights.iter().copied());
    flow.saturate(budget)?;
    let levels = |ends: &[u32; 2]| ends.map(|node| flow.level(node));
    let mut beyond = flow.level(SOURCE);
    if beyond != NONE {
        // The budget ran out. The links between any two levels are a cut, so take the lightest of
        // those.
        let mut change = vec![0.0; beyond as usize + 1];
        for (ends, weight) in network.ends.iter().zip(weights) {
            let [a, b] = levels(ends).map(|level| level as usize);
            change[a.min(b)] += weight;
            change[a.max(b)] -= weight;
        }
        let (mut total, mut lightest) = (0.0, f64::INFINITY);
        for (level, change) in (1..=beyond).zip(change) {
            total += change;
            if total < lightest {
                (lightest, beyond) = (total, level);
            }
        }
    }
    let crosses = |ends| matches!(levels(ends).map(|level| level < beyond), [a, b] if a != b);
    let links = network.links.iter().zip(&network.ends);
    let cut = links.filter_map(|(&name, ends)| crosses(ends).then_some(name));
    Ok(cut.collect())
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
        let allowance = Allowance::new(1.0, &|| Ok(()));
        let paths = simple_paths(&graph, 0, 15);
        for steps in (0..600).step_by(10) {
            let mut budget = allowance.budget(steps.into());
            let cut = separate(&network, &weights, &mut budget).unwrap();
            let is_cut = |link: &u32| cut.contains(link);
            assert!(paths.iter().all(|path| path.links.iter().any(is_cut)));
        }
    }
}
