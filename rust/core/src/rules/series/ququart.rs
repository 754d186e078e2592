//! S for d = 4, where the symmetric polynomials are sums of positive terms and the result is the
//! roots of a quartic, by Ferrari's method.

use super::SwapOrder;
use super::qutrit::outer_root;
use crate::lanes::{Lanes, Mask};

/// Below this a Schmidt number is left to other methods, since e₄ holds the product of six.
const LEAST: f64 = 1e-45;
/// The most by which close roots may magnify the rounding in the coefficients.
const MAX_CONDITION: f64 = 400.0;
/// A flat link's largest number is at most this many times its smallest.
const FLAT: f64 = 2.0;

/// Writes S(x, y), and returns the lanes in which it is accurate.
#[inline(always)]
pub fn series<T: Lanes>(x: &[T], y: &[T], order: SwapOrder, out: &mut [T]) -> T::Mask {
    let by_column = match order {
        SwapOrder::Fourier => [y[0], y[1], y[2], y[3]],
        SwapOrder::Leja => [y[0], y[2], y[1], y[3]],
    };
    let (a, b) = (Invariants::of(x), Invariants::of(&by_column));
    let mixed = (a.across * b.within).add_product(b.across, a.within);
    let e2 = (a.across * b.across * 2.0).add_product(mixed, mixed.splat(4.0));
    let mut sums = [a.e1 * b.e1, e2, a.e3 * b.e3 * 16.0, a.e4 * b.e4 * 256.0];
    // The roots of two flat links lie close together, unless they are measured from their mean.
    let flat = x[0].at_most(x[3] * FLAT) & y[0].at_most(y[3] * FLAT);
    let mut scale = e2.splat(1.0);
    if flat.any() {
        let (magnified, spread) = magnified(x, &by_column);
        for (sum, magnified) in sums.iter_mut().zip(magnified) {
            sum.update(flat, magnified);
        }
        scale.update(flat, spread);
    }
    // P and `qudit` make states with a level tail, and two of those give an exact double root.
    let level = x[1].at_most(x[3]) & y[1].at_most(y[3]);
    let accurate = solve(sums, level, scale, out);
    if flat.any() {
        for root in out {
            root.update(flat, e2.splat(0.25).add_product(*root - 0.25, scale));
        }
    }
    e2.splat(LEAST).at_most(x[3].lesser(y[3])) & accurate
}

/// The symmetric polynomials of the numbers ¼ + (λ - ¼) / s, and the s that keeps those positive.
/// The terms that would cancel for flat links have been removed by hand.
#[inline(always)]
fn magnified<T: Lanes>(x: &[T], y: &[T]) -> ([T; 4], T) {
    let ([a, a2, a3, a4], [b, b2, b3, b4]) = (deviations(x), deviations(y));
    let mixed = (a * b2).add_product(b, a2 + a * 6.0);
    let cubic = (a2 + a3 * 0.5) * (b2 + b3 * 0.5);
    // These are the symmetric polynomials of the four 4λ - 1.
    let e2 = a2 + b2 - mixed;
    let e3 = a3 + b3 + cubic + mixed * 2.0;
    let e4 = (a4 + b4 - mixed - cubic).add_product(a2 + a3 + a4, b2 + b3 + b4);
    // None of the four is below -√(-1.5 e₂).
    let scale = (e2 * -2.0 + 1e-60).sqrt();
    let unit = scale.splat(0.25) / scale;
    let (one, square) = (unit.splat(1.0), unit * unit);
    let (e3, e4) = (e3 * square * unit, e4 * square * square);
    // Scaled so, e₂ is -1/32. Adding ¼ to each number gives these.
    let (e2, e4) = (one * (11.0 / 32.0), e4 + e3 * 0.25 + 1.0 / 512.0);
    ([one, e2, e3 + 3.0 / 64.0, e4], scale)
}

/// Of the four 4x - 1: the square of the even places' mean, and then e₂, e₃ and e₄.
#[inline(always)]
fn deviations<T: Lanes>(x: &[T]) -> [T; 4] {
    let mean = (x[0] - x[1]) + (x[2] - x[3]);
    let (square, even_gap, odd_gap) = (mean * mean, (x[0] - x[2]) * 2.0, (x[1] - x[3]) * 2.0);
    let even = square.sub_product(even_gap, even_gap);
    let odd = square.sub_product(odd_gap, odd_gap);
    let (e2, e3) = (even + odd - square * 4.0, (odd - even) * mean * 2.0);
    [square, e2, e3, even * odd]
}

