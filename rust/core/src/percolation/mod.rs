//! The probability that CEP joins two nodes of any network, known as two-terminal reliability.

mod all_pairs;
mod frontier;
mod monte_carlo;
mod order;

use crate::Options;
use crate::Stopped;
use crate::budget::Allowance;
use crate::graph::reduction::Reduction;
use crate::graph::subnetwork::{SOURCE, TARGET};
use crate::graph::union_find::contract_deterministic_links;
use crate::random::Random;
use crate::rules::cep;
pub use all_pairs::joined;
pub(crate) use monte_carlo::{Samples, bits_below};

const FRONTIER_STEPS: f64 = 6e7;
const FRONTIER_STEPS_PER_LINK: usize = 500;
const SAMPLING_STEPS: f64 = 4e8;
const DEFAULT_SAMPLES: f64 = 1e5;

/// The probability that the terminals are joined by links that convert.
#[derive(Debug)]
pub(crate) enum Reliability {
    Exact(f64),
    Sampled(Samples),
}

/// How many samples to draw at most, and the steps that they may take.
pub(crate) fn sampling(options: Options, allowance: Allowance) -> (u64, f64) {
    match options.samples {
        Some(samples) => (samples, f64::INFINITY),
        None => (
            (DEFAULT_SAMPLES * options.effort) as u64,
            allowance.steps(SAMPLING_STEPS, 0),
        ),
    }
}

/// The probability that CEP joins the terminals, if each link converts with the chance `of_link`.
/// It is exact if the network is narrow enough for the budget, and is otherwise sampled.
pub(crate) fn chance(
    reduction: &Reduction,
    of_link: impl Fn(u32) -> f64,
    options: Options,
    allowance: Allowance,
) -> Result<Reliability, Stopped> {
    let series = |p: f64, q: f64| p * q;
    let mut chances = reduction.fold_remainder(of_link, series, cep::parallel);
    let (mut remainder, contracted) = (&reduction.remainder, &mut None);
    if chances.iter().any(|&p| p == 0.0 || p == 1.0) {
        let Some(left) = contract_deterministic_links(remainder, &chances) else {
            return Ok(Reliability::Exact(1.0));
        };
        chances = left.fold_remainder(|link| chances[link as usize], series, cep::parallel);
        remainder = contracted.insert(left.remainder);
    }
    if chances.len() <= 1 {
        return Ok(Reliability::Exact(chances.first().copied().unwrap_or(0.0)));
    }
    let (samples, sampling_steps) = sampling(options, allowance);
    let mut steps = allowance.steps(FRONTIER_STEPS, FRONTIER_STEPS_PER_LINK * chances.len());
    if options.estimate_cep {
        // One step takes about as long as drawing a link 64 times does.
        steps = steps.min(samples as f64 / 64.0 * chances.len() as f64);
    }
    let budget = &mut allowance.budget(steps);
    if let Some(exact) = frontier::reliability(remainder, &chances, options.effort, budget)? {
        return Ok(Reliability::Exact(exact));
    }
    // Blocks on one route have different terminals, and so independent streams.
    let [source, target] =
        [SOURCE, TARGET].map(|i| u64::from(reduction.remainder.nodes[i as usize]));
    let random = Random::new(Random::new(options.seed).bits() ^ (source << 32 | target));
    let budget = &mut allowance.budget(sampling_steps);
    Samples::run(remainder, &chances, samples, random, budget).map(Reliability::Sampled)
}
