//! How entangled a checked, sorted state is.

use std::f64::consts::LN_2;

use crate::lanes::{Real, Wide, sum};
use crate::state::{MAX_D, is_maximal};

/// The k-concurrence, (e_k(x) / e_k(1/d, …, 1/d))^(1/k), for `1 <= k <= d <= MAX_D`.
pub fn concurrence(x: &[f64], k: usize) -> f64 {
    let d = x.len();
    if k == 1 || is_maximal(x) {
        return 1.0;
    }
    if x[k - 1] == 0.0 {
        return 0.0;
    }
    let root = |value: f64| match k {
        2 => value.sqrt(),
        _ => value.powf(1.0 / k as f64),
    };
    // e_k is its largest term, x_1 ⋯ x_k, times a moderate number. That term can underflow
    // though its root does not, so the root is taken in instalments.
    let (mut rooted, mut pending) = (1.0, if k < d { mean_term(x, k) } else { 1.0 });
    for &entry in &x[..k] {
        let factor = d as f64 * entry;
        if pending * factor < 1e-300 {
            rooted *= root(pending);
            pending = 1.0;
        }
        pending *= factor;
    }
    (rooted * root(pending)).min(1.0)
}

/// The geometric mean of some numbers, times their count. For a whole state, that is G.
pub fn wide_g(x: &[Wide]) -> Wide {
    let (d, one) = (x.len(), Wide::from(1.0));
    let product = x
        .iter()
        .fold(one, |product, &entry| product * (entry * d as f64));
    product.root(d).lesser(one)
}

/// The mean of the products of k entries, as a fraction of the largest such product.
fn mean_term(x: &[f64], k: usize) -> f64 {
    let (mut short, mut long);
    let sums: &mut [f64] = if k <= 8 {
        short = [0.0; 9];
        &mut short
    } else {
        long = [0.0; MAX_D + 1];
        &mut long
    };
    // sums[j] is e_j of the entries so far, over x_1 ⋯ x_j.
    sums[0] = 1.0;
    for (seen, &entry) in x.iter().enumerate() {
        for j in (1..=k.min(seen + 1)).rev() {
            sums[j] += sums[j - 1] * (entry / x[j - 1]);
        }
    }
    let terms: f64 = (0..k)
        .map(|j| (x.len() - j) as f64 / (j + 1) as f64)
        .product();
    sums[k] / terms
}

/// The entropy of entanglement, in bits, of a state of at least two numbers.
pub fn entropy(x: &[f64]) -> f64 {
    let most = (x.len() as f64).log2();
    if is_maximal(x) {
        return most;
    }
    let others = x[1..].iter().rev().filter(|&&entry| entry > 0.0);
    let bits = others.fold(0.0, |bits, entry| bits - entry * entry.log2());
    // Near a product state, only the other numbers know how far the largest is from 1.
    (bits - x[0] * (-sum(&x[1..])).ln_1p() / LN_2).min(most)
}

/// The best probability of converting `x` to the maximally entangled state: d times its least.
#[inline(always)]
pub fn singlet_probability<T: Real>(x: &[T]) -> T {
    let one = x[0].splat(1.0);
    let probability = x[x.len() - 1] * x.len() as f64;
    T::select(is_maximal(x), one, probability.lesser(one))
}

/// The best probability of converting `x` to `target`: the least ratio of their tail sums.
/// The shorter state counts as padded with zeros.
pub fn conversion_probability(x: &[f64], target: &[f64]) -> f64 {
    let (mut have, mut need, mut least) = (0.0, 0.0, 1.0_f64);
    for index in (1..x.len().max(target.len())).rev() {
        have += x.get(index).unwrap_or(&0.0);
        need += target.get(index).unwrap_or(&0.0);
        if have < need {
            least = least.min(have / need);
        }
    }
    least
}
