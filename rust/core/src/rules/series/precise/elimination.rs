//! Gaussian elimination, with complete pivoting, of the Fourier matrix scaled on both sides.
//!
//! Scaling commutes with elimination. So only the Fourier matrix itself is eliminated, whose
//! entries stay within a float's range, and the scales just weigh in the choice of each pivot.

use nalgebra::Complex;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::OnProgress;
use crate::Stopped;
use crate::lanes::{Real, Wide};
use crate::rules::series::matrices::roots_of_unity;

/// No entry grows enough for a line this much lighter than the heaviest to matter in a step.
const NEGLIGIBLE: f64 = 1e-150;

/// L D U. The columns of L, and the rows of U, lie back to back and have no entry much above 1.
pub struct Factors {
    pub lower: Vec<Complex<f64>>,
    pub scales: Vec<Wide>,
    pub upper: Vec<Complex<f64>>,
}

/// The rows, or the columns, that have had no pivot yet, each with its scale relative to the first.
struct Lines(Vec<(usize, f64)>);

impl Lines {
    fn new(count: usize) -> Self {
        Self(Vec::from_iter((0..count).map(|index| (index, 1.0))))
    }

    fn weigh(&mut self, scales: &[Wide]) {
        let heaviest = scales[self.0[0].0];
        for (index, weight) in &mut self.0 {
            *weight = (scales[*index] / heaviest).to_f64().flush(NEGLIGIBLE);
        }
    }

    /// The lines whose weight is not negligible. They come first.
    fn heavy(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().copied().take_while(|line| line.1 > 0.0)
    }
}

/// Factors the matrix with entries leftⱼ e^(2πi j stepsₖ / d) rightₖ, where d is the number of
/// steps. The scales are positive and descend.
pub fn eliminate<A: Arithmetic>(
    arithmetic: A,
    steps: &[usize],
    left: &[Wide],
    right: &[Wide],
    on_progress: OnProgress,
) -> Result<Factors, Stopped> {
    let (height, width, rank) = (left.len(), right.len(), left.len().min(right.len()));
    let roots = arithmetic.roots(steps.len());
    let mut matrix = Vec::with_capacity(height * width);
    for i in 0..height {
        on_progress(0.0)?;
        matrix.extend((0..width).map(|j| roots[i * steps[j] % steps.len()].clone()));
    }
    let (mut rows, mut columns) = (Lines::new(height), Lines::new(width));
    let mut factors = Factors {
        lower: vec![Complex::ZERO; rank * height],
        scales: Vec::with_capacity(rank),
        upper: vec![Complex::ZERO; rank * width],
    };
    for step in 0..rank {
        on_progress(1.0 - (1.0 - step as f64 / rank as f64).powi(3))?;
        rows.weigh(left);
        columns.weigh(right);
        let entry = |i: usize, j: usize| arithmetic.rounded(&matrix[i * width + j]);
        let (mut largest, mut places) = (0.0, [0, 0]);
        for (row, (i, row_weight)) in rows.heavy().enumerate() {
            for (column, (j, column_weight)) in columns.heavy().enumerate() {
                let size = entry(i, j).l1_norm() * row_weight * column_weight;
                if size > largest {
                    (largest, places) = (size, [row, column]);
                }
            }
        }
        let ((p, p_weight), (q, q_weight)) = (rows.0[places[0]], columns.0[places[1]]);
        let (inverse, size) = (entry(p, q).inv(), entry(p, q).norm_sqr().sqrt());
        factors.scales.push(left[p] * right[q] * size);
        for (i, weight) in rows.heavy() {
            factors.lower[step * height + i] = entry(i, q) * inverse * (weight / p_weight);
        }
        for (j, weight) in columns.heavy() {
            factors.upper[step * width + j] = entry(p, j) * (weight / q_weight / size);
        }

        rows.0.remove(places[0]);
        columns.0.remove(places[1]);
        for &(i, _) in &rows.0 {
            let lines = [i, p].map(|index| index * width..(index + 1) * width);
            let [row, pivots] = matrix.get_disjoint_mut(lines).expect("p has been removed");
            let factor = arithmetic.quotient(&row[q], &pivots[q]);
            for &(j, _) in &columns.0 {
                arithmetic.subtract_product(&mut row[j], &factor, &pivots[j]);
            }
        }
    }
    Ok(factors)
}

