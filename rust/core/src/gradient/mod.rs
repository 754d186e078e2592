//! The gradient of a plan's result with respect to every link, by running the plan backwards.
//!
//! A value's *slopes* are the derivatives of the final figure by its sorted Schmidt numbers. The
//! largest number is taken to make up the sum, so its slope is 0. Near a product state, any other
//! convention would leave the answer as a small difference of large slopes.

pub mod allocation;
mod method;
mod parallel;
mod polynomials;
mod series;
mod tape;

use crate::lanes::{
    Kernel, Lanes, Real, Rows, Wide, Width, failing, prefetch, sort_descending, sum,
};
use crate::plan::{Failure, Output, Plan, Rule};
use crate::rules::{ScalarRules, series::Series};
use crate::state::{check, check_lanes};
use crate::{Stop, Stopped};
use method::{Fast, Slow, VANISHING};
use series::Jacobi;
use tape::Tape;

/// Fewer rows than this are not worth moving into lanes.
const FEW_ROWS: usize = 4;
/// With more numbers for each row, a thread takes one row at a time, to spare memory.
const MOST_NUMBERS_IN_LANES: usize = 1 << 20;
/// Above this d, a matrix in every lane no longer fits in the cache.
const LANES_MAX_D: usize = 64;

/// What to differentiate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Figure {
    GConcurrence,
    DetProbability,
    CepProbability,
}

/// A figure of a plan, as a function of links that have `2 <= d <= MAX_D` Schmidt numbers.
pub struct Gradient<'a> {
    plan: &'a Plan,
    d: usize,
    figure: Figure,
    /// For each value, whether the result depends on it.
    used: Vec<bool>,
    /// For each value, whether only swaps follow it. Its G is then a factor of the result's.
    factors: Vec<bool>,
}

impl<'a> Gradient<'a> {
    pub fn new(plan: &'a Plan, d: usize, figure: Figure) -> Self {
        let mut used = vec![false; plan.n_links + plan.steps.len()];
        plan.root.inspect(|&root| used[root as usize] = true);
        let mut factors = used.clone();
        for (index, step) in plan.steps.iter().enumerate().rev() {
            for input in step.inputs.map(|input| input as usize) {
                used[input] = true;
                factors[input] = step.rule == Rule::Series && factors[plan.n_links + index];
            }
        }
        Self {
            plan,
            d,
            figure,
            used,
            factors,
        }
    }

    /// Whether rows are worked on side by side, so that a job should have many.
    pub fn suits_lanes(&self) -> bool {
        self.d <= LANES_MAX_D && self.used.len() * self.d <= MOST_NUMBERS_IN_LANES
    }

    /// Writes the figures and the gradients of some rows of `links`, which are yet to be checked.
    /// The plan has at least one link. A gradient is that of f(x / Σx), for each link x.
    pub fn fill(
        &self,
        links: &[f64],
        output: Output,
        width: Width,
        stop: Stop,
    ) -> Result<(), Failure> {
        let first = output.first_row * self.plan.n_links * self.d;
        let links = &links[first..][..output.states.len()];
        let in_lanes = links.len() >= FEW_ROWS * self.plan.n_links * self.d && self.suits_lanes();
        let job = Job(self, links, output, stop);
        let are_states = if in_lanes {
            width.dispatch(job)
        } else {
            job.run(0.0)
        }?;
        if are_states {
            return Ok(());
        }
        let bad = (links.chunks_exact(self.d)).position(|state| !check(&mut state.to_vec()));
        let start = first + bad.unwrap_or(0) * self.d;
        Err(Failure::BadState { array: 0, start })
    }
}

