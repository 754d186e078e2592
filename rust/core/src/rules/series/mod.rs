//! The series rule S(x, y) = d σ²(√x V √y), and the choice of method for each row.
//!
//! A fast method runs first, and says in which lanes its answer has full relative accuracy.
//! The other rows are packed together and go through the graded method.

mod fourier;
mod graded;
mod hermitian;
mod householder;
mod ql;
pub mod qubit;
mod qutrit;
mod tridiagonal;

use crate::lanes::{Complex, Lanes, Mask, sort_descending, sum};
use crate::state::{floor, is_maximal, renormalizer};
use crate::{Stop, Stopped};

/// Above this d, a matrix in every lane no longer fits in the cache.
pub(crate) const LANES_MAX_D: usize = 64;

/// Working space for the series rule. It is allocated by the first row that needs it.
pub struct Series<T> {
    zero: T,
    matrix: Vec<Complex<T>>,
    reals: Vec<T>,
    /// Rows left for the graded method, as (start of the state, lane).
    rejected: Vec<(usize, usize)>,
    packed: Vec<T>,
}

impl<T: Lanes> Series<T> {
    #[inline(always)]
    pub fn new(zero: T) -> Self {
        Self {
            zero,
            matrix: Vec::new(),
            reals: Vec::new(),
            rejected: Vec::new(),
            packed: Vec::new(),
        }
    }

    /// S of the first `d` of every `d + SPARE` values in `x` and `y`: sorted and flushed states.
    #[inline(always)]
    pub fn apply<const SPARE: usize>(
        &mut self,
        d: usize,
        [x, y]: [&[T]; 2],
        out: &mut [T],
        stop: Stop,
    ) -> Result<(), Stopped> {
        if d == 2 {
            let pairs = x.chunks_exact(2 + SPARE).zip(y.chunks_exact(2 + SPARE));
            for ((x, y), out) in pairs.zip(out.chunks_exact_mut(2 + SPARE)) {
                [out[0], out[1]] = qubit::series([x[0], x[1]], [y[0], y[1]]);
            }
            return Ok(());
        }
        self.of_qudits(d, d + SPARE, [x, y], out, stop)
    }

    #[inline(always)]
    fn of_qudits(
        &mut self,
        d: usize,
        stride: usize,
        [x, y]: [&[T]; 2],
        out: &mut [T],
        stop: Stop,
    ) -> Result<(), Stopped> {
        self.zero.outlined(
            #[inline(always)]
            || {
                self.rejected.clear();
                // A constant d unrolls the loops, which is worth a copy for the smallest.
                match d {
                    3 => self.try_fast(3, stride, x, y, out),
                    4 => self.try_fast(4, stride, x, y, out),
                    _ => self.try_fast(d, stride, x, y, out),
                }
                match self.rejected.is_empty() {
                    true => Ok(()),
                    false => self.redo_rejected(d, x, y, out, stop),
                }
            },
        )
    }

    #[inline(always)]
    fn try_fast(&mut self, d: usize, stride: usize, x: &[T], y: &[T], out: &mut [T]) {
        for start in (0..out.len()).step_by(stride) {
            let (x, y, out) = (&x[start..][..d], &y[start..][..d], &mut out[start..][..d]);
            let accurate = self.fast(d, x, y, out);
            if !accurate.all() {
                let flags = T::select(accurate, self.zero, self.zero + 1.0);
                for (lane, &flag) in flags.lanes().iter().enumerate() {
                    if flag != 0.0 {
                        self.rejected.push((start, lane));
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn fast(&mut self, d: usize, x: &[T], y: &[T], out: &mut [T]) -> T::Mask {
        // Swapping with a maximal link changes nothing, and P makes such links all the time.
        let (x_maximal, y_maximal) = (is_maximal(x), is_maximal(y));
        let copied = x_maximal | y_maximal;
        let mut accurate = copied;
        if !copied.all() {
            let solved = if d == 3 {
                qutrit::series(x, y, out)
            } else {
                self.reserve(d);
                if d <= LANES_MAX_D {
                    let matrix = &mut self.matrix[..d * (d + 1)];
                    tridiagonal::series(x, y, out, matrix, &mut self.reals[..d])
                } else {
                    hermitian::series(x, y, out, &mut self.matrix, &mut self.reals)
                }
            };
            accurate = accurate | solved;
            finish(out);
        }
        if copied.any() {
            for k in 0..d {
                out[k].update(copied, T::select(x_maximal, y[k], x[k]));
            }
        }
        accurate
    }

    #[inline(always)]
    fn redo_rejected(
        &mut self,
        d: usize,
        x: &[T],
        y: &[T],
        out: &mut [T],
        stop: Stop,
    ) -> Result<(), Stopped> {
        self.reserve(d);
        self.packed.resize(3 * d, self.zero);
        let (packed_x, rest) = self.packed.split_at_mut(d);
        let (packed_y, result) = rest.split_at_mut(d);
        for group in self.rejected.chunks(T::WIDTH) {
            for place in 0..T::WIDTH {
                let (start, lane) = group[place.min(group.len() - 1)];
                for k in 0..d {
                    packed_x[k].lanes_mut()[place] = x[start + k].lanes()[lane];
                    packed_y[k].lanes_mut()[place] = y[start + k].lanes()[lane];
                }
            }
            graded::series(packed_x, packed_y, result, &mut self.matrix, stop)?;
            finish(result);
            for (place, &(start, lane)) in group.iter().enumerate() {
                for k in 0..d {
                    out[start + k].lanes_mut()[lane] = result[k].lanes()[place];
                }
            }
        }
        Ok(())
    }

    /// Makes room for a d × d matrix and one more column.
    #[inline(always)]
    fn reserve(&mut self, d: usize) {
        if self.reals.len() != d {
            self.matrix = vec![Complex::real(self.zero); d * (d + 1)];
            self.reals = vec![self.zero; d];
        }
    }
}

#[inline(always)]
fn finish<T: Lanes>(state: &mut [T]) {
    let floor = floor(state.len());
    for entry in state.iter_mut() {
        *entry = entry.flush(floor);
    }
    sort_descending(state);
    let factor = renormalizer(sum(state));
    for entry in state {
        *entry = *entry * factor;
    }
}
