//! S by a Hermitian eigensolve in every lane at once: Householder reduction, then QL.

use super::matrices::{gram_matrix, reflect};
use super::{SwapOrder, ql};
use crate::lanes::{Complex, Lanes, Mask, sort_descending};

/// Up to this d, it is enough that the second smallest eigenvalue is `FEW_RATIO` of the largest.
const FEW: usize = 8;
const FEW_RATIO: f64 = 5e-4;
/// Above it too many rows would fail that. They need only this ratio, and then either a low
/// condition or errors that are measured to be small.
const LEAST_RATIO: f64 = 2e-5;
const LOW_CONDITION: f64 = 4e3;
const SMALL_ERROR: f64 = 2e-12;

/// Writes S(x, y), and returns the lanes in which it is accurate.
#[inline(always)]
pub fn series<T: Lanes>(
    [x, y]: [&[T]; 2],
    order: SwapOrder,
    out: &mut [T],
    matrix: &mut [Complex<T>],
    couplings: &mut [T],
) -> T::Mask {
    gram_matrix([x, y], order, matrix, couplings);
    reduce(matrix, out, couplings);
    let converged = ql::eigenvalues(out, couplings);
    converged & refine(x, y, out)
}

/// Finds a similar tridiagonal matrix: its diagonal, and the squared sizes of the entries beside
/// it.
#[inline(always)]
fn reduce<T: Lanes>(matrix: &mut [Complex<T>], diagonal: &mut [T], couplings: &mut [T]) {
    let d = diagonal.len();
    let (matrix, spare) = matrix.split_at_mut(d * d);
    for k in 0..d - 2 {
        let (column, block) = matrix[k * d..].split_at_mut(d);
        diagonal[k] = column[k].re;
        let v = &mut column[k + 1..];
        let reflection = reflect(v);
        couplings[k] = reflection.norm_squared;
        reflect_block(block, d, v, reflection.weight, &mut spare[..v.len()]);
    }
    diagonal[d - 2] = matrix[(d - 2) * (d + 1)].re;
    couplings[d - 2] = matrix[(d - 2) * (d + 1) + 1].norm_squared();
    diagonal[d - 1] = matrix[d * d - 1].re;
}

/// A ← H A H, for H = I - `weight` v v† and A the lower triangle in the last rows of `block`.
#[inline(always)]
fn reflect_block<T: Lanes>(
    block: &mut [Complex<T>],
    d: usize,
    v: &[Complex<T>],
    weight: T,
    w: &mut [Complex<T>],
) {
    let (size, zero) = (v.len(), weight.splat(0.0));
    let top = d - size;

    // w = A v, from the last column back, so that each w[j] is written before it is added to.
    for j in (0..size).rev() {
        let column = &block[j * d + top + j..(j + 1) * d];
        let pivot = v[j];
        let mut total = pivot.scale(column[0].re);
        for ((&entry, &v), w) in column[1..].iter().zip(&v[j + 1..]).zip(&mut w[j + 1..]) {
            *w = w.add_product(entry, pivot);
            total = total.add_conj_product(entry, v);
        }
        w[j] = total;
    }
    let mut overlap = zero;
    for (w, &v) in w.iter_mut().zip(v) {
        *w = w.scale(weight);
        overlap = w.add_dot_to(v, overlap);
    }
    let shift = overlap * weight * 0.5;
    for (w, v) in w.iter_mut().zip(v) {
        w.re = w.re.sub_product(shift, v.re);
        w.im = w.im.sub_product(shift, v.im);
    }

    // A -= v w† + w v†
    for j in 0..size {
        let column = &mut block[j * d + top + j..(j + 1) * d];
        let (v_j, w_j) = (v[j], w[j]);
        for ((entry, &v), &w) in column.iter_mut().zip(&v[j..]).zip(&w[j..]) {
            *entry = entry.sub_conj_product(w_j, v).sub_conj_product(v_j, w);
        }
    }
}

/// Sorts the eigenvalues, improves the smallest, and returns the lanes in which all are accurate.
///
/// Each eigenvalue is wrong by a few ε of the largest. The smallest is found again from the
/// determinant, dᵈ det x det y, and so takes on the relative errors of all the others. Together
/// those are a few ε times the *condition*: the sum, over the others, of the largest eigenvalue
/// divided by each.
#[inline(always)]
pub fn refine<T: Lanes>(x: &[T], y: &[T], values: &mut [T]) -> T::Mask {
    let d = values.len();
    sort_descending(values);
    let least = values[0] * if d <= FEW { FEW_RATIO } else { LEAST_RATIO } + 1e-30;
    let solved = values[d - 1];
    // Every partial product is at least 1. The bounds matter only in lanes that will be rejected,
    // where they prevent overflow and slow subnormals.
    let mut ratio = least.splat(1.0);
    let (low, high) = (least.splat(0.5), least.splat(1e280));
    for k in 0..d - 1 {
        let factor = x[k] * y[k] * d as f64 / values[k].greater(least);
        ratio = (ratio * factor).greater(low).lesser(high);
    }
    values[d - 1] = (x[d - 1] * y[d - 1] * d as f64 * ratio).lesser(values[d - 2]);
    let possible = least.at_most(values[d - 2]);
    if d <= FEW {
        return possible;
    }
    let mut condition = least.splat(0.0);
    for value in &values[..d - 1] {
        condition = condition + values[0] / value.greater(least);
    }
    let sure = condition.at_most(least.splat(LOW_CONDITION));
    match (possible & !sure).any() {
        true => possible & (sure | has_small_errors(x, y, values, solved)),
        false => possible & sure,
    }
}

/// Measures the errors in two ways: by how far the smallest eigenvalue is from what the solver
/// found for it, and by the identity Σ 1/λ = Σ 1/x Σ 1/y / d². A state that ends in 0 fails.
#[inline(always)]
fn has_small_errors<T: Lanes>(x: &[T], y: &[T], values: &[T], solved: T) -> T::Mask {
    let (d, last) = (values.len(), values[values.len() - 1]);
    // Each sum is in units of its largest term, so that none overflows.
    let [mut x_sum, mut y_sum, mut sum] = [last.splat(0.0); 3];
    for k in 0..d {
        x_sum = x_sum + x[d - 1] / x[k];
        y_sum = y_sum + y[d - 1] / y[k];
        sum = sum + last / values[k];
    }
    let expected = x_sum * y_sum * last;
    let residue = (sum * x[d - 1] * y[d - 1] * (d * d) as f64 - expected).abs();
    let (shift, allowed) = ((solved - last).abs(), expected * SMALL_ERROR);
    let others = residue.below(allowed) & shift.below(values[d - 2] * SMALL_ERROR);
    // The smallest makes only a part of the sum, so its own error shows there diluted.
    others & ((residue * sum).below(allowed) | shift.below(last * SMALL_ERROR))
}
