//! The lower bound: a good series-parallel protocol within a network that has a bridge.
//!
//! Searches only propose. The series rule is not isotone for d ≥ 4, so the choice between
//! proposals is made by running the true rules on each.

mod ears;
mod exhaustive;
mod layout;
mod loss;
mod paths;

use super::Survey;
use super::budget::Allowance;
use super::states::{Outcome, States, is_better};
use super::stretch::Route;
use crate::graph::reduction::Reduction;
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};
use crate::measures::concurrence;
use crate::plan::Plan;
use crate::{Stop, Stopped};
use exhaustive::MOST_LINKS as MOST_ENUMERATED;
use layout::Layout;
use paths::{Explorer, Path};

const SEARCH_STEPS: f64 = 1e8;
const SEARCH_STEPS_PER_LINK: usize = 50;
/// More disjoint paths than this are sought only if these fall short of a maximal state.
const FIRST_PATHS: usize = 64;
/// For evaluating the runners-up among qudit subnetworks.
const EVALUATION_STEPS: f64 = 2e5;

/// A DET protocol between two nodes, and what it achieves.
#[derive(Clone, Debug, PartialEq)]
pub struct Lower {
    pub plan: Plan,
    pub outcome: Outcome,
    /// Whether no bridge lies between the nodes, so that the plan has every link that matters.
    pub series_parallel: bool,
    /// False if a search stopped on its budget.
    pub converged: bool,
}

/// What the searches on one network keep between calls.
#[derive(Default)]
pub struct Router {}

/// What the lower bound uses across one stretch.
pub(super) struct Choice {
    subnetwork: Subnetwork,
    series_parallel: bool,
}

pub(super) type Memo = super::memo::Memo<Choice>;

pub(super) fn find(survey: &Survey, terminals: [u32; 2], stop: Stop) -> Result<Lower, Stopped> {
    let (blocks, states) = (&survey.graph.blocks, survey.states);
    let route = Route::new(survey.graph, terminals, states.d);
    let allowance = route.allowance(survey.options.effort, stop);
    let (mut chosen, mut from, mut series_parallel) =
        (Subnetwork::unlinked(terminals), SOURCE, true);
    for stretch in &route.stretches {
        let solve = || {
            let network = blocks.between(stretch.ends[0], stretch.ends[1]);
            let reduction = Reduction::new(network.clone());
            let series_parallel = reduction.kernel.links.len() == 1;
            Ok(Choice {
                series_parallel,
                subnetwork: match series_parallel {
                    true => network,
                    false => choose(&network, &reduction, states, allowance)?,
                },
            })
        };
        let n_bytes = |choice: &Choice| 16 * choice.subnetwork.links.len();
        let choice = (survey.shared.lower).get_or_solve(route.key(stretch), solve, n_bytes)?;
        let exit = stretch.ends[usize::from(!stretch.reversed)];
        let to = if exit == terminals[1] {
            TARGET
        } else {
            chosen.add_node(exit)
        };
        chosen.graft(
            &choice.subnetwork,
            if stretch.reversed {
                [to, from]
            } else {
                [from, to]
            },
        );
        series_parallel &= choice.series_parallel;
        from = to;
    }
    let mut best = Protocol::new(chosen, states, stop)?;
    // Paths that run the whole way are rivals too, unless a lone link lets only one through.
    if !series_parallel && route.stretches.len() > 1 && route.narrowest > 1 {
        let whole = blocks.between(terminals[0], terminals[1]);
        best = best.or_better(disjoint_paths(&whole, states, allowance)?, states, stop)?;
    }
    Ok(Lower {
        plan: best.plan,
        outcome: best.outcome,
        series_parallel,
        converged: series_parallel,
    })
}

/// A series-parallel subnetwork, compiled and evaluated.
struct Protocol {
    pub subnetwork: Subnetwork,
    pub plan: Plan,
    pub outcome: Outcome,
}

impl Protocol {
    pub fn new(subnetwork: Subnetwork, states: States, stop: Stop) -> Result<Self, Stopped> {
        let plan = Reduction::new(subnetwork.clone()).compile(states.n_links());
        let plan = plan.expect("only series-parallel subnetworks are proposed");
        let outcome = states.transmit(&plan, stop)?;
        Ok(Self {
            subnetwork,
            plan,
            outcome,
        })
    }

