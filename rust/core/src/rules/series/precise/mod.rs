//! S with every digit, for any d and numbers of any size. It is slow, and works on one pair.
//!
//! This is the method of Demmel et al. (1999). Elimination with complete pivoting writes √x V √y as
//! L D U, where D holds all the grading and L and U are well conditioned. Only that step needs more
//! digits than a float has, and only D needs a wide exponent. One-sided Jacobi does the rest.

pub mod elimination;

use nalgebra::Complex;

use super::SwapOrder;
use super::graded::MAX_SWEEPS;
use crate::lanes::{Real, Wide, sort_descending, sum};
use crate::state::rank;
use crate::{Stop, Stopped};
use elimination::{Factors, FixedPoint, Floats, eliminate};

/// A [`crate::Stop`] that is also told how much of the work is done.
pub type OnProgress<'a> = &'a dyn Fn(f64) -> Result<(), Stopped>;

/// Up to this d, floats have digits enough for the elimination in either order.
const FLOATS_MAX_D: usize = 14;

/// Writes S(x, y), for sorted states, and reports the fraction done to `on_progress`.
pub fn series(
    x: &[Wide],
    y: &[Wide],
    order: SwapOrder,
    out: &mut [Wide],
    on_progress: OnProgress,
) -> Result<(), Stopped> {
    let (d, steps) = (out.len(), order.columns(out.len()));
    let amplitudes = [x, y].map(|state| &state[..rank(state)]);
    let [left, right] = amplitudes.map(|state| Vec::from_iter(state.iter().map(|x| x.sqrt())));
    // A small matrix is finished in less time than a report of progress would take.
    let (is_small, silent) = (d <= FLOATS_MAX_D, |_| Ok(()));
    let on_progress = if is_small { &silent } else { on_progress };
    let factors = match order.suits_floats(d, FLOATS_MAX_D) {
        true => eliminate(Floats, steps, &left, &right, on_progress)?,
        false => eliminate(FixedPoint::new(d), steps, &left, &right, on_progress)?,
    };
    out.fill(Wide::ZERO);
    squared_singular_values(factors, out, &|| on_progress(1.0))?;
    sort_descending(out);
    let total = sum(out);
    for entry in out {
        *entry = *entry / total;
    }
    Ok(())
}

type Row = [Complex<f64>];

/// The squared singular values of L D U, by one-sided Jacobi rotations on rows that each have a
/// scale of their own. They are written unsorted to the front of `out`.
fn squared_singular_values(
    mut factors: Factors,
    out: &mut [Wide],
    stop: Stop,
) -> Result<(), Stopped> {
    absorb_lower(&mut factors);
    let (scales, mut rows) = (factors.scales, factors.upper);
    let width = rows.len() / scales.len();
    let mut norms = Vec::from_iter(rows.chunks_exact(width).map(norm_squared));
    for _ in 0..MAX_SWEEPS {
        let mut rotated = false;
        for i in 0..scales.len() - 1 {
            stop()?;
            let (u, later) = rows[i * width..].split_at_mut(width);
            for (j, v) in (i + 1..).zip(later.chunks_exact_mut(width)) {
                let overlap = dot(v, u);
                let noise = 4.0 * width as f64 * f64::EPSILON * f64::EPSILON;
                if overlap.norm_sqr() > noise * norms[i] * norms[j] {
                    let ratio = ratio(scales[j], scales[i]);
                    rotate(u, v, ratio * ratio, [norms[i], norms[j]], overlap);
                    (norms[i], norms[j], rotated) = (norm_squared(u), norm_squared(v), true);
                }
            }
        }
        if !rotated {
            break;
        }
    }
    for (value, (scale, norm)) in out.iter_mut().zip(scales.into_iter().zip(norms)) {
        *value = scale * scale * norm;
    }
    Ok(())
}

/// With L = Q R by Gram and Schmidt, replaces U by D⁻¹ R D U. Then D U has the same singular values
/// as L D U had.
fn absorb_lower(factors: &mut Factors) {
    let (scales, rank) = (&factors.scales, factors.scales.len());
    let (height, width) = (factors.lower.len() / rank, factors.upper.len() / rank);
    for k in 0..rank {
        let (column, columns) = factors.lower[k * height..].split_at_mut(height);
        let (row, rows) = factors.upper[k * width..].split_at_mut(width);
        let squared = norm_squared(column);
        let later = (columns.chunks_exact_mut(height)).zip(rows.chunks_exact(width));
        for ((later_column, later_row), &scale) in later.zip(&scales[k + 1..]) {
            let share = dot(column, later_column) / squared;
            add_multiple(later_column, -share, column);
            add_multiple(row, share * ratio(scale, scales[k]), later_row);
        }
        let norm = squared.sqrt();
        row.iter_mut().for_each(|entry| *entry *= norm);
    }
}

/// Makes two rows orthogonal. `weight` is the square of v's scale over u's, and may be 0.
fn rotate(u: &mut Row, v: &mut Row, weight: f64, [a, b]: [f64; 2], overlap: Complex<f64>) {
    let half = (a - weight * b) / 2.0;
    let root = (half * half + weight * overlap.norm_sqr()).sqrt();
    let tangent = overlap / (half + root.copysign(half));
    let cosine = 1.0 / (1.0 + weight * tangent.norm_sqr()).sqrt();
    let (into_u, into_v) = (tangent * weight, -tangent.conj());
    for (u, v) in u.iter_mut().zip(v) {
        (*u, *v) = ((*u + into_u * *v) * cosine, (*v + into_v * *u) * cosine);
    }
}

/// A later scale over an earlier one, or 0 where that is far below rounding.
fn ratio(later: Wide, earlier: Wide) -> f64 {
    (later / earlier).to_f64().flush(1e-50)
}

fn dot(u: &Row, v: &Row) -> Complex<f64> {
    u.iter().zip(v).map(|(u, v)| u.conj() * v).sum()
}

fn norm_squared(row: &Row) -> f64 {
    row.iter().map(Complex::norm_sqr).sum()
}

fn add_multiple(to: &mut Row, factor: Complex<f64>, from: &Row) {
    for (to, from) in to.iter_mut().zip(from) {
        *to += factor * from;
    }
}
