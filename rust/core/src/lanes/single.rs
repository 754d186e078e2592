//! One lane: a plain `f64`.

use super::{Lanes, Mask, Real};

impl Mask for bool {
    #[inline(always)]
    fn any(self) -> bool {
        self
    }
}

impl Real for f64 {
    type Mask = bool;

    #[inline(always)]
    fn splat(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn add_product(self, a: f64, b: f64) -> f64 {
        a.mul_add(b, self)
    }

    #[inline(always)]
    fn sub_product(self, a: f64, b: f64) -> f64 {
        (-a).mul_add(b, self)
    }

    #[inline(always)]
    fn sqrt(self) -> f64 {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn below(self, other: f64) -> bool {
        self < other
    }

    #[inline(always)]
    fn at_most(self, other: f64) -> bool {
        self <= other
    }

    #[inline(always)]
    fn select(mask: bool, if_true: f64, if_false: f64) -> f64 {
        if mask { if_true } else { if_false }
    }
}

impl Lanes for f64 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }

    #[inline(always)]
    fn split_pairs(self, pair: impl Fn(usize) -> [f64; 2]) -> [f64; 2] {
        pair(0)
    }

    #[inline(always)]
    fn join_pairs(self, second: f64, mut put: impl FnMut(usize, [f64; 2])) {
        put(0, [self, second]);
    }

    #[inline(always)]
    fn exchange(self, other: f64) -> [f64; 2] {
        [self, other]
    }

    #[inline(never)]
    fn outlined<R>(self, work: impl FnOnce() -> R) -> R {
        // One lane needs no vectors, but it does need the fused multiply-add that comes with them.
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            return pulp::Simd::vectorize(avx2, work);
        }
        work()
    }

    #[inline(always)]
    fn abs(self) -> f64 {
        f64::abs(self)
    }
}
