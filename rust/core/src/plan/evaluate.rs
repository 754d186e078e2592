//! The evaluator: runs a program over a batch, a cache-sized tile of rows at a time.

use super::Rule;
use super::batch::Links;
use super::program::{Op, Program};
use super::stream::stream;
use super::tile::{Tile, store};
use crate::lanes::{Kernel, Lanes, dispatch};
use crate::measures::singlet_probability;
use crate::rules::{LANES_MAX_D, Series, cep, parallel};
use crate::state::floor;
use crate::{Stop, Stopped};

/// A lone row reads its links in no order that the processor can guess, so each is asked for this
/// many instructions early.
const LOOKAHEAD: usize = 24;

/// Why a batch was not finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The numbers from `start` in the input `array` are not a state.
    BadState {
        array: usize,
        start: usize,
    },
    Stopped,
}

impl From<Stopped> for Failure {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// Where the results of consecutive rows go.
pub struct Output<'a> {
    pub first_row: usize,
    /// d Schmidt numbers a row.
    pub schmidt: &'a mut [f64],
    /// The CEP probability of each row, if it is wanted.
    pub cep: Option<&'a mut [f64]>,
}

/// Fills `output` by running `program` on unchecked states of `2 <= d <= MAX_D` numbers.
pub fn evaluate(
    program: &Program,
    d: usize,
    links: &Links,
    mut output: Output,
    stop: Stop,
) -> Result<(), Failure> {
    if let (Some(rule), Links::Separate(batches), None) = (program.pair_rule, links, &output.cep)
        && let Ok(inputs) = batches[..].try_into()
        && !output.schmidt.is_empty()
    {
        let done = stream(rule, d, inputs, output.first_row, output.schmidt);
        output.first_row += done;
        output.schmidt = &mut output.schmidt[done * d..];
    }
    let few = output.schmidt.len() < 4 * d || d > LANES_MAX_D;
    let job = Job {
        program,
        d,
        links,
        output,
        stop,
    };
    // Each small d gets a copy of its own, in which the loops over d are unrolled.
    match (d, few) {
        (2, true) => job.run(2, 0.0),
        (_, true) => job.run(d, 0.0),
        (2, _) => dispatch(Unrolled::<2>(job)),
        (3, _) => dispatch(Unrolled::<3>(job)),
        (4, _) => dispatch(Unrolled::<4>(job)),
        (5, _) => dispatch(Unrolled::<5>(job)),
        (6, _) => dispatch(Unrolled::<6>(job)),
        (7, _) => dispatch(Unrolled::<7>(job)),
        (8, _) => dispatch(Unrolled::<8>(job)),
        _ => dispatch(job),
    }
}

impl Program {
    /// Rows in a tile. Small tiles stay in the nearest cache; large ones let the series rule fill
    /// whole vectors with the rows that need its slow method.
    pub fn tile_rows(&self, d: usize) -> usize {
        match d {
            2 if self.ops.len() > 100 => 32,
            2 | 3 => 64,
            4..=16 if self.n_swaps > 0 => 128,
            4..=LANES_MAX_D => 32,
            _ => 1,
        }
    }

    /// A rough guess at the nanoseconds that one row takes, for sharing out work.
    pub fn row_cost(&self, d: usize) -> usize {
        let swap = if d < 4 { d } else { d * d * d / 2 };
        1 + self.ops.len() * d / 2 + self.n_swaps * swap
    }
}

struct Job<'a, 'b> {
    program: &'a Program,
    d: usize,
    links: &'a Links<'a>,
    output: Output<'b>,
    stop: Stop<'a>,
}

struct Unrolled<'a, 'b, const D: usize>(Job<'a, 'b>);

impl<const D: usize> Kernel for Unrolled<'_, '_, D> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> Self::Output {
        self.0.run(D, zero)
    }
}

impl Kernel for Job<'_, '_> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> Self::Output {
        let d = self.d;
        self.run(d, zero)
    }
}