    fn is_maximal(&self) -> bool {
        concurrence(&self.outcome.state, self.outcome.state.len()) == 1.0
    }

    /// Whichever is best of this and the proposals. The earlier wins a tie.
    pub fn or_better(
        mut self,
        proposals: impl IntoIterator<Item = Subnetwork>,
        states: States,
        stop: Stop,
    ) -> Result<Self, Stopped> {
        for proposal in proposals {
            let other = Self::new(proposal, states, stop)?;
            if is_better(&other.outcome.state, &self.outcome.state) {
                self = other;
            }
        }
        Ok(self)
    }
}

/// The orders k of the concurrences that guide a search. G-concurrence is the aim, but is blind to
/// links of low rank, which concentration can still use.
fn guides(d: usize) -> impl Iterator<Item = usize> {
    [d, 2].into_iter().take(d - 1)
}

/// The best protocol found within a connected `network`, given its reduction.
fn choose(
    network: &Subnetwork,
    reduction: &Reduction,
    states: States,
    allowance: Allowance,
) -> Result<Subnetwork, Stopped> {
    let kernel = &reduction.kernel;
    let (d, n_links) = (states.d, kernel.links.len());
    let mut found = Vec::new();
    for k in guides(d) {
        let parts = reduction.fold(
            |link| loss::of(states.of(link), k),
            |a, b| a + b,
            loss::parallel,
        );
        let losses = reduction.on_kernel(&parts);
        if n_links <= MOST_ENUMERATED {
            let cost = network.links.len() * d * d * d;
            let runners_up = if d == 2 {
                0.0
            } else {
                allowance.steps(EVALUATION_STEPS, 0) / cost as f64
            };
            found.extend(exhaustive::best(
                kernel,
                &losses,
                (1.0 + runners_up) as usize,
            ));
        } else {
            let enough = allowance.effort * n_links as f64 * (1000.0 + 40.0 * n_links as f64);
            let most = allowance.steps(SEARCH_STEPS, SEARCH_STEPS_PER_LINK * n_links);
            let layout = ears::search(kernel, &losses, allowance.budget(enough.min(most)))?;
            found.extend(layout.map(|layout| layout.subnetwork(kernel)));
        }
    }
    let found = found.into_iter().map(|chosen| reduction.expand(chosen));
    let mut proposals = found.chain(disjoint_paths(network, states, allowance)?);
    let first = proposals.next().expect("a connected network has a path");
    let best = Protocol::new(first, states, allowance.stop)?;
    Ok(best
        .or_better(proposals, states, allowance.stop)?
        .subnetwork)
}

/// Greedy edge-disjoint shortest paths, by each loss and by the number of links. Each set starts
/// with a best path, and the parallel rule never falls below one of its inputs.
fn disjoint_paths(
    network: &Subnetwork,
    states: States,
    allowance: Allowance,
) -> Result<Vec<Subnetwork>, Stopped> {
    let losses = |k| {
        network
            .links
            .iter()
            .map(|&link| loss::of(states.of(link), k))
            .collect()
    };
    let mut metrics: Vec<Vec<f64>> = guides(states.d).map(losses).collect();
    // Loss only breaks ties between paths of as many links.
    metrics.push(
        metrics[0]
            .iter()
            .map(|loss| 1.0 + 1e-9 * loss.min(1e3))
            .collect(),
    );
    let mut explorer = Explorer::new(network);
    // The bound promises these paths, so no budget limits them.
    let mut budget = allowance.budget(f64::INFINITY);
    let (mut proposals, mut previous) = (Vec::new(), Vec::new());
    for lengths in metrics {
        let bundle = |paths: &[Path]| Layout::bundle(paths, &lengths).subnetwork(network);
        let mut most = FIRST_PATHS;
        let paths = loop {
            let paths = explorer.disjoint_paths(lengths.clone(), most, &mut budget)?;
            if paths.len() < most
                || Protocol::new(bundle(&paths), states, allowance.stop)?.is_maximal()
            {
                break paths;
            }
            most = most.saturating_mul(8);
        };
        if !paths.is_empty() && paths != previous {
            proposals.push(bundle(&paths));
        }
        previous = paths;
    }
    Ok(proposals)
}
