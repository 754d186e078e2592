//! The parallel rule P: the most entangled state of d Schmidt numbers that concentration can reach.

use crate::lanes::{Lanes, sink, sum, unrolled};
use crate::state::renormalizer;

/// P(x ⊗ y), for sorted states of one length.
#[inline(always)]
pub fn parallel<T: Lanes>(x: &[T], y: &[T], out: &mut [T]) {
    let d = out.len();
    let (x, y) = (&x[..d], &y[..d]);
    // Only the d - 1 largest products can be kept as they are; the rest count by their sum.
    for j in 0..d - 1 {
        out[j] = x[0] * y[j];
    }
    let mut tail = y[d - 1];
    let mut rest = x[0] * tail;
    unrolled(
        1..d,
        #[inline(always)]
        |i| {
            // At least (i + 1)(j + 1) - 1 products come before x_i y_j.
            let columns = (d - 1) / (i + 1);
            for j in (columns..(d - 1) / i).rev() {
                tail = tail + y[j];
            }
            rest = rest + x[i] * tail;
            for j in 0..columns {
                rest = rest + sink(&mut out[(i + 1) * (j + 1) - 1..d - 1], x[i] * y[j]);
            }
        },
    );
    out[d - 1] = rest;
    level(out);
}

/// P(x), for a sorted state at least as long as `out`.
pub fn concentrate(x: &[f64], out: &mut [f64]) {
    let last = out.len() - 1;
    out[..last].copy_from_slice(&x[..last]);
    out[last] = pairwise_sum(&x[last..]);
    level(out);
}

/// A sum whose rounding grows only with the logarithm of its length, which has no limit here.
fn pairwise_sum(values: &[f64]) -> f64 {
    if values.len() <= 16 {
        return sum(values);
    }
    let (front, back) = values.split_at(values.len() / 2);
    pairwise_sum(front) + pairwise_sum(back)
}

/// Finishes P, given the d - 1 largest numbers in order and then the sum of all the others.
///
/// The paper keeps each number while it is at least the mean of what is left. That mean falls
/// until then and would rise afterwards, so its minimum is the level of the even part. Every
/// tail is a sum of positive terms, where the paper's running subtraction would cancel.
#[inline(always)]
fn level<T: Lanes>(state: &mut [T]) {
    let d = state.len();
    let mut tail = state[d - 1];
    let mut level = tail;
    for kept in (1..d - 1).rev() {
        tail = tail + state[kept];
        level = level.lesser(tail * (1.0 / (d - kept) as f64));
    }
    let even = level.splat(1.0 / d as f64);
    let saturated = even.at_most(level) | state[0].at_most(even);
    state[d - 1] = level;
    for entry in &mut state[..d - 1] {
        *entry = entry.greater(level);
    }
    let factor = renormalizer(state);
    for entry in state {
        *entry = T::select(saturated, even, *entry * factor);
    }
}
