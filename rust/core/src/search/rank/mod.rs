//! Which link to improve: a pair's G-concurrence with each link upgraded, lost or newly built.
//!
//! Across a bridge, searches that start afresh differ by more than most links matter. So every
//! protocol that any trial finds is also tried on the network as it stands, and the best of them
//! is also tried with every link changed.

mod sensitivity;
mod trials;

use super::{Cache, Lower, Router, find};
use crate::budget::Allowance;
use crate::graph::Graph;
use crate::link_states::{States, is_better};
use crate::plan::Plan;
use crate::{Options, Stop, Stopped};
use sensitivity::Sensitivity;
use trials::TrialNetwork;

/// The work for all the trials of existing links, at an effort of 1.
const RANKING_STEPS: f64 = 5e7;
/// The trials are run again, so many times at most, if they have raised the pair's figure.
const PASSES: usize = 3;

/// What to rank. In `ends` and `states`, the `n_built` links of the network come before the
/// candidates.
pub struct RankingTask<'a> {
    pub n_nodes: usize,
    pub ends: &'a [[u32; 2]],
    pub states: States<'a>,
    pub n_built: usize,
    pub terminals: [u32; 2],
    pub upgrade: &'a [f64],
    pub options: Options,
}

/// G-concurrences: as things stand, and by link.
pub struct Ranking {
    pub whole: f64,
    pub upgraded: Vec<f64>,
    pub without: Vec<f64>,
    /// Whether every figure is that of a series-parallel pair. Otherwise they are achievable.
    pub exact: bool,
    /// False if a budget cut the search or the trials short.
    pub converged: bool,
}

struct Ranker<'a> {
    task: &'a RankingTask<'a>,
    allowance: Allowance<'a>,
    /// The states as things stand, in which a candidate is a product state.
    numbers: Vec<f64>,
    product: Vec<f64>,
    best: Plan,
    /// Whether the pair has a bridge. If not, `best` is exact, and no trial may replace it.
    bridged: bool,
    ranking: Ranking,
}

impl RankingTask<'_> {
    pub fn rank(&self, stop: Stop) -> Result<Ranking, Stopped> {
        let (d, n_links) = (self.states.d, self.ends.len());
        let product: Vec<f64> = (0..d).map(|k| f64::from(k == 0)).collect();
        let mut numbers = self.states.numbers[..self.n_built * d].to_vec();
        numbers.extend(product.repeat(n_links - self.n_built));
        let graph = self.graph(None);
        let standing = self.route(&graph, &numbers, stop)?;
        let mut ranker = Ranker {
            task: self,
            allowance: Allowance::new(self.options.effort, stop),
            numbers,
            product,
            bridged: !standing.series_parallel,
            ranking: Ranking {
                whole: standing.outcome.g(),
                upgraded: vec![0.0; n_links],
                without: vec![0.0; n_links],
                exact: standing.series_parallel,
                converged: standing.converged,
            },
            best: standing.plan,
        };
        ranker.vary_best()?;
        if ranker.bridged || self.n_built < n_links {
            ranker.run_trials(&graph, standing.steps)?;
        }
        Ok(ranker.finish())
    }

    /// The network with one candidate or none. As a self-loop, a link keeps its number and is
    /// ignored.
    fn graph(&self, candidate: Option<usize>) -> Graph {
        let is_there = |link| link < self.n_built || Some(link) == candidate;
        let ends = self.ends.iter().enumerate();
        let ends = ends.map(|(link, &ends)| if is_there(link) { ends } else { [0; 2] });
        Graph::new(self.n_nodes, ends.collect())
    }

    fn route(&self, graph: &Graph, numbers: &[f64], stop: Stop) -> Result<Lower, Stopped> {
        let states = States {
            numbers,
            ..self.states
        };
        let fresh = (&Router::default(), &Cache::default());
        find(graph, states, fresh, self.terminals, self.options, stop)
    }

    fn gains_by_upgrade(&self, link: usize) -> bool {
        is_better(self.upgrade, self.states.of(link as u32))
    }
}

