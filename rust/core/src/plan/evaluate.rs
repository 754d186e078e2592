//! The evaluator: runs a program over a batch, a cache-sized tile of rows at a time.

use super::Rule;
use super::batch::{Batch, Links};
use super::program::{Op, Program};
use crate::lanes::{Kernel, Lanes, Mask, dispatch, sort_descending};
use crate::measures::singlet_probability;
use crate::rules::{LANES_MAX_D, Series, cep, parallel};
use crate::state::{check, floor, rescale};
use crate::{Stop, Stopped};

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
    output: Output,
    stop: Stop,
) -> Result<(), Failure> {
    let few = output.schmidt.len() < 4 * d || d > LANES_MAX_D;
    let job = Job {
        program,
        links,
        output,
        stop,
    };
    // Small d gets a copy of its own, in which the loops over d are unrolled.
    match (d, few) {
        (2, false) => dispatch(Fixed::<2>(job)),
        (3, false) => dispatch(Fixed::<3>(job)),
        (4, false) => dispatch(Fixed::<4>(job)),
        (_, false) => dispatch(General(job, d)),
        (_, true) => dispatch(OneLane(job, d)),
    }
}

struct Job<'a, 'b> {
    program: &'a Program,
    links: &'a Links<'a>,
    output: Output<'b>,
    stop: Stop<'a>,
}

struct Fixed<'a, 'b, const D: usize>(Job<'a, 'b>);
struct General<'a, 'b>(Job<'a, 'b>, usize);
struct OneLane<'a, 'b>(Job<'a, 'b>, usize);

impl<const D: usize> Kernel for Fixed<'_, '_, D> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> Self::Output {
        self.0.run(D, zero)
    }
}

impl Kernel for General<'_, '_> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> Self::Output {
        self.0.run(self.1, zero)
    }
}

impl Kernel for OneLane<'_, '_> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn run<T: Lanes>(self, _: T) -> Self::Output {
        self.0.run(self.1, 0.0)
    }
}

impl Program {
    /// Rows in a tile. Several vectors let the series rule pack the rows that need its slow method.
    #[inline(always)]
    pub const fn tile_rows(d: usize) -> usize {
        match d {
            2 => 32,
            3..=16 => 128,
            17..=LANES_MAX_D => 32,
            _ => 1,
        }
    }

    /// A rough guess at the nanoseconds that one row takes, for sharing out work.
    pub fn row_cost(&self, d: usize) -> usize {
        let swap = if d < 4 { d * d } else { d * d * d / 2 };
        1 + self.ops.len() * d + self.n_swaps * swap
    }
}

