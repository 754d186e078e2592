//! The series rule, backwards.
//!
//! S(x, y) holds the squared singular values z of M = √x F √y, where F has the roots of unity. With
//! the singular vectors U and W, ∂ ln zₖ / ∂ ln xᵢ = |Uᵢₖ|² and ∂ ln zₖ / ∂ ln yⱼ = |Wⱼₖ|².
//!
//! Householder's QR and one-sided Jacobi turn the rows of (M, 1) into those of (√z W†, U†). They
//! keep the digits of the vectors' tiny entries, on which the slopes of tiny numbers depend.

use crate::lanes::{Complex, Mask, Real, Wide};
use crate::rules::SwapOrder;
use crate::rules::series::graded::{MAX_SWEEPS, SAFE_D, SAFE_SPAN};
use crate::rules::series::matrices::roots_of_unity;
use crate::rules::series::precise::elimination::{FixedPoint, eliminate};
use crate::state::is_maximal;
use crate::{Stop, Stopped};

/// Working space.
pub(super) struct Jacobi<'a, T> {
    order: SwapOrder,
    pub stop: Stop<'a>,
    /// `d` rows of `2d` entries, and then room for a column.
    matrix: Vec<Complex<T>>,
    reals: Vec<T>,
}

impl<'a, T: Real> Jacobi<'a, T> {
    pub fn new(d: usize, zero: T, order: SwapOrder, stop: Stop<'a>) -> Self {
        Self {
            order,
            stop,
            matrix: vec![Complex::real(zero); d * (2 * d + 1)],
            reals: vec![zero; 2 * d],
        }
    }

    /// The lanes in which QR keeps its digits, as `graded::arrange` explains, and those in which
    /// [`Self::prepare`] does. If `y` is nearly flat, Jacobi needs no QR.
    #[inline(always)]
    pub fn conditioned(&self, x: &[T], y: &[T]) -> [T::Mask; 2] {
        let d = x.len();
        if self.order.suits_floats(d, SAFE_D) {
            return [x[0].at_most(x[0]); 2];
        }
        let x_is_flat = x[1].at_most(x[d - 1] * SAFE_SPAN);
        [x_is_flat, x_is_flat | y[1].at_most(y[d - 1] * SAFE_SPAN)]
    }

    /// Makes the matrix, and brings it close to having orthogonal rows.
    #[inline(always)]
    fn prepare(&mut self, x: &[T], y: &[T]) {
        let d = x.len();
        let (roots, steps) = (roots_of_unity(d), self.order.columns(d));
        for (amplitude, number) in self.reals.iter_mut().zip(y) {
            *amplitude = number.sqrt();
        }
        for i in 0..d {
            let (row, left) = (&mut self.matrix[2 * d * i..][..2 * d], x[i].sqrt());
            for j in 0..d {
                let (size, [cos, sin]) = (left * self.reals[j], roots[i * steps[j] % d]);
                (row[j].re, row[j].im) = (size * cos, size * sin);
            }
        }
        self.triangulate(d, self.conditioned(x, y)[0]);
    }

    /// Puts the identity beside the matrix, and reflects both until the matrix is a triangle. Lanes
    /// that are not in `wholly` stop after the first column.
    #[inline(always)]
    fn triangulate(&mut self, d: usize, wholly: T::Mask) {
        let (rows, v) = self.matrix[..d * (2 * d + 1)].split_at_mut(2 * d * d);
        let (zero, one) = (v[0].re.splat(0.0), v[0].re.splat(1.0));
        for i in 0..d {
            rows[2 * d * i + d..][..d].fill(Complex::real(zero));
            rows[2 * d * i + d + i].re = one;
        }
        for k in 0..d - 1 {
            let (acts, mut squared) = (if k == 0 { wholly | !wholly } else { wholly }, zero);
            for i in (k..d).rev() {
                v[i] = rows[2 * d * i + k];
                squared = v[i].add_dot_to(v[i], squared);
            }
            let norm = squared.sqrt();
            // An entry of 0 has no phase, and this is far below rounding.
            v[k].re = v[k].re + norm * 1e-30;
            let size = v[k].norm_squared().sqrt();
            v[k] = v[k].scale(norm / size + 1.0);
            let weight = T::select(acts, (zero - one) / squared.add_product(norm, size), zero);
            for column in k..2 * d {
                let mut overlap = Complex::real(zero);
                for i in k..d {
                    overlap = overlap.add_conj_product(v[i], rows[2 * d * i + column]);
                }
                let overlap = overlap.scale(weight);
                for i in k..d {
                    rows[2 * d * i + column] = rows[2 * d * i + column].add_product(overlap, v[i]);
                }
            }
            for i in k + 1..d {
                rows[2 * d * i + k] = rows[2 * d * i + k].scale(T::select(acts, zero, one));
            }
        }
    }

