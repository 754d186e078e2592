//! The two walks over a plan: forwards, keeping every value, and then backwards.

use super::method::Method;
use super::parallel::parallel_backwards;
use super::series::unsort;
use super::{Figure, Gradient};
use crate::lanes::{Mask, Real, sum};
use crate::measures::singlet_probability;
use crate::plan::Rule;
use crate::{Stop, Stopped, reserve, state};

/// About this many nanoseconds of one row's work lie between two looks at `stop`.
const POLL_COST: usize = 1 << 15;

/// Every value of a plan.
pub(super) struct Tape<'a, T, M> {
    pub gradient: &'a Gradient<'a>,
    method: M,
    /// `d` numbers for each value. On the way back, its slopes take their place.
    values: Vec<T>,
    /// Each link's numbers, in the order and at the scale that they were given.
    given: Vec<T>,
    space: Vec<T>,
    stop: Stop<'a>,
}

impl<'a, T: Real, M: Method<T>> Tape<'a, T, M> {
    pub fn new(of: &'a Gradient, zero: T, method: M, stop: Stop<'a>) -> Result<Self, Stopped> {
        let zeros = |n_states: usize| {
            let mut list = Vec::new();
            reserve(&mut list, n_states * of.d)?;
            list.resize(n_states * of.d, zero);
            Ok(list)
        };
        Ok(Self {
            gradient: of,
            method,
            values: zeros(of.used.len())?,
            given: zeros(of.plan.n_links)?,
            space: Vec::new(),
            stop,
        })
    }

    #[inline(always)]
    pub fn d(&self) -> usize {
        if M::D == 0 { self.gradient.d } else { M::D }
    }

    /// A qubit, like any link under CEP, is told by its chance of becoming a maximal pair.
    #[inline(always)]
    fn has_chances(&self) -> bool {
        self.d() == 2 || self.gradient.figure == Figure::CepProbability
    }

    /// Takes in a valid link: its `numbers` as they were given, and its checked `state`.
    #[inline(always)]
    pub fn put(&mut self, link: usize, numbers: &mut [T], state: &[T]) {
        let (d, zero) = (self.d(), state[0].splat(0.0));
        let (mut least, mut excess) = (zero + 1.0, zero);
        for number in numbers.iter_mut() {
            *number = number.greater(zero);
            least = least.lesser(*number);
        }
        self.given[link * d..][..d].copy_from_slice(numbers);
        if !self.has_chances() {
            return self.values[link * d..][..d].copy_from_slice(state);
        }
        // Checking may have flushed the least number, so the chance comes from the original.
        for &number in numbers.iter() {
            excess = excess + (number - least);
        }
        let scale = inverse_sum(numbers);
        self.values[link * d..][..2].copy_from_slice(&[excess * scale, least * scale * d as f64]);
    }

    /// After [`Self::run`], writes a link's gradient. `slopes` is room for d numbers.
    #[inline(always)]
    pub fn take(&self, link: usize, slopes: &mut [T], out: &mut [T]) {
        let (d, zero) = (self.d(), out[0].splat(0.0));
        if !self.gradient.used[link] {
            return out.fill(zero);
        }
        let (numbers, own) = (&self.given[link * d..][..d], &self.values[link * d..][..d]);
        if self.has_chances() {
            slopes.fill(zero);
            slopes[d - 1] = own[0] * d as f64;
        } else {
            slopes.copy_from_slice(own);
        }
        let (scale, mut mean) = (inverse_sum(numbers), zero);
        unsort(numbers, slopes, out);
        for k in 0..d {
            mean = mean.add_product(numbers[k], out[k]);
        }
        for slope in out {
            *slope = slope.sub_product(mean, scale) * scale;
        }
    }

    /// Turns the links' values into their slopes. Gives the figure, and the lanes in which nothing
    /// was too small for the method.
    #[inline(always)]
    pub fn run(&mut self) -> Result<(T, T::Mask), Stopped> {
        let zero = self.given[0].splat(0.0);
        (self.stop)()?;
        match self.gradient.plan.root {
            None => Ok((zero, zero.at_most(zero))),
            Some(root) if self.has_chances() => self.run_chances(root as usize),
            Some(root) => self.run_states(root as usize),
        }
    }

