//! Ceilings on the average G-concurrence of every LOCC protocol. docs/ceilings.md has the proofs.
//!
//! Each block on a route gets a factor from its layers and, for qubits, another from its walks.

mod chains;
mod cuts;
mod layers;
mod scan;
mod walks;

use super::budget::Allowance;
use super::cut::{Cut, Cutter};
use super::states::States;
use super::stretch::Stretch;
use crate::Stopped;
use crate::graph::Graph;
use crate::graph::reduction::Reduction;
use crate::graph::subnetwork::Subnetwork;
use crate::measures::concurrence;
use crate::state::floor;
use chains::Chains;
pub use cuts::Cuts;
use cuts::{Bundler, times};
use layers::Layers;
pub use scan::{Scan, ScanSpace};
use walks::Walks;

/// How far rounding may put DET's result above a ceiling that it meets. Any more is left to show.
const ROUNDING: f64 = 1e-11;
/// A result this many times the rules' floor owes nothing to the numbers that they took for 0.
const ABOVE_FLOOR: f64 = 1e20;

enum Block {
    /// Links between the same two nodes, by their place among the outline's bundles.
    Bundle(usize),
    Mesh(Box<(Subnetwork, Chains)>),
}

/// What the ceilings need of a stretch, whatever the states of its links.
pub(super) struct Outline {
    pub reduction: Reduction,
    blocks: Vec<Block>,
    bundles: Cuts,
}

impl Outline {
    pub fn new(graph: &Graph, [first, last]: [u32; 2]) -> Self {
        let (mut bundles, mut entry) = (Cuts::default(), first);
        let blocks = graph.blocks.route(first, last).into_iter().map(|crossing| {
            let entry = std::mem::replace(&mut entry, crossing.exit);
            if let Some(links) = graph.blocks.bundle(crossing.block) {
                bundles.push(links);
                return Block::Bundle(bundles.count() - 1);
            }
            let network = graph.blocks.between(entry, crossing.exit);
            let chains = Chains::new(&network);
            Block::Mesh(Box::new((network, chains)))
        });
        Self {
            blocks: blocks.collect(),
            reduction: Reduction::new(graph.blocks.between(first, last)),
            bundles,
        }
    }

    fn has_only_bundles(&self) -> bool {
        self.blocks.len() == self.bundles.count()
    }
}

/// The two ceilings across one block. For qudits, `walks` is 1.
#[derive(Clone, Copy)]
struct Factor {
    layers: f64,
    walks: f64,
}

/// The ceilings across one stretch, in the direction in which it was solved.
#[derive(Default)]
pub(super) struct Ceilings {
    cut: Cut,
    layers: Cuts,
    factors: Vec<Factor>,
    only_bundles: bool,
}

impl Ceilings {
    pub fn n_bytes(&self) -> usize {
        size_of_val(&self.cut.links[..]) + self.layers.n_bytes() + size_of_val(&self.factors[..])
    }
}

#[derive(Default)]
pub(super) struct Workspace {
    cutter: Cutter,
    bundler: Bundler,
    layers: Layers,
    walks: Walks,
}

impl Workspace {
    pub fn measure(
        &mut self,
        outline: &Outline,
        states: States,
        allowance: Allowance,
        found: &mut Ceilings,
    ) -> Result<(), Stopped> {
        (self.cutter).minimum(&outline.reduction, states, allowance, &mut found.cut)?;
        found.only_bundles = outline.has_only_bundles();
        found.layers.clear();
        found.factors.clear();
        let (qubits, cut, layers) = (states.d == 2, &found.cut.links, &mut found.layers);
        for block in &outline.blocks {
            let (layers, walks) = match block {
                Block::Bundle(index) => {
                    let links = layers.push(outline.bundles.get(*index).iter().copied());
                    let walks = qubits.then(|| walks::of_bundle(states, links));
                    (self.bundler.ceiling(states, links), walks)
                }
                Block::Mesh(mesh) => {
                    let (network, chains) = &**mesh;
                    let walks = qubits.then(|| self.walks.find(chains, states, allowance));
                    let product = self.layers.find(network, cut, states, allowance, layers)?;
                    (product, walks.transpose()?)
                }
            };
            let walks = walks.unwrap_or(1.0);
            found.factors.push(Factor { layers, walks });
        }
        Ok(())
    }
}

/// The links of the lightest cut on a route: none if there is no path.
pub(super) fn lightest_cut<'a>(stretches: impl Iterator<Item = &'a Ceilings>) -> &'a [u32] {
    let cuts = stretches.map(|stretch| &stretch.cut);
    let lightest = cuts.min_by(|a, b| a.weight.total_cmp(&b.weight));
    lightest.map_or(&[], |cut| &cut.links)
}

/// The layers of a route, from its source on.
pub(super) fn layers<'a>(route: impl Iterator<Item = (&'a Stretch, &'a Ceilings)>) -> Cuts {
    let mut all = Cuts::default();
    for (stretch, ceilings) in route {
        for layer in onwards(ceilings.layers.iter(), stretch) {
            all.push(layer.iter().copied());
        }
    }
    all
}

/// The least ceiling along a route on which DET leaves the state `lower`.
pub(super) fn least<'a>(
    route: impl Iterator<Item = (&'a Stretch, &'a Ceilings)>,
    lower: &[f64],
) -> f64 {
    // The proof lets layers be peeled from either end, so walks serve one unbroken run of blocks.
    // These are the least products that end before that run, in it, and after it.
    let (mut before, mut within, mut after) = (1.0_f64, 1.0_f64, 1.0_f64);
    let (mut connected, mut only_bundles) = (false, true);
    for (stretch, ceilings) in route {
        (connected, only_bundles) = (true, only_bundles && ceilings.only_bundles);
        for factor in onwards(ceilings.factors.iter(), stretch) {
            after = times(after.min(within), factor.layers);
            within = times(within.min(before), factor.walks);
            before = times(before, factor.layers);
        }
    }
    if !connected {
        return 0.0;
    }
    if let Some(met) = only_bundles.then(|| of_repeater(lower)).flatten() {
        return met;
    }
    let (ceiling, achieved) = (
        before.min(within).min(after),
        concurrence(lower, lower.len()),
    );
    match achieved <= ceiling * (1.0 + ROUNDING) {
        true => ceiling.max(achieved),
        false => ceiling,
    }
}

/// Along a chain of bundles the layers' product is the G-concurrence of DET's own result, unless
/// the rules' floor has touched that.
fn of_repeater(lower: &[f64]) -> Option<f64> {
    let d = lower.len();
    (lower[d - 1] > ABOVE_FLOOR * floor(d)).then(|| concurrence(lower, d))
}

/// A stretch's items in the direction of its route.
fn onwards<T>(
    mut items: impl DoubleEndedIterator<Item = T>,
    stretch: &Stretch,
) -> impl Iterator<Item = T> {
    std::iter::from_fn(move || match stretch.reversed {
        true => items.next_back(),
        false => items.next(),
    })
}
