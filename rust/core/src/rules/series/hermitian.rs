//! S by a Hermitian eigensolve of one large matrix at a time, and when an eigensolve will do.

use nalgebra::{DMatrix, SymmetricTridiagonal};

use super::fourier::gram_matrix;
use super::ql;
use crate::lanes::{Complex, Lanes, sort_descending};

/// Writes S(x, y), and returns the lanes in which it is accurate.
///
/// This is nalgebra's eigensolver up to its last stage. There it either builds eigenvectors, at
/// several times the cost, or iterates with no cap; `ql` does neither.
pub fn series<T: Lanes>(
    x: &[T],
    y: &[T],
    out: &mut [T],
    matrix: &mut [Complex<T>],
    couplings: &mut [T],
) -> T::Mask {
    let d = out.len();
    gram_matrix(x, y, matrix, couplings);
    for lane in 0..T::WIDTH {
        // Only the lower triangle is filled, and only it is read.
        let reduced = SymmetricTridiagonal::new(DMatrix::from_fn(d, d, |row, column| {
            let entry = &matrix[column.min(row) * d + row];
            nalgebra::Complex::new(entry.re.lanes()[lane], entry.im.lanes()[lane])
        }));
        for (value, &entry) in out.iter_mut().zip(&reduced.diagonal()) {
            value.lanes_mut()[lane] = entry;
        }
        for (coupling, &entry) in couplings.iter_mut().zip(&reduced.off_diagonal()) {
            coupling.lanes_mut()[lane] = entry * entry;
        }
    }
    ql::eigenvalues(out, couplings) & refine(x, y, out)
}

/// Sorts the eigenvalues, improves the smallest, and returns the lanes in which all are accurate.
///
/// Each eigenvalue is wrong by a few ε of the largest. The smallest is found again from the
/// determinant, dᵈ det x det y, so it is the second smallest that must not be too small.
#[inline(always)]
pub fn refine<T: Lanes>(x: &[T], y: &[T], values: &mut [T]) -> T::Mask {
    let d = values.len();
    sort_descending(values);
    let least_ratio = match d {
        ..=8 => 5e-4,
        9..=16 => 1e-5,
        _ => 1e-7,
    };
    let least = values[0] * least_ratio + 1e-30;
    // Every partial product is at least 1. The bounds keep the lanes that fail tame.
    let mut ratio = least.splat(1.0);
    let (low, high) = (least.splat(0.5), least.splat(1e280));
    for k in 0..d - 1 {
        let factor = x[k] * y[k] * d as f64 / values[k].greater(least);
        ratio = (ratio * factor).greater(low).lesser(high);
    }
    values[d - 1] = (x[d - 1] * y[d - 1] * d as f64 * ratio).lesser(values[d - 2]);
    least.at_most(values[d - 2])
}
