//! DEJMPS distillation, which sees only the weights of the four Bell states.

use super::link::Link;
use crate::lanes::{Lanes, sink};

/// The probability of success, which is at least ½, and the link that it leaves.
#[inline(always)]
pub fn distil<T: Lanes>(a: Link<T>, b: Link<T>) -> (T, Link<T>) {
    let ([plus_a, minus_a, odd_a], [plus_b, minus_b, odd_b]) = (bell_weights(a), bell_weights(b));
    let mut leading = [(plus_a * plus_b).add_product(odd_a, odd_b), a.z.splat(0.0)];
    let mut rest = a.z.splat(0.0);
    // The standard form of a mixture of Bell states has the two heaviest as Φ⁺ and Φ⁻.
    for weight in [
        (plus_a * odd_b).add_product(odd_a, plus_b),
        (minus_a * minus_b).add_product(odd_a, odd_b),
        (minus_a * odd_b).add_product(odd_a, minus_b),
    ] {
        rest = rest + sink(&mut leading, weight);
    }
    let chance = (leading[0] + leading[1] + rest).lesser(rest.splat(1.0));
    let scale = rest.splat(0.5) / chance;
    let (even, odd) = ((leading[0] + leading[1]) * scale, rest * scale);
    let (p, z) = (
        [[even, odd], [odd, even]],
        (leading[0] - leading[1]) * scale,
    );
    (chance, Link { p, z })
}

/// The weights of Φ⁺, of Φ⁻, and of each of Ψ⁺ and Ψ⁻.
#[inline(always)]
fn bell_weights<T: Lanes>(Link { p, z }: Link<T>) -> [T; 3] {
    let even = (p[0][0] + p[1][1]) * 0.5;
    [
        even + z,
        (even - z).greater(z.splat(0.0)),
        (p[0][1] + p[1][0]) * 0.5,
    ]
}
