//! The series rule S(x, y) = d σ²(√x V √y), and the choice of method for each row.
//!
//! A fast method runs first, and says in which lanes its answer has full relative accuracy.
//! The other rows are packed together and go through the next method, and lastly the graded one.
//! Rows on which even that may lose digits are marked, and left to the slow path and [`precise`].

pub mod graded;
pub mod matrices;
mod order;
pub mod precise;
pub mod ql;
pub mod qubit;
pub mod ququart;
pub mod qutrit;
pub mod reference;
mod tridiagonal;

use crate::lanes::{Complex, Lanes, Mask, failing, sort_descending, sum};
use crate::state::{UNSOLVED, descends_above, floor, is_maximal, renormalizer};
use crate::{Stop, Stopped};
pub use order::SwapOrder;

/// Working space for the series rule. It is allocated by the first row that needs it.
pub struct Series<T> {
    zero: T,
    pub order: SwapOrder,
    matrix: Vec<Complex<T>>,
    reals: Vec<T>,
    /// Rows left for the next method, as (start of the state, lane).
    rejected: Vec<(usize, usize)>,
    /// Rows that no kernel could solve, in any swap since they were last marked.
    unsolved: Vec<(usize, usize)>,
    packed: Vec<T>,
}

impl<T: Lanes> Series<T> {
    #[inline(always)]
    pub fn new(zero: T, order: SwapOrder) -> Self {
        Self {
            zero,
            order,
            matrix: Vec::new(),
            reals: Vec::new(),
            rejected: Vec::new(),
            unsolved: Vec::new(),
            packed: Vec::new(),
        }
    }

    /// S of each pair of states in `x` and `y`, which are sorted and have nothing below the floor.
    /// Each state is `d` numbers, and is followed by `SPARE` others that are left alone.
    /// `D` is d, if that is known at compile time, and otherwise 0.
    #[inline(always)]
    pub fn apply<const D: usize, const SPARE: usize>(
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
        // A constant d unrolls the loops, which is worth a copy for the smallest.
        match (D, d) {
            (3, _) | (0, 3) => self.of_qudits::<3>(d, d + SPARE, [x, y], out, stop),
            (4, _) | (0, 4) => self.of_qudits::<4>(d, d + SPARE, [x, y], out, stop),
            _ => self.of_qudits::<0>(d, d + SPARE, [x, y], out, stop),
        }
    }

