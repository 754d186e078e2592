//! S by nalgebra's Hermitian eigensolver: the reference method, against which the lane kernels are
//! tested and timed.

use nalgebra::{Complex, DMatrix};

use super::SwapOrder;
use super::matrices::roots_of_unity;

/// The eigenvalues of d √x V y V† √x, descending, each to a few ε of the largest.
pub fn series(x: &[f64], y: &[f64], order: SwapOrder, out: &mut [f64]) {
    let (d, roots) = (x.len(), roots_of_unity(x.len()));
    let circulant = Vec::from_iter((0..d).map(|lag| {
        let mut total = Complex::new(0.0, 0.0);
        for (weight, column) in y.iter().zip(order.columns(d)) {
            let turn = lag * column % d;
            total += Complex::new(roots[turn][0], roots[turn][1]) * weight;
        }
        total
    }));
    // Only the lower triangle is read. As in the kernels, the addition keeps subnormals out of it.
    let amplitudes = Vec::from_iter(x.iter().map(|weight| (weight + 1e-40).sqrt()));
    let matrix = DMatrix::from_fn(d, d, |row, column| {
        circulant[row.abs_diff(column)] * (amplitudes[row] * amplitudes[column])
    });
    out.copy_from_slice(matrix.symmetric_eigenvalues().as_slice());
    out.iter_mut().for_each(|value| *value = value.max(0.0));
    out.sort_unstable_by(|a, b| b.total_cmp(a));
}
