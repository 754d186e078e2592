//! The states of a network's links, and what a plan makes of them.

use std::cmp::Ordering;

use crate::measures::{concurrence, singlet_probability};
use crate::plan::{Plan, Rule};
use crate::rules::{Rules, cep};
use crate::state::floor;
use crate::{Stop, Stopped};

/// A checked state of `d` numbers for each link.
#[derive(Clone, Copy)]
pub struct States<'a> {
    pub d: usize,
    pub numbers: &'a [f64],
}

impl States<'_> {
    pub fn n_links(&self) -> usize {
        self.numbers.len() / self.d
    }

    pub fn of(&self, link: u32) -> &[f64] {
        &self.numbers[link as usize * self.d..][..self.d]
    }

    /// The probability that CEP converts a link to a singlet.
    pub fn chance(&self, link: u32) -> f64 {
        singlet_probability(self.of(link))
    }

    pub fn chance_in_series(&self, p: f64, q: f64) -> f64 {
        cep::series(p, q, floor(2))
    }

    fn product_state(&self) -> Vec<f64> {
        (0..self.d).map(|k| f64::from(k == 0)).collect()
    }

    /// The state that DET leaves between a plan's terminals.
    pub fn transmit(&self, plan: &Plan, stop: Stop) -> Result<Vec<f64>, Stopped> {
        if plan.steps.is_empty() {
            return Ok(plan
                .root
                .map_or_else(|| self.product_state(), |link| self.of(link).to_vec()));
        }
        let mut trace = vec![0.0; plan.steps.len() * self.d];
        plan.trace(self.d, self.numbers, &mut trace, stop)?;
        Ok(trace[trace.len() - self.d..].to_vec())
    }

    /// The probability that CEP succeeds with a plan's links alone.
    pub fn percolate(&self, plan: &Plan) -> f64 {
        let mut chances: Vec<f64> = Vec::with_capacity(plan.steps.len());
        let chance = |chances: &[f64], value: u32| {
            let step = (value as usize).checked_sub(plan.n_links);
            step.map_or_else(|| self.chance(value), |step| chances[step])
        };
        for step in &plan.steps {
            let [p, q] = step.inputs.map(|input| chance(&chances, input));
            chances.push(match step.rule {
                Rule::Series => self.chance_in_series(p, q),
                Rule::Parallel => cep::parallel(p, q),
            });
        }
        plan.root.map_or(0.0, |root| chance(&chances, root))
    }

    /// The parallel rule over some links.
    pub fn concentrate(&self, links: &[u32], stop: Stop) -> Result<Vec<f64>, Stopped> {
        let Some((&first, others)) = links.split_first() else {
            return Ok(self.product_state());
        };
        let mut rules = Rules::new(self.d);
        let (mut held, mut next) = (self.of(first).to_vec(), vec![0.0; self.d]);
        for &link in others {
            stop()?;
            rules.parallel(&held, self.of(link), &mut next);
            std::mem::swap(&mut held, &mut next);
        }
        Ok(held)
    }
}

/// Whether `x` has more G-concurrence than `y`, by more than rounding. If neither has any, the
/// highest C_k that is not 0 decides.
pub fn is_better(x: &[f64], y: &[f64]) -> bool {
    let rank = |state: &[f64]| state.partition_point(|&entry| entry > 0.0);
    match rank(x).cmp(&rank(y)) {
        Ordering::Equal => concurrence(x, rank(x)) > concurrence(y, rank(y)) * (1.0 + 1e-13),
        unequal => unequal.is_gt(),
    }
}