impl Job<'_, '_> {
    #[inline(always)]
    fn run<T: Lanes>(mut self, d: usize, zero: T) -> Result<(), Failure> {
        let n_rows = self.output.schmidt.len() / d;
        let tile = Program::tile_rows(d).min(n_rows).next_multiple_of(T::WIDTH);
        // A slot holds a state for each vector of rows, and after them a CEP probability for each.
        let slot_size = tile / T::WIDTH * (d + 1);
        let mut slots = vec![zero; self.program.n_slots * slot_size];
        let mut series = Series::new(zero);
        let ops_between_polls = (1 << 21) / (tile.max(1) * d * d * d) + 1;
        let mut until_poll = ops_between_polls;

        for done in (0..n_rows).step_by(tile.max(1)) {
            let (first, count) = (self.output.first_row + done, tile.min(n_rows - done));
            let n_vectors = count.div_ceil(T::WIDTH);
            for &op in &self.program.ops {
                match op {
                    Op::Load { link, to } => {
                        let slot = &mut slots[to as usize * slot_size..][..n_vectors * (d + 1)];
                        let (array, batch, offset) = self.links.locate(link as usize);
                        if !load(d, batch, offset, first, count, slot) {
                            let start = first_bad_state(d, batch, offset, first, count);
                            return Err(Failure::BadState { array, start });
                        }
                    }
                    Op::Merge { rule, from, to } => {
                        let (before, rest) = slots.split_at_mut(to as usize * slot_size);
                        let (out, after) = rest.split_at_mut(slot_size);
                        let used = n_vectors * (d + 1);
                        let [x, y] = from.map(|slot| match slot.checked_sub(to + 1) {
                            Some(later) => &after[later as usize * slot_size..][..used],
                            None => &before[slot as usize * slot_size..][..used],
                        });
                        merge(d, rule, x, y, &mut out[..used], &mut series);
                    }
                }
                until_poll -= 1;
                if until_poll == 0 {
                    (self.stop)()?;
                    until_poll = ops_between_polls;
                }
            }
            let schmidt = &mut self.output.schmidt[done * d..][..count * d];
            let cep = self
                .output
                .cep
                .as_mut()
                .map(|cep| &mut cep[done..][..count]);
            match self.program.result {
                Some(slot) => {
                    let slot = &slots[slot as usize * slot_size..][..n_vectors * (d + 1)];
                    store(d, slot, schmidt, cep);
                }
                None => store_product_states(d, schmidt, cep),
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn merge<T: Lanes>(d: usize, rule: Rule, x: &[T], y: &[T], out: &mut [T], series: &mut Series<T>) {
    let size = out.len() / (d + 1) * d;
    let ((x, p), (y, q), (out, chance)) =
        (x.split_at(size), y.split_at(size), out.split_at_mut(size));
    match rule {
        Rule::Series => series.apply(d, x, y, out),
        Rule::Parallel => {
            let pairs = x.chunks_exact(d).zip(y.chunks_exact(d));
            for ((x, y), out) in pairs.zip(out.chunks_exact_mut(d)) {
                parallel(x, y, out);
            }
        }
    }
    for ((chance, &p), &q) in chance.iter_mut().zip(p).zip(q) {
        *chance = match rule {
            Rule::Series => cep::series(p, q, d as f64 * floor(d)),
            Rule::Parallel => cep::parallel(p, q),
        };
    }
}

/// Fills a slot with one link of `count` rows, checking it on the way. False if any is no state.
#[inline(always)]
fn load<T: Lanes>(
    d: usize,
    batch: &Batch,
    offset: usize,
    first: usize,
    count: usize,
    slot: &mut [T],
) -> bool {
    let (states, chances) = slot.split_at_mut(slot.len() / (d + 1) * d);
    for (index, state) in states.chunks_exact_mut(d).enumerate() {
        let (row, rows) = (first + index * T::WIDTH, count - index * T::WIDTH);
        match batch
            .even_stride(row, T::WIDTH)
            .filter(|_| rows >= T::WIDTH)
        {
            Some(stride) if stride == d => {
                let data = &batch.data[batch.start(row) + offset..][..T::WIDTH * d];
                for (k, entry) in state.iter_mut().enumerate() {
                    let mut value = *entry;
                    for (lane, place) in value.lanes_mut().iter_mut().enumerate() {
                        *place = data[lane * d + k];
                    }
                    *entry = value;
                }
            }
            Some(stride) => {
                let data = &batch.data[batch.start(row) + offset..];
                for lane in 0..T::WIDTH {
                    for (entry, &value) in state.iter_mut().zip(&data[lane * stride..][..d]) {
                        entry.lanes_mut()[lane] = value;
                    }
                }
            }
            None => {
                for lane in 0..T::WIDTH {
                    // Spare lanes repeat the last row.
                    let start = batch.start(row + lane.min(rows - 1)) + offset;
                    for (entry, &value) in state.iter_mut().zip(&batch.data[start..][..d]) {
                        entry.lanes_mut()[lane] = value;
                    }
                }
            }
        }
    }
    for (state, chance) in states.chunks_exact_mut(d).zip(chances) {
        if !rescale(state, floor(d)).all() {
            return false;
        }
        sort_descending(state);
        *chance = singlet_probability(state);
    }
    true
}

#[cold]
fn first_bad_state(d: usize, batch: &Batch, offset: usize, first: usize, count: usize) -> usize {
    let mut starts = (first..first + count).map(|row| batch.start(row) + offset);
    let bad = starts.find(|&start| !check(&mut batch.data[start..][..d].to_vec()));
    bad.unwrap_or(batch.start(first) + offset)
}

#[inline(always)]
fn store<T: Lanes>(d: usize, slot: &[T], schmidt: &mut [f64], cep: Option<&mut [f64]>) {
    let (states, chances) = slot.split_at(slot.len() / (d + 1) * d);
    for (state, rows) in states.chunks_exact(d).zip(schmidt.chunks_mut(T::WIDTH * d)) {
        if rows.len() == T::WIDTH * d {
            for lane in 0..T::WIDTH {
                for k in 0..d {
                    rows[lane * d + k] = state[k].lanes()[lane];
                }
            }
        } else {
            for (lane, row) in rows.chunks_exact_mut(d).enumerate() {
                for (place, entry) in row.iter_mut().zip(state) {
                    *place = entry.lanes()[lane];
                }
            }
        }
    }
    for (chance, rows) in chances
        .iter()
        .zip(cep.unwrap_or_default().chunks_mut(T::WIDTH))
    {
        rows.copy_from_slice(&chance.lanes()[..rows.len()]);
    }
}

fn store_product_states(d: usize, schmidt: &mut [f64], cep: Option<&mut [f64]>) {
    schmidt.fill(0.0);
    schmidt.iter_mut().step_by(d).for_each(|first| *first = 1.0);
    cep.unwrap_or_default().fill(0.0);
}
