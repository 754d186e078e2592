//! Transposes between rows, which lie one after another in memory, and lanes, which hold one row
//! each.

use super::{Lanes, unrolled};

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

    /// Four neighbouring numbers from `start`, for each row in one `quarter` of the first lanes.
    #[inline(always)]
    pub fn fours<T: Lanes>(&self, quarter: usize, start: usize, mut out: T) -> T {
        assert!(quarter < 4 && T::WIDTH <= self.count && start + 4 <= self.d);
        for (index, four) in out.lanes_mut().as_chunks_mut().0.iter_mut().enumerate() {
            let place = (quarter * T::WIDTH / 4 + index) * self.stride + start;
            // SAFETY: the row is below `count` and start + 4 <= d, so `new` has checked all four.
            *four = unsafe { self.data.as_ptr().add(place).cast::<[f64; 4]>().read() };
        }
        out
    }

    /// As [`Self::load`], for a multiple of 8 numbers. The compiler unrolls these short parts, and
    /// can then keep the columns in registers.
    #[inline(always)]
    pub fn load_long<T: Lanes>(&self, index: usize, columns: &mut [T]) {
        assert!(self.d.is_multiple_of(8));
        unrolled(
            0..self.d / 8,
            #[inline(always)]
            |part| {
                let data = &self.data[8 * part..];
                Self {
                    data,
                    d: 8,
                    ..*self
                }
                .load(index, &mut columns[8 * part..][..8]);
            },
        );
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

/// Fills two columns from adjacent rows of two numbers, with whole-register loads. The rows land
/// in lanes in an order that only [`to_pairs`] undoes.
#[inline(always)]
pub(crate) fn from_pairs<T: Lanes>(data: &[f64], columns: &mut [T]) {
    let (front, back) = (columns[0].read(data), columns[1].read(&data[T::WIDTH..]));
    [columns[0], columns[1]] = front.exchange(back);
}

#[inline(always)]
pub(crate) fn to_pairs<T: Lanes>(columns: &[T], data: &mut [f64]) {
    let [front, back] = columns[0].exchange(columns[1]);
    data[..T::WIDTH].copy_from_slice(front.lanes());
    data[T::WIDTH..].copy_from_slice(back.lanes());
}

/// Asks for `count` items from `start` to be brought into the cache. They need not exist.
#[inline(always)]
pub(crate) fn prefetch<I>(data: &[I], start: usize, count: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..(count * size_of::<I>()).div_ceil(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        let address = data
            .as_ptr()
            .wrapping_add(start)
            .wrapping_byte_add(64 * line);
        // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (data, start, count);
}

#[cfg(test)]
mod tests {
    use super::super::vector::Vector;
    use super::super::{Kernel, Width};
    use super::*;

    struct RoundTrip;

    impl Kernel for RoundTrip {
        type Output = ();

        #[inline(always)]
        fn run<T: Lanes>(self, zero: T) {
            let data: Vec<f64> = (0..400).map(f64::from).collect();
            let (mut columns, mut back) = ([zero; 2], vec![0.0; 2 * T::WIDTH]);
            from_pairs(&data[..back.len()], &mut columns);
            for (first, second) in columns[0].lanes().iter().zip(columns[1].lanes()) {
                assert_eq!([first % 2.0, second - first], [0.0, 1.0]);
            }
            to_pairs(&columns, &mut back);
            assert_eq!(back, data[..back.len()]);
            for (d, stride) in [(2, 2), (3, 3), (4, 11), (5, 0)] {
                let (mut columns, mut back) = (vec![zero; d], vec![0.0; T::WIDTH * d]);
                Rows::new(&data, d, stride, 2 * T::WIDTH).load(1, &mut columns);
                to_rows(&columns, &mut back);
                for (lane, k) in (0..T::WIDTH * d).map(|place| (place / d, place % d)) {
                    let expected = data[(T::WIDTH + lane) * stride + k];
                    assert_eq!(
                        [columns[k].lanes()[lane], back[lane * d + k]],
                        [expected; 2]
                    );
                }
            }
        }
    }

    #[test]
    fn rows_keep_their_lanes_at_real_and_emulated_widths() {
        for width in Width::all() {
            width.dispatch(RoundTrip);
        }
        RoundTrip.run(0.0);
        RoundTrip.run(Vector::<_, 1>::zero(pulp::Scalar128b));
        RoundTrip.run(Vector::<_, 2>::zero(pulp::Scalar512b));
    }
}