impl Ranker<'_> {
    fn states(&self) -> States<'_> {
        States {
            d: self.task.states.d,
            numbers: &self.numbers,
        }
    }

    fn value(&self, plan: &Plan) -> Result<f64, Stopped> {
        Ok(self.states().transmit(plan, self.allowance.stop)?.g())
    }

    /// Raises each existing link's figures to what the best protocol gives with that link changed.
    fn vary_best(&mut self) -> Result<(), Stopped> {
        let states = States {
            numbers: &self.numbers,
            ..self.task.states
        };
        let mut plan = Sensitivity::new(&self.best, states, self.allowance.stop)?;
        let Ranking {
            upgraded, without, ..
        } = &mut self.ranking;
        for link in 0..self.task.n_built {
            if self.task.gains_by_upgrade(link) {
                upgraded[link] = upgraded[link].max(plan.with(link as u32, self.task.upgrade)?);
            }
            without[link] = without[link].max(plan.without(link as u32)?);
        }
        Ok(())
    }

    /// Searches with each link changed in turn. `route_steps` is the work of one search from
    /// scratch.
    fn run_trials(&mut self, graph: &Graph, route_steps: f64) -> Result<(), Stopped> {
        let task = self.task;
        let [source, target] = task.terminals;
        let everything = Graph::new(task.n_nodes, task.ends.to_vec());
        let mut network =
            TrialNetwork::new(everything.blocks.between(source, target), self.states());
        for link in task.n_built..task.ends.len() {
            let (state, graph) = (task.states.of(link as u32), task.graph(Some(link)));
            self.ranking.upgraded[link] = self.trial(link, state, Some(&graph), &mut network)?.0;
        }
        let mut left = self.allowance.steps(RANKING_STEPS, 0);
        let is_small = 2.0 * task.n_built as f64 * route_steps <= left;
        for pass in 0..if self.bridged { PASSES } else { 0 } {
            let (before, afresh) = (self.ranking.whole, (pass == 0 && is_small).then_some(graph));
            for (link, lost) in self.schedule(&network) {
                if left < 0.0 && afresh.is_none() {
                    self.ranking.converged &= pass > 0;
                    break;
                }
                let state = if lost { &self.product } else { task.upgrade }.to_vec();
                let (value, steps) = self.trial(link, &state, afresh, &mut network)?;
                let figures = if lost {
                    &mut self.ranking.without
                } else {
                    &mut self.ranking.upgraded
                };
                figures[link] = figures[link].max(value);
                left -= steps;
            }
            self.vary_best()?;
            if self.ranking.whole <= before * (1.0 + 1e-9) {
                break;
            }
        }
        Ok(())
    }

    /// The trials to run, each as a link and whether it is lost or upgraded. Those near the links
    /// that matter most come first, in case the budget does not reach them all.
    fn schedule(&self, network: &TrialNetwork) -> Vec<(usize, bool)> {
        let (task, ranking) = (self.task, &self.ranking);
        let links = (0..task.n_built).filter(|&link| network.has(link as u32));
        let gain = |link: usize| (ranking.upgraded[link] - ranking.whole).max(0.0);
        let mut at_node = vec![0.0_f64; task.n_nodes];
        let mut schedule = Vec::new();
        for link in self.best.links().into_iter().map(|link| link as usize) {
            for end in task.ends[link] {
                at_node[end as usize] = at_node[end as usize].max(gain(link));
            }
            if link < task.n_built {
                // The more the protocol loses with a link, the sooner a way round it is sought.
                let urgency = ranking.whole / ranking.without[link] - 1.0;
                schedule.push((urgency * ranking.whole, link, true));
            }
        }
        for link in links.filter(|&link| task.gains_by_upgrade(link)) {
            let [a, b] = task.ends[link].map(|end| at_node[end as usize]);
            schedule.push((gain(link).max(0.5 * a.min(b) + 0.1 * a.max(b)), link, false));
        }
        schedule.sort_by(|a, b| b.0.total_cmp(&a.0));
        schedule
            .into_iter()
            .map(|(_, link, lost)| (link, lost))
            .collect()
    }

    /// The best figure found with one link in another state, and the work that it took. With a
    /// `graph`, a search from scratch is tried too.
    fn trial(
        &mut self,
        link: usize,
        state: &[f64],
        graph: Option<&Graph>,
        network: &mut TrialNetwork,
    ) -> Result<(f64, f64), Stopped> {
        let place = link * state.len()..(link + 1) * state.len();
        let usual = self.numbers[place.clone()].to_vec();
        self.numbers[place.clone()].copy_from_slice(state);
        let (mut plans, mut steps, mut exact) = (Vec::new(), 0.0, false);
        if let Some(graph) = graph {
            let found = self.task.route(graph, &self.numbers, self.allowance.stop)?;
            (steps, exact) = (found.steps, found.series_parallel);
            self.ranking.exact &= exact;
            plans.push(found.plan);
        }
        if !exact && self.best.root.is_some() && network.has(link as u32) {
            let (plan, work) =
                network.adapt(&self.best, link as u32, self.states(), self.allowance)?;
            plans.extend([plan, self.best.clone()]);
            steps += work;
        }
        let mut value = 0.0_f64;
        for plan in &plans {
            value = value.max(self.value(plan)?);
        }
        self.numbers[place].copy_from_slice(&usual);
        for plan in plans.into_iter().filter(|_| self.bridged) {
            let standing = self.value(&plan)?;
            if standing > self.ranking.whole {
                (self.best, self.ranking.whole) = (plan, standing);
            }
        }
        Ok((value, steps))
    }

    fn finish(mut self) -> Ranking {
        let (task, whole) = (self.task, self.ranking.whole);
        // Up to d = 3 a better link never gives a worse state, and a new one need not be used.
        let monotone = task.states.d <= 3;
        let figures = self
            .ranking
            .upgraded
            .iter_mut()
            .zip(&mut self.ranking.without);
        for (link, (upgraded, without)) in figures.enumerate() {
            let is_new = link >= task.n_built;
            if monotone || (is_new && self.bridged) {
                *upgraded = upgraded.max(whole);
            }
            if !is_new && !task.gains_by_upgrade(link) {
                *upgraded = whole;
            }
            if is_new || (monotone && *without > whole) {
                *without = whole;
            }
        }
        self.ranking
    }
}
