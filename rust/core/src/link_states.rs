//! The states of a network's links, and what a plan makes of them.

use std::cmp::Ordering;

use crate::lanes::{Real, Wide, Width};
use crate::measures::{concurrence, wide_g};
use crate::plan::{Links, Output, Plan, Program, Rule, evaluate_quickly, recompute, walk_qubits};
use crate::state::rank;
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

    /// What DET and CEP make of a plan. It costs nothing for the links that the plan leaves out.
    pub fn transmit(&self, plan: &Plan, stop: Stop) -> Result<Outcome, Stopped> {
        if self.d == 2
            && let Some([larger, smaller, cep]) = walk_qubits(plan, self.numbers)
        {
            let (state, wide) = (vec![larger, smaller], None);
            return Ok(Outcome { state, cep, wide });
        }
        self.run(&Program::used_links(plan), stop)
    }

    /// The parallel rules over some links.
    pub fn concentrate(&self, links: &[u32], stop: Stop) -> Result<Outcome, Stopped> {
        self.run(&Program::fold(Rule::Parallel, links), stop)
    }

    fn run(&self, program: &Program, stop: Stop) -> Result<Outcome, Stopped> {
        let (d, links) = (self.d, Links::single(self.numbers, self.d));
        let (mut state, mut cep, mut wide) = (vec![0.0; d], [0.0], None);
        let mut output = Output::new(&mut state, Some(&mut cep));
        // The states are checked already, so only `stop` can end this.
        let suspect = evaluate_quickly(program, d, &links, output.lend(), Width::widest(), stop);
        if suspect.or(Err(Stopped))? {
            let keep = &mut |_, value: &[Wide]| wide = Some(value[..d].to_vec());
            recompute(program, d, &links, output, &|_| stop(), keep)?;
        }
        let wide = wide.filter(|_| state[d - 1] < f64::MIN_POSITIVE);
        let cep = cep[0];
        Ok(Outcome { state, cep, wide })
    }
}

/// The state that DET leaves, and the probability that CEP succeeds on the same links.
///
/// The last Schmidt numbers can underflow while the G-concurrence is still a normal float. So
/// measure and compare outcomes with these methods, and not through `state`.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub state: Vec<f64>,
    pub cep: f64,
    /// The state again, if floats may not hold it.
    wide: Option<Vec<Wide>>,
}

impl Outcome {
    fn wide(&self) -> Vec<Wide> {
        let widened = || Vec::from_iter(self.state.iter().map(|&entry| entry.into()));
        self.wide.clone().unwrap_or_else(widened)
    }

    /// The G-concurrence.
    pub fn g(&self) -> f64 {
        match &self.wide {
            Some(wide) => wide_g(wide).to_f64(),
            None => concurrence(&self.state, self.state.len()),
        }
    }

    /// Its natural logarithm, which is -∞ only if it is exactly 0.
    pub fn log_g(&self) -> f64 {
        wide_g(&self.wide()).ln()
    }

    /// As [`is_better`].
    pub fn beats(&self, other: &Self) -> bool {
        if self.wide.is_none() && other.wide.is_none() {
            return is_better(&self.state, &other.state);
        }
        let (x, y) = (self.wide(), other.wide());
        is_ahead(&x, &y, |state| wide_g(&state[..rank(state)]))
    }
}

/// Whether `x` has more G-concurrence than `y`, by more than rounding. If neither has any, the
/// highest C_k that is not 0 decides.
pub fn is_better(x: &[f64], y: &[f64]) -> bool {
    is_ahead(x, y, |state| concurrence(state, rank(state)))
}

/// Compares two states by their ranks, and then by `measure`.
fn is_ahead<T: Real<Mask = bool>>(x: &[T], y: &[T], measure: impl Fn(&[T]) -> T) -> bool {
    match rank(x).cmp(&rank(y)) {
        Ordering::Equal => (measure(y) * (1.0 + 1e-13)).below(measure(x)),
        unequal => unequal.is_gt(),
    }
}
