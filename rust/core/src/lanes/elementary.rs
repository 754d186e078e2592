//! Elementary functions, good to a few ε. Unlike a system's own, they work on every lane at once,
//! and have the same bits on every platform.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use super::Lanes;

/// Added to a small number, this rounds it to an integer, which is then the low bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// What `LN_2` lacks of ln 2.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// The polynomial with these coefficients, at least five, highest power first.
#[inline(always)]
pub(crate) fn polynomial<T: Lanes, const N: usize>(coefficients: &[f64; N], x: T) -> T {
    // Horner's rule on every fourth term, so that no product waits long for the one before.
    let square = x * x;
    let fourth = square * square;
    let mut parts = [x; 4];
    for (index, &coefficient) in coefficients[..N - 1].iter().enumerate() {
        let (part, term) = (&mut parts[(N - 2 - index) % 4], x.splat(coefficient));
        *part = if index < 4 {
            term
        } else {
            term.add_product(*part, fourth)
        };
    }
    let [low, high] = [
        parts[0].add_product(parts[1], x),
        parts[2].add_product(parts[3], x),
    ];
    x.splat(coefficients[N - 1])
        .add_product(low.add_product(high, square), x)
}

/// The logarithm of a positive, normal number.
#[inline(always)]
pub(crate) fn ln<T: Lanes>(x: T) -> T {
    const ATANH: [f64; 10] = {
        let (mut terms, mut k) = ([0.0; 10], 0);
        while k < 10 {
            terms[9 - k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        terms
    };
    // x = 2ᵏ m, with m between √½ and √2.
    let least = FRAC_1_SQRT_2.to_bits();
    let shifted = map_bits(x, |bits| bits.wrapping_add(1f64.to_bits() - least));
    let k = map_bits(shifted, |bits| bits >> 52 | ROUNDER.to_bits()) - (ROUNDER + 1023.0);
    let m = map_bits(shifted, |bits| (bits & ((1 << 52) - 1)) + least);
    let s = (m - 1.0) / (m + 1.0);
    (k * LN_2).add_product(s, polynomial(&ATANH, s * s))
}

/// eˣ for x ≤ 0, or 0 where that would be below 1e-304.
#[inline(always)]
pub(crate) fn exp<T: Lanes>(x: T) -> T {
    const SERIES: [f64; 14] = inverse_factorials(0, 1);
    let least = x.splat(-700.0);
    let (vanishes, x) = (x.below(least), x.greater(least));
    let rounded = x * LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let rest = x.sub_product(k, x.splat(LN_2)) - k * LN_2_REST;
    let power = map_bits(rounded, |bits| bits.wrapping_add(1023) << 52);
    T::select(vanishes, x.splat(0.0), polynomial(&SERIES, rest) * power)
}

/// sin πx, for |x| ≤ ½.
#[inline(always)]
pub(crate) fn sin_half_turns<T: Lanes>(x: T) -> T {
    const SERIES: [f64; 11] = inverse_factorials(1, 2);
    let angle = x * PI;
    angle * polynomial(&SERIES, angle * (x * -PI))
}

/// 1/n! for n = `first`, `first + step` and so on, the last first.
const fn inverse_factorials<const N: usize>(first: usize, step: usize) -> [f64; N] {
    let (mut terms, mut factorial, mut n) = ([0.0; N], 1.0, 0);
    while n < first + N * step {
        if n >= first && (n - first).is_multiple_of(step) {
            terms[N - 1 - (n - first) / step] = 1.0 / factorial;
        }
        n += 1;
        factorial *= n as f64;
    }
    terms
}

/// The compiler turns this loop into vector instructions.
#[inline(always)]
fn map_bits<T: Lanes>(mut x: T, change: impl Fn(u64) -> u64) -> T {
    for lane in x.lanes_mut() {
        *lane = f64::from_bits(change(lane.to_bits()));
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    fn assert_close(found: f64, expected: f64) {
        let error = (found - expected).abs();
        assert!(
            error <= 4.0 * f64::EPSILON * expected.abs(),
            "{found} {expected}"
        );
    }

    #[test]
    fn the_functions_agree_with_the_systems() {
        let mut random = Random::new(1);
        for _ in 0..100_000 {
            let u = random.fraction();
            for x in [u, 1.0 - u.powi(9), 1.0 + u, (1400.0 * (u - 0.5)).exp()] {
                assert_close(ln(x), x.ln());
            }
            for x in [-u, -700.0 * u] {
                assert_close(exp(x), x.exp());
            }
            assert_close(sin_half_turns(u - 0.5), (PI * (u - 0.5)).sin());
        }
        assert_eq!([0.0, -701.0, f64::NEG_INFINITY].map(exp), [1.0, 0.0, 0.0]);
    }
}