    /// Each value is a chance of failure and a chance of success, which keep their own digits. Once
    /// it is merged, its first number is the derivative of the merged chance by its own.
    #[inline(always)]
    fn run_chances(&mut self, root: usize) -> Result<(T, T::Mask), Stopped> {
        let (d, plan, figure) = (self.d(), self.gradient.plan, self.gradient.figure);
        let (values, one) = (&mut self.values[..], self.given[0].splat(1.0));
        let (zero, floor) = (one.splat(0.0), one.splat(state::trusted(2)));
        let mut trusted = zero.below(one);
        for (own, step) in (plan.n_links..).zip(&plan.steps) {
            let [x, y] = step.inputs.map(|input| input as usize * d);
            let (x_fails, p, y_fails, q) = (values[x], values[x + 1], values[y], values[y + 1]);
            let (fails, chance);
            (fails, chance, values[x], values[y]) = match (figure, step.rule) {
                (Figure::CepProbability, Rule::Series) => (x_fails + p * y_fails, p * q, q, p),
                (Figure::CepProbability, _) => {
                    (x_fails * y_fails, p + q * x_fails, y_fails, x_fails)
                }
                (_, Rule::Series) => {
                    // Concurrences multiply, and a qubit's chance of failure is √(1 − c²).
                    let (x_c2, y_c2) = (p.add_product(p, x_fails), q.add_product(q, y_fails));
                    let fails = (x_fails * x_fails + x_c2 * y_fails * y_fails).sqrt();
                    let (inverse, is_maximal) = (one / fails, fails.at_most(zero));
                    let by_x = T::select(is_maximal, one, y_c2 * x_fails * inverse);
                    let by_y = T::select(is_maximal, one, x_c2 * y_fails * inverse);
                    (fails, x_c2 * y_c2 / (fails + 1.0), by_x, by_y)
                }
                (_, Rule::Parallel) => {
                    let (x_large, y_large) = (one - p * 0.5, one - q * 0.5);
                    let chance = p.add_product(q, x_large).lesser(one);
                    let gains = T::select(chance.below(one), one, zero);
                    (one - chance, chance, y_large * gains, x_large * gains)
                }
            };
            trusted = trusted & (floor.below(chance) | p.lesser(q).at_most(zero));
            [values[own * d], values[own * d + 1]] = [fails, chance];
        }
        let (fails, chance) = (values[root * d], values[root * d + 1].lesser(one));
        let mut value = chance;
        values[root * d] = one;
        if figure == Figure::GConcurrence {
            let c2 = chance.add_product(chance, fails).lesser(one);
            (value, trusted) = (c2.sqrt(), trusted & floor.below(chance));
            values[root * d] = M::scale_of_slopes(value, c2) * fails / c2;
        }
        for (index, step) in plan.steps.iter().enumerate().rev() {
            let slope = values[(plan.n_links + index) * d];
            for input in step.inputs {
                values[input as usize * d] = values[input as usize * d] * slope;
            }
        }
        Ok((value, trusted))
    }

    #[inline(always)]
    fn run_states(&mut self, root: usize) -> Result<(T, T::Mask), Stopped> {
        let (d, gradient, stop) = (self.d(), self.gradient, self.stop);
        let (plan, of_g) = (gradient.plan, gradient.figure == Figure::GConcurrence);
        let zero = self.given[0].splat(0.0);
        let (floor, mut trusted) = (zero.splat(state::trusted(d)), zero.at_most(zero));
        let gap = POLL_COST / d.pow(3) + 1;
        let poll = |step: usize| (step % gap == gap - 1).then(stop).transpose();
        for (index, step) in plan.steps.iter().enumerate() {
            poll(index)?;
            let [x, y, out] = operands(&mut self.values, d, step.inputs, plan.n_links + index);
            trusted = trusted & floor.below(x[d - 1].lesser(y[d - 1]));
            self.method.merge(step.rule, [x, y], out)?;
        }
        let result = &mut self.values[root * d..][..d];
        let least = result[d - 1];
        trusted = trusted & floor.below(least);
        let value = match of_g {
            true => M::g_concurrence(result),
            false => singlet_probability(result),
        };
        if !M::IS_WIDE && !trusted.any() {
            return Ok((value, trusted));
        }
        let scale = M::scale_of_slopes(value, least) * (1.0 / d as f64);
        if of_g {
            slopes_of_g(result, scale);
        } else {
            result.fill(zero);
            result[d - 1] = zero + d as f64;
        }
        for (index, step) in plan.steps.iter().enumerate().rev() {
            poll(index)?;
            let [x, y, slopes] = operands(&mut self.values, d, step.inputs, plan.n_links + index);
            if of_g && gradient.factors[step.inputs[0] as usize] {
                slopes_of_g(x, scale);
                slopes_of_g(y, scale);
            } else if step.rule == Rule::Parallel {
                parallel_backwards([x, y], slopes, &mut self.space);
            } else {
                trusted = trusted & self.method.unswap([x, y], slopes)?;
            }
        }
        Ok((value, trusted))
    }
}

/// A step's two inputs, and then its own value.
#[inline(always)]
fn operands<T>(values: &mut [T], d: usize, [x, y]: [u32; 2], own: usize) -> [&mut [T]; 3] {
    let places = [x as usize, y as usize, own].map(|value| value * d..value * d + d);
    let found = values.get_disjoint_mut(places);
    let [x, y, own] = found.expect("no value is consumed twice");
    [&mut x[..d], &mut y[..d], &mut own[..d]]
}

/// Replaces a state by the slopes of `scale` times the sum of its logarithms.
#[inline(always)]
fn slopes_of_g<T: Real>(state: &mut [T], scale: T) {
    let largest = state[0];
    for number in state {
        *number = scale * (largest - *number) / (largest * *number);
    }
}

/// The inverse of a valid link's sum, which is so near 1 that a series is as good as a division.
#[inline(always)]
fn inverse_sum<T: Real>(numbers: &[T]) -> T {
    let excess = sum(numbers) - 1.0;
    excess * excess - excess + 1.0
}
