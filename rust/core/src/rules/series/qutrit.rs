//! S for d = 3, where 3 e₂ and 27 e₃ multiply and the result is the roots of a cubic.

use crate::lanes::{Lanes, polynomial};
use crate::state::floor;

/// A qutrit's symmetric polynomials, twice over: `e2` and `e3` keep their digits near a
/// product state, and `spread` and `skew` keep theirs near the maximal state.
struct Invariants<T> {
    e2: T,
    e3: T,
    /// 1 - 3 e₂.
    spread: T,
    /// The product of the three 3λ - 1.
    skew: T,
}

impl<T: Lanes> Invariants<T> {
    #[inline(always)]
    fn of(x: &[T]) -> Self {
        let (upper, lower, whole) = (x[0] - x[1], x[1] - x[2], x[0] - x[2]);
        let minor = x[1] * x[2];
        Self {
            e2: minor.add_product(x[0], x[1] + x[2]),
            e3: minor * x[0],
            spread: (upper * upper).add_product(lower, whole),
            skew: (upper + whole) * (upper - lower) * (lower + whole),
        }
    }

    #[inline(always)]
    fn swapped_with(self, other: Self) -> Self {
        let (a, b) = (self, other);
        // From 27 e₃ = 1 - 3 spread + skew, with the leading terms cancelled by hand.
        let mixed = (a.spread * b.skew).add_product(b.spread, a.skew);
        let skew = (a.skew + b.skew).add_product(a.skew, b.skew);
        let tripled = a.e2 * 3.0;
        Self {
            e2: tripled * b.e2,
            e3: (a.e3 * 27.0).flushed_product(b.e3, 1e-280),
            spread: a.spread.add_product(b.spread, tripled),
            skew: skew.sub_product(
                mixed.sub_product(a.spread + a.spread, b.spread),
                mixed.splat(3.0),
            ),
        }
    }
}

/// Writes S(x, y), and returns the lanes in which no two roots are too close to trust.
#[inline(always)]
pub fn series<T: Lanes>(x: &[T], y: &[T], out: &mut [T]) -> T::Mask {
    solve(Invariants::of(x).swapped_with(Invariants::of(y)), out)
}

/// Writes the state whose symmetric polynomials these are. Roots that lie close lose digits.
#[inline(always)]
pub fn roots<T: Lanes>(e2: T, e3: T, out: &mut [T]) {
    let cubic = Invariants {
        e2,
        e3,
        spread: (e2 * -3.0 + 1.0).greater(e2.splat(0.0)),
        skew: e3 * 27.0 - e2 * 9.0 + 2.0,
    };
    solve(cubic, out);
}

#[inline(always)]
fn solve<T: Lanes>(cubic: Invariants<T>, out: &mut [T]) -> T::Mask {
    let (zero, one) = (cubic.e2.splat(0.0), cubic.e2.splat(1.0));
    let tiny = one.splat(floor(3) / 2.0);

    // One root always stands clear of the other two: the largest if the skew is positive.
    let spread = cubic.spread + 1e-60;
    let radius = spread.sqrt();
    // In this form the division need not wait for the square root.
    let t = outer_root((cubic.skew.abs() / (spread * spread) * radius).lesser(one.splat(2.0)));
    let lone_is_largest = zero.at_most(cubic.skew);
    let lone = one.add_product(T::select(lone_is_largest, radius, zero - radius), t) * (1.0 / 3.0);

    // The other two, by their sum and their gap. Below a large root, e₂ and e₃ give both.
    let inverse = one / T::select(lone_is_largest, lone, one);
    let product = cubic.e3 * inverse;
    let below = ((cubic.e2 - product) * inverse).greater(tiny);
    let sum = T::select(lone_is_largest, below, one - lone);
    let square = sum * sum;
    let from_product = lone_is_largest & square.below(spread);
    let gap_squared = T::select(
        from_product,
        square.sub_product(product, one.splat(4.0)),
        spread * one.splat(4.0).sub_product(t, t) * (1.0 / 3.0),
    );
    let gap = gap_squared.greater(zero).sqrt();
    let upper = (sum + gap) * 0.5;
    out[0] = T::select(lone_is_largest, lone, upper);
    out[1] = T::select(lone_is_largest, upper, (sum - gap) * 0.5);
    out[2] = cubic.e3 / (out[0] * out[1]);

    // The gap squared is wrong by a few ε of the terms that cancelled in it.
    let cancelled = T::select(from_product, square, spread);
    cancelled.at_most(out[1] * 1e3 * gap.greater(out[1] * 1e-14)) | sum.at_most(tiny)
}

/// The root in [√3, 2] of t³ - 3t = r, for r in [0, 2].
#[inline(always)]
pub fn outer_root<T: Lanes>(r: T) -> T {
    // The Chebyshev interpolant of 2 cos(arccos(r/2) / 3), in powers of r - 1: good to rounding.
    const FIT: [f64; 19] = [
        -1.547131619746949e-11,
        5.040518264868106e-11,
        -9.153204197858768e-11,
        3.03809141567285e-10,
        -1.1625959568381502e-09,
        3.902019742620169e-09,
        -1.305554454208284e-08,
        4.47235174350899e-08,
        -1.5529733454718597e-07,
        5.473652318965153e-07,
        -1.967074056867282e-06,
        7.246576420326807e-06,
        -2.7582556693016556e-05,
        0.00010982883760271583,
        -0.00046729055882154604,
        0.0022133099116550606,
        -0.01286282797532828,
        0.13164361454489984,
        1.8793852415718169,
    ];
    polynomial(&FIT, r - 1.0)
}
