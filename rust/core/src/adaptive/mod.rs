//! Protocols that adapt to the outcomes of their measurements, and beat DET on average.
//!
//! Every figure belongs to a protocol that [`Adaptive::run`] carries out.

mod ensemble;
mod link_pairs;
mod order;
mod paired_percolation;
mod paths;
mod payoff;
mod qubit;
mod qudit_run;
mod qudits;
mod run;
mod swaps;

use std::cmp::Ordering;

use crate::budget::Allowance;
use crate::link_states::States;
use crate::measures::singlet_probability;
use crate::plan::Plan;
use crate::random::Random;
use crate::search::Router;
use crate::solver::{Bounds, Solver};
use crate::{Stop, Stopped};
use link_pairs::LinkPair;
use paired_percolation::{Estimate, ReducedNetwork};
use qubit::Qubit;
use qudits::QuditProtocol;
use qudits::ensemble::{flat, floats};
pub use qudits::{conclusive::pairings, ensemble::Merge};
pub use run::{Action, Operation};
use run::{Runner, Schmidt};
use swaps::{SwapProtocol, Tuner};

/// Two figures that are equal in theory may differ by this share, after a long plan.
const ROUND_OFF: f64 = 1e-10;
/// A second plan is sought with each link's concurrence raised to this power: see [`wider_plan`].
const POWER: f64 = 0.4;

/// What a protocol makes as large as it can.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The chance of a maximal pair.
    Probability,
    /// The mean G-concurrence.
    Concurrence,
}

impl Goal {
    /// DET's figure, and the upper bound.
    fn range(self, bounds: &Bounds) -> [f64; 2] {
        let det = &bounds.lower.outcome;
        match self {
            Self::Probability => [singlet_probability(&det.state[..]), bounds.chance_upper],
            Self::Concurrence => [det.g(), bounds.g_upper],
        }
    }
}

enum Protocol {
    Swaps(SwapProtocol),
    Qudits(QuditProtocol),
    Percolation(ReducedNetwork, Vec<LinkPair>),
}

/// The best protocol found between two nodes, and what it achieves.
pub struct Adaptive {
    pub probability: f64,
    pub concurrence: f64,
    /// The 99% interval of the goal's figure. Its ends are equal if that figure is exact.
    pub interval: [f64; 2],
    /// What no protocol exceeds, in that figure.
    pub upper_bound: f64,
    protocol: Protocol,
    terminals: [u32; 2],
    goal: Goal,
}

impl Adaptive {
    /// The most memory that [`Self::find`] takes, beyond that of `bounds`.
    pub fn n_bytes(solver: &Solver, bounds: &Bounds) -> usize {
        let n_steps = bounds.lower.plan.steps.len();
        let outcomes = swaps::most_outcomes(n_steps, solver.options.effort);
        // A second search, and percolation, work on the whole network.
        let per_link = if bounds.lower.series_parallel {
            100
        } else {
            800
        };
        let swaps = match solver.states.d {
            2 => n_steps * (4096 + 192 * outcomes),
            d => QuditProtocol::n_bytes(n_steps, d, outcomes),
        };
        swaps + per_link * solver.states.n_links()
    }

    /// `bounds` must be those of the `terminals`.
    pub fn find(
        solver: &Solver,
        terminals: [u32; 2],
        bounds: &Bounds,
        goal: Goal,
        stop: Stop,
    ) -> Result<Self, Stopped> {
        let plan = &bounds.lower.plan;
        let tuner = tuner(solver, goal, plan.steps.len(), stop);
        let upper_bound = goal.range(bounds)[1];
        let enough = upper_bound * (1.0 - 1e-13);
        let network = || solver.graph.blocks.between(terminals[0], terminals[1]);
        let goals = [Goal::Probability, Goal::Concurrence];
        let (figures, protocol) = if solver.states.d == 2 {
            let rival =
                (!bounds.lower.series_parallel).then(|| wider_plan(solver, terminals, stop));
            let mut swaps = tuner.tune(plan, rival.transpose()?.as_ref())?;
            if goal == Goal::Probability
                && swaps.figure(goal) < enough
                && let Some(path) = paths::best(&network(), swaps.figure(goal), &tuner)?
            {
                swaps = tuner.tune(&path.plan, None)?;
                swaps.keep_if_better(path, goal);
            }
            (goals.map(|goal| swaps.figure(goal)), Protocol::Swaps(swaps))
        } else {
            let swaps = QuditProtocol::tune(plan, enough, &tuner)?;
            let figures = goals.map(|goal| swaps.ensemble(solver.states).figure(goal));
            (figures, Protocol::Qudits(swaps))
        };

        if !bounds.lower.series_parallel && figures[goal as usize] < enough {
            let reduced = ReducedNetwork::new(network(), &tuner)?;
            let rival = figures[goal as usize] * (1.0 + ROUND_OFF);
            let cep = (bounds.cep, bounds.cep_interval);
            let found = reduced.best_pairing(rival, cep, solver.options, tuner.allowance)?;
            let found = found.map(|(pairs, figure)| (pairs, within_bounds(figure, bounds)));
            if let Some((pairs, figure)) = found.filter(|(_, figure)| figure.0 > rival) {
                return Ok(Self {
                    probability: figure.0,
                    concurrence: figure.0,
                    interval: figure.1,
                    upper_bound,
                    protocol: Protocol::Percolation(reduced, pairs),
                    terminals,
                    goal,
                });
            }
        }
        let figure = |goal: Goal| within_rounding(figures[goal as usize], goal, bounds);
        Ok(Self {
            probability: figure(Goal::Probability),
            concurrence: figure(Goal::Concurrence),
            interval: [figure(goal); 2],
            upper_bound,
            protocol,
            terminals,
            goal,
        })
    }

