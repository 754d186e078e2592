//! The series rule backwards at d = 3 and 4, through the result's symmetric polynomials e₂, e₃ and
//! e₄. It needs no singular vectors, and is several times as fast as Jacobi's method.

use crate::lanes::Lanes;
use crate::rules::SwapOrder;
use crate::state::is_maximal;

/// The most by which a slope's terms may exceed it. Each has the relative error of the result.
const MAX_CANCELLATION: f64 = 2e3;

/// From x, y, their swap z and its slopes, the slopes of x and of y, and the lanes in which those
/// are accurate. A qutrit is taken as a ququart that ends in 0.
#[inline(always)]
pub(super) fn unswap<T: Lanes, const D: usize>(
    states: [&[T]; 4],
    order: SwapOrder,
) -> ([[T; 4]; 2], T::Mask) {
    let zero = states[0][0].splat(0.0);
    let mut accurate = !(is_maximal(states[0]) | is_maximal(states[1]));
    let mut padded = [[zero; 4]; 4];
    for k in 0..4 {
        padded[k][..D].copy_from_slice(states[k]);
    }
    let [x, mut y, z, mut table] = padded;
    // Two level tails make a double root, whose halves share their slopes.
    let double = zero.below(x[3]) & x[1].at_most(x[3]) & y[1].at_most(y[3]);
    table[2] = T::select(double, (table[2] + table[3]) * 0.5, table[2]);
    // The slopes by e₂, e₃ and e₄ follow from the divided differences of those by the roots.
    for level in 1..D {
        for k in (level..D).rev() {
            table[k] = (table[k] - table[k - 1]) / (z[k - level] - z[k]);
        }
        table[3] = T::select(double, if level == 1 { zero } else { table[3] }, table[3]);
    }
    let by_e3 = table[2] - table[3] * z[3];
    let by_e2 = table[1] - table[2] * z[2] - by_e3 * z[3];

    let exchanged = usize::from(D == 4 && order == SwapOrder::Leja);
    y.swap(1, 1 + exchanged);
    let mut slopes = [[zero; 4]; 2];
    for (side, (x, y)) in [(x, y), (y, x)].into_iter().enumerate() {
        // As in the forward rules, a term of e₂ weighs by whether its places differ in parity.
        let (even, odd, across) = (y[0] * y[2], y[1] * y[3], (y[0] + y[2]) * (y[1] + y[3]));
        let (within, e3) = (even + odd, even * (y[1] + y[3]) + odd * (y[0] + y[2]));
        let [across, within, e3] = match D {
            3 => [(across + within) * 3.0, (across + within) * 3.0, e3 * 27.0],
            _ => [across * 2.0 + within * 4.0, across * 4.0, e3 * 16.0],
        };
        let (out, mut sizes, mut mean) = (&mut slopes[side], [zero; 4], zero);
        for i in 0..D {
            let (twin, sum, product) = (x[i ^ 2], x[i ^ 1] + x[i ^ 3], x[i ^ 1] * x[i ^ 3]);
            let second = by_e2 * (across * sum + within * twin);
            let third = by_e3 * e3 * (twin * sum + product);
            let fourth = table[3] * (even * odd * 256.0) * (twin * product);
            out[i] = second + third + fourth;
            sizes[i] = second.abs() + third.abs() + fourth.abs();
        }
        for i in (0..D).rev() {
            out[i] = out[i] - out[0];
            mean = mean + x[i] * out[i];
        }
        for i in 1..D {
            let allowed = (out[i].abs() + mean.abs()).lesser(zero.splat(1e300)) * MAX_CANCELLATION;
            accurate = accurate & (sizes[i] + sizes[0]).at_most(allowed);
        }
    }
    slopes[1].swap(1, 1 + exchanged);
    (slopes, accurate)
}
