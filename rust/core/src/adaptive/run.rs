//! One run of a protocol: what each node did, and what it saw.

use super::ensemble::is_same;
use super::link_pairs::LinkPair;
use super::order::far_end;
use super::paired_percolation::ReducedNetwork;
use super::qubit::{Qubit, Tilt};
use super::qudits::ensemble::Merge;
use super::swaps::{SwapProtocol, Tuner};
use crate::Stopped;
use crate::graph::NONE;
use crate::graph::adjacency::adjacency;
use crate::graph::paths::breadth_first;
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};
use crate::plan::Rule;
use crate::random::Random;
use crate::state::is_maximal;

#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    /// The relay turns its first qubit by this angle, and measures in the Bell basis.
    Swap(f64),
    /// The relay makes this measurement on qudit links in these states.
    QuditSwap(Merge, [Vec<f64>; 2]),
    Concentrate,
    /// A measurement that leaves one of these states.
    Filter(Vec<Vec<f64>>),
    /// The relay measures the parity of its two qubits, which joins three nodes.
    Parity,
    /// One of those three measures its qubit in the X basis.
    Leave,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Action {
    pub operation: Operation,
    pub node: u32,
    /// Input `i` is link `i` if `i < n_links`, and otherwise the result of action `i - n_links`.
    pub inputs: Vec<u32>,
    pub outcome: usize,
    pub chance: f64,
    /// The nodes that share the result.
    pub ends: Vec<u32>,
    pub schmidt: Vec<f64>,
}

/// A state √λ₁ |0…0⟩ + √λ₂ |1…1⟩ + … that two or three nodes share.
#[derive(Clone)]
pub struct SharedState<S = Qubit> {
    pub value: u32,
    pub ends: Vec<u32>,
    pub state: S,
}

/// A qubit's state or a qudit's.
pub trait Schmidt: Clone {
    fn numbers(&self) -> Vec<f64>;
}

impl Schmidt for Qubit {
    fn numbers(&self) -> Vec<f64> {
        self.schmidt().into()
    }
}

/// Simulates one run, by drawing each measurement's outcome, and records what was done.
pub struct Runner<'a> {
    pub tuner: Tuner<'a>,
    pub random: Random,
    pub actions: Vec<Action>,
}