    pub fn percolates(&self) -> bool {
        matches!(self.protocol, Protocol::Percolation(..))
    }

    /// Each final state's chance and Schmidt numbers, the best state first.
    pub fn outcomes(&self, states: States) -> Vec<(f64, Vec<f64>)> {
        let mut outcomes = match &self.protocol {
            Protocol::Swaps(swaps) => {
                let outcomes = swaps.ensemble().outcomes().iter().rev();
                outcomes.map(|(state, p)| (*p, state.numbers())).collect()
            }
            Protocol::Qudits(swaps) => {
                let ensemble = swaps.ensemble(states);
                let mut all = Vec::from_iter(ensemble.outcomes().map(|(p, x)| (p, floats(x))));
                let upwards = |a: &[f64], b: &[f64]| a.iter().rev().partial_cmp(b.iter().rev());
                all.sort_by(|a, b| upwards(&b.1, &a.1).unwrap_or(Ordering::Equal));
                all
            }
            Protocol::Percolation(..) => {
                let (p, d) = (self.probability, states.d);
                vec![(p, floats(&flat(d, d))), (1.0 - p, floats(&flat(1, d)))]
            }
        };
        outcomes.retain(|outcome| outcome.0 > 0.0);
        outcomes
    }

    /// One run, on the `solver` that found this protocol.
    pub fn run(&self, solver: &Solver, seed: u64, stop: Stop) -> Result<Vec<Action>, Stopped> {
        let mut runner = Runner {
            tuner: tuner(solver, self.goal, 0, stop),
            random: Random::new(seed),
            actions: Vec::new(),
        };
        match &self.protocol {
            Protocol::Swaps(swaps) => {
                let held = runner.swaps(swaps, self.terminals)?;
                if let Some(held) = held.filter(|_| self.goal == Goal::Probability) {
                    runner.convert(held);
                }
            }
            Protocol::Qudits(swaps) => {
                let held = runner.qudit_swaps(swaps, self.terminals)?;
                if let Some(held) = held.filter(|_| self.goal == Goal::Probability) {
                    runner.flatten(held);
                }
            }
            Protocol::Percolation(reduced, pairs) => match solver.states.d {
                2 => runner.percolate(reduced, pairs)?,
                _ => runner.percolate_qudits(reduced)?,
            },
        }
        Ok(runner.actions)
    }
}

fn tuner<'a>(solver: &Solver<'a>, goal: Goal, n_steps: usize, stop: Stop<'a>) -> Tuner<'a> {
    Tuner {
        states: solver.states,
        link_ends: solver.graph.ends(),
        goal,
        allowance: Allowance::new(solver.options.effort, stop),
        n_steps,
    }
}

/// A plan with more parallel paths than DET's. On weak links an adaptive protocol adds the
/// concurrences of parallel paths, where DET adds their squares, so it gains more from a weak path.
/// DET's search finds such a plan if it is told that the links are stronger than they are.
fn wider_plan(solver: &Solver, terminals: [u32; 2], stop: Stop) -> Result<Plan, Stopped> {
    let stronger =
        |state| Qubit::with_concurrence(Qubit::new(state).concurrence().min(1.0).powf(POWER));
    let states = solver.states.numbers.chunks(2).map(stronger);
    let numbers = &Vec::from_iter(states.flat_map(Qubit::schmidt));
    let found = solver.on_qubits(numbers, &Router::default(), |own| {
        own.lower(terminals, stop)
    });
    Ok(found?.plan)
}

/// An exact figure, moved onto DET's, CEP's or the upper bound if only rounding puts it beyond.
fn within_rounding(figure: f64, goal: Goal, bounds: &Bounds) -> f64 {
    let [det, upper_bound] = goal.range(bounds);
    let near = |other: f64| (figure - other).abs() <= ROUND_OFF * other;
    let lower = [det, bounds.cep].into_iter().filter(|&other| near(other));
    let figure = lower.fold(figure, f64::max);
    figure.min(if near(upper_bound) { upper_bound } else { 1.0 })
}

/// Percolation's figure, kept between CEP's and the upper bound.
fn within_bounds((estimate, [low, high]): Estimate, bounds: &Bounds) -> Estimate {
    if low == high {
        let exact = within_rounding(estimate, Goal::Probability, bounds);
        return (exact, [exact; 2]);
    }
    // The true figure is never below CEP's, so an estimate that is must be sampling error.
    let upper_bound = Goal::Probability.range(bounds)[1];
    let estimate = estimate.max(bounds.cep).min(upper_bound);
    let low = if low < estimate {
        low
    } else {
        bounds.cep_interval[0]
    };
    let high = high.clamp(estimate, upper_bound);
    (estimate, [low.min(estimate), high])
}
