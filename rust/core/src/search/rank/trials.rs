//! Trials of one changed link each, which start from the best protocol known.

use crate::Stopped;
use crate::budget::Allowance;
use crate::graph::NONE;
use crate::graph::arcs::ArcGraph;
use crate::graph::subnetwork::{SOURCE, Subnetwork};
use crate::link_states::States;
use crate::plan::Plan;
use crate::search::annealing::Annealing;
use crate::search::dijkstra::Dijkstra;
use crate::search::expression::Expression;
use crate::search::loss;
use crate::search::pool::LinkPool;
use crate::search::protocol::{LINK_STEPS, Protocol};

const TRIAL_STEPS: f64 = 2e4;
/// The loss of a link that is not there. It is finite, so that a protocol can hold the link until
/// the search has found a way round it.
const MISSING: f64 = 1e4;

/// The links between the terminals, laid out once for all the trials.
pub struct TrialNetwork {
    graph: ArcGraph,
    pool: LinkPool,
    dijkstra: Dijkstra,
    /// The graph's number for each link of the whole network, or `NONE`.
    numbers: Vec<u32>,
}

impl TrialNetwork {
    pub fn new(network: Subnetwork, states: States) -> Self {
        let mut numbers = vec![NONE; states.n_links()];
        for (&link, number) in network.links.iter().zip(0..) {
            numbers[link as usize] = number;
        }
        let graph = ArcGraph::new(network);
        let mut pool = LinkPool::of(&graph, states, states.d);
        for link in 0..graph.n_links() as u32 {
            pool.set_loss(&graph, link, pool.losses[link as usize].min(MISSING));
        }
        Self {
            dijkstra: Dijkstra::new(&graph),
            graph,
            pool,
            numbers,
        }
    }

    /// Whether a link lies on some path between the terminals.
    pub fn has(&self, link: u32) -> bool {
        self.numbers[link as usize] != NONE
    }

    /// A protocol like `plan` for `states`, in which `link` has changed, and the work that it took.
    pub fn adapt(
        &mut self,
        plan: &Plan,
        link: u32,
        states: States,
        allowance: Allowance,
    ) -> Result<(Plan, f64), Stopped> {
        let (graph, number) = (&self.graph, self.numbers[link as usize]);
        let (usual, least) = (self.pool.losses[number as usize], self.pool.least);
        let loss = loss::of(states.of(link), states.d).min(MISSING);
        self.pool.set_loss(graph, number, loss);
        let start = Expression::of_plan(plan, graph, &self.numbers);
        let budget = allowance.budget(TRIAL_STEPS * allowance.effort.max(1.0));
        let search = Annealing::new(graph, &mut self.pool, &mut self.dijkstra, start, budget);
        let (found, steps) = search.adapt(number, loss == MISSING)?;
        self.pool.set_loss(graph, number, usual);
        self.pool.least = least;
        let plan = Protocol::compile(found.subnetwork(graph, SOURCE), states, plan.swap);
        let steps = steps + 2.0 * LINK_STEPS * plan.steps.len() as f64;
        Ok((plan, steps))
    }
}
