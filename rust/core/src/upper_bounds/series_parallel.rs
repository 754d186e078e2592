//! The upper bounds of a series-parallel pair. They need no search, and take linear time.

use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::cut::{Cut, CutBound, Cuts, Cutter, times};
use super::layering::{DEPTHS, Layering, Op};
use super::tails::{self, Tails};
use super::walks::Norms;
use super::{Factor, least, raise_to_achieved};
use crate::graph::Graph;
use crate::graph::reduction::Reduction;
use crate::link_states::States;
use crate::measures::concurrence;
use crate::plan::{Plan, Rule};
use crate::route::Route;

/// When all links are alike, each is given this in place of its 1 − λ₁. It is so small that the
/// values of links in parallel add exactly, so a layer's value divided by it is the number of its
/// links.
const TINY: f64 = 1.0 / (1u128 << 120) as f64;

/// A series-parallel pair, compiled so that its upper bounds can be found for many sets of states.
pub struct SeriesParallel {
    /// The plan in postfix order, without the swaps that join its blocks.
    ops: Vec<Op>,
    /// Where each block lies in `ops`, from the source on.
    blocks: Vec<Range<usize>>,
    /// Whether the pair is a chain of bundles.
    is_repeater: bool,
    /// Each segment's reduction. The minimum cut is read from these, so that ties between cuts fall
    /// as they do across a bridge.
    reductions: Vec<Reduction>,
    /// What is used when all links are in the same state.
    shapes: OnceLock<Shapes>,
}

/// One thread's working space. Once it has grown, a set of states costs no allocation.
#[derive(Default)]
pub struct Workspace {
    layering: Layering,
    cut_bound: CutBound,
    cutter: Cutter,
    cuts: [Cut; 2],
    layer: Cuts,
    norms: Vec<Norms>,
    tails: Tails,
    /// A factor for each block or shape, and the depth at which its layers were found.
    factors: Vec<(Factor, u32)>,
}

/// In every method, `states` holds a checked state for each link, or one for all.
impl SeriesParallel {
    pub fn new(graph: &Graph, terminals: [u32; 2], plan: &Plan, d: usize) -> Self {
        let (mut ops, mut blocks) = (Vec::with_capacity(2 * plan.steps.len() + 1), Vec::new());
        let mut pending = Vec::new();
        for block in plan
            .root
            .into_iter()
            .flat_map(|root| plan.chain_members(root))
        {
            // Postfix order is the reverse of: a step, its far input, its near input.
            let start = ops.len();
            pending.push(block);
            while let Some(value) = pending.pop() {
                let step = plan.maker(value);
                ops.push(step.map_or(Op::Link(value), |step| Op::Merge(step.rule)));
                pending.extend(step.iter().flat_map(|step| step.inputs));
            }
            ops[start..].reverse();
            blocks.push(start..ops.len());
        }
        let segments = Route::new(graph, terminals, d).segments;
        let reduce = |[first, last]: [u32; 2]| Reduction::new(graph.blocks.between(first, last));
        Self {
            is_repeater: !ops.iter().any(|op| matches!(op, Op::Merge(Rule::Series))),
            ops,
            blocks,
            reductions: segments.iter().map(|own| reduce(own.ends)).collect(),
            shapes: OnceLock::new(),
        }
    }

    /// The least upper bounds on the mean G and on the chance of a maximal pair. DET leaves the
    /// state `lower`, which has `achieved` this G, and the minimum cut has the state `across`.
    pub fn least(
        &self,
        space: &mut Workspace,
        states: States,
        (lower, achieved): (&[f64], f64),
        across: &[f64],
    ) -> [f64; 2] {
        let (d, mut g) = (states.d, concurrence(lower, states.d));
        // Along a chain of bundles, the layers' product is the G-concurrence of DET's own result.
        if !self.is_repeater || lower[d - 1] < f64::MIN_POSITIVE {
            g = raise_to_achieved(self.measure(space, states).0, g);
        } else if d > 2 {
            space.reset(d);
            match self.common(states) {
                Some(numbers) => space.measure_shapes(self.shapes(), States { d, numbers }),
                None => self.blocks().for_each(|ops| space.add_bundle(ops, states)),
            }
        }
        let (g, tails) = (raise_to_achieved(g, achieved), space.tails.bound());
        [g, tails::chance(tails, across, g, lower)]
    }

    /// The layers, from the source on.
    pub fn layers(&self, space: &mut Workspace, states: States) -> Cuts {
        let mut layers = Cuts::default();
        if self.is_repeater {
            for ops in self.blocks() {
                layers.push_sorted(ops.iter().filter_map(|op| op.link()));
            }
            return layers;
        }
        if self.measure(space, states).1 {
            layers.push_sorted(self.cut(space, states).iter().copied());
            return layers;
        }
        let shapes = self.common(states).map(|_| self.shapes());
        for (block, ops) in self.blocks().enumerate() {
            let layering = &mut space.layering;
            match shapes {
                Some(shapes) => layering.find(ops, |_| TINY, space.factors[shapes.blocks[block]].1),
                None => layering.find(ops, |link| tail(states, link), space.factors[block].1),
            }
            for layer in layering.layers() {
                layers.push_sorted(layering.links(ops, layer));
            }
        }
        layers
    }

