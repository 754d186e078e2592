//! What can be said of any pair of nodes, bridges or not: a DET protocol, a ceiling, and CEP.
//!
//! A route through the tree of blocks is cut into stretches. G-concurrences and CEP probabilities
//! multiply along it and the lightest cut lies in one stretch, so each is solved alone, and once
//! for all the pairs that cross it.

mod budget;
mod cep;
mod cut;
mod lower;
mod states;
mod stretch;

use std::sync::Arc;

use super::Graph;
use super::blocks::Crossing;
use super::subnetwork::{SOURCE, Subnetwork, TARGET};
use crate::plan::Plan;
use crate::rules;
use crate::{Stop, Stopped};
use budget::Allowance;
use cep::{Chance, Trials};
use lower::Protocol;
use states::States;
pub use stretch::Memo;
use stretch::Stretch;

/// A block with fewer links holds no bridge.
const BRIDGE_LINKS: usize = 5;
/// This many large blocks on a route each get the full budgets. More must share them.
const FULL_BUDGETS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// For Monte Carlo CEP. The lower bound does not depend on it.
    pub seed: u64,
    /// How many networks Monte Carlo draws, if not as many as its budget allows.
    pub samples: Option<u64>,
    /// A factor on every work budget.
    pub effort: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub series_parallel: bool,
    /// A DET protocol, and the state that it achieves.
    pub plan: Plan,
    pub lower: Vec<f64>,
    /// Links that separate the terminals, in ascending order, and the parallel rule over them.
    pub cut: Vec<u32>,
    pub upper: Vec<f64>,
    /// CEP on the whole network, in a 99% interval whose ends are equal if it is exact.
    pub cep: f64,
    pub cep_interval: [f64; 2],
}

/// A network whose pairs are to be bounded, from any number of threads.
#[derive(Clone, Copy)]
pub struct Survey<'a> {
    pub graph: &'a Graph,
    pub d: usize,
    /// A checked state of `d` numbers for each link.
    pub states: &'a [f64],
    pub options: Options,
    pub memo: &'a Memo,
}

impl Survey<'_> {
    fn states(&self) -> States<'_> {
        States {
            d: self.d,
            numbers: self.states,
        }
    }

    /// The bounds between two distinct nodes.
    pub fn bounds(&self, source: u32, target: u32, stop: Stop) -> Result<Bounds, Stopped> {
        let (blocks, states) = (&self.graph.blocks, self.states());
        let route = blocks.route(source, target);
        let sizes = route.iter().map(|crossing| blocks.n_links(crossing.block));
        let n_large = sizes
            .clone()
            .filter(|&size| size > lower::MOST_ENUMERATED)
            .count();
        let shares = n_large.div_ceil(FULL_BUDGETS).next_power_of_two() as u32;
        let allowance = Allowance {
            effort: self.options.effort,
            shares,
            stop,
        };
        let (stretches, chosen) = self.solve_route([source, target], &route, allowance)?;

        let series_parallel = stretches.iter().all(|stretch| stretch.series_parallel);
        let mut lower = Protocol::new(chosen, states, stop)?;
        // Paths that run the whole way are rivals too, unless a lone link lets only one through.
        if !series_parallel && stretches.len() > 1 && sizes.min() > Some(1) {
            let paths = lower::disjoint_paths(&blocks.between(source, target), states, allowance)?;
            lower = lower.or_better(paths, states, stop)?;
        }

        let cuts = stretches.iter().map(|stretch| &stretch.cut);
        let lightest = cuts.min_by(|a, b| a.weight.total_cmp(&b.weight));
        let mut cut = lightest.map(|cut| cut.links.clone()).unwrap_or_default();
        cut.sort_unstable();

        let floor = states.percolate(&lower.plan);
        let (cep, cep_interval) = if series_parallel {
            (floor, [floor; 2])
        } else {
            let ceiling = cut
                .iter()
                .map(|&link| states.chance(link))
                .fold(0.0, rules::cep::parallel);
            self.cep(&stretches, [floor, ceiling.max(floor)])
        };
        let upper = states.concentrate(&cut, stop)?;
        let Protocol { plan, state, .. } = lower;
        Ok(Bounds {
            series_parallel,
            plan,
            lower: state,
            cut,
            upper,
            cep,
            cep_interval,
        })
    }

    /// The route's stretches, and what they choose for the lower bound, joined end to end.
    fn solve_route(
        &self,
        [source, target]: [u32; 2],
        route: &[Crossing],
        allowance: Allowance,
    ) -> Result<(Vec<Arc<Stretch>>, Subnetwork), Stopped> {
        let blocks = &self.graph.blocks;
        let small = |crossing: &Crossing| blocks.n_links(crossing.block) < BRIDGE_LINKS;
        let mut stretches = Vec::new();
        let mut chosen = Subnetwork::unlinked([source, target]);
        let mut from = SOURCE;
        for run in route.chunk_by(|a, b| small(a) && small(b)) {
            let exit = run[run.len() - 1].exit;
            let to = if exit == target {
                TARGET
            } else {
                chosen.add_node(exit)
            };
            let name = |node: u32| chosen.nodes[node as usize];
            // Direction matters only where the series rule is not associative.
            let at = if self.d <= 3 && name(to) < name(from) {
                [to, from]
            } else {
                [from, to]
            };
            let [first, last] = at.map(name);
            let stretch = self
                .memo
                .get_or_solve(([first, last], allowance.shares), || {
                    Stretch::solve(
                        blocks.between(first, last),
                        self.states(),
                        self.options,
                        allowance,
                    )
                })?;
            chosen.graft(&stretch.chosen, at);
            stretches.push(stretch);
            from = to;
        }
        Ok((stretches, chosen))
    }

    /// CEP along a route, with its interval, given a `floor` and a `ceiling` that are certain.
    fn cep(&self, stretches: &[Arc<Stretch>], [floor, ceiling]: [f64; 2]) -> (f64, [f64; 2]) {
        let (mut exact, mut sampled) = (1.0, None::<Trials>);
        for stretch in stretches {
            match &stretch.chance {
                Chance::Exact(p) => exact = self.states().chance_in_series(exact, *p),
                Chance::Sampled(trials) => {
                    sampled = Some(trials.and(sampled.as_ref().unwrap_or(trials)))
                }
            }
        }
        let Some(trials) = sampled else {
            let exact = exact.max(floor).min(ceiling);
            return (exact, [exact; 2]);
        };
        let certain = |p: f64| (exact * p).max(floor).min(ceiling);
        let (estimate, interval) = trials.estimate();
        let [low, high] = interval.map(certain);
        // An interval that misses the certain range is known to be wrong, and must not look exact.
        (
            certain(estimate),
            if low < high {
                [low, high]
            } else {
                [0.0, 1.0].map(certain)
            },
        )
    }
}
