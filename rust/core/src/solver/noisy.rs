//! The same questions for noisy links, which are answered with the help of pure ones.
//!
//! The solver's `states` are then the links' records. docs/noise.md has the arguments.

use super::{Solver, SolverCache};
use crate::link_states::States;
use crate::noisy::{Allowed, Best, OrientedPlan, Rows, backwards, paths};
use crate::plan::{Plan, Rule};
use crate::rules::noisy::{CONCURRENCE, Record, State, TRANSVERSE, forms};
use crate::search::{Lower, Router};
use crate::{Options, Stop, Stopped};

/// The pure search stops at a maximal state, where noisy links would still gain. Weaker stand-ins
/// keep it going, and make it prefer short detours, as noise does.
const WEAKENINGS: [f64; 4] = [1.0, 0.7, 0.4, 0.1];
/// A standard form that loses more of a link's concurrence than this gives a false picture of it.
const MUCH: f64 = 0.02;

/// The plans worth trying between two nodes, in order of preference, and the best of them.
pub struct NoisyRoute {
    plans: Vec<Plan>,
    pub best: Best,
    pub series_parallel: bool,
    /// False if a search stopped on its budget.
    pub converged: bool,
}

impl Solver<'_> {
    fn records(&self) -> &[Record] {
        self.states.numbers.as_chunks().0
    }

    /// The best protocol found between two distinct nodes. A `given` plan replaces the search.
    pub fn noisy_route(
        &self,
        terminals: [u32; 2],
        given: Option<&Plan>,
        allowed: Allowed,
        stop: Stop,
    ) -> Result<NoisyRoute, Stopped> {
        let (graph, records) = (self.graph, self.records());
        let (mut plans, mut series_parallel, mut converged) = (Vec::new(), false, given.is_none());
        if let Some(plan) = given {
            plans.push(plan.clone());
        } else if let Ok(own) = graph.plan(terminals[0], terminals[1]) {
            (series_parallel, plans) = (true, vec![own]);
            if plans[0].has(Rule::Parallel) {
                plans.extend(paths(graph, terminals, records, stop)?);
            }
        } else {
            plans = paths(graph, terminals, records, stop)?;
            for (numbers, router) in self.router.stand_ins(|| stand_ins(records)) {
                let found = self.on_qubits(numbers, router, |pure| pure.lower(terminals, stop))?;
                converged &= found.converged;
                plans.extend(Some(found.plan).filter(|plan| !plans.contains(plan)));
            }
        }
        Ok(NoisyRoute {
            best: Best::NOTHING.or_one_of(&plans, (graph, terminals), records, allowed, stop)?,
            plans,
            series_parallel,
            converged,
        })
    }

    /// The state and the chance of the route, and then of each protocol found that distils.
    pub fn noisy_protocols(
        &self,
        terminals: [u32; 2],
        allowed: Allowed,
        stop: Stop,
    ) -> Result<Vec<(State, f64)>, Stopped> {
        let NoisyRoute { plans, best, .. } = self.noisy_route(terminals, None, allowed, stop)?;
        let (mut found, rows) = (vec![(best.state, best.chance)], Rows::one(self.records()));
        for plan in &plans {
            let backwards = backwards(plan, self.graph.ends(), terminals[0]);
            let oriented = OrientedPlan::new(plan, &backwards, allowed);
            found.extend(oriented.distilling(&rows, stop)?);
        }
        Ok(found)
    }

    /// An upper bound on the mean concurrence of any protocol: the lesser of that for pure links of
    /// the same concurrences, and of the chance that the links' entangled parts join the terminals.
    pub fn noisy_upper_bound(&self, terminals: [u32; 2], stop: Stop) -> Result<f64, Stopped> {
        let parts = Vec::from_iter(self.records().iter().map(entangled_part));
        let own = self.graph.plan(terminals[0], terminals[1]);
        let series_parallel = own.is_ok();
        let plan = own.unwrap_or(Plan::along(std::iter::empty(), terminals[0], parts.len()));
        let bounds = |link: fn(&[f64; 2]) -> [f64; 2]| {
            let numbers = Vec::from_iter(parts.iter().flat_map(link));
            self.on_qubits(&numbers, &Router::default(), |pure| {
                let lower = Lower {
                    series_parallel,
                    ..pure.follow(&plan, stop)?
                };
                pure.bounds_above(terminals, lower, stop)
            })
        };
        let of_pure_links = bounds(|&[concurrence, _]| qubit(concurrence))?.g_upper;
        let [low, high] = bounds(|&[_, q]| [q / 2.0 + (1.0 - q), q / 2.0])?.cep_interval;
        if low == high {
            return Ok(of_pure_links.min(high));
        }
        // A sampled reliability proves nothing. But a direct link must work, or else one at each
        // terminal: these are the logarithms of the chances that none does.
        let mut none_works = [0.0; 4];
        for (ends, [_, q]) in self.graph.ends().iter().zip(parts) {
            let [source, target] = terminals.map(|node| (ends[0] == node) != (ends[1] == node));
            none_works[usize::from(source) + 2 * usize::from(target)] += (-q).ln_1p();
        }
        let [_, first, last, direct] = none_works.map(|log| -f64::exp_m1(log));
        Ok(of_pure_links.min(direct + (1.0 - direct) * first * last))
    }

    /// Does `work` on the same graph with pure qubit links, drawing no more than one sample.
    pub(crate) fn on_qubits<T>(
        &self,
        numbers: &[f64],
        router: &Router,
        work: impl FnOnce(Solver) -> T,
    ) -> T {
        work(Solver {
            graph: self.graph,
            states: States { d: 2, numbers },
            router,
            options: Options {
                seed: 0,
                samples: Some(1),
                estimate_cep: false,
                ..self.options
            },
            shared: &SolverCache::default(),
        })
    }
}