    /// As [`Self::apply`] for d ≥ 3: the fast method on every row, and slower ones where it fails.
    #[inline(always)]
    fn of_qudits<const D: usize>(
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
                let d = if D == 0 { d } else { D };
                self.rejected.clear();
                for start in (0..out.len()).step_by(stride) {
                    let (x, y) = (&x[start..][..d], &y[start..][..d]);
                    let accurate = self.fast::<D>(x, y, &mut out[start..][..d]);
                    if !accurate.all() {
                        let lanes = failing(accurate, self.zero);
                        self.rejected.extend(lanes.map(|lane| (start, lane)));
                    }
                }
            },
        );
        if D == 4 && !self.rejected.is_empty() {
            self.redo::<false>(d, [x, y], out, stop)?;
        }
        if !self.rejected.is_empty() {
            self.redo::<true>(d, [x, y], out, stop)?;
            self.unsolved.append(&mut self.rejected);
        }
        Ok(())
    }

    /// Marks the rows in which a swap lost digits. `results` must be laid out as the swap's were.
    #[inline(always)]
    pub fn mark_unsolved(&mut self, d: usize, results: &mut [T]) {
        while let Some((start, lane)) = self.unsolved.pop() {
            results[start + d - 1].lanes_mut()[lane] = UNSOLVED;
        }
    }

    /// Writes S(x, y) by the first method, and returns the lanes in which it is accurate.
    #[inline(always)]
    pub fn fast<const D: usize>(&mut self, x: &[T], y: &[T], out: &mut [T]) -> T::Mask {
        // Swapping with a maximal link changes nothing, and P makes such links all the time.
        // A product link is likewise its own result.
        let gives_y = is_maximal(x) | y[1].at_most(self.zero);
        let gives_x = is_maximal(y) | x[1].at_most(self.zero);
        let (d, copied) = (out.len(), gives_x | gives_y);
        let mut accurate = copied;
        if !copied.all() {
            let solved = if const { D == 3 } {
                qutrit::series(x, y, out)
            } else if const { D == 4 } {
                ququart::series(x, y, self.order, out)
            } else {
                self.reserve(d);
                let matrix = &mut self.matrix[..d * (d + 1)];
                tridiagonal::series([x, y], self.order, out, matrix, &mut self.reals[..d])
            };
            accurate = accurate | solved;
            finish(out);
        }
        if copied.any() {
            for k in 0..d {
                out[k].update(copied, T::select(gives_y, y[k], x[k]) + 0.0);
            }
            let is_product = copied & out[1].at_most(self.zero);
            out[0].update(is_product, self.zero + 1.0);
        }
        accurate
    }

    /// Solves the rejected rows again: by the graded method, or else, for ququarts whose roots lie
    /// close, by an eigensolve. Those that fail that too stay rejected.
    #[inline(always)]
    fn redo<const GRADED: bool>(
        &mut self,
        d: usize,
        [x, y]: [&[T]; 2],
        out: &mut [T],
        stop: Stop,
    ) -> Result<(), Stopped> {
        self.zero.outlined(
            #[inline(always)]
            || {
                let d = if GRADED { d } else { 4 };
                self.reserve(d);
                self.packed.resize(3 * d, self.zero);
                let (packed_x, rest) = self.packed.split_at_mut(d);
                let (packed_y, result) = rest.split_at_mut(d);
                let (result, mut left) = (&mut result[..d], 0);
                for first in (0..self.rejected.len()).step_by(T::WIDTH) {
                    let group = &self.rejected[first..self.rejected.len().min(first + T::WIDTH)];
                    for place in 0..T::WIDTH {
                        let (start, lane) = group[place.min(group.len() - 1)];
                        copy_lane(&x[start..], lane, packed_x, place);
                        copy_lane(&y[start..], lane, packed_y, place);
                    }
                    let matrix = &mut self.matrix[..d * (d + 1)];
                    let accurate = if const { GRADED } {
                        let accurate = graded::arrange(packed_x, packed_y, self.order);
                        let pair = [&*packed_x, &*packed_y];
                        match accurate.any() {
                            true => graded::series(pair, self.order, result, matrix, stop)?,
                            // Any state will do for rows that are to be computed again.
                            false => result.fill(self.zero + 1.0 / d as f64),
                        }
                        accurate
                    } else {
                        let reals = &mut self.reals[..d];
                        tridiagonal::series([packed_x, packed_y], self.order, result, matrix, reals)
                    };
                    finish(result);
                    for (place, &(start, lane)) in group.iter().enumerate() {
                        copy_lane(result, place, &mut out[start..][..d], lane);
                    }
                    if !accurate.all() {
                        let count = group.len();
                        for place in failing(accurate, self.zero).filter(|&place| place < count) {
                            self.rejected[left] = self.rejected[first + place];
                            left += 1;
                        }
                    }
                }
                self.rejected.truncate(left);
                Ok(())
            },
        )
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
fn copy_lane<T: Lanes>(from: &[T], from_lane: usize, to: &mut [T], to_lane: usize) {
    for (to, from) in to.iter_mut().zip(from) {
        to.lanes_mut()[to_lane] = from.lanes()[from_lane];
    }
}

/// Flushes, sorts and rescales numbers that are a state but for rounding.
#[inline(always)]
pub fn finish<T: Lanes>(state: &mut [T]) {
    let floor = floor(state.len());
    if !descends_above(state, floor).all() {
        for entry in state.iter_mut() {
            *entry = entry.flush(floor);
        }
        sort_descending(state);
    }
    let factor = renormalizer(sum(state));
    for entry in state {
        *entry = *entry * factor;
    }
}