/// Writes the four positive numbers whose symmetric polynomials are `sums`, and returns the lanes
/// in which they are accurate.
#[inline(always)]
pub fn roots<T: Lanes>(sums: [T; 4], out: &mut [T]) -> T::Mask {
    solve(sums, sums[0].below(sums[0]), sums[0].splat(1.0), out)
}

/// A ququart's symmetric polynomials, with e₂ split by whether a term's places differ in parity.
struct Invariants<T> {
    e1: T,
    across: T,
    within: T,
    e3: T,
    e4: T,
}

impl<T: Lanes> Invariants<T> {
    #[inline(always)]
    fn of(x: &[T]) -> Self {
        let least = x[0].splat(LEAST);
        let [x1, x2, x3] = [
            x[1].greater(least),
            x[2].greater(least),
            x[3].greater(least),
        ];
        let (even_sum, odd_sum, even, odd) = (x[0] + x2, x1 + x3, x[0] * x2, x1 * x3);
        Self {
            e1: even_sum + odd_sum,
            across: even_sum * odd_sum,
            within: even + odd,
            e3: (even * odd_sum).add_product(odd, even_sum),
            e4: even * odd,
        }
    }
}

/// As [`roots`]. In the lanes of `double`, the two smallest are known to be equal.
/// The caller will multiply the errors by `scale`.
#[inline(always)]
fn solve<T: Lanes>(sums: [T; 4], double: T::Mask, scale: T, out: &mut [T]) -> T::Mask {
    let ([e1, _, e3, e4], zero) = (sums, sums[0].splat(0.0));
    // Split the roots into the larger two and the smaller two, each by their product and their sum.
    let products = sum_of_products(sums);
    // The two lower bounds matter only in lanes that will be rejected, where they prevent 0/0.
    let excess = gap(products, e4).greater(products * 1e-3);
    let high_product = (products + excess) * 0.5;
    let low_product = e4 / high_product;
    let low_sum = (e3.sub_product(e1, low_product) / excess).greater(zero.splat(LEAST * LEAST));
    let high_sum = e1 - low_sum;
    let high_gap = gap(high_sum, high_product);
    let low_gap = T::select(double, zero, gap(low_sum, low_product));
    let (first, third) = ((high_sum + high_gap) * 0.5, (low_sum + low_gap) * 0.5);
    let (second, fourth) = (high_product / first, low_product / third);
    [out[0], out[1], out[2], out[3]] = [first, second, third, fourth];

    // A root's condition number is the product of sum over gap with each other root. That of a
    // middle root is the worst.
    let (gaps, sums) = (
        (second - third).greater(zero) * MAX_CONDITION,
        (second + third) * scale,
    );
    let upper = (sums * high_sum * (second + fourth)).below(gaps * high_gap * (second - fourth));
    let lower = (sums * (first + third) * low_sum)
        .below(gaps * (first - third) * T::select(double, low_sum, low_gap));
    upper & lower
}

/// λ₁λ₂ + λ₃λ₄, which is the largest root of the resolvent cubic.
#[inline(always)]
fn sum_of_products<T: Lanes>([e1, e2, e3, e4]: [T; 4]) -> T {
    let (one, four) = (e1.splat(1.0), e1.splat(4.0));
    // The cubic's symmetric polynomials, for roots in units of their sum, e₂.
    let unit = one / e2;
    let (f3, f4) = (e3 * unit, e4 * unit);
    let pairs = (e1 * f3).sub_product(four, f4) * unit;
    let triple = (f3 * f3).add_product(f4, (e1 * e1 * unit) - four) * unit;

    let spread = one
        .sub_product(pairs, one.splat(3.0))
        .greater(one.splat(1e-30));
    let skew =
        (one.splat(2.0).sub_product(pairs, one.splat(9.0))).add_product(triple, one.splat(27.0));
    let radius = spread.sqrt();
    // The root is 2 cos(φ/3) where this is 2 + 2 cos φ. Half the angle keeps it smooth at φ = π.
    let square = one
        .splat(2.0)
        .add_product(skew / (spread * spread), radius)
        .greater(one.splat(0.0));
    let half = outer_root(square.lesser(four).sqrt());
    one.add_product(radius, one.splat(-2.0).add_product(half, half)) * (e2 * (1.0 / 3.0))
}

/// The difference between two real numbers, from their sum and their product.
#[inline(always)]
fn gap<T: Lanes>(sum: T, product: T) -> T {
    let square = (product * -4.0).add_product(sum, sum);
    square.greater(sum.splat(0.0)).sqrt()
}
