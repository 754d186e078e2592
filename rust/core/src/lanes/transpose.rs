//! Between rows in memory and lanes in registers.

use super::Lanes;

/// Fills `columns` so that lane `i` holds the row of `data` that begins at `i * stride`.
#[inline(always)]
pub(crate) fn from_rows<T: Lanes>(columns: &mut [T], data: &[f64], stride: usize) {
    let d = columns.len();
    assert!(d >= 2 && (T::WIDTH - 1).saturating_mul(stride).saturating_add(d) <= data.len());
    for k in (0..d).step_by(2) {
        let k = k.min(d - 2);
        [columns[k], columns[k + 1]] = columns[k].split_pairs(|lane| {
            // SAFETY: lane < WIDTH and k + 2 <= d, so the assertion covers both numbers. Checking
            // each lane again would double the cost of reading qubits.
            unsafe {
                data.as_ptr()
                    .add(lane * stride + k)
                    .cast::<[f64; 2]>()
                    .read()
            }
        });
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

/// Asks for `count` numbers from `start` to be brought into the cache, if `data` has them.
#[inline(always)]
pub(crate) fn prefetch(data: &[f64], start: usize, count: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(numbers) = data.get(start..start + count) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        for line in 0..count / 8 {
            // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(numbers.as_ptr().wrapping_add(8 * line).cast()) }
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (data, start, count);
}