/// A link's concurrence C, and a share q outside which the link is separable.
///
/// An X state is separable once the ket α|00⟩ + β|11⟩ with αβ = C/2 is taken out of it, and stays
/// positive if (p₀₀ − α²)(p₁₁ − β²) ≥ p₀₁p₁₀. q is the least such α² + β². Any other link has 1.
pub fn entangled_part(record: &Record) -> [f64; 2] {
    let ([p00, p01, p10, p11, z, ..], concurrence) = (*record, record[CONCURRENCE]);
    if concurrence == 0.0 || record[TRANSVERSE..CONCURRENCE] != [0.0; 4] {
        return [concurrence, f64::from(concurrence > 0.0)];
    }
    let (half, even, odd) = (concurrence / 2.0, (p00 * p11).sqrt(), (p01 * p10).sqrt());
    // That condition is a quadratic in α², with this coefficient and discriminant.
    let slack = (even - z).max(0.0) * (even - half + odd);
    let root = (slack * (slack + 4.0 * half * even)).sqrt();
    let large = half.max(2.0 * p00 * half * (half / (slack + 2.0 * half * even + root)));
    [concurrence, (large + half * (half / large)).min(1.0)]
}

/// Sets of pure links that are as entangled as the noisy ones, or less. The search for pure links
/// proposes a plan on each.
fn stand_ins(records: &[Record]) -> Vec<Vec<f64>> {
    let standard = Vec::from_iter(records.iter().map(|record| {
        let state = forms(record).0.standard;
        let is_entangled = state.margin() > 4.0 * f64::EPSILON * state.z;
        (2.0 * state.margin()).clamp(0.0, f64::from(is_entangled))
    }));
    let whole = Vec::from_iter(records.iter().map(|record| record[CONCURRENCE]));
    let weakened = |of: &[f64], by: f64| of.iter().flat_map(|c| qubit(by * c)).collect();
    let mut sets = Vec::from(WEAKENINGS.map(|by| weakened(&standard, by)));
    if whole
        .iter()
        .zip(&standard)
        .any(|(&c, kept)| c > kept + MUCH)
    {
        sets.extend([0, 2].map(|index| weakened(&whole, WEAKENINGS[index])));
    }
    sets
}

/// The Schmidt numbers of the qubit link of this concurrence.
fn qubit(c: f64) -> [f64; 2] {
    let small = c * c / (2.0 + 2.0 * ((1.0 - c) * (1.0 + c)).sqrt());
    [1.0 - small, small]
}
