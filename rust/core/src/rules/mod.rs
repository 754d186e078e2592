//! The series and parallel rules of DET and of CEP, each written once over SIMD lanes.

pub mod cep;
mod parallel;
mod series;

pub(crate) use parallel::parallel_of_heads;
pub use parallel::{concentrate, parallel};
pub use series::qubit::series as qubit_series;
pub(crate) use series::{LANES_MAX_D, Series};

use crate::Stop;
use crate::lanes::Lanes;
use crate::state::floor;

/// The rules for one pair of checked, sorted states at a time, with the evaluator's exact bits.
pub struct Rules {
    series: Series<f64>,
    inputs: Vec<f64>,
}

impl Rules {
    /// Working space for states of `d` Schmidt numbers, where `2 <= d <= MAX_D`.
    pub fn new(d: usize) -> Self {
        Self {
            series: Series::new(0.0),
            inputs: vec![0.0; 2 * d],
        }
    }

    /// S(x, y). That can take a second at the largest d, so if `stop` says so it is left unfinished.
    pub fn series(&mut self, x: &[f64], y: &[f64], out: &mut [f64], stop: Stop) {
        let (x, y) = flushed(&mut self.inputs, x, y);
        self.series.apply(out.len(), x, y, out, stop);
    }

    /// P(x ⊗ y).
    pub fn parallel(&mut self, x: &[f64], y: &[f64], out: &mut [f64]) {
        let (x, y) = flushed(&mut self.inputs, x, y);
        parallel(x, y, out);
    }
}

fn flushed<'a>(space: &'a mut [f64], x: &[f64], y: &[f64]) -> (&'a [f64], &'a [f64]) {
    for (copy, entry) in space.iter_mut().zip(x.iter().chain(y)) {
        *copy = entry.flush(floor(x.len()));
    }
    space.split_at(x.len())
}
