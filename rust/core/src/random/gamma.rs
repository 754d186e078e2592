//! Gamma variates of unit scale.

use super::streams::Streams;
use crate::lanes::{Lanes, Mask, ln, sin_half_turns};

/// Up to this whole shape, a sum of exponential variates is the quicker way.
const FEW: f64 = 16.0;

impl<T: Lanes> Streams<T> {
    /// For a whole shape up to 256, past which the product here might underflow.
    #[inline(always)]
    pub fn sum_of_exponentials(&mut self, count: usize) -> T {
        let mut product = self.uniform();
        for _ in 1..count {
            product = product * self.uniform();
        }
        self.zero - ln(product)
    }

    /// For any shape of at least 1, by Marsaglia and Tsang's method if it is not small and whole.
    #[inline(always)]
    pub fn gamma(&mut self, shape: f64) -> T {
        if shape <= FEW && shape == f64::from(shape as u8) {
            return self.sum_of_exponentials(shape as usize);
        }
        let (zero, scale) = (self.zero, shape - 1.0 / 3.0);
        let (step, least) = (1.0 / (3.0 * scale.sqrt()), zero.splat(1e-50));
        let (mut variate, mut missing) = (zero, zero.at_most(zero));
        while missing.any() {
            let normal = self.normal();
            let root = normal * step + 1.0;
            let cube = (root * root * root).greater(least);
            let bound = normal * normal * 0.5 + (zero + 1.0 - cube + ln(cube)) * scale;
            let accepted = least.below(cube) & ln(self.uniform()).below(bound);
            variate.update(missing & accepted, cube * scale);
            missing = missing & !accepted;
        }
        variate
    }

    /// A standard normal variate, by Box and Muller's method.
    #[inline(always)]
    fn normal(&mut self) -> T {
        let radius = (ln(self.uniform()) * -2.0).sqrt();
        radius * sin_half_turns(self.uniform() - 0.5)
    }
}
