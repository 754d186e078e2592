//! A *tile* is some consecutive rows of a batch. This moves them into lanes and out again.

use super::batch::Batch;
use crate::lanes::{Lanes, Mask, Rows, prefetch, to_rows};
use crate::rules::{LONGEST_LINK, Rules};

#[derive(Clone, Copy)]
pub(super) struct Tile {
    pub first: usize,
    pub count: usize,
}

/// Where a tile's rows lie in one array.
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

impl<'a> Source<'a> {
    /// Fills `slot` with the value of the link at `offset` in each row. The error is the index of
    /// the first invalid link.
    #[inline(always)]
    pub fn load<T: Lanes, R: Rules>(
        &mut self,
        rules: R,
        offset: usize,
        slot: &mut [T],
    ) -> Result<(), usize> {
        let (n_in, n_out) = (rules.link_len(), rules.state_len() + 1);
        let zero = slot[0].splat(0.0);
        let is_whole = self.tile.count.is_multiple_of(T::WIDTH);
        if is_whole && let Some(rows) = self.rows(offset, n_in) {
            // One test for the whole tile keeps branches from between the loads.
            let mut ready = zero.at_most(zero);
            for (index, value) in slot.chunks_exact_mut(n_out).enumerate() {
                // A second tile of long links would push this one out of the cache.
                if !R::LONG_LINKS && R::FIXED_TILE.is_none() {
                    prefetch(self.batch.data, self.ahead, T::WIDTH * n_in);
                    self.ahead += T::WIDTH * n_in;
                }
                with_room::<T, R, _>(
                    value,
                    #[inline(always)]
                    |place| {
                        // The compiler unrolls the plain load for any shorter link.
                        match R::LONG_LINKS && n_in == LONGEST_LINK {
                            true => rows.load_long(index, &mut place[..n_in]),
                            false => rows.load(index, &mut place[..n_in]),
                        }
                        ready = ready & rules.accept(place);
                    },
                );
            }
            if ready.all() {
                return Ok(());
            }
        }
        // If this were inlined, the compiler would work out its addresses for every link.
        let source = *self;
        zero.outlined(
            #[inline(always)]
            move || source.load_with_care(rules, offset, slot),
        )
    }

    /// The link at `offset` in each row, if the rows are evenly spaced.
    #[inline(always)]
    fn rows(&self, offset: usize, length: usize) -> Option<Rows<'a>> {
        let data = &self.batch.data[self.start + offset..];
        Some(Rows::new(data, length, self.stride?, self.tile.count))
    }

    /// As [`Self::load`], for any rows, and for links that need sorting or rescaling.
    #[inline(always)]
    fn load_with_care<T: Lanes, R: Rules>(
        self,
        rules: R,
        offset: usize,
        slot: &mut [T],
    ) -> Result<(), usize> {
        let (n_in, n_out) = (rules.link_len(), rules.state_len() + 1);
        let rows = self.rows(offset, n_in);
        for index in 0..self.tile.count.div_ceil(T::WIDTH) {
            let value = &mut slot[index * n_out..][..n_out];
            let is_link = with_room::<T, R, _>(
                value,
                #[inline(always)]
                |place| {
                    if let Some(rows) = rows.filter(|_| index < self.tile.count / T::WIDTH) {
                        rows.load(index, &mut place[..n_in]);
                    } else {
                        self.load_one_by_one(index * T::WIDTH, offset, &mut place[..n_in]);
                    }
                    rules.check(place)
                },
            );
            if !is_link {
                return Err(self.first_bad_link(rules, offset));
            }
        }
        Ok(())
    }

    /// Asks for a link's worth of the next tile. Very cheap rules do so as they merge, since their
    /// loads already keep the cache busy.
    #[inline(always)]
    pub fn prefetch_ahead(&mut self, length: usize) {
        if self.ahead < self.start + 2 * self.tile.count * self.stride.unwrap_or(0) {
            prefetch(self.batch.data, self.ahead, self.tile.count * length);
            self.ahead += self.tile.count * length;
        }
    }

    /// Asks for the first row's link at `offset` to be brought into the cache.
    #[inline(always)]
    pub fn prefetch_link(&self, d: usize, offset: usize) {
        prefetch(self.batch.data, self.start + offset, d);
    }

    /// As [`Self::prefetch_link`], for every row. A link may straddle one more line than it fills.
    #[inline(always)]
    pub fn prefetch_rows(&self, d: usize, offset: usize) {
        let stride = self.stride.unwrap_or(0);
        for row in 0..self.tile.count {
            prefetch(self.batch.data, self.start + offset + row * stride, d + 1);
        }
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
    fn first_bad_link(self, rules: impl Rules, offset: usize) -> usize {
        let rows = self.tile.first..self.tile.first + self.tile.count;
        let mut starts = rows.map(|row| self.batch.start(row) + offset);
        let bad = starts.find(|&start| {
            let mut place = self.batch.data[start..][..rules.link_len()].to_vec();
            place.resize(place.len().max(rules.state_len() + 1), 0.0);
            !rules.check(&mut place)
        });
        bad.unwrap_or(self.start + offset)
    }
}

/// Calls `fill` on `value`, or on a buffer if the link that it starts from is longer than a value.
#[inline(always)]
fn with_room<T: Lanes, R: Rules, Found>(
    value: &mut [T],
    fill: impl FnOnce(&mut [T]) -> Found,
) -> Found {
    if !R::LONG_LINKS {
        return fill(value);
    }
    let mut place = [value[0].splat(0.0); LONGEST_LINK];
    let found = fill(&mut place);
    value.copy_from_slice(&place[..value.len()]);
    found
}

/// Writes `count` rows of `d` numbers to the front of `out`, from the lanes of the first `d` of
/// every `stride` values.
#[inline(always)]
pub(super) fn store<T: Lanes>(
    d: usize,
    stride: usize,
    values: &[T],
    count: usize,
    out: &mut [f64],
) {
    let size = T::WIDTH * d;
    for index in 0..count.div_ceil(T::WIDTH) {
        prefetch(out, count * d + index * size, size);
        let (state, start) = (&values[index * stride..][..d], index * size);
        to_rows(state, &mut out[start..(start + size).min(count * d)]);
    }
}
