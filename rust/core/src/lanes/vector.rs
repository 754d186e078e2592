//! Many lanes: `N` SIMD registers side by side.

#[cfg(target_arch = "x86_64")]
use std::any::Any;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Not, Sub};

use pulp::Simd;
#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};

use super::{Lanes, Mask, Real};

/// Aligned, so that no register's load or store straddles two cache lines.
#[derive(Clone, Copy)]
#[cfg_attr(target_arch = "x86_64", repr(align(64)))]
#[cfg_attr(not(target_arch = "x86_64"), repr(align(32)))]
pub struct Vector<S: Simd, const N: usize>(S, [S::f64s; N]);

#[derive(Clone, Copy)]
pub struct VectorMask<S: Simd, const N: usize>(S, [S::m64s; N]);

impl<S: Simd, const N: usize> Vector<S, N> {
    /// Only AVX's own minimum and maximum treat a NaN and the two zeros as [`Real::lesser`] says.
    /// NEON's pass a NaN on, which would spoil the bounds that kernels put on lanes that fail.
    const IS_AVX: bool = cfg!(target_arch = "x86_64") && S::F64_LANES >= 4;

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self(simd, [simd.splat_f64s(0.0); N])
    }
}

/// Applies one pulp operation to each register. A closure would not inherit the instruction set.
///
/// It has no loop. A kernel inlines thousands of these, and the time that the compiler takes to
/// unroll them grows faster than their number.
macro_rules! each {
    ($output:ident, $simd:expr, $operation:ident, $($argument:expr),+) => {{
        const { assert!(matches!(N, 1 | 2 | 4 | 8)) };
        let mut registers = [$simd.$operation($($argument.1[0]),+); N];
        macro_rules! apply {
            ($i:literal) => {
                registers[$i] = $simd.$operation($($argument.1[$i]),+)
            };
        }
        if const { N > 1 } {
            apply!(1);
        }
        if const { N > 2 } {
            apply!(2);
            apply!(3);
        }
        if const { N > 4 } {
            apply!(4);
            apply!(5);
            apply!(6);
            apply!(7);
        }
        $output($simd, registers)
    }};
}

macro_rules! operator {
    ($type:ident, $trait:ident, $method:ident, $operation:ident) => {
        impl<S: Simd, const N: usize> $trait for $type<S, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!($type, self.0, $operation, self, other)
            }
        }
    };
    ($trait:ident<f64>, $method:ident) => {
        impl<S: Simd, const N: usize> $trait<f64> for Vector<S, N> {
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

impl<S: Simd, const N: usize> Not for VectorMask<S, N> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        each!(VectorMask, self.0, not_m64s, self)
    }
}

impl<S: Simd, const N: usize> Mask for VectorMask<S, N> {
    #[inline(always)]
    fn any(self) -> bool {
        let mut either = self.1[0];
        for &register in &self.1[1..] {
            either = self.0.or_m64s(either, register);
        }
        any(self.0, either)
    }
}

impl<S: Simd, const N: usize> Real for Vector<S, N> {
    type Mask = VectorMask<S, N>;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(self.0, [self.0.splat_f64s(value); N])
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        each!(Vector, self.0, mul_add_f64s, a, b, self)
    }

    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        each!(Vector, self.0, negate_mul_add_f64s, a, b, self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        each!(Vector, self.0, sqrt_f64s, self)
    }

    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        if const { !Self::IS_AVX } {
            return Self::select(self.below(other), self, other);
        }
        each!(Vector, self.0, min_f64s, self, other)
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        if const { !Self::IS_AVX } {
            return Self::select(other.below(self), self, other);
        }
        each!(Vector, self.0, max_f64s, self, other)
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        each!(VectorMask, self.0, less_than_f64s, self, other)
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self::Mask {
        each!(VectorMask, self.0, less_than_or_equal_f64s, self, other)
    }

    #[inline(always)]
    fn select(mask: Self::Mask, if_true: Self, if_false: Self) -> Self {
        each!(Vector, mask.0, select_f64s, mask, if_true, if_false)
    }
}

