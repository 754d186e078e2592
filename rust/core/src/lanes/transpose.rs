//! Between rows in memory and lanes in registers.

use super::Lanes;

/// Evenly spaced rows of `d >= 2` numbers, whose bounds are checked once for all.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    data: &'a [f64],
    d: usize,
    stride: usize,
    count: usize,
}

impl<'a> Rows<'a> {
    /// Row `i` of `count` begins at `i * stride` in `data`.
    #[inline(always)]
    pub fn new(data: &'a [f64], d: usize, stride: usize, count: usize) -> Self {
        let last = count.saturating_sub(1).saturating_mul(stride);
        assert!(d >= 2 && last.saturating_add(d) <= data.len());
        Self {
            data,
            d,
            stride,
            count,
        }
    }

    /// Fills `columns` so that lane `i` holds row `index * T::WIDTH + i`.
    #[inline(always)]
    pub fn load<T: Lanes>(&self, index: usize, columns: &mut [T]) {
        let (d, first) = (self.d, index * T::WIDTH);
        assert!(index < self.count / T::WIDTH);
        for k in (0..d).step_by(2) {
            let k = k.min(d - 2);
            [columns[k], columns[k + 1]] = columns[k].split_pairs(|lane| {
                let place = (first + lane) * self.stride + k;
                // SAFETY: the row is below `count` and k + 2 <= d, so `new` has checked both
                // numbers. Checking each lane again would double the cost of reading qubits.
                unsafe { self.data.as_ptr().add(place).cast::<[f64; 2]>().read() }
            });
        }
    }
}

/// Writes the first lanes of `columns` as the rows of `data`.
#[inline(always)]
pub(crate) fn to_rows<T: Lanes>(columns: &[T], data: &mut [f64]) {
    let d = columns.len();
    if d >= 2 && data.len() == T::WIDTH * d {
        for k in (0..d).step_by(2) {
            let k = k.min(d - 2);
            columns[k].join_pairs(columns[k + 1], |lane, pair| {
                data[lane * d + k..][..2].copy_from_slice(&pair);
            });
        }
        return;
    }
    for (lane, row) in data.chunks_exact_mut(d).enumerate() {
        for (place, column) in row.iter_mut().zip(columns) {
            *place = column.lanes()[lane];
        }
    }
}

/// Asks for `count` numbers from `start` to be brought into the cache. They need not exist.
#[inline(always)]
pub(crate) fn prefetch(data: &[f64], start: usize, count: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..count.div_ceil(8) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        let address = data.as_ptr().wrapping_add(start + 8 * line);
        // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (data, start, count);
}
