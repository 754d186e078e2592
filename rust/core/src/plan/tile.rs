//! A tile: consecutive rows of a batch, and their way into lanes and out again.

use super::batch::Batch;
use crate::lanes::{Lanes, Mask, Rows, prefetch, to_rows};
use crate::measures::singlet_probability;
use crate::state::{check, check_lanes, is_ready_for_rules};

#[derive(Clone, Copy)]
pub(super) struct Tile {
    pub first: usize,
    pub count: usize,
}

/// Where one link of a tile's rows lies.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    batch: &'a Batch<'a>,
    tile: Tile,
    /// The start of the first row, and the distance between rows if that is constant.
    start: usize,
    stride: Option<usize>,
    /// Memory that the next tile will read. Fetching it now hides the wait behind arithmetic.
    ahead: usize,
}

impl Tile {
    #[inline(always)]
    pub fn of<'a>(self, batch: &'a Batch) -> Source<'a> {
        let (start, stride) = (
            batch.start(self.first),
            batch.even_stride(self.first, self.count),
        );
        Source {
            batch,
            tile: self,
            start,
            stride,
            ahead: start + self.count * stride.unwrap_or(0),
        }
    }
}

impl Source<'_> {
    /// Fills `states` with the checked link at `offset` in each row, and `chances`, unless it is
    /// empty, with its CEP probability. The error is where the first numbers that are no state begin.
    #[inline(always)]
    pub fn load<T: Lanes>(
        &mut self,
        d: usize,
        offset: usize,
        (states, chances): (&mut [T], &mut [T]),
    ) -> Result<(), usize> {
        let Self { batch, tile, .. } = *self;
        let mut whole = 0;
        // One test for the whole tile keeps branches from between the loads.
        let mut ready = states[0].splat(0.0).at_most(states[0].splat(0.0));
        if let Some(stride) = self.stride {
            whole = tile.count / T::WIDTH;
            let data = &batch.data[self.start + offset..];
            let rows = Rows::new(data, d, stride, whole * T::WIDTH);
            for index in 0..whole {
                let state = &mut states[index * d..][..d];
                prefetch(batch.data, self.ahead, T::WIDTH * d);
                self.ahead += T::WIDTH * d;
                rows.load(index, state);
                ready = ready & is_ready_for_rules(state);
                note_chance(state, chances.get_mut(index));
            }
        }
        let finished = if ready.all() { whole } else { 0 };
        for index in finished..tile.count.div_ceil(T::WIDTH) {
            let state = &mut states[index * d..][..d];
            if index >= whole {
                self.load_one_by_one(index * T::WIDTH, offset, state);
            }
            if !check_lanes(state) {
                return Err(self.first_bad_state(d, offset));
            }
            note_chance(state, chances.get_mut(index));
        }
        Ok(())
    }

    /// Asks for the first row's link at `offset` to be brought into the cache.
    #[inline(always)]
    pub fn announce(&self, d: usize, offset: usize) {
        prefetch(self.batch.data, self.start + offset, d);
    }

    /// For rows that are unevenly spaced, or too few. Spare lanes repeat the last row.
    fn load_one_by_one<T: Lanes>(self, row: usize, offset: usize, state: &mut [T]) {
        for lane in 0..T::WIDTH {
            let row = self.tile.first + (row + lane).min(self.tile.count - 1);
            let numbers = &self.batch.data[self.batch.start(row) + offset..];
            for (entry, &number) in state.iter_mut().zip(numbers) {
                entry.lanes_mut()[lane] = number;
            }
        }
    }

    #[cold]
    fn first_bad_state(self, d: usize, offset: usize) -> usize {
        let rows = self.tile.first..self.tile.first + self.tile.count;
        let mut starts = rows.map(|row| self.batch.start(row) + offset);
        let bad = starts.find(|&start| !check(&mut self.batch.data[start..][..d].to_vec()));
        bad.unwrap_or(self.start + offset)
    }
}

#[inline(always)]
fn note_chance<T: Lanes>(state: &[T], chance: Option<&mut T>) {
    if let Some(chance) = chance {
        *chance = singlet_probability(state);
    }
}

/// Writes `count` rows of `d` numbers to the front of `out`, from the lanes of `states`.
#[inline(always)]
pub(super) fn store<T: Lanes>(d: usize, states: &[T], count: usize, out: &mut [f64]) {
    let size = T::WIDTH * d;
    for (index, state) in states.chunks_exact(d).enumerate() {
        prefetch(out, count * d + index * size, size);
        let start = index * size;
        to_rows(state, &mut out[start..(start + size).min(count * d)]);
    }
}
