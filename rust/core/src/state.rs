//! Link states: Schmidt numbers that are checked, sum to 1 and descend.

use crate::lanes::{FIXED_WIDTH, Lanes, Mask, Real, Rows, prefetch, sort_descending, sum};

/// The most Schmidt numbers that a link may have.
pub const MAX_D: usize = 256;
/// How far from 1 a state's sum may be.
pub const SUM_TOLERANCE: f64 = 1e-6;
/// Negative entries down to this size are round-off, and count as 0.
pub const NEGATIVE_TOLERANCE: f64 = 1e-12;

/// The kernels take a Schmidt number below this for 0, which keeps slow subnormals out of them.
/// No result shows it: those that it may have touched are computed again, with no floor.
#[inline(always)]
pub(crate) const fn floor(d: usize) -> f64 {
    if d == 2 { 1e-290 } else { 1e-120 }
}

/// A result above this was not affected by the floor. No rule magnifies an absolute error, so the
/// floor moves a result by at most d times itself for each link.
#[inline(always)]
pub(crate) const fn trusted(d: usize) -> f64 {
    floor(d) * 1e25
}

/// The same two limits for CEP's probability.
pub(crate) const CHANCE_FLOOR: f64 = floor(2);
pub(crate) const TRUSTED_CHANCE: f64 = trusted(2);

/// Takes the place of the last Schmidt number where the kernels could not keep a swap's digits.
pub(crate) const UNSOLVED: f64 = -1.0;

/// Whether the kernels' result needs no recomputing, given its true Schmidt rank.
#[inline]
pub(crate) fn is_trusted(state: &[f64], rank: usize) -> bool {
    state[rank - 1] > trusted(state.len()) && state[state.len() - 1] != UNSOLVED
}

/// How many numbers of a sorted state are not 0.
#[inline]
pub fn rank<T: Real<Mask = bool>>(state: &[T]) -> usize {
    state.partition_point(|entry| entry.splat(0.0).below(*entry))
}

/// Rescales and sorts one state of any length but 0. False if the numbers are no state.
#[inline(always)]
pub fn check(state: &mut [f64]) -> bool {
    is_ready(state, 0.0) || rescale_and_sort(state)
}

fn rescale_and_sort(state: &mut [f64]) -> bool {
    let valid = rescale(state, 0.0);
    state.sort_unstable_by(|a, b| b.total_cmp(a));
    valid
}

/// As [`check`] in every lane, and flushes what is below the floor.
#[inline(always)]
pub(crate) fn check_lanes<T: Lanes>(state: &mut [T]) -> bool {
    if is_ready(state, floor(state.len())).all() {
        return true;
    }
    let valid = rescale(state, floor(state.len())).all();
    sort_descending(state);
    valid
}

/// A quick check, which returns the lanes that hold a state as [`check_lanes`] would leave it. The
/// others must be given to that function.
#[inline(always)]
pub(crate) fn accept<T: Lanes>(state: &mut [T]) -> T::Mask {
    if state.len() != 2 {
        return is_ready(state, floor(state.len()));
    }
    // Sorting a qubit is as quick as testing its order.
    is_rounding(sort_qubit(state), 2) & state[1].splat(floor(2)).below(state[1])
}

/// Sorts a qubit's two numbers, and returns their sum less 1.
#[inline(always)]
pub(crate) fn sort_qubit<T: Lanes>(state: &mut [T]) -> T {
    // Each keeps its second argument beside a NaN, so a NaN in either place reaches the sum.
    [state[0], state[1]] = [state[0].greater(state[1]), state[1].lesser(state[0])];
    excess(state)
}

/// The lanes that hold exactly (1, 0, …, 0).
#[inline(always)]
pub(crate) fn is_product<T: Lanes>(state: &[T]) -> T::Mask {
    let mut distance = (state[0] - 1.0).abs();
    for entry in &state[1..] {
        distance = distance + entry.abs();
    }
    distance.at_most(distance.splat(0.0))
}

/// The lanes that checking would leave as they are, which is quicker to find than to check.
#[inline(always)]
fn is_ready<T: Lanes>(state: &[T], floor: f64) -> T::Mask {
    descends_above(state, floor) & is_rounding(excess(state), state.len())
}

/// The lanes whose numbers are sorted, and all above `floor`.
#[inline(always)]
pub(crate) fn descends_above<T: Lanes>(state: &[T], floor: f64) -> T::Mask {
    let last = state[state.len() - 1];
    let mut descends = last.splat(floor).below(last);
    for pair in state.windows(2) {
        descends = descends & pair[1].at_most(pair[0]);
    }
    descends
}