struct Job<'a, 'b>(&'a Gradient<'a>, &'a [f64], Output<'b>, Stop<'a>);

impl Kernel for Job<'_, '_> {
    /// False if some link is no state.
    type Output = Result<bool, Stopped>;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> Self::Output {
        // A constant d unrolls the loops, which is worth a copy for the smallest.
        match self.0.d {
            2 => self.in_lanes::<T, 2>(zero),
            3 => self.in_lanes::<T, 3>(zero),
            4 => self.in_lanes::<T, 4>(zero),
            _ => self.in_lanes::<T, 0>(zero),
        }
    }
}

impl Job<'_, '_> {
    /// Takes a row in each lane, and then takes those that may have lost digits again.
    #[inline(always)]
    fn in_lanes<T: Lanes, const D: usize>(self, zero: T) -> Result<bool, Stopped> {
        let Self(gradient, links, output, stop) = self;
        let (d, order, mut slow) = (gradient.d, gradient.plan.swap, None);
        let method = Fast::<T, D>(Series::new(zero, order), Jacobi::new(d, zero, order, stop));
        let mut fast = Tape::new(gradient, zero, method, stop)?;
        let new_slow = || {
            let jacobi = Jacobi::new(d, Wide::ZERO, order, stop);
            Tape::new(
                gradient,
                Wide::ZERO,
                Slow(ScalarRules::new(d, order), jacobi),
                stop,
            )
        };
        let length = gradient.plan.n_links * d;
        let rows = links
            .chunks(T::WIDTH * length)
            .zip(output.states.chunks_mut(T::WIDTH * length));
        let values = output.chances.unwrap_or_default().chunks_mut(T::WIDTH);
        for ((links, slopes), values) in rows.zip(values) {
            let found = zero.outlined(
                #[inline(always)]
                || differentiate(&mut fast, zero, links, slopes),
            )?;
            let Some((value, trusted)) = found else {
                return Ok(false);
            };
            values.copy_from_slice(&value.lanes()[..values.len()]);
            for lane in failing(trusted, zero).take_while(|&lane| lane * length < links.len()) {
                let mut tape = slow.take().map_or_else(new_slow, Ok)?;
                let row = lane * length..(lane + 1) * length;
                values[lane] = slowly(&mut tape, &links[row.clone()], &mut slopes[row])?;
                slow = Some(tape);
            }
        }
        Ok(true)
    }
}

/// Writes the gradients of as many rows as there are lanes, or fewer. Gives their figures and the
/// lanes that have kept their digits, unless some link is no state.
#[inline(always)]
fn differentiate<T: Lanes, const D: usize>(
    tape: &mut Tape<T, Fast<T, D>>,
    zero: T,
    links: &[f64],
    slopes: &mut [f64],
) -> Result<Option<(T, T::Mask)>, Stopped> {
    let (d, n_links) = (tape.d(), tape.gradient.plan.n_links);
    // With a constant d, a link can stay in registers.
    let (mut short, mut long) = ([zero; 8], vec![zero; if D == 0 { 2 * d } else { 0 }]);
    let room = if D == 0 { &mut long[..] } else { &mut short };
    let (numbers, other) = room[..2 * d].split_at_mut(d);
    for link in 0..n_links {
        // Asking for memory in its own order hides the wait for rows that are read across it.
        prefetch(slopes, link * d * T::WIDTH, d * T::WIDTH);
        read(links, link * d, n_links * d, numbers);
        other.copy_from_slice(numbers);
        if !check_lanes(other) {
            return Ok(None);
        }
        tape.put(link, numbers, other);
    }
    let found = tape.run()?;
    for link in 0..n_links {
        prefetch(links, links.len() + link * d * T::WIDTH, d * T::WIDTH);
        tape.take(link, other, numbers);
        write(numbers, link * d, n_links * d, slopes);
    }
    Ok(Some(found))
}

/// The same for one row of valid links, in numbers that never underflow.
#[inline(never)]
fn slowly(tape: &mut Tape<Wide, Slow>, links: &[f64], slopes: &mut [f64]) -> Result<f64, Stopped> {
    let d = tape.d();
    let [numbers, other] = &mut [vec![Wide::ZERO; d], vec![Wide::ZERO; d]];
    for (link, given) in links.chunks_exact(d).enumerate() {
        (numbers.iter_mut().zip(given)).for_each(|(wide, &x)| *wide = VANISHING.greater(x.into()));
        let total = sum(numbers);
        (other.iter_mut().zip(&*numbers)).for_each(|(out, &wide)| *out = wide / total);
        sort_descending(other);
        tape.put(link, numbers, other);
    }
    let (value, _) = tape.run()?;
    for (link, slopes) in slopes.chunks_exact_mut(d).enumerate() {
        tape.take(link, other, numbers);
        (slopes.iter_mut().zip(&*numbers)).for_each(|(out, wide)| *out = wide.to_f64());
    }
    Ok(value.to_f64())
}

/// Reads the link at `offset` in each row of `length` numbers. Spare lanes repeat the last row.
#[inline(always)]
fn read<T: Lanes>(rows: &[f64], offset: usize, length: usize, link: &mut [T]) {
    if rows.len() == T::WIDTH * length {
        return Rows::new(&rows[offset..], link.len(), length, T::WIDTH).load(0, link);
    }
    for k in (0..link.len()).step_by(2) {
        let k = k.min(link.len() - 2);
        [link[k], link[k + 1]] = link[k].split_pairs(|lane| {
            let start = (lane * length).min(rows.len() - length) + offset + k;
            [rows[start], rows[start + 1]]
        });
    }
}

/// The inverse of [`read`].
#[inline(always)]
fn write<T: Lanes>(link: &[T], offset: usize, length: usize, rows: &mut [f64]) {
    for k in (0..link.len()).step_by(2) {
        let k = k.min(link.len() - 2);
        link[k].join_pairs(link[k + 1], |lane, pair| {
            let start = lane * length + offset + k;
            if let Some(place) = rows.get_mut(start..start + 2) {
                place.copy_from_slice(&pair);
            }
        });
    }
}