impl Runner<'_> {
    /// Draws one of an operation's outcomes, each a state with its chance, and records it.
    pub fn act<S: Schmidt>(
        &mut self,
        operation: Operation,
        node: u32,
        inputs: &[&SharedState<S>],
        ends: Vec<u32>,
        outcomes: impl IntoIterator<Item = (S, f64)>,
    ) -> SharedState<S> {
        let (mut left, mut drawn) = (self.random.fraction(), None);
        for (index, (state, chance)) in outcomes.into_iter().enumerate() {
            if chance > 0.0 && left >= 0.0 {
                (drawn, left) = (Some((index, state, chance)), left - chance);
            }
        }
        let (outcome, state, chance) = drawn.expect("the chances sum to 1");
        let value = (self.tuner.link_ends.len() + self.actions.len()) as u32;
        self.actions.push(Action {
            operation,
            node,
            inputs: inputs.iter().map(|shared| shared.value).collect(),
            outcome,
            chance,
            ends: ends.clone(),
            schmidt: state.numbers(),
        });
        SharedState { value, ends, state }
    }

    /// Filters a state into one of two on either side of it, unless it is one of them already.
    fn filter(&mut self, shared: SharedState, [worse, better]: [Qubit; 2]) -> SharedState {
        if is_same(worse, shared.state) || is_same(shared.state, better) {
            let state = [better, worse][usize::from(is_same(worse, shared.state))];
            return SharedState { state, ..shared };
        }
        let [down, up] = shared.state.split([worse, better]);
        let operation = Operation::Filter(vec![worse.numbers(), better.numbers()]);
        let (ends, outcomes) = (shared.ends.clone(), [(worse, down), (better, up)]);
        self.act(operation, ends[0], &[&shared], ends, outcomes)
    }

    /// The last filter, which leaves a maximal state or a product state.
    pub fn convert(&mut self, shared: SharedState) -> SharedState {
        self.filter(shared, [Qubit::PRODUCT, Qubit::BELL])
    }

    fn swap(&mut self, a: &SharedState, b: &SharedState, tilt: Tilt) -> SharedState {
        let [worse, better] = (tilt.swap(a.state, b.state)).map(|(state, p)| (state, p / 2.0));
        let (relay, ends) = (a.ends[1], vec![a.ends[0], b.ends[1]]);
        let (operation, outcomes) = (
            Operation::Swap(tilt.angle()),
            [worse, worse, better, better],
        );
        self.act(operation, relay, &[a, b], ends, outcomes)
    }

    /// What a protocol of swaps leaves between `ends`, if it has a link.
    pub fn swaps(
        &mut self,
        swaps: &SwapProtocol,
        ends: [u32; 2],
    ) -> Result<Option<SharedState>, Stopped> {
        let (plan, tuner) = (&swaps.plan, self.tuner);
        let mut results: Vec<SharedState> = Vec::with_capacity(plan.steps.len());
        let shared = |results: &[SharedState], value: u32, near| match plan.step_of(value) {
            Some(step) => results[step].clone(),
            None => SharedState {
                value,
                ends: vec![near, far_end(plan, tuner.link_ends, value, near)],
                state: Qubit::new(tuner.states.of(value)),
            },
        };
        let polls = &mut tuner.allowance.budget(0.0);
        for (index, step) in plan.steps.iter().enumerate() {
            polls.spend(100)?;
            let a = shared(&results, step.inputs[0], step.ends[0]);
            let result = match step.rule {
                Rule::Series => {
                    let b = shared(&results, step.inputs[1], a.ends[1]);
                    self.swap(&a, &b, swaps.tilt(index, a.state, b.state))
                }
                Rule::Parallel => {
                    let b = shared(&results, step.inputs[1], a.ends[0]);
                    let (ends, sure) = (a.ends.clone(), [(a.state.concentrate(b.state), 1.0)]);
                    self.act(Operation::Concentrate, ends[0], &[&a, &b], ends, sure)
                }
            };
            let kept = swaps.results[index].around(result.state);
            results.push(self.filter(result, kept));
        }
        Ok(plan.root.map(|root| shared(&results, root, ends[0])))
    }

    /// Converts two links of a relay together. Both may end as the same GHZ state.
    fn convert_pair(&mut self, links: [SharedState; 2], relay: u32) -> [SharedState; 2] {
        let exchanged = links[0].state < links[1].state;
        let order = |[a, b]: [SharedState; 2]| if exchanged { [b, a] } else { [a, b] };
        let [better, worse] = order(links);
        let better = self.filter(better, [worse.state, Qubit::BELL]);
        if [Qubit::PRODUCT, Qubit::BELL].contains(&better.state) {
            return order([better, self.convert(worse)]);
        }
        let far = |shared: &SharedState| shared.ends[usize::from(shared.ends[0] == relay)];
        let [large, small] = worse.state.schmidt();
        let even = Qubit(worse.state.0 * worse.state.0);
        let outcomes = [
            (even, large * large + small * small),
            (Qubit::BELL, 2.0 * large * small),
        ];
        let (inputs, ends) = ([&better, &worse], vec![relay, far(&better), far(&worse)]);
        let joined = self.act(Operation::Parity, relay, &inputs, ends, outcomes);
        let joined = self.convert(joined);
        [joined.clone(), joined]
    }

    /// Converts every link, and swaps along a path of those that succeed, if there is one.
    pub fn percolate(
        &mut self,
        reduced: &ReducedNetwork,
        pairs: &[LinkPair],
    ) -> Result<(), Stopped> {
        let (network, mut links) = (reduced.network(), Vec::new());
        let polls = &mut self.tuner.allowance.budget(0.0);
        for link in 0..network.links.len() {
            polls.spend(100)?;
            let (plan, tuner) = reduced.part(link, &self.tuner);
            links.extend(self.swaps(&tuner.tune(&plan, None)?, reduced.ends(link))?);
        }
        for pair in pairs {
            let [a, b] = pair.links.map(|link| link as usize);
            let relay = network.nodes[pair.relay as usize];
            [links[a], links[b]] = self.convert_pair([links[a].clone(), links[b].clone()], relay);
        }
        let links = Vec::from_iter(links.into_iter().map(|shared| self.convert(shared)));
        let hops = self.path(network, &links).into_iter();
        hops.reduce(|so_far, hop| self.swap(&so_far, &hop, Tilt::ZZ));
        Ok(())
    }

    /// The pairs along a path of maximal `links`, if there is one.
    pub fn path<S: Schmidt>(
        &mut self,
        network: &Subnetwork,
        links: &[SharedState<S>],
    ) -> Vec<SharedState<S>> {
        // For each node, the converted link by which it is nearest to the target.
        let exits = adjacency(network.nodes.len(), &network.ends);
        let (seen, mut ways) = (&mut vec![false; exits.n_keys()], vec![NONE; exits.n_keys()]);
        let converted = |link| is_maximal(&links[link as usize].state.numbers());
        for exit in breadth_first(&exits, &[TARGET], seen, converted) {
            ways[exit.to as usize] = exit.link;
        }
        let onwards = |node: u32| {
            let link = ways[node as usize] as usize;
            (network.ends.get(link)).map(|[u, v]| (&links[link], u ^ v ^ node))
        };
        let (mut node, mut hops) = (SOURCE, Vec::new());
        while let Some((shared, mut to)) = onwards(node) {
            // Two links that became one GHZ state are crossed in one hop.
            if let Some((_, beyond)) = onwards(to).filter(|next| next.0.value == shared.value) {
                to = beyond;
            }
            let ends = Vec::from([node, to].map(|end| network.nodes[end as usize]));
            let (value, state) = (shared.value, shared.state.clone());
            let outcomes = [0.5; 2].map(|chance| (state.clone(), chance));
            hops.push(match shared.ends.iter().find(|end| !ends.contains(end)) {
                Some(&third) => self.act(Operation::Leave, third, &[shared], ends, outcomes),
                None => SharedState { value, ends, state },
            });
            node = to;
        }
        hops
    }
}