    /// Rotates pairs of rows until all are orthogonal in the `active` lanes, and leaves their
    /// squared norms at the front of `reals`.
    #[inline(always)]
    fn orthogonalize(&mut self, d: usize, active: T::Mask) -> Result<(), Stopped> {
        let (rows, (norms, weights)) = (&mut self.matrix, self.reals[..2 * d].split_at_mut(d));
        let (zero, one) = (norms[0].splat(0.0), norms[0].splat(1.0));
        let noise = 4.0 * d as f64 * f64::EPSILON * f64::EPSILON;
        for _ in 0..MAX_SWEEPS {
            // Rotations leave out their cosines. Until a sweep ends, `weights` holds the squares.
            for i in 0..d {
                let row = &rows[2 * d * i..][..d];
                (norms[i], weights[i]) = (dot(row, row).re, one);
            }
            let mut rotated = false;
            for distance in 1..d {
                if d > 32 {
                    (self.stop)()?;
                }
                for (i, j) in (0..).zip(distance..d) {
                    let (upper, lower) = rows.split_at_mut(2 * d * j);
                    let (u, v) = (&mut upper[2 * d * i..][..2 * d], &mut lower[..2 * d]);
                    let overlap = dot(&v[..d], &u[..d]);
                    let size = overlap.norm_squared() * (weights[i] * weights[j]);
                    let needed = active & (norms[i] * norms[j] * noise).below(size);
                    if !needed.any() {
                        continue;
                    }
                    let half = (norms[i] - norms[j]) * 0.5;
                    let root = size.add_product(half, half).sqrt().signed_as(half);
                    let inverse = T::select(needed, one / (half + root), zero);
                    let into_u = overlap.scale(weights[j] * inverse);
                    let into_v = overlap.scale(weights[i] * inverse);
                    for (u, v) in u.iter_mut().zip(v) {
                        (*u, *v) = (u.add_product(into_u, *v), v.sub_conj_product(into_v, *u));
                    }
                    let shift = size * inverse;
                    let cosine_squared = one / one.add_product(shift, inverse);
                    (norms[i], weights[i]) = (norms[i] + shift, weights[i] * cosine_squared);
                    (norms[j], weights[j]) = (norms[j] - shift, weights[j] * cosine_squared);
                    rotated = true;
                }
            }
            if !rotated {
                break;
            }
            for i in 0..d {
                let cosines = weights[i].sqrt();
                for entry in &mut rows[2 * d * i..][..2 * d] {
                    *entry = entry.scale(cosines);
                }
            }
        }
        Ok(())
    }