/// The first three numbers and the sum of the others, for a long state in each lane, if [`accept`]
/// would pass them all. The states lie `stride` apart, and there must be 4, 8 or 16 lanes.
#[inline(always)]
pub(crate) fn ready_heads<T: Lanes>(
    data: &[f64],
    stride: usize,
    d: usize,
    zero: T,
) -> Option<[T; 4]> {
    // This is `sum`'s order: by fours from the end, and then the numbers left over.
    let (rows, front) = (Rows::new(data, d, stride, T::WIDTH), 3 + (d - 3) % 4);
    let (mut totals, mut rise) = ([zero; 4], zero);
    for turn in 0..(d - front) / 4 {
        prefetch(data, T::WIDTH * (stride + 4 * turn), 4 * T::WIDTH);
        let start = d - 4 * turn - 4;
        for (quarter, total) in totals.iter_mut().enumerate() {
            let fours = rows.fours(quarter, start, zero);
            rise = rise.greater(fours - rows.fours(quarter, start - 1, zero));
            *total = *total + fours;
        }
    }
    let mut by_row = [0.0; 4 * FIXED_WIDTH];
    for (place, total) in by_row.chunks_exact_mut(T::WIDTH).zip(&totals) {
        place.copy_from_slice(total.lanes());
    }
    let (mut first, mut last) = ([zero; 6], [zero; 2]);
    Rows::new(&by_row, 4, 4, T::WIDTH).load(0, &mut totals);
    Rows::new(data, 6, stride, T::WIDTH).load(0, &mut first);
    Rows::new(&data[d - 2..], 2, stride, T::WIDTH).load(0, &mut last);
    let mut others = (totals[3] + totals[1]) + (totals[2] + totals[0]);
    for &entry in first[3..front].iter().rev() {
        others = others + entry;
    }
    let head = [first[0], first[1], first[2], others];
    let descends =
        rise.at_most(zero) & descends_above(&first, 0.0) & descends_above(&last, floor(d));
    (descends & is_rounding(excess(&head), d))
        .all()
        .then_some(head)
}

/// The sum, less 1.
#[inline(always)]
fn excess<T: Lanes>(state: &[T]) -> T {
    match state {
        // The same in either order, since `accept` sorts first.
        [a, b] => *a + *b - 1.0,
        // The order that `ready_heads` needs to give the same bits.
        [a, b, c, others @ ..] if !others.is_empty() => *a - 1.0 + (sum(others) + *c + *b),
        [first, others @ ..] if !others.is_empty() => *first - 1.0 + sum(others),
        _ => state[0] - 1.0,
    }
}

/// A sum that is 1 but for rounding is left alone, so that checking twice changes no bit.
#[inline(always)]
fn is_rounding<T: Lanes>(excess: T, length: usize) -> T::Mask {
    excess.abs().at_most(excess.splat(rounding(length)))
}

#[inline(always)]
pub(crate) const fn rounding(length: usize) -> f64 {
    (length + 2) as f64 * f64::EPSILON
}

/// Zeroes entries up to `floor` and makes the sum 1. Returns the lanes that held a state.
#[inline(always)]
fn rescale<T: Lanes>(state: &mut [T], floor: f64) -> T::Mask {
    let one = state[0].splat(1.0);
    let least = one.splat(-NEGATIVE_TOLERANCE);
    let mut valid = least.below(one);
    for entry in state.iter_mut() {
        valid = valid & least.below(*entry);
        *entry = entry.flush(floor);
    }
    let excess = excess(state);
    // 1 / (1 + excess), to within excess³.
    let inverse = excess * excess - excess + 1.0;
    let factor = T::select(is_rounding(excess, state.len()), one, inverse);
    for entry in state.iter_mut() {
        *entry = *entry * factor;
    }
    valid & excess.abs().at_most(one.splat(SUM_TOLERANCE))
}

/// The factor that removes a rule's rounding from a sum, where it would compound in a recursion.
#[inline(always)]
pub(crate) fn renormalizer<T: Real>(total: T) -> T {
    total.splat(2.0) - total
}

/// The lanes whose sorted state is maximally entangled.
#[inline(always)]
pub(crate) fn is_maximal<T: Real>(state: &[T]) -> T::Mask {
    state[0].at_most(state[state.len() - 1])
}
