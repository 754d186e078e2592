//! The bounds for any pair of nodes: a DET protocol, upper bounds on all protocols, and CEP.

pub mod noisy;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::Options;
use crate::budget::Allowance;
use crate::graph::Graph;
use crate::graph::reduction::Reduction;
use crate::link_states::States;
use crate::measures::singlet_probability;
use crate::percolation::{self, Reliability, Samples};
use crate::plan::Plan;
use crate::route::{Route, Segment, SegmentCache};
use crate::search::{self, Lower, Router};
use crate::upper_bounds::cut::{self, Cut, Cuts};
use crate::upper_bounds::{self, SegmentBounds, SeriesParallel, Workspace, tails};
use crate::{Stop, Stopped};

#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub lower: Lower,
    /// Links that separate the terminals, in ascending order, and the parallel rule over them.
    pub cut: Vec<u32>,
    pub upper: Vec<f64>,
    /// The least upper bounds on the average G-concurrence, and on the chance of a maximal pair.
    pub g_upper: f64,
    pub chance_upper: f64,
    /// Nested cuts that share no link, from the source on.
    pub layers: Cuts,
    /// CEP on the whole network, in a 99% interval whose ends are equal if it is exact.
    pub cep: f64,
    pub cep_interval: [f64; 2],
}

/// The work that the pairs of one network have shared so far, under one set of options.
#[derive(Default)]
pub struct SolverCache {
    lower: search::Cache,
    solved: SegmentCache<Solved>,
}

/// The upper bounds and CEP across one segment.
struct Solved {
    cut: Cut,
    upper: SegmentBounds,
    chance: Reliability,
}

impl Solved {
    fn n_bytes(&self) -> usize {
        let trials = match &self.chance {
            Reliability::Exact(_) => 0,
            Reliability::Sampled(trials) => trials.n_bytes(),
        };
        4 * self.cut.links.len() + self.upper.n_bytes() + trials
    }
}

/// A network whose pairs are to be bounded, from any number of threads.
#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub graph: &'a Graph,
    pub states: States<'a>,
    /// It must only ever serve this graph and these states.
    pub router: &'a Router,
    pub options: Options,
    pub shared: &'a SolverCache,
}

impl Solver<'_> {
    /// The lower bound between two distinct nodes.
    pub fn lower(&self, terminals: [u32; 2], stop: Stop) -> Result<Lower, Stopped> {
        let kept = (self.router, &self.shared.lower);
        search::find(self.graph, self.states, kept, terminals, self.options, stop)
    }

    /// The lower bound that a given plan achieves across a bridge, with no search.
    pub fn follow(&self, plan: &Plan, stop: Stop) -> Result<Lower, Stopped> {
        Ok(Lower {
            outcome: self.states.transmit(plan, stop)?,
            plan: plan.clone(),
            series_parallel: false,
            converged: false,
            steps: 0.0,
        })
    }

    /// The bounds between two distinct nodes.
    pub fn bounds(&self, terminals: [u32; 2], stop: Stop) -> Result<Bounds, Stopped> {
        self.bounds_above(terminals, self.lower(terminals, stop)?, stop)
    }

    /// The bounds between two distinct nodes, whose `lower` bound is already known.
    pub fn bounds_above(
        &self,
        terminals: [u32; 2],
        lower: Lower,
        stop: Stop,
    ) -> Result<Bounds, Stopped> {
        if lower.series_parallel {
            return self.without_bridge(terminals, lower, stop);
        }
        let route = Route::new(self.graph, terminals, self.states.d);
        let allowance = route.allowance(self.options.effort, stop);
        let solve = |segment: &Segment| self.solve(segment.ends, allowance);
        let segments = route.solve_each(&self.shared.solved, solve, Solved::n_bytes)?;

        let cuts = segments.iter().map(|segment| &segment.cut);
        let lightest = cuts.min_by(|a, b| a.weight.total_cmp(&b.weight));
        let cut = lightest.map(|cut| cut.links.clone()).unwrap_or_default();
        let across = self.states.concentrate(&cut, stop)?;
        let upper = segments.iter().map(|segment| &segment.upper);
        let upper = route.segments.iter().zip(upper);
        let (g_upper, layers) = upper_bounds::along(upper, lower.outcome.g());
        let by_tails = tails::of_layers(&layers, self.states);
        let chance_upper = tails::chance(by_tails, &across.state, g_upper, &lower.outcome.state);

        let least = lower.outcome.cep;
        let (cep, cep_interval) = self.cep(&segments, [least, across.cep.max(least)], g_upper);
        Ok(Bounds {
            lower,
            cut,
            upper: across.state,
            g_upper,
            chance_upper,
            layers,
            cep,
            cep_interval,
        })
    }

    fn without_bridge(
        &self,
        terminals: [u32; 2],
        lower: Lower,
        stop: Stop,
    ) -> Result<Bounds, Stopped> {
        let (states, space) = (self.states, &mut Workspace::default());
        let pair = SeriesParallel::new(self.graph, terminals, &lower.plan, states.d);
        let cut = pair.cut(space, states).to_vec();
        let (upper, det) = (states.concentrate(&cut, stop)?.state, &lower.outcome);
        let [g_upper, chance_upper] = pair.least(space, states, (&det.state, det.g()), &upper);
        Ok(Bounds {
            upper,
            cut,
            g_upper,
            chance_upper,
            layers: pair.layers(space, states),
            cep: lower.outcome.cep,
            cep_interval: [lower.outcome.cep; 2],
            lower,
        })
    }

    /// Finds the minimum cut, the upper bounds and CEP's probability across one segment.
    fn solve(&self, ends: [u32; 2], allowance: Allowance) -> Result<Solved, Stopped> {
        let reduction = Reduction::new(self.graph.blocks.between(ends[0], ends[1]));
        let cut = cut::minimum(&reduction, self.states, allowance)?;
        let of_link = |link| singlet_probability(self.states.of(link));
        Ok(Solved {
            upper: SegmentBounds::new(self.graph, ends, &cut.links, self.states, allowance)?,
            chance: percolation::chance(&reduction, of_link, self.options, allowance)?,
            cut,
        })
    }

    /// CEP along a route, with its interval. It is known to lie between `least` and `upper_bound`.
    /// An estimate is also kept below `g_upper`, which bounds the chance of every protocol.
    fn cep(
        &self,
        segments: &[Arc<Solved>],
        [least, upper_bound]: [f64; 2],
        g_upper: f64,
    ) -> (f64, [f64; 2]) {
        let (mut exact, mut sampled) = (1.0, None::<Samples>);
        for segment in segments {
            match &segment.chance {
                Reliability::Exact(p) => exact *= p,
                Reliability::Sampled(trials) => {
                    sampled = Some(trials.and(sampled.as_ref().unwrap_or(trials)))
                }
            }
        }
        let Some(trials) = sampled else {
            let exact = exact.max(least).min(upper_bound);
            return (exact, [exact; 2]);
        };
        let clamped = |p: f64| (exact * p).min(g_upper).max(least).min(upper_bound);
        let (estimate, interval) = trials.estimate();
        let [low, high] = interval.map(clamped);
        // An interval that misses the range known to hold the truth is wrong, and must not look
        // exact. The whole range is given instead.
        let interval = if low < high { interval } else { [0.0, 1.0] };
        (clamped(estimate), interval.map(clamped))
    }
}
