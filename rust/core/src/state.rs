//! Link states: Schmidt numbers that are checked, sum to 1 and descend.

use crate::lanes::{Lanes, sum};

/// The most Schmidt numbers that a link may have.
pub const MAX_D: usize = 256;
/// How far from 1 a state's sum may be.
pub const SUM_TOLERANCE: f64 = 1e-6;
/// Negative entries down to this size are round-off, and count as 0.
pub const NEGATIVE_TOLERANCE: f64 = 1e-12;

/// The rules treat a Schmidt number below this as 0, which keeps slow subnormals out of them.
#[inline(always)]
pub const fn floor(d: usize) -> f64 {
    if d == 2 { 1e-290 } else { 1e-120 }
}

/// Rescales and sorts one state of any length but 0. False if the numbers are no state.
pub fn check(state: &mut [f64]) -> bool {
    let valid = rescale(state, 0.0);
    if valid && !state.is_sorted_by(|a, b| a >= b) {
        state.sort_unstable_by(|a, b| b.total_cmp(a));
    }
    valid
}

/// Zeroes entries up to `floor` and makes the sum 1. Returns the lanes that held a state.
#[inline(always)]
pub(crate) fn rescale<T: Lanes>(state: &mut [T], floor: f64) -> T::Mask {
    let one = state[0].splat(1.0);
    let least = one.splat(-NEGATIVE_TOLERANCE);
    let mut valid = least.below(one);
    for entry in state.iter_mut() {
        valid = valid & least.below(*entry);
        *entry = entry.flush(floor);
    }
    let lack = one - sum(state);
    // A sum that is 1 but for rounding is left alone, so that a second pass changes no bit.
    let rounding = one.splat((state.len() + 2) as f64 * f64::EPSILON);
    // 1 / (1 - lack), to within lack³.
    let factor = T::select(rounding.below(lack.abs()), lack * lack + lack + 1.0, one);
    for entry in state.iter_mut() {
        *entry = *entry * factor;
    }
    valid & lack.abs().at_most(one.splat(SUM_TOLERANCE))
}

/// Removes a rule's rounding from the sum, which would otherwise compound in a recursion.
#[inline(always)]
pub(crate) fn renormalize<T: Lanes>(state: &mut [T]) {
    let factor = state[0].splat(2.0) - sum(state);
    for entry in state {
        *entry = *entry * factor;
    }
}

/// The lanes whose sorted state is maximally entangled.
#[inline(always)]
pub(crate) fn is_maximal<T: Lanes>(state: &[T]) -> T::Mask {
    state[0].at_most(state[state.len() - 1])
}
