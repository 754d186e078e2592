//! Numbers that stand for several rows of a batch at once, one row in each SIMD lane.
//!
//! A *kernel* is a routine that is written once over [`Lanes`]. Every operation is an IEEE
//! operation on each lane alone, so a row's bits do not depend on the width or on its neighbours.
//! Kernels must be `#[inline(always)]`: that is how they inherit the instruction set chosen in
//! [`Width`].

mod complex;
mod elementary;
mod single;
mod transpose;
mod vector;
mod wide;
mod width;

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Not, Range, Sub};

pub(crate) use complex::Complex;
pub(crate) use elementary::{exp, ln, polynomial, sin_half_turns};
pub(crate) use transpose::{Rows, from_pairs, prefetch, to_pairs, to_rows};
pub use wide::Wide;
pub use width::Width;
pub(crate) use width::{FIXED_WIDTH, Kernel};

/// A truth value in each lane.
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    fn any(self) -> bool;

    #[inline(always)]
    fn all(self) -> bool {
        !(!self).any()
    }
}

/// The arithmetic that [`Lanes`] share with [`Wide`] numbers, so that a rule is written once for
/// both.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    type Mask: Mask;

    /// `value` in every lane. `self` only proves that the processor has the instructions.
    fn splat(self, value: f64) -> Self;
    /// `self + a * b`, which [`Lanes`] round once.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self - a * b`, likewise.
    fn sub_product(self, a: Self, b: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `self < other`; false for a NaN.
    fn below(self, other: Self) -> Self::Mask;
    /// `self <= other`; false for a NaN.
    fn at_most(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, if_true: Self, if_false: Self) -> Self;

    /// The minimum. It is `other` if either is a NaN, or if the two are zeros of either sign.
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        Self::select(self.below(other), self, other)
    }

    /// The maximum, which is `other` in the same cases.
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        Self::select(other.below(self), self, other)
    }

    /// `self`, negated where `sign` is negative.
    #[inline(always)]
    fn signed_as(self, sign: Self) -> Self {
        let zero = self.splat(0.0);
        Self::select(sign.below(zero), zero - self, self)
    }

    /// `self` where it is above `floor`, and 0 elsewhere. A [`Wide`] number has no floor.
    #[inline(always)]
    fn flush(self, floor: f64) -> Self {
        Self::select(self.splat(floor).below(self), self, self.splat(0.0))
    }

    /// `self * other`, flushed. It never forms a subnormal, which would be slow.
    /// Each factor must be 0 or between 1e-300 and 1e6.
    #[inline(always)]
    fn flushed_product(self, other: Self, floor: f64) -> Self {
        const LIFT: f64 = f64::from_bits((1023 + 976) << 52);
        (self * LIFT * other).flush(floor * LIFT) * (1.0 / LIFT)
    }
}

/// An `f64` in each lane.
pub trait Lanes: Real {
    const WIDTH: usize;

    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];
    /// The first and the second number of `pair(lane)`, in each lane.
    fn split_pairs(self, pair: impl Fn(usize) -> [f64; 2]) -> [Self; 2];
    /// Calls `put(lane, pair)` with each lane of `self` and `second`.
    fn join_pairs(self, second: Self, put: impl FnMut(usize, [f64; 2]));
    /// Exchanges the odd lanes of `self` with the even lanes of `other`. If the two hold
    /// consecutive pairs of numbers, that separates the firsts from the seconds. Doing it twice
    /// changes nothing.
    fn exchange(self, other: Self) -> [Self; 2];
    /// Runs an `#[inline(always)]` closure as a function of its own, with the instructions that
    /// these lanes need, so that a large kernel is compiled once and not into every caller.
    fn outlined<R>(self, work: impl FnOnce() -> R) -> R;

    fn abs(self) -> Self;

    /// The first numbers of `data`, one in each lane.
    #[inline(always)]
    fn read(mut self, data: &[f64]) -> Self {
        self.lanes_mut().copy_from_slice(&data[..Self::WIDTH]);
        self
    }

    /// Takes `new` in the lanes of `mask`.
    #[inline(always)]
    fn update(&mut self, mask: Self::Mask, new: Self) {
        // Adding 0 keeps the compiler from a masked store, which is very slow on AMD processors.
        *self = Self::select(mask, new, *self + 0.0);
    }
}

/// The lanes in which `mask` is false.
#[inline(always)]
pub(crate) fn failing<T: Lanes>(mask: T::Mask, zero: T) -> impl Iterator<Item = usize> {
    let flags = T::select(mask, zero, zero + 1.0);
    (0..T::WIDTH).filter(move |&lane| flags.lanes()[lane] != 0.0)
}

/// The sum of a slice that is not empty, from its end: in a sorted state, small terms first.
#[inline(always)]
pub(crate) fn sum<T: Real>(values: &[T]) -> T {
    let (mut front, mut total) = (&values[..values.len() - 1], values[values.len() - 1]);
    if values.len() > 16 {
        // Four sums side by side, which a lone row can keep in one register.
        let fours;
        (front, fours) = values.as_rchunks::<4>();
        let mut parts = [total.splat(0.0); 4];
        for four in fours.iter().rev() {
            for k in 0..4 {
                parts[k] = parts[k] + four[k];
            }
        }
        total = (parts[3] + parts[1]) + (parts[2] + parts[0]);
    }
    for &value in front.iter().rev() {
        total = total + value;
    }
    total
}

/// Puts `value` into the descending `list`, and returns the smallest, which no longer fits.
#[inline(always)]
pub(crate) fn insert_sorted<T: Real>(list: &mut [T], mut value: T) -> T {
    for place in list {
        (*place, value) = (place.greater(value), place.lesser(value));
    }
    value
}

/// An insertion sort in which every lane takes the same steps.
#[inline(always)]
pub(crate) fn sort_descending<T: Real>(values: &mut [T]) {
    unrolled(
        1..values.len(),
        #[inline(always)]
        |next| {
            // Input is usually sorted already. For short lists the test costs more than it saves.
            if next < 3 || values[next - 1].below(values[next]).any() {
                let value = values[next];
                values[next] = insert_sorted(&mut values[..next], value);
            }
        },
    );
}

/// A loop whose first seven iterations are written out. The compiler can then unroll the loops
/// inside them, whose lengths vary with the iteration, and keep a short state in registers.
#[inline(always)]
pub(crate) fn unrolled(turns: Range<usize>, mut body: impl FnMut(usize)) {
    macro_rules! write_out {
        ($($offset:literal)+) => {$(
            if turns.start + $offset < turns.end {
                body(turns.start + $offset);
            }
        )+};
    }
    write_out!(0 1 2 3 4 5 6);
    for turn in turns.start + 7..turns.end {
        body(turn);
    }
}
