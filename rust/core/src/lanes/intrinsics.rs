//! The few operations that pulp does not offer across instruction sets.
//!
//! The tests of which set `S` is are settled at compile time.

#[cfg(target_arch = "x86_64")]
use std::any::Any;

use pulp::Simd;
#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};

/// Whether a mask is true in any lane.
#[inline(always)]
pub fn any<S: Simd>(simd: S, mask: S::m64s) -> bool {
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
pub fn concatenate<S: Simd>(simd: S, pair: impl Fn(usize) -> [f64; 2]) -> S::f64s {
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
pub fn exchange<S: Simd>(simd: S, mut a: S::f64s, mut b: S::f64s) -> [S::f64s; 2] {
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
pub fn pairs_mut<S: Simd>(register: &mut S::f64s) -> &mut [[f64; 2]] {
    bytemuck::cast_slice_mut(std::slice::from_mut(register))
}
