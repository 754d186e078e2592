//! The choice of vector instructions, made at run time.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use pulp::{Arch, Simd, WithSimd};

use super::Lanes;
use super::vector::Vector;

/// What this processor can run, narrowest first.
static AVAILABLE: LazyLock<Vec<(&str, Arch)>> = LazyLock::new(|| {
    let mut found = vec![("scalar", Arch::Scalar)];
    #[cfg(target_arch = "x86_64")]
    {
        found.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
        found.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
    }
    #[cfg(not(target_arch = "x86_64"))]
    if !matches!(Arch::new(), Arch::Scalar) {
        found.push(("native", Arch::new()));
    }
    found
});

/// An index into `AVAILABLE`; past its end means the widest.
static CHOSEN: AtomicUsize = AtomicUsize::new(usize::MAX);

/// The instruction sets that this processor has, narrowest first. The last is the default.
pub fn widths() -> Vec<&'static str> {
    AVAILABLE.iter().map(|&(name, _)| name).collect()
}

/// Makes the whole process use one of [`widths`], for tests. False if there is none so named.
pub fn set_width(name: &str) -> bool {
    let found = AVAILABLE.iter().position(|&(known, _)| known == name);
    if let Some(index) = found {
        CHOSEN.store(index, Ordering::Relaxed);
    }
    found.is_some()
}

/// Work to compile once for each instruction set. `run` must be `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;
    /// Whether to work on two registers at once, so that one's latency hides behind the other's.
    const HIDES_LATENCY: bool = true;

    /// `zero` is a value of the widest lane type.
    fn run<T: Lanes>(self, zero: T) -> Self::Output;
}

/// Runs a kernel with the chosen instruction set.
pub(crate) fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    struct Adapter<K>(K);

    impl<K: Kernel> WithSimd for Adapter<K> {
        type Output = K::Output;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> K::Output {
            if const { S::IS_SCALAR } {
                self.0.run(0.0)
            } else if const { K::HIDES_LATENCY } {
                self.0.run(Vector::<S, 2>::zero(simd))
            } else {
                self.0.run(Vector::<S, 1>::zero(simd))
            }
        }
    }

    arch().dispatch(Adapter(kernel))
}

pub(super) fn arch() -> Arch {
    AVAILABLE[CHOSEN.load(Ordering::Relaxed).min(AVAILABLE.len() - 1)].1
}
