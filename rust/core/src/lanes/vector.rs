//! Many lanes: two SIMD registers, so that one's latency hides behind the other's.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Not, Sub};

use pulp::Simd;

use super::shuffle::{concatenate, exchange, pairs_mut};
use super::{Lanes, Mask};

#[derive(Clone, Copy)]
pub struct Vector<S: Simd>(S, [S::f64s; 2]);

#[derive(Clone, Copy)]
pub struct VectorMask<S: Simd>(S, [S::m64s; 2]);

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self(simd, [simd.splat_f64s(0.0); 2])
    }
}

/// Applies one pulp operation to both registers.
macro_rules! both {
    ($output:ident, $simd:expr, $operation:ident, $($argument:expr),+) => {
        $output($simd, [$simd.$operation($($argument.1[0]),+), $simd.$operation($($argument.1[1]),+)])
    };
}

macro_rules! operator {
    ($type:ident, $trait:ident, $method:ident, $operation:ident) => {
        impl<S: Simd> $trait for $type<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                both!($type, self.0, $operation, self, other)
            }
        }
    };
    ($trait:ident<f64>, $method:ident) => {
        impl<S: Simd> $trait<f64> for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.splat(other))
            }
        }
    };
}

operator!(Vector, Add, add, add_f64s);
operator!(Vector, Sub, sub, sub_f64s);
operator!(Vector, Mul, mul, mul_f64s);
operator!(Vector, Div, div, div_f64s);
operator!(Add<f64>, add);
operator!(Sub<f64>, sub);
operator!(Mul<f64>, mul);
operator!(VectorMask, BitAnd, bitand, and_m64s);
operator!(VectorMask, BitOr, bitor, or_m64s);

impl<S: Simd> Not for VectorMask<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        both!(VectorMask, self.0, not_m64s, self)
    }
}

impl<S: Simd> Mask for VectorMask<S> {
    #[inline(always)]
    fn any(self) -> bool {
        let either = self.0.or_m64s(self.1[0], self.1[1]);
        bytemuck::bytes_of(&either) != &[0; 64][..size_of::<S::m64s>()]
    }
}

impl<S: Simd> Lanes for Vector<S> {
    type Mask = VectorMask<S>;
    const WIDTH: usize = 2 * S::F64_LANES;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(self.0, [self.0.splat_f64s(value); 2])
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(&self.1)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.1)
    }

    #[inline(always)]
    fn split_pairs(self, pair: impl Fn(usize) -> [f64; 2]) -> [Self; 2] {
        let (simd, [mut first, mut second]) = (self.0, [self; 2]);
        for half in 0..2 {
            let base = half * S::F64_LANES;
            let even = concatenate(simd, |index| pair(base + 2 * index));
            let odd = concatenate(simd, |index| pair(base + 2 * index + 1));
            [first.1[half], second.1[half]] = exchange(simd, even, odd);
        }
        [first, second]
    }

    #[inline(always)]
    fn join_pairs(self, second: Self, mut put: impl FnMut(usize, [f64; 2])) {
        for half in 0..2 {
            let [mut even, mut odd] = exchange(self.0, self.1[half], second.1[half]);
            for index in 0..S::F64_LANES / 2 {
                let lane = half * S::F64_LANES + 2 * index;
                put(lane, pairs_mut::<S>(&mut even)[index]);
                put(lane + 1, pairs_mut::<S>(&mut odd)[index]);
            }
        }
    }

    #[inline(never)]
    fn outlined<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.vectorize(work)
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        both!(Vector, self.0, mul_add_f64s, a, b, self)
    }

    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        both!(Vector, self.0, negate_mul_add_f64s, a, b, self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        both!(Vector, self.0, sqrt_f64s, self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        both!(Vector, self.0, abs_f64s, self)
    }

    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        both!(Vector, self.0, min_f64s, self, other)
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        both!(Vector, self.0, max_f64s, self, other)
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        both!(VectorMask, self.0, less_than_f64s, self, other)
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self::Mask {
        both!(VectorMask, self.0, less_than_or_equal_f64s, self, other)
    }

    #[inline(always)]
    fn select(mask: Self::Mask, if_true: Self, if_false: Self) -> Self {
        both!(Vector, mask.0, select_f64s, mask, if_true, if_false)
    }
}