impl<S: Simd, const N: usize> Lanes for Vector<S, N> {
    const WIDTH: usize = N * S::F64_LANES;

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
        for i in 0..N {
            let base = i * S::F64_LANES;
            let even = concatenate(simd, |index| pair(base + 2 * index));
            let odd = concatenate(simd, |index| pair(base + 2 * index + 1));
            [first.1[i], second.1[i]] = exchange(simd, even, odd);
        }
        [first, second]
    }

    #[inline(always)]
    fn join_pairs(self, second: Self, mut put: impl FnMut(usize, [f64; 2])) {
        for i in 0..N {
            let [mut even, mut odd] = exchange(self.0, self.1[i], second.1[i]);
            for index in 0..S::F64_LANES / 2 {
                let lane = i * S::F64_LANES + 2 * index;
                put(lane, pairs_mut::<S>(&mut even)[index]);
                put(lane + 1, pairs_mut::<S>(&mut odd)[index]);
            }
        }
    }

    #[inline(always)]
    fn exchange(mut self, mut other: Self) -> [Self; 2] {
        for i in 0..N {
            [self.1[i], other.1[i]] = exchange(self.0, self.1[i], other.1[i]);
        }
        [self, other]
    }

    #[inline(never)]
    fn outlined<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.vectorize(work)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        // pulp's own `abs` is a real call unless the build optimises across crates.
        let all_but_sign = self.splat(f64::from_bits(u64::MAX >> 1));
        each!(Vector, self.0, and_f64s, self, all_but_sign)
    }
}

// pulp does not offer the operations below across instruction sets. The tests of which set `S` is
// are settled at compile time.

/// Whether a mask is true in any lane.
#[inline(always)]
fn any<S: Simd>(simd: S, mask: S::m64s) -> bool {
    #[cfg(target_arch = "x86_64")]
    if let Some(V3 { avx, .. }) = (&simd as &dyn Any).downcast_ref() {
        // Comparing the bytes would send the register through memory.
        return avx._mm256_movemask_pd(bytemuck::cast(mask)) != 0;
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = simd;
    bytemuck::bytes_of(&mask) != &[0; 64][..size_of::<S::m64s>()]
}

/// A register that holds `pair(0)`, `pair(1)` and so on.
#[inline(always)]
fn concatenate<S: Simd>(simd: S, pair: impl Fn(usize) -> [f64; 2]) -> S::f64s {
    #[cfg(target_arch = "x86_64")]
    {
        use bytemuck::cast;
        if let Some(v4) = (&simd as &dyn Any).downcast_ref::<V4>() {
            let low = v4.avx._mm256_set_m128d(cast(pair(1)), cast(pair(0)));
            let high = v4.avx._mm256_set_m128d(cast(pair(3)), cast(pair(2)));
            let low = v4.avx512f._mm512_castpd256_pd512(low);
            return cast(v4.avx512f._mm512_insertf64x4::<1>(low, high));
        }
        if let Some(v3) = (&simd as &dyn Any).downcast_ref::<V3>() {
            return cast(v3.avx._mm256_set_m128d(cast(pair(1)), cast(pair(0))));
        }
    }
    let mut register = simd.splat_f64s(0.0);
    for (index, place) in pairs_mut::<S>(&mut register).iter_mut().enumerate() {
        *place = pair(index);
    }
    register
}

/// Exchanges the odd lanes of `a` with the even lanes of `b`. Doing it twice changes nothing.
#[inline(always)]
fn exchange<S: Simd>(simd: S, mut a: S::f64s, mut b: S::f64s) -> [S::f64s; 2] {
    #[cfg(target_arch = "x86_64")]
    {
        use bytemuck::cast;
        if let Some(V4 { avx512f, .. }) = (&simd as &dyn Any).downcast_ref() {
            let (a, b) = (cast(a), cast(b));
            return cast([
                avx512f._mm512_unpacklo_pd(a, b),
                avx512f._mm512_unpackhi_pd(a, b),
            ]);
        }
        if let Some(V3 { avx, .. }) = (&simd as &dyn Any).downcast_ref() {
            let (a, b) = (cast(a), cast(b));
            return cast([avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b)]);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = simd;
    for (a, b) in pairs_mut::<S>(&mut a)
        .iter_mut()
        .zip(pairs_mut::<S>(&mut b))
    {
        std::mem::swap(&mut a[1], &mut b[0]);
    }
    [a, b]
}

#[inline(always)]
fn pairs_mut<S: Simd>(register: &mut S::f64s) -> &mut [[f64; 2]] {
    bytemuck::cast_slice_mut(std::slice::from_mut(register))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::{Kernel, Width};

    struct Extremes;

    impl Kernel for Extremes {
        type Output = ();

        #[inline(always)]
        fn run<T: Lanes>(self, zero: T) {
            for (a, b) in [(f64::NAN, 1.0), (1.0, f64::NAN), (0.0, -0.0), (-0.0, 0.0)] {
                let (x, y) = (zero.splat(a), zero.splat(b));
                for found in [x.lesser(y), x.greater(y)] {
                    assert_eq!(found.lanes()[0].to_bits(), b.to_bits(), "{a}, {b}");
                }
            }
        }
    }

    #[test]
    fn every_instruction_set_has_the_same_minimum_and_maximum() {
        Width::all()
            .iter()
            .for_each(|width| width.dispatch(Extremes));
        // Like NEON, this has two lanes and a minimum of its own, so it takes NEON's branch.
        Extremes.run(Vector::<_, 2>::zero(pulp::Scalar128b));
    }
}