/// The complex numbers in which the matrix is eliminated: floats, or long integers.
pub trait Arithmetic {
    type Number: Clone;

    /// e^(2πik/d), for each k below d.
    fn roots(&self, d: usize) -> Vec<Self::Number>;
    fn rounded(&self, number: &Self::Number) -> Complex<f64>;
    fn quotient(&self, a: &Self::Number, b: &Self::Number) -> Self::Number;
    fn subtract_product(&self, from: &mut Self::Number, a: &Self::Number, b: &Self::Number);
}

pub struct Floats;

impl Arithmetic for Floats {
    type Number = Complex<f64>;

    fn roots(&self, d: usize) -> Vec<Complex<f64>> {
        Vec::from_iter(roots_of_unity(d).iter().map(|&[re, im]| Complex { re, im }))
    }

    fn rounded(&self, number: &Complex<f64>) -> Complex<f64> {
        *number
    }

    fn quotient(&self, a: &Complex<f64>, b: &Complex<f64>) -> Complex<f64> {
        a / b
    }

    fn subtract_product(&self, from: &mut Complex<f64>, a: &Complex<f64>, b: &Complex<f64>) {
        *from -= a * b;
    }
}

/// Integers that count in units of 2 to the power -`bits`.
pub struct FixedPoint {
    bits: usize,
}

type Long = Complex<BigInt>;

impl FixedPoint {
    /// The worst corner of the Fourier matrix has a condition number of about 2^(0.84 d). Entries
    /// grow by that factor, and their errors are then magnified by it.
    pub fn new(d: usize) -> Self {
        let bits = 72 + 17 * d / 10;
        Self { bits }
    }

    fn product(&self, a: &Long, b: &Long) -> Long {
        Complex {
            re: (&a.re * &b.re - &a.im * &b.im) >> self.bits,
            im: (&a.re * &b.im + &a.im * &b.re) >> self.bits,
        }
    }
}

impl Arithmetic for FixedPoint {
    type Number = Long;

    fn roots(&self, d: usize) -> Vec<Long> {
        let one = Complex::from(BigInt::from(1) << self.bits);
        let [re, im] = roots_of_unity(d)[1]
            .map(|part| BigInt::from((part * (1_u64 << 60) as f64) as i64) << (self.bits - 60));
        let (mut root, mut good_bits) = (Complex { re, im }, 40);
        loop {
            let next = |power: &Long| Some(self.product(power, &root));
            let mut powers =
                Vec::from_iter(std::iter::successors(Some(one.clone()), next).take(d + 1));
            let excess = powers.swap_remove(d) - &one;
            if good_bits >= self.bits {
                return powers;
            }
            // Newton's step towards zᵈ = 1, which doubles the digits.
            root = &root - self.product(&root, &excess) / BigInt::from(d);
            good_bits *= 2;
        }
    }

    fn rounded(&self, number: &Long) -> Complex<f64> {
        let unit = f64::from_bits((1023 - self.bits as u64) << 52);
        let [re, im] = [&number.re, &number.im].map(|part| part.to_f64().unwrap_or(0.0) * unit);
        Complex { re, im }
    }

    fn quotient(&self, a: &Long, b: &Long) -> Long {
        (a * b.conj()).scale(BigInt::from(1) << self.bits) / b.norm_sqr()
    }

    fn subtract_product(&self, from: &mut Long, a: &Long, b: &Long) {
        let Complex { re, im } = self.product(a, b);
        from.re -= re;
        from.im -= im;
    }
}
