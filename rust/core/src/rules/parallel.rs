//! The parallel rule P: the most entangled state of d Schmidt numbers that concentration can reach.
//!
//! P keeps the largest numbers as they are, and spreads the others evenly at some level.

use super::cep;
use crate::lanes::{Mask, Real, insert_sorted, sum, unrolled};
use crate::state::renormalizer;

/// P seldom leaves this many of the largest products unchanged, unless the states fall steeply.
const FEW: usize = 3;

/// P(x ⊗ y), for sorted states of one length.
#[inline(always)]
pub fn parallel<T: Real>(x: &[T], y: &[T], out: &mut [T]) {
    let d = out.len();
    let (x, y) = (&x[..d], &y[..d]);
    if d == 2 {
        // 1 - x₁y₁, which is CEP's formula in the small numbers.
        out[1] = cep::parallel(x[1], y[1]).lesser(x[1].splat(0.5));
        out[0] = x[1].splat(1.0) - out[1];
        return;
    }
    if d <= FEW + 1 {
        largest_products(x, y, out);
        return Level::of(out, d).fill(out, d - 1, d);
    }
    let (few, quick, settled) = keep_few(x, y, d);
    if settled.all() {
        out[..FEW - 1].copy_from_slice(&few[..FEW - 1]);
        return quick.fill(out, FEW - 1, d);
    }
    largest_products(x, y, out);
    let full = Level::of(out, d);
    // The two round differently, and a lane's bits must not depend on its neighbours.
    let level = Level {
        height: T::select(settled, quick.height, full.height),
        total: T::select(settled, quick.total, full.total),
    };
    level.fill(out, d - 1, d);
}

/// As [`parallel`], given only each state's largest numbers and the sum of its others. It gives the
/// first numbers, of which the last is repeated to the end, and the lanes in which that is right.
#[inline(always)]
pub(crate) fn parallel_of_heads<T: Real>(
    x: [T; FEW + 1],
    y: [T; FEW + 1],
    d: usize,
) -> ([T; FEW + 1], T::Mask) {
    let (mut few, level, settled) = keep_few(&x, &y, d);
    level.fill(&mut few, FEW - 1, d);
    (few, settled)
}

/// The largest products, their level, and the lanes that leave fewer than [`FEW`] unchanged.
#[inline(always)]
fn keep_few<T: Real>(x: &[T], y: &[T], d: usize) -> ([T; FEW + 1], Level<T>, T::Mask) {
    let mut few = [x[0]; FEW + 1];
    largest_products(x, y, &mut few);
    let level = Level::of(&few, d);
    let settled = few[FEW - 1].at_most(level.height);
    (few, level, settled)
}

/// P(x), for a sorted state at least as long as `out`.
pub fn concentrate(x: &[f64], out: &mut [f64]) {
    let last = out.len() - 1;
    out[..last].copy_from_slice(&x[..last]);
    out[last] = pairwise_sum(&x[last..]);
    Level::of(out, out.len()).fill(out, last, last + 1);
}

/// A sum whose rounding grows only with the logarithm of its length, which has no limit here.
fn pairwise_sum(values: &[f64]) -> f64 {
    if values.len() <= 16 {
        return sum(values);
    }
    let (front, back) = values.split_at(values.len() / 2);
    pairwise_sum(front) + pairwise_sum(back)
}

/// Fills `top` with the largest products in order, and lastly the sum of all the others.
#[inline(always)]
fn largest_products<T: Real>(x: &[T], y: &[T], top: &mut [T]) {
    let n = top.len() - 1;
    for j in 0..n {
        top[j] = x[0] * y[j];
    }
    let mut tail = sum(&y[n..]);
    let mut rest = x[0] * tail;
    unrolled(
        1..n,
        #[inline(always)]
        |i| {
            // At least (i + 1)(j + 1) - 1 products come before x_i y_j.
            let columns = n / (i + 1);
            for j in (columns..n / i).rev() {
                tail = tail + y[j];
            }
            let mut others = x[i] * tail;
            for j in 0..columns {
                others = others + insert_sorted(&mut top[(i + 1) * (j + 1) - 1..n], x[i] * y[j]);
            }
            rest = rest + others;
        },
    );
    top[n] = rest + sum(&x[n..]) * (tail + y[0]);
}

/// The height of the even part of the result, and the sum of all the numbers.
struct Level<T> {
    height: T,
    total: T,
}

impl<T: Real> Level<T> {
    /// For `d` places, given the numbers that may be kept, in order, and then the others' sum.
    ///
    /// The paper keeps each number while it is at least the mean of what is left. That mean falls
    /// until then and would rise afterwards, so its minimum is the height. Every tail is a sum of
    /// positive terms, where the paper's running subtraction would cancel.
    #[inline(always)]
    fn of(top: &[T], d: usize) -> Self {
        let n = top.len() - 1;
        let mut tail = top[n];
        let mut height = tail * (1.0 / (d - n) as f64);
        for kept in (1..n).rev() {
            tail = tail + top[kept];
            height = height.lesser(tail * (1.0 / (d - kept) as f64));
        }
        Self {
            height,
            total: tail + top[0],
        }
    }

    /// Raises the first `n` of `d` numbers to the level, and writes it over the others.
    #[inline(always)]
    fn fill(self, state: &mut [T], n: usize, d: usize) {
        let even = self.height.splat(1.0 / d as f64);
        let saturated = even.at_most(self.height) | state[0].at_most(even);
        let factor = renormalizer(self.total);
        let (kept, spread) = state.split_at_mut(n);
        for entry in kept {
            *entry = T::select(saturated, even, entry.greater(self.height) * factor);
        }
        spread.fill(T::select(saturated, even, self.height * factor));
    }
}
