//! S with relative accuracy in every Schmidt number, for *graded* states, whose numbers span many
//! orders of magnitude.
//!
//! Householder QR of √x V √y, which is sorted both ways and needs no pivoting, leaves a triangle
//! whose rows fall as those numbers do. One-sided Jacobi then makes the rows orthogonal.

use super::SwapOrder;
use super::matrices::{next_turn, reflect, roots_of_unity};
use crate::lanes::{Complex, Lanes, Mask};
use crate::{Stop, Stopped};

/// Stands in for zeros. What it adds to the result is below the floor, and is flushed again.
const LEAST: f64 = 1e-125;
/// 2²³², by which every amplitude is scaled, so that the least fourth powers do not underflow.
const LIFT: f64 = f64::from_bits((1023 + 232) << 52);
/// Convergence is quadratic, and takes about ten sweeps at d = 256.
pub const MAX_SWEEPS: usize = 40;
/// Up to this d, the paper's order is conditioned well enough for any two states.
pub const SAFE_D: usize = 16;
/// Above it, the first state must span no more than this factor, apart from its largest number.
pub const SAFE_SPAN: f64 = 1e7;

/// Orders the two states for [`series`], and returns the lanes in which that will keep its digits.
///
/// Its error is ε times the lesser of two condition numbers: that of a corner of the Fourier
/// matrix, and the square root of the first state's span. Only the paper's order can have a poor
/// corner, and in that order the two states may change places.
#[inline(always)]
pub fn arrange<T: Lanes>(x: &mut [T], y: &mut [T], order: SwapOrder) -> T::Mask {
    let d = x.len();
    if order.suits_floats(d, SAFE_D) {
        return x[0].at_most(x[0]);
    }
    let x_is_flat = x[1].at_most(x[d - 1] * SAFE_SPAN);
    for (x, y) in x.iter_mut().zip(y) {
        (*x, *y) = (T::select(x_is_flat, *x, *y), T::select(x_is_flat, *y, *x));
    }
    x[1].at_most(x[d - 1] * SAFE_SPAN)
}

/// Writes S(x, y), unsorted.
#[inline(always)]
pub fn series<T: Lanes>(
    [x, y]: [&[T]; 2],
    order: SwapOrder,
    out: &mut [T],
    matrix: &mut [Complex<T>],
    stop: Stop,
) -> Result<(), Stopped> {
    let d = out.len();
    let matrix = &mut matrix[..d * d];
    let (roots, steps) = (roots_of_unity(d), order.columns(d));
    let least = x[0].splat(LEAST);
    for (amplitude, weight) in out.iter_mut().zip(x) {
        *amplitude = weight.greater(least).sqrt() * LIFT;
    }
    for ((column, weight), &step) in matrix.chunks_exact_mut(d).zip(y).zip(steps) {
        let (right, mut turn) = (weight.greater(least).sqrt(), 0);
        for (entry, &left) in column.iter_mut().zip(out.iter()) {
            let size = left * right;
            (entry.re, entry.im) = (size * roots[turn][0], size * roots[turn][1]);
            turn = next_turn(turn, step, d);
        }
    }
    triangulate(matrix, d);
    orthogonalize(matrix, out, stop)?;
    for value in out {
        *value = *value * (1.0 / (LIFT * LIFT));
    }
    Ok(())
}

/// Replaces a matrix, stored by columns, with the R of its QR, stored by rows.
#[inline(always)]
fn triangulate<T: Lanes>(matrix: &mut [Complex<T>], d: usize) {
    let zero = matrix[0].re.splat(0.0);
    for k in 0..d - 1 {
        let (column, later) = matrix[k * d..].split_at_mut(d);
        let v = &mut column[k..];
        let reflection = reflect(v);
        for other in later.chunks_exact_mut(d) {
            let mut overlap = Complex::real(zero);
            for (&v, &entry) in v.iter().zip(&other[k..]) {
                overlap = overlap.add_conj_product(v, entry);
            }
            let overlap = overlap.scale(zero - reflection.weight);
            for (&v, entry) in v.iter().zip(&mut other[k..]) {
                *entry = entry.add_product(overlap, v);
            }
        }
        // Row k of R is now final, and moves into the space that v no longer needs.
        v[0] = reflection.head;
        for (place, other) in v[1..].iter_mut().zip(later.chunks_exact_mut(d)) {
            *place = std::mem::replace(&mut other[k], Complex::real(zero));
        }
    }
}

/// Rotates pairs of rows until all are orthogonal, and leaves their squared norms in `norms`.
#[inline(always)]
fn orthogonalize<T: Lanes>(
    matrix: &mut [Complex<T>],
    norms: &mut [T],
    stop: Stop,
) -> Result<(), Stopped> {
    let d = norms.len();
    for (norm, row) in norms.iter_mut().zip(matrix.chunks_exact(d)) {
        *norm = norm.splat(0.0);
        for entry in row {
            *norm = entry.add_dot_to(*entry, *norm);
        }
    }
    for _ in 0..MAX_SWEEPS {
        let mut rotated = false;
        for i in 0..d - 1 {
            let (upper, later) = matrix[i * d..].split_at_mut(d);
            for (j, lower) in (i + 1..d).zip(later.chunks_exact_mut(d)) {
                if let Some(new) = rotate(upper, lower, norms[i], norms[j]) {
                    (norms[i], norms[j]) = new;
                    rotated = true;
                }
            }
        }
        if !rotated {
            break;
        }
        // Only a large matrix takes long enough to be worth interrupting.
        if d > 32 {
            stop()?;
        }
    }
    Ok(())
}

/// Makes rows `u` and `v`, of squared norms `a` and `b`, orthogonal, and returns the new norms.
/// A lane that does not need it keeps its bits; if none does, the result is `None`.
#[inline(always)]
fn rotate<T: Lanes>(u: &mut [Complex<T>], v: &mut [Complex<T>], a: T, b: T) -> Option<(T, T)> {
    let (zero, one) = (a.splat(0.0), a.splat(1.0));
    let mut overlap = Complex::real(zero);
    for (&u, &v) in u.iter().zip(v.iter()) {
        overlap = overlap.add_conj_product(v, u);
    }
    // A rotation moves each norm by about size / |a - b|. Below ε of the smaller, or below the
    // rounding in the overlap itself, it is not needed.
    let (size, half) = (overlap.norm_squared(), (a - b) * 0.5);
    let noise = a.greater(b) * (4.0 * u.len() as f64 * f64::EPSILON * f64::EPSILON);
    let needed = (a.lesser(b) * (half.abs() * f64::EPSILON + noise)).below(size);
    if !needed.any() {
        return None;
    }
    let denominator = half + size.add_product(half, half).sqrt().signed_as(half);
    let tangent = overlap.scale(T::select(needed, one / denominator, zero));
    let cosine = one / tangent.add_dot_to(tangent, one).sqrt();
    let (mut a, mut b) = (zero, zero);
    for (u, v) in u.iter_mut().zip(v) {
        (*u, *v) = (
            u.add_product(tangent, *v).scale(cosine),
            v.sub_conj_product(tangent, *u).scale(cosine),
        );
        (a, b) = (u.add_dot_to(*u, a), v.add_dot_to(*v, b));
    }
    Some((a, b))
}