    /// Replaces two sorted states by their slopes in the `wanted` lanes, given the slopes of
    /// S(x, y). If no lane is [`Self::conditioned`], the matrix must have been prepared already.
    #[inline(always)]
    pub fn backwards(
        &mut self,
        [x, y]: [&mut [T]; 2],
        slopes: &[T],
        wanted: T::Mask,
    ) -> Result<(), Stopped> {
        let (d, zero) = (x.len(), x[0].splat(0.0));
        // A maximal link passes the other on, and a concentration that saturates has no slopes.
        let (x_maximal, y_maximal, mut matters) = (is_maximal(x), is_maximal(y), zero.below(zero));
        for &slope in &slopes[1..] {
            matters = matters | slope.below(zero) | zero.below(slope);
        }
        let active = wanted & matters & !(x_maximal | y_maximal);
        if active.any() {
            if self.conditioned(x, y)[1].any() {
                self.prepare(x, y);
            }
            self.orthogonalize(d, active)?;
            let (norms, by_row) = self.reals[..2 * d].split_at_mut(d);
            unsort(norms, slopes, by_row);
            for i in 0..d {
                let (mut of_x, mut of_y) = (zero, zero);
                for k in 0..d {
                    let row = &self.matrix[2 * d * k..][..2 * d];
                    of_x = of_x.add_product(by_row[k] * norms[k], row[d + i].norm_squared());
                    of_y = of_y.add_product(by_row[k], row[i].norm_squared());
                }
                (x[i], y[i]) = (of_x / x[i], of_y / y[i]);
            }
        }
        for k in (0..d).rev() {
            x[k] = T::select(active, x[k] - x[0], T::select(y_maximal, slopes[k], zero));
            y[k] = T::select(active, y[k] - y[0], T::select(x_maximal, slopes[k], zero));
        }
        Ok(())
    }
}

impl Jacobi<'_, Wide> {
    /// As [`Self::prepare`], for states that are not [`Self::conditioned`]. It starts from the
    /// factors L D U of the slow path, whose L is well conditioned.
    pub fn prepare_precisely(&mut self, x: &[Wide], y: &[Wide]) -> Result<(), Stopped> {
        let (d, stop) = (x.len(), self.stop);
        // L and U are floats. So wide gaps between amplitudes are narrowed, and put back after.
        let [left, right] = [x, y].map(|state| {
            let mut amplitudes = vec![Wide::from(1.0)];
            for (i, pair) in state.windows(2).enumerate() {
                amplitudes.push(amplitudes[i] * (pair[1] / pair[0]).sqrt().greater(1e-20.into()));
            }
            amplitudes
        });
        let (digits, steps) = (FixedPoint::new(d), self.order.columns(d));
        let factors = eliminate(digits, steps, &left, &right, &|_| stop())?;
        let widen = |entry: nalgebra::Complex<f64>, scale: Wide| Complex {
            re: scale * entry.re,
            im: scale * entry.im,
        };
        for (i, k) in (0..d * d).map(|place| (place / d, place % d)) {
            let scale = x[i].sqrt() / left[i] * factors.scales[k];
            self.matrix[2 * d * i + k] = widen(factors.lower[k * d + i], scale);
        }
        self.triangulate(d, true);
        for row in self.matrix.chunks_exact_mut(2 * d) {
            stop()?;
            let triangle = row[..d].to_vec();
            for j in 0..d {
                let scale = y[j].sqrt() / right[j];
                row[j] = (0..d).fold(Complex::real(Wide::ZERO), |total, k| {
                    total.add_product(triangle[k], widen(factors.upper[k * d + j], scale))
                });
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn dot<T: Real>(u: &[Complex<T>], v: &[Complex<T>]) -> Complex<T> {
    let mut total = Complex::real(u[0].re.splat(0.0));
    for (&u, &v) in u.iter().zip(v) {
        total = total.add_conj_product(u, v);
    }
    total
}

/// Gives each key the entry of `sorted` at the place that the key has in descending order. Of equal
/// keys, the earlier counts as the larger.
#[inline(always)]
pub(super) fn unsort<T: Real>(keys: &[T], sorted: &[T], out: &mut [T]) {
    let (d, zero) = (keys.len(), keys[0].splat(0.0));
    let mut rises = zero.below(zero);
    for k in 1..d {
        rises = rises | keys[k - 1].below(keys[k]);
    }
    if !rises.any() {
        return out.copy_from_slice(sorted);
    }
    for i in 0..d {
        let mut place = zero;
        for j in 0..d {
            let is_before = match j < i {
                true => keys[i].at_most(keys[j]),
                false => keys[i].below(keys[j]),
            };
            place = T::select(is_before, place + 1.0, place);
        }
        out[i] = sorted[0];
        for (k, &entry) in sorted.iter().enumerate().skip(1) {
            out[i] = T::select(zero.splat(k as f64).at_most(place), entry, out[i]);
        }
    }
}
