//! Evaluates proposed protocols by the true rules, and keeps the best.

use super::expression::Expression;
use super::loss;
use super::paths::DisjointPaths;
use super::pool::{Router, Workspace};
use crate::Stopped;
use crate::budget::Allowance;
use crate::graph::arcs::{ArcGraph, Path};
use crate::graph::reduction::Reduction;
use crate::graph::subnetwork::Subnetwork;
use crate::link_states::{Outcome, States};
use crate::plan::{Plan, SwapOrder};
use crate::state::is_maximal;

/// What reducing and compiling cost for each link.
pub const LINK_STEPS: f64 = 30.0;
/// More disjoint paths than this are sought only if these fall short of a maximal state.
const FIRST_PATHS: usize = 64;

/// A series-parallel subnetwork, compiled and evaluated.
#[derive(Clone)]
pub struct Protocol {
    pub subnetwork: Subnetwork,
    pub plan: Plan,
    pub outcome: Outcome,
}

impl Protocol {
    pub fn compile(subnetwork: Subnetwork, states: States, swap: SwapOrder) -> Plan {
        let plan = Reduction::new(subnetwork).compile(states.n_links());
        let plan = plan.expect("only series-parallel subnetworks are proposed");
        Plan { swap, ..plan }
    }
}

/// Keeps the best of the proposals that it is shown. The earlier wins a tie. `choice.rs` has the
/// methods that make them.
pub struct Search<'a> {
    pub states: States<'a>,
    pub swap: SwapOrder,
    pub router: &'a Router,
    pub allowance: Allowance<'a>,
    pub best: Option<Protocol>,
    pub converged: bool,
    pub steps: f64,
}

impl<'a> Search<'a> {
    pub fn new(
        states: States<'a>,
        swap: SwapOrder,
        router: &'a Router,
        allowance: Allowance<'a>,
    ) -> Self {
        Self {
            states,
            swap,
            router,
            allowance,
            best: None,
            converged: true,
            steps: 0.0,
        }
    }

    pub fn consider(&mut self, subnetwork: Subnetwork) -> Result<(), Stopped> {
        let plan = Protocol::compile(subnetwork.clone(), self.states, self.swap);
        let outcome = self.states.transmit(&plan, self.allowance.stop)?;
        if (self.best.as_ref()).is_none_or(|best| outcome.beats(&best.outcome)) {
            self.best = Some(Protocol {
                subnetwork,
                plan,
                outcome,
            });
        }
        Ok(())
    }

    /// Whether nothing could be better.
    pub fn is_satisfied(&self) -> bool {
        (self.best.as_ref()).is_some_and(|best| is_maximal(&best.outcome.state))
    }

    /// Whether the best protocol is clearly better than some paths in parallel, so that they need
    /// not be compiled. Only for qubits is the loss exact enough to say so.
    fn beats_paths(&self, graph: &ArcGraph, paths: &[Path]) -> bool {
        let Some(best) = self.best.as_ref().filter(|_| self.states.d == 2) else {
            return false;
        };
        let link = |&arc| graph.network.links[graph.link(arc) as usize];
        let of_arc = |arc| loss::of(self.states.of(link(arc)), 2);
        let losses = paths.iter().map(|path| path.iter().map(of_arc).sum());
        let least = -best.outcome.log_g();
        losses.fold(f64::INFINITY, loss::parallel) > least + 1e-6 * (1.0 + least)
    }

    /// Considers greedy edge-disjoint shortest paths, by each loss and by the number of links, and
    /// returns the shortest path by each. The parallel rule never falls below one of its inputs, so
    /// no single path can be better. This is done at any effort.
    pub fn consider_paths(
        &mut self,
        graph: &ArcGraph,
        workspace: &mut Workspace,
        ends: [u32; 2],
    ) -> Result<Vec<Option<Path>>, Stopped> {
        let budget = &mut self.allowance.budget(f64::INFINITY);
        let (mut shortest, mut previous) = (Vec::new(), Vec::new());
        for pool in workspace.by_loss.iter_mut().chain(&mut workspace.by_hops) {
            let dijkstra = &mut workspace.dijkstra;
            let mut greedy = DisjointPaths {
                graph,
                pool,
                dijkstra,
                ends,
            };
            let (mut most, mut n_known) = (FIRST_PATHS, 0);
            loop {
                let paths = greedy.paths(&previous[..n_known], most, budget)?;
                if !paths.is_empty() && paths != previous && !self.beats_paths(graph, &paths) {
                    self.consider(Expression::bundle(&paths).subnetwork(graph, ends[0]))?;
                }
                previous = paths;
                if previous.len() < most || self.is_satisfied() {
                    break;
                }
                (most, n_known) = (most.saturating_mul(8), previous.len());
            }
            shortest.push(previous.first().cloned());
        }
        self.steps += budget.spent();
        Ok(shortest)
    }
}
