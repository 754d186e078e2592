//! What the eigensolvers share: the Fourier matrix V, the Hermitian matrix whose eigenvalues are
//! S(x, y), and Householder's reflection.

use std::f64::consts::FRAC_PI_2;
use std::sync::OnceLock;

use super::SwapOrder;
use crate::lanes::{Complex, Lanes};
use crate::state::MAX_D;

/// The cosine and sine of 2πk/d, for each k below d.
pub fn roots_of_unity(d: usize) -> &'static [[f64; 2]] {
    static TABLES: [OnceLock<Vec<[f64; 2]>>; MAX_D + 1] = [const { OnceLock::new() }; MAX_D + 1];
    TABLES[d].get_or_init(|| (0..d).map(|k| root_of_unity(k, d)).collect())
}

fn root_of_unity(k: usize, d: usize) -> [f64; 2] {
    // Whole quarter turns come off exactly, which leaves a small angle with a small error.
    let quarters = (8 * k + d) / (2 * d);
    let angle = FRAC_PI_2 * ((4 * k) as f64 - (quarters * d) as f64) / d as f64;
    let (sin, cos) = angle.sin_cos();
    [[cos, sin], [-sin, cos], [-cos, -sin], [sin, -cos]][quarters % 4]
}

/// Writes the lower triangle of d √x V y V† √x, column by column. `matrix` has a spare column.
#[inline(always)]
pub fn gram_matrix<T: Lanes>(
    [x, y]: [&[T]; 2],
    order: SwapOrder,
    matrix: &mut [Complex<T>],
    amplitudes: &mut [T],
) {
    let d = x.len();
    let roots = roots_of_unity(d);
    let (matrix, circulant) = matrix.split_at_mut(d * d);
    let zero = x[0].splat(0.0);
    // Until they are needed, the amplitudes lend their space to y in the order of the columns.
    for (&weight, &column) in y.iter().zip(order.columns(d)) {
        amplitudes[column] = weight;
    }
    for lag in 1..=d / 2 {
        let (mut re, mut im, mut turn) = (zero, zero, 0);
        for &weight in &amplitudes[..d] {
            re = re.add_product(weight, zero.splat(roots[turn][0]));
            im = im.add_product(weight, zero.splat(roots[turn][1]));
            turn = next_turn(turn, lag, d);
        }
        circulant[d - lag] = Complex { re, im: zero - im };
        circulant[lag] = Complex { re, im };
    }
    for (amplitude, &weight) in amplitudes.iter_mut().zip(x) {
        // The addition is far below rounding in the matrix, and keeps subnormals out of it.
        *amplitude = (weight + 1e-40).sqrt();
    }
    for (j, column) in matrix.chunks_exact_mut(d).enumerate() {
        column[j] = Complex::real(x[j]);
        for i in j + 1..d {
            column[i] = circulant[i - j].scale(amplitudes[i] * amplitudes[j]);
        }
    }
}

/// `(turn + step) % d`, without the division.
#[inline(always)]
pub fn next_turn(turn: usize, step: usize, d: usize) -> usize {
    if turn + step >= d {
        turn + step - d
    } else {
        turn + step
    }
}

/// The reflection I - `weight` v v†.
pub struct Reflection<T> {
    pub weight: T,
    /// What the reflection leaves of the column, in its first place.
    pub head: Complex<T>,
    pub norm_squared: T,
}

/// Replaces `column` by the v of its reflection.
#[inline(always)]
pub fn reflect<T: Lanes>(column: &mut [Complex<T>]) -> Reflection<T> {
    let mut first = column[0];
    let (zero, one) = (first.re.splat(0.0), first.re.splat(1.0));
    // A first entry of 0 has no phase; a negligible real one stands in for it.
    let vanishes = first.norm_squared().below(one.splat(1e-200));
    first.re = T::select(vanishes, one.splat(1e-100), first.re);
    let first_squared = first.norm_squared();
    let mut norm_squared = zero;
    for entry in column[1..].iter().rev() {
        norm_squared = entry.add_dot_to(*entry, norm_squared);
    }
    norm_squared = norm_squared + first_squared;
    let (size, norm) = (first_squared.sqrt(), norm_squared.sqrt());
    let growth = norm / size;
    column[0] = first.scale(growth + 1.0);
    Reflection {
        weight: one / norm_squared.add_product(norm, size),
        head: first.scale(zero - growth),
        norm_squared,
    }
}
