//! Reliability by sampling, 64 networks at a time: each is one bit of every word.

use std::collections::VecDeque;

use crate::Stopped;
use crate::graph::adjacency::{Exit, adjacency};
use crate::graph::bounds::budget::Budget;
use crate::graph::random::Random;
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};

/// The normal quantile of a two-sided 99% interval.
const Z: f64 = 2.575_829_303_548_900_4;
/// However small the budget, fewer words of samples than this would say too little.
const LEAST_WORDS: usize = 4;

/// For each sampled network, a bit that says whether it joined the terminals.
#[derive(Clone, Debug)]
pub struct Trials(Vec<u64>);

impl Trials {
    /// Draws `samples` networks, rounded up to whole words, or as many as the budget allows.
    pub fn run(
        network: &Subnetwork,
        chances: &[f64],
        samples: u64,
        mut random: Random,
        budget: &mut Budget,
    ) -> Result<Self, Stopped> {
        let exits = adjacency(network.nodes.len(), &network.ends);
        let thresholds: Vec<u64> = chances.iter().map(|p| (p * 2f64.powi(64)) as u64).collect();
        let mut converted = vec![None; chances.len()];
        let mut reached = vec![0u64; network.nodes.len()];
        let mut queued = vec![false; network.nodes.len()];
        let mut queue = VecDeque::new();
        let mut words = Vec::new();
        while (words.len() as u64) < samples.div_ceil(64).max(1)
            && (words.len() < LEAST_WORDS || !budget.is_exhausted())
        {
            budget.spend(chances.len() / 8)?;
            converted.fill(None);
            reached.fill(0);
            reached[SOURCE as usize] = u64::MAX;
            queue.push_back(SOURCE);
            while let Some(node) = queue.pop_front() {
                queued[node as usize] = false;
                let undecided = reached[node as usize] & !reached[TARGET as usize];
                budget.spend(exits[node].len())?;
                for &Exit { to, link } in &exits[node] {
                    let news = undecided & !reached[to as usize];
                    if news == 0 {
                        continue;
                    }
                    let draw = || bits_below(thresholds[link as usize], &mut random);
                    let news = news & *converted[link as usize].get_or_insert_with(draw);
                    reached[to as usize] |= news;
                    if news != 0 && !std::mem::replace(&mut queued[to as usize], true) {
                        queue.push_back(to);
                    }
                }
            }
            words.push(reached[TARGET as usize]);
        }
        Ok(Self(words))
    }

    pub fn n_bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// The trials of two independent networks in series.
    pub fn and(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a & b).collect())
    }

    /// The fraction of successes, and Wilson's 99% interval around it.
    pub fn estimate(&self) -> (f64, [f64; 2]) {
        let n = 64.0 * self.0.len() as f64;
        let hits = self
            .0
            .iter()
            .map(|word| u64::from(word.count_ones()))
            .sum::<u64>() as f64;
        let centre = hits + Z * Z / 2.0;
        let radius = Z * (hits * (n - hits) / n + Z * Z / 4.0).sqrt();
        let interval = [centre - radius, centre + radius].map(|end| end / (n + Z * Z));
        (
            hits / n,
            [interval[0].min(hits / n), interval[1].max(hits / n)],
        )
    }
}

/// Which of 64 uniform words are below `threshold`. Their digits are drawn only until each is
/// decided, which takes about eight draws for all.
fn bits_below(mut threshold: u64, random: &mut Random) -> u64 {
    let (mut below, mut tied) = (0, u64::MAX);
    while tied != 0 && threshold != 0 {
        let digit = (threshold >> 63).wrapping_neg();
        let differ = tied & random.bits();
        below |= differ & digit;
        tied &= !differ;
        threshold <<= 1;
    }
    below
}