impl Job<'_, '_> {
    #[inline(always)]
    fn run<T: Lanes>(self, d: usize, zero: T) -> Result<(), Failure> {
        let Self {
            program,
            links,
            mut output,
            stop,
            ..
        } = self;
        let n_rows = output.schmidt.len() / d;
        let tile_rows = program
            .tile_rows(d)
            .min(n_rows.max(1))
            .next_multiple_of(T::WIDTH);
        // A slot holds a state for each vector of rows, and after them a CEP probability for each.
        let slot_size = tile_rows / T::WIDTH * (d + 1);
        let mut slots = vec![zero; program.n_slots * slot_size];
        let mut series = Series::new(zero);
        let ops_between_polls = (1 << 20) / (tile_rows * d * d * d) + 1;
        let mut until_poll = ops_between_polls;

        for done in (0..n_rows).step_by(tile_rows) {
            let (first, count) = (output.first_row + done, tile_rows.min(n_rows - done));
            let tile = Tile { first, count };
            let size = count.div_ceil(T::WIDTH) * d;
            let used = size + if output.cep.is_some() { size / d } else { 0 };
            let mut source = tile.of(links.array(0));
            for (index, &op) in program.ops.iter().enumerate() {
                if T::WIDTH == 1
                    && let Some(&Op::Load { link, .. }) = program.ops.get(index + LOOKAHEAD)
                {
                    source.announce(d, links.locate(link as usize).1);
                }
                match op {
                    Op::Load { link, to } => {
                        let (array, offset) = links.locate(link as usize);
                        if let Links::Separate(batches) = links {
                            source = tile.of(&batches[array]);
                        }
                        let slot = &mut slots[to as usize * slot_size..][..used];
                        let (states, chances) = slot.split_at_mut(size);
                        if let Err(start) = source.load(d, offset, states) {
                            return Err(Failure::BadState { array, start });
                        }
                        for (chance, state) in chances.iter_mut().zip(states.chunks_exact(d)) {
                            *chance = singlet_probability(state);
                        }
                    }
                    Op::Merge {
                        rule,
                        from: [x, y],
                        to,
                    } => {
                        let (before, rest) = slots.split_at_mut(to as usize * slot_size);
                        let (out, after) = rest.split_at_mut(slot_size);
                        let input = |slot: u32| match slot.checked_sub(to + 1) {
                            Some(later) => &after[later as usize * slot_size..][..used],
                            None => &before[slot as usize * slot_size..][..used],
                        };
                        let inputs = [input(x).split_at(size), input(y).split_at(size)];
                        merge(
                            d,
                            rule,
                            inputs,
                            out[..used].split_at_mut(size),
                            &mut series,
                            stop,
                        );
                    }
                }
                until_poll -= 1;
                if until_poll == 0 {
                    stop()?;
                    until_poll = ops_between_polls;
                }
            }
            let schmidt = &mut output.schmidt[done * d..];
            let cep = output.cep.as_mut().map(|cep| &mut cep[done..][..count]);
            let Some(result) = program.result else {
                schmidt[..count * d].fill(0.0);
                schmidt[..count * d]
                    .iter_mut()
                    .step_by(d)
                    .for_each(|first| *first = 1.0);
                cep.unwrap_or_default().fill(0.0);
                continue;
            };
            let (states, chances) = slots[result as usize * slot_size..][..used].split_at(size);
            store(d, states, count, schmidt);
            store(1, chances, count, cep.unwrap_or_default());
        }
        Ok(())
    }
}

/// Applies a rule to a tile's states, and to their CEP probabilities if there are any.
#[inline(always)]
fn merge<T: Lanes>(
    d: usize,
    rule: Rule,
    [(x, p), (y, q)]: [(&[T], &[T]); 2],
    (out, chances): (&mut [T], &mut [T]),
    series: &mut Series<T>,
    stop: Stop,
) {
    let chances = chances.iter_mut().zip(p.iter().zip(q));
    match rule {
        Rule::Series => {
            series.apply(d, x, y, out, stop);
            for (chance, (&p, &q)) in chances {
                *chance = cep::series(p, q, d as f64 * floor(d));
            }
        }
        Rule::Parallel => {
            for start in (0..out.len()).step_by(d) {
                parallel(&x[start..][..d], &y[start..][..d], &mut out[start..][..d]);
            }
            for (chance, (&p, &q)) in chances {
                *chance = cep::parallel(p, q);
            }
        }
    }
}
