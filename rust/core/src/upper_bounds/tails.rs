//! The upper bound from *tails*, on the chance of a maximal pair.
//!
//! Let X_s be the sum of all but the s largest Schmidt numbers across a layer. For any choice of an
//! s for each layer, with the sum S < d, the chance is at most d / (d − S) times the product of the
//! X_s. For qubits that is no better than the minimum cut.

use super::cut::{CutBound, Cuts};
use super::raise_to_achieved;
use crate::lanes::Real;
use crate::link_states::States;
use crate::measures::singlet_probability;

/// For each S, the least product over the layers so far. A block may be layered in two *ways*, so
/// there are two such lists.
#[derive(Default)]
pub struct Tails {
    products: [Vec<f64>; 2],
    tails: Vec<f64>,
}

impl Tails {
    pub fn reset(&mut self, d: usize) {
        self.tails.resize(d, 0.0);
        for products in &mut self.products {
            products.clear();
            products.resize(d, 1.0);
        }
    }

    /// Adds `count` layers, each of which concentrates to `state`.
    pub fn add(&mut self, way: usize, state: &[f64], count: usize) {
        // A constant d unrolls the loops, which is worth a copy for the smallest.
        match state.len() {
            3 => self.add_in(3, way, state, count),
            4 => self.add_in(4, way, state, count),
            d => self.add_in(d, way, state, count),
        }
    }

    #[inline(always)]
    fn add_in(&mut self, d: usize, way: usize, state: &[f64], count: usize) {
        let (products, tails) = (&mut self.products[way][..d], &mut self.tails[..d]);
        let mut sum = 0.0;
        for s in (1..d).rev() {
            sum += state[s];
            tails[s] = sum;
        }
        // No more than d − 1 layers can have an s above 0.
        for _ in 0..count.min(d - 1) {
            for total in (1..d).rev() {
                let choices = (0..total).map(|before| products[before] * tails[total - before]);
                products[total] = choices.fold(products[total], Real::lesser);
            }
        }
    }

    /// Ends a block: each S goes on from the better way.
    pub fn join_ways(&mut self) {
        let [a, b] = &mut self.products;
        (a.iter_mut().zip(b)).for_each(|(a, b)| [*a, *b] = [a.min(*b); 2]);
    }

    /// It is 1 if nothing was added.
    pub fn bound(&self) -> f64 {
        let d = self.tails.len();
        let of = |(product, s): (&f64, usize)| d as f64 / (d - s) as f64 * product;
        self.products[0].iter().zip(0..).map(of).fold(1.0, f64::min)
    }
}

/// The upper bound from the tails of some layers.
pub fn of_layers(layers: &Cuts, states: States) -> f64 {
    let (mut tails, mut cut_bound) = <(Tails, CutBound)>::default();
    tails.reset(states.d);
    for links in layers.iter().filter(|_| states.d > 2) {
        let links = links.iter().map(|&link| states.of(link));
        tails.add(0, cut_bound.concentrate(links), 1);
    }
    tails.bound()
}

/// The least upper bound on the chance of a maximal pair: that from `tails`, the chance of the
/// state `across` the minimum cut, or the bound on the mean G, since a maximal pair has G = 1.
/// DET leaves the state `lower`.
#[inline]
pub fn chance(tails: f64, across: &[f64], g_upper: f64, lower: &[f64]) -> f64 {
    let tails = raise_to_achieved(tails, singlet_probability(lower));
    // A bound that underflowed would say that nothing can be done. That on G is 0 only if so.
    let least = tails.min(singlet_probability(across));
    least.max(f64::MIN_POSITIVE).min(g_upper)
}
