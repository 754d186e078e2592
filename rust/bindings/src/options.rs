//! A call's options, which are read from Python by name.

use condet_core::Options;
use condet_core::noisy::Allowed;
use condet_core::rules::noisy::Swap;
use pyo3::prelude::*;

/// The fields of Python's `Options`.
#[derive(FromPyObject)]
pub struct PyOptions {
    seed: u64,
    samples: Option<u64>,
    effort: f64,
    pub adaptive: bool,
    pub lower_only: bool,
    distill: bool,
    swap: Option<String>,
    min_probability: f64,
    estimate_cep: bool,
}

impl PyOptions {
    /// Which protocols noisy links may use.
    pub fn allowed(&self) -> Allowed {
        let swap = match self.swap.as_deref() {
            Some("det") => Swap::Det,
            Some("bell") => Swap::Bell,
            _ => Swap::Best,
        };
        let least_chance = self.distill.then_some(self.min_probability);
        Allowed { swap, least_chance }
    }
}

impl From<PyOptions> for Options {
    fn from(options: PyOptions) -> Self {
        Self {
            seed: options.seed,
            samples: options.samples,
            effort: options.effort,
            estimate_cep: options.estimate_cep,
            swaps: match options.swap.as_deref() {
                Some("best") => [true, true],
                Some("leja") => [false, true],
                _ => [true, false],
            },
        }
    }
}