    /// The minimum cut. Here `states` must have a state for each link.
    pub fn cut<'a>(&self, space: &'a mut Workspace, states: States) -> &'a [u32] {
        let [best, other] = &mut space.cuts;
        best.links.clear();
        for (index, reduction) in self.reductions.iter().enumerate() {
            (space.cutter).of_series_parallel(reduction, states, other);
            if index == 0 || other.weight < best.weight {
                std::mem::swap(best, other);
            }
        }
        &best.links
    }

    /// The parallel rule over the minimum cut, to the evaluator's bits.
    pub fn upper(&self, space: &mut Workspace, states: States, upper: &mut [f64]) {
        let common = self.common(states);
        let width = match common {
            Some(_) => self.shapes().width,
            None => self.cut(space, states).len(),
        };
        upper.fill(0.0);
        upper[0] = 1.0;
        let state = |place| common.unwrap_or_else(|| states.of(space.cuts[0].links[place]));
        if width > 0 {
            upper.copy_from_slice(space.cut_bound.concentrate((0..width).map(state)));
        }
    }

    /// The one state that all the plan's links have, if they do.
    fn common<'a>(&self, States { d, numbers }: States<'a>) -> Option<&'a [f64]> {
        if numbers.len() == d {
            return Some(numbers);
        }
        let links = self.ops.iter().filter_map(|op| op.link());
        let mut all = links.map(|link| &numbers[link as usize * d..][..d]);
        all.next().filter(|&first| all.all(|other| other == first))
    }

    fn blocks(&self) -> impl Iterator<Item = &[Op]> {
        self.blocks.iter().map(|range| &self.ops[range.clone()])
    }

    fn shapes(&self) -> &Shapes {
        self.shapes.get_or_init(|| Shapes::new(self))
    }

    /// The least upper bound, and whether the minimum cut alone gives less than the layers found.
    /// For qudits, it leaves the layers' tails in `space`.
    fn measure(&self, space: &mut Workspace, states: States) -> (f64, bool) {
        if self.reductions.is_empty() {
            return (0.0, false);
        }
        space.reset(states.d);
        let product = |all, factor: Factor| times(all, factor.layers);
        let (bound, layered, alone);
        if let Some(numbers) = self.common(states) {
            let (states, shapes) = (States { numbers, ..states }, self.shapes());
            space.measure_shapes(shapes, states);
            let factors = shapes.blocks.iter().map(|&shape| space.factors[shape].0);
            (bound, layered) = (least(factors.clone()), factors.fold(1.0, product));
            alone = space.cut_bound.of(states, &shapes.zeros[..shapes.width]);
        } else {
            let lightest = self.blocks().map(|ops| space.measure_block(ops, states));
            let lightest = lightest.fold(1.0, f64::min);
            let factors = space.factors.iter().map(|&(factor, _)| factor);
            (bound, layered) = (least(factors.clone()), factors.fold(1.0, product));
            // The layers include a minimum cut. But rounding, or a tie between qudits' cuts, can
            // make it another than `cut` gives, and the bound must not be above that one's.
            if states.d == 2 && (bound < lightest * (1.0 - 1e-9) || lightest == 1.0) {
                return (bound, false);
            }
            self.cut(space, states);
            alone = space.cut_bound.of(states, &space.cuts[0].links);
        }
        (bound.min(alone), alone < layered * (1.0 - 1e-12))
    }
}

impl Workspace {
    fn reset(&mut self, d: usize) {
        self.factors.clear();
        if d > 2 {
            self.tails.reset(d);
        }
    }

    /// Adds the tails of a block that is one layer.
    fn add_bundle(&mut self, ops: &[Op], states: States) {
        let links = ops.iter().filter_map(|op| Some(states.of(op.link()?)));
        match *ops {
            [Op::Link(link)] => self.tails.add(0, states.of(link), 1),
            _ => self.tails.add(0, self.cut_bound.concentrate(links), 1),
        }
    }

    /// Adds a block's factor. For qubits, gives the upper bound of its lightest layer.
    fn measure_block(&mut self, ops: &[Op], states: States) -> f64 {
        let (mut best, mut lightest) = ((f64::INFINITY, 0), 1.0_f64);
        for (way, depth) in DEPTHS.into_iter().enumerate() {
            self.layering.find(ops, |link| tail(states, link), depth);
            let mut product = 1.0;
            for layer in self.layering.layers() {
                let bound = if states.d == 2 {
                    let small = layer.tail.min(0.5);
                    concurrence(&[1.0 - small, small], 2)
                } else {
                    self.layer.clear();
                    let links = self.layer.push_sorted(self.layering.links(ops, layer));
                    let (bound, state) = self.cut_bound.with_state(&states, links);
                    self.tails.add(way, state, 1);
                    bound
                };
                (product, lightest) = (times(product, bound), lightest.min(bound));
            }
            if product < best.0 {
                best = (product, depth);
            }
            // A block of up to three links has only one way to be layered.
            if ops.len() <= 5 {
                break;
            }
        }
        self.tails.join_ways();
        let of_link = |link| Norms::of_link(states.of(link));
        let walks = (states.d == 2).then(|| fold(ops, &mut self.norms, of_link, Norms::merge).odd);
        let (layers, walks) = (best.0, walks.unwrap_or(1.0));
        self.factors.push((Factor { layers, walks }, best.1));
        lightest
    }

