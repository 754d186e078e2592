//! S for d = 3, where 3 e₂ and 27 e₃ multiply and the result is the roots of a cubic.

use crate::lanes::Lanes;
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
        Self {
            e2: a.e2 * b.e2 * 3.0,
            e3: (a.e3 * 27.0).flushed_product(b.e3, 1e-280),
            spread: a.spread.add_product(b.spread, a.e2 * 3.0),
            skew: skew + (a.spread * b.spread * 2.0 - mixed) * 3.0,
        }
    }
}

/// Writes S(x, y), and returns the lanes in which no two roots are too close to trust.
#[inline(always)]
pub fn series<T: Lanes>(x: &[T], y: &[T], out: &mut [T]) -> T::Mask {
    let cubic = Invariants::of(x).swapped_with(Invariants::of(y));
    let (zero, one) = (x[0].splat(0.0), x[0].splat(1.0));
    let tiny = one.splat(floor(3) / 2.0);

    // One root always stands clear of the other two: the largest if the skew is positive.
    let spread = cubic.spread + 1e-60;
    let radius = spread.sqrt();
    let t = outer_root((cubic.skew.abs() / (spread * radius)).lesser(one.splat(2.0)));
    let lone = one.add_product(radius.signed_as(cubic.skew), t) * (1.0 / 3.0);
    let lone_is_largest = zero.at_most(cubic.skew);

    // The other two, by their sum and their gap. Below a large root, e₂ and e₃ give both.
    let inverse = one / T::select(lone_is_largest, lone, one);
    let product = cubic.e3 * inverse;
    let below = ((cubic.e2 - product) * inverse).greater(tiny);
    let sum = T::select(lone_is_largest, below, one - lone);
    let square = sum * sum;
    let from_product = lone_is_largest & square.below(spread);
    let gap_squared = T::select(
        from_product,
        square - product * 4.0,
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
fn outer_root<T: Lanes>(r: T) -> T {
    // A polynomial fit, good to 4e-9, and then one Newton step.
    const FIT: [f64; 9] = [
        -2.36604859588e-06,
        2.75758898081e-05,
        -1.54052852904e-04,
        5.86458167039e-04,
        -1.88840940118e-03,
        6.15107420124e-03,
        -2.40522207273e-02,
        1.66666371145e-01,
        1.73205081120e+00,
    ];
    let mut t = r.splat(FIT[0]);
    for &coefficient in &FIT[1..] {
        t = r.splat(coefficient).add_product(t, r);
    }
    let square = t * t;
    t + r.sub_product(t, square - 3.0) / ((square - 1.0) * 3.0)
}
