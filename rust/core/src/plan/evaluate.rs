//! The evaluator: runs a program over a batch, a cache-sized tile of rows at a time.

use super::batch::Links;
use super::machine::Machine;
use super::program::Program;
use super::stream::stream;
use super::tile::Tile;
use crate::lanes::{Kernel, Lanes, dispatch};
use crate::rules::LANES_MAX_D;
use crate::{Stop, Stopped};

const QUBIT_TILE: usize = 32;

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
            2 => QUBIT_TILE,
            3 => 64,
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
        let mut output = self.output;
        let n_rows = output.schmidt.len() / d;
        let tile_rows = self.program.tile_rows(d).min(n_rows.max(1));
        let tile_rows = tile_rows.next_multiple_of(T::WIDTH);
        let mut machine = Machine::new(self.program, self.links, d, tile_rows, zero, self.stop);
        for done in (0..n_rows).step_by(tile_rows) {
            let (first, count) = (output.first_row + done, tile_rows.min(n_rows - done));
            let schmidt = &mut output.schmidt[done * d..];
            match output.cep.as_mut().map(|cep| &mut cep[done..][..count]) {
                // With every length a constant, an instruction's overhead is mostly gone.
                Some(cep) if T::WIDTH > 1 && d == 2 && count == QUBIT_TILE => {
                    let count = QUBIT_TILE;
                    machine.run(2, Tile { first, count }, schmidt, Some(cep))?;
                }
                cep => machine.run(d, Tile { first, count }, schmidt, cep)?,
            }
        }
        Ok(())
    }
}