    /// Adds the factor of each distinct block, where every link is in the one state given.
    fn measure_shapes(&mut self, shapes: &Shapes, states: States) {
        let norms = &mut self.norms;
        norms.clear();
        if states.d == 2 {
            norms.push(Norms::of_link(states.of(0)));
            for &(rule, [a, b]) in &shapes.merges {
                norms.push(norms[a].merge(rule, norms[b]));
            }
        }
        for shape in &shapes.distinct {
            let products = [0, 1].map(|way| {
                shape.widths[way]
                    .iter()
                    .fold(1.0, |product, &(width, count)| {
                        let (one, state) =
                            self.cut_bound.with_state(&states, &shapes.zeros[..width]);
                        if states.d > 2 {
                            self.tails.add(way, state, count * shape.count);
                        }
                        let others = one.powf(count as f64 - 1.0).max(f64::MIN_POSITIVE);
                        times(product, times(one, others))
                    })
            });
            self.tails.join_ways();
            let way = usize::from(products[1] < products[0]);
            let walks = norms.get(shape.whole).map_or(1.0, |norms| norms.odd);
            let layers = products[way];
            self.factors.push((Factor { layers, walks }, DEPTHS[way]));
        }
    }
}

/// 1 − λ₁, which the subtraction would round to 0 on a weak link.
fn tail(states: States, link: u32) -> f64 {
    match states.of(link) {
        [_, small] => *small,
        state => state[1..].iter().sum(),
    }
}

/// The distinct shapes among the parts of a plan. If all links are in the same state, parts of the
/// same shape have the same bounds, so each shape is computed only once.
struct Shapes {
    /// Shape 0 is a link, and shape i + 1 is merge i of two earlier shapes.
    merges: Vec<(Rule, [usize; 2])>,
    /// Each block's place in `distinct`.
    blocks: Vec<usize>,
    distinct: Vec<BlockShape>,
    /// The fewest links in any cut.
    width: usize,
    /// Link 0, many times over. Its first n entries stand for any cut of n links.
    zeros: Vec<u32>,
}

struct BlockShape {
    /// The number of the whole block's shape.
    whole: usize,
    /// How many blocks have it.
    count: usize,
    /// For each of the [`DEPTHS`]: the widths of the block's layers, and how many layers have each.
    widths: [Vec<(usize, usize)>; 2],
}

impl Shapes {
    fn new(pair: &SeriesParallel) -> Self {
        let (mut merges, mut distinct, mut stack) = (Vec::new(), Vec::new(), Vec::new());
        let (mut known, mut places) = (FxHashMap::default(), FxHashMap::default());
        let mut layering = Layering::default();
        let width = |part: &Reduction| part.fold_remainder(|_| 1, usize::min, |a, b| a + b)[0];
        let blocks = pair.blocks().map(|ops| {
            let shape_of = |a, rule, b| {
                *known.entry((rule, [a, b])).or_insert_with(|| {
                    merges.push((rule, [a, b]));
                    merges.len()
                })
            };
            let whole = fold(ops, &mut stack, |_| 0, shape_of);
            let place = *places.entry(whole).or_insert_with(|| {
                let widths = DEPTHS.map(|depth| {
                    layering.find(ops, |_| TINY, depth);
                    let layers = layering.layers().iter();
                    let mut widths: Vec<_> = layers.map(|own| (own.tail / TINY) as usize).collect();
                    widths.sort_unstable();
                    let runs = widths.chunk_by(usize::eq);
                    runs.map(|run| (run[0], run.len())).collect()
                });
                distinct.push(BlockShape {
                    whole,
                    count: 0,
                    widths,
                });
                distinct.len() - 1
            });
            distinct[place].count += 1;
            place
        });
        Self {
            blocks: blocks.collect(),
            merges,
            distinct,
            width: pair.reductions.iter().map(width).min().unwrap_or(0),
            zeros: vec![0; pair.ops.iter().filter_map(|op| op.link()).count()],
        }
    }
}

/// A block's value, from one for each link and a way to merge two.
fn fold<T: Copy>(
    ops: &[Op],
    stack: &mut Vec<T>,
    link: impl Fn(u32) -> T,
    mut merge: impl FnMut(T, Rule, T) -> T,
) -> T {
    stack.clear();
    for &op in ops {
        match op {
            Op::Link(index) => stack.push(link(index)),
            Op::Merge(rule) => {
                let top = stack.len() - 1;
                stack[top - 1] = merge(stack[top - 1], rule, stack[top]);
                stack.truncate(top);
            }
        }
    }
    stack[0]
}
