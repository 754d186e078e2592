//! S for d = 2, where concurrences multiply.

use crate::lanes::Real;
use crate::state::floor;

/// S(x, y), for sorted qubit states.
#[inline(always)]
pub fn series<T: Real>(x: [T; 2], y: [T; 2]) -> [T; 2] {
    swapped::<T, true>(x, y)
}

/// `GUARDED` keeps out subnormals, which are slow. It changes no result above the floor.
#[inline(always)]
pub fn swapped<T: Real, const GUARDED: bool>(x: [T; 2], y: [T; 2]) -> [T; 2] {
    let (x_gap, y_gap) = (x[0] - x[1], y[0] - y[1]);
    let (x_c2, y_product) = (x[0] * x[1] * 4.0, y[0] * y[1]);
    let (weight, determinant) = match GUARDED {
        true => (
            x_c2.greater(x_c2.splat(1e-200)),
            x_c2.flushed_product(y_product, floor(2)),
        ),
        false => (x_c2, x_c2 * y_product),
    };
    // The gap squared is 1 - c², which cancels near the maximal state; this sum does not.
    let gap = (x_gap * x_gap + weight * (y_gap * y_gap)).sqrt();
    // The small number comes from the determinant, since 1 - λ₁ would lose its digits.
    let small = (determinant / (gap * 0.5 + 0.5)).lesser(gap.splat(0.5));
    [gap.splat(1.0) - small, small]
}
