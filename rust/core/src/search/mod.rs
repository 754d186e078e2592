//! The lower bound: a good series-parallel protocol within a network that has a bridge.
//!
//! A protocol is made of *chains*, whose members lie in series, and *bundles*, whose *branches* lie
//! in parallel. A *run* is some consecutive members of one chain. An *ear* is a path of unused
//! links that is put in parallel with a run. A *step* is the unit of work that budgets count.
//!
//! The searches rank protocols by one number, the [`loss`]. That is exact only for qubits, and for
//! d ≥ 4 a better link can even give a worse result. So the searches only propose protocols, and
//! the true rules choose among them.

mod annealing;
mod choice;
mod dijkstra;
mod exhaustive;
mod expression;
mod growth;
mod loss;
mod moves;
mod paths;
mod pool;
mod protocol;
pub mod rank;
mod tree;

use std::sync::Arc;

use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};
use crate::graph::{Graph, NONE};
use crate::link_states::{Outcome, States};
use crate::plan::{Plan, SwapOrder};
use crate::route::{Route, Segment, SegmentCache};
use crate::{Options, Stop, Stopped};
use choice::Choice;
pub use pool::Router;
use protocol::{Protocol, Search};

/// A DET protocol between two nodes, and what it achieves.
#[derive(Clone, Debug, PartialEq)]
pub struct Lower {
    pub plan: Plan,
    pub outcome: Outcome,
    /// Whether no bridge lies between the nodes, so that the plan has every link that matters.
    pub series_parallel: bool,
    /// False if a search stopped on its budget.
    pub converged: bool,
    /// Roughly the work that it takes to find this.
    pub steps: f64,
}

/// One for each order of the swaps.
pub(super) type Cache = [SegmentCache<Choice>; 2];

/// The best protocol found between two distinct nodes, with one kind of swap throughout. `router`
/// must only ever serve this graph and these states, and `cache` only this effort too.
pub(super) fn find(
    graph: &Graph,
    states: States,
    kept: (&Router, &Cache),
    [source, target]: [u32; 2],
    Options { effort, swaps, .. }: Options,
    stop: Stop,
) -> Result<Lower, Stopped> {
    let search = |terminals, swap| from_one_end(graph, states, kept, terminals, swap, effort, stop);
    let mut best: Option<Lower> = None;
    for swap in [SwapOrder::Fourier, SwapOrder::Leja]
        .into_iter()
        .filter(|&swap| swaps[swap as usize])
    {
        let mut found = search([source, target], swap)?;
        // Up to d = 3 neither the direction nor the order of a swap matters.
        if states.d <= 3 {
            return Ok(found);
        }
        if !found.series_parallel {
            let backwards = search([target, source], swap)?;
            found.converged &= backwards.converged;
            let plan = backwards.plan.mirrored();
            let outcome = states.transmit(&plan, stop)?;
            if outcome.beats(&found.outcome) {
                (found.plan, found.outcome) = (plan, outcome);
            }
        }
        if (best.as_ref()).is_none_or(|best| has_better_swaps(&found.outcome, &best.outcome)) {
            best = Some(found);
        }
    }
    Ok(best.expect("there is a kind of swap"))
}

/// Every kind of swap leaves a chain the same G, and then the chance of a maximal pair decides.
fn has_better_swaps(x: &Outcome, y: &Outcome) -> bool {
    match (x.log_g() - y.log_g()).abs() < 1e-12 * (1.0 - y.log_g()) {
        true => x.state.last() > y.state.last(),
        false => x.beats(y),
    }
}

/// The best protocol found in which each chain is swapped starting from the source's end.
fn from_one_end(
    graph: &Graph,
    states: States,
    (router, cache): (&Router, &Cache),
    terminals: [u32; 2],
    swap: SwapOrder,
    effort: f64,
    stop: Stop,
) -> Result<Lower, Stopped> {
    let route = Route::new(graph, terminals, states.d);
    let allowance = route.allowance(effort, stop);
    let solve =
        |segment: &Segment| Search::new(states, swap, router, allowance).choose(graph, segment);
    let n_bytes = |choice: &Choice| 40 * choice.protocol.subnetwork.links.len();
    let choices = route.solve_each(&cache[swap as usize], solve, n_bytes)?;
    let series_parallel = choices.iter().all(|choice| choice.series_parallel);

    let mut search = Search::new(states, swap, router, allowance);
    match (&choices[..], &route.segments[..]) {
        ([only], [segment]) if !segment.reversed => search.best = Some(only.protocol.clone()),
        _ => search.consider(in_series(terminals, &route, &choices))?,
    }
    // Up to d = 3, joining the paths at the nodes between blocks can only help. Beyond that,
    // disjoint paths that run the whole way may be better, if no block is a single link.
    if states.d > 3 && !series_parallel && choices.len() > 1 && route.narrowest > 1 {
        search.search_block(graph, NONE, terminals, false)?;
    }
    let Protocol { plan, outcome, .. } = search.best.expect("it has seen a proposal");
    Ok(Lower {
        plan,
        outcome,
        series_parallel,
        converged: choices.iter().all(|choice| choice.converged),
        steps: choices.iter().map(|choice| choice.steps).sum(),
    })
}

/// The protocols of a route's segments, joined end to end.
fn in_series(terminals: [u32; 2], route: &Route, choices: &[Arc<Choice>]) -> Subnetwork {
    let (mut whole, mut from) = (Subnetwork::unlinked(terminals), SOURCE);
    for (segment, choice) in route.segments.iter().zip(choices) {
        let exit = segment.ends[usize::from(!segment.reversed)];
        let to = match exit == terminals[1] {
            true => TARGET,
            false => whole.add_node(exit),
        };
        let at = [[from, to], [to, from]][usize::from(segment.reversed)];
        whole.graft(&choice.protocol.subnetwork, at);
        from = to;
    }
    whole
}
