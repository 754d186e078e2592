//! Upper bounds on the average G-concurrence of every LOCC protocol, and on its chance of a maximal
//! pair. docs/upper-bounds.md has the proofs.
//!
//! Each block on a route gets a factor from its layers and, for qubits, another from its walks.
//! Across a bridge both are searched for. On a series-parallel pair they are computed step by step.

pub(crate) mod cut;
mod flow;
mod layering;
mod layers;
mod series_parallel;
pub(crate) mod tails;
mod walks;

use crate::Stopped;
use crate::budget::Allowance;
use crate::graph::Graph;
use crate::link_states::States;
use crate::route::Segment;
use crate::rules::Rule;
use cut::{CutBound, Cuts, times};
use layers::Layers;
pub use series_parallel::{SeriesParallel, Workspace};
use walks::{Chains, Norms, Walks};

/// Rounding may put DET's result this far above a bound that it meets. A greater excess would be an
/// error, and is not hidden.
const ROUNDING: f64 = 1e-11;

/// The two upper bounds across one block.
#[derive(Clone, Copy)]
struct Factor {
    layers: f64,
    /// For qudits, which have no bound from walks, it is 1.
    walks: f64,
}

/// The upper bounds across one segment, in the direction in which it was solved.
#[derive(Default)]
pub(super) struct SegmentBounds {
    layers: Cuts,
    factors: Vec<Factor>,
}

impl SegmentBounds {
    /// For the segment between two nodes, whose minimum `cut` is known.
    pub fn new(
        graph: &Graph,
        [mut entry, last]: [u32; 2],
        cut: &[u32],
        states: States,
        allowance: Allowance,
    ) -> Result<Self, Stopped> {
        let (mut found, qubits) = (Self::default(), states.d == 2);
        let (mut cut_bound, mut layers, mut walks) = <(CutBound, Layers, Walks)>::default();
        for crossing in graph.blocks.route(entry, last) {
            let (layers, walks) = if let Some(links) = graph.blocks.bundle(crossing.block) {
                let links = found.layers.push_sorted(links);
                let sum = qubits.then(|| Norms::of_links(states, Rule::Parallel, links).odd);
                (cut_bound.of(states, links), sum)
            } else {
                let network = graph.blocks.between(entry, crossing.exit);
                let product = layers.find(&network, cut, states, allowance, &mut found.layers)?;
                let sum =
                    qubits.then(|| walks.find(&Chains::new(&network), product, states, allowance));
                (product, sum.transpose()?)
            };
            let walks = walks.unwrap_or(1.0);
            found.factors.push(Factor { layers, walks });
            entry = crossing.exit;
        }
        Ok(found)
    }

    pub fn n_bytes(&self) -> usize {
        self.layers.n_bytes() + size_of_val(&self.factors[..])
    }
}

/// The least upper bound along a route on which DET has `achieved` this G, and the route's layers.
pub(super) fn along<'a>(
    route: impl Iterator<Item = (&'a Segment, &'a SegmentBounds)> + Clone,
    achieved: f64,
) -> (f64, Cuts) {
    let mut layers = Cuts::default();
    for (segment, bounds) in route.clone() {
        for layer in onwards(bounds.layers.iter(), segment) {
            layers.push_sorted(layer.iter().copied());
        }
    }
    let factors = route.flat_map(|(segment, own)| onwards(own.factors.iter().copied(), segment));
    (raise_to_achieved(least(factors), achieved), layers)
}

/// The least upper bound for blocks in series. By the proof, one unbroken run of blocks may use its
/// walk upper bounds, and the blocks before and after that run use their layers.
fn least(factors: impl Iterator<Item = Factor>) -> f64 {
    // The least products that end before that run, in it, and after it.
    let (mut before, mut within, mut after) = (1.0_f64, 1.0_f64, 1.0_f64);
    for factor in factors {
        after = times(after.min(within), factor.layers);
        within = times(within.min(before), factor.walks);
        before = times(before, factor.layers);
    }
    before.min(within).min(after)
}

/// An upper bound, raised to what DET achieves if only rounding lies between them.
pub(crate) fn raise_to_achieved(bound: f64, achieved: f64) -> f64 {
    match achieved <= bound * (1.0 + ROUNDING) {
        true => bound.max(achieved),
        false => bound,
    }
}

/// A segment's items in the direction of its route.
fn onwards<T>(
    mut items: impl DoubleEndedIterator<Item = T>,
    segment: &Segment,
) -> impl Iterator<Item = T> {
    std::iter::from_fn(move || match segment.reversed {
        true => items.next_back(),
        false => items.next(),
    })
}
