//! A complex number in each lane, with the few fused operations that the eigensolvers need.

use super::Real;

#[derive(Clone, Copy)]
pub(crate) struct Complex<T> {
    pub re: T,
    pub im: T,
}

impl<T: Real> Complex<T> {
    #[inline(always)]
    pub fn real(re: T) -> Self {
        let im = re.splat(0.0);
        Self { re, im }
    }

    #[inline(always)]
    pub fn scale(self, factor: T) -> Self {
        let (re, im) = (self.re * factor, self.im * factor);
        Self { re, im }
    }

    /// `total + Re(self * conj(other))`.
    #[inline(always)]
    pub fn add_dot_to(self, other: Self, total: T) -> T {
        total
            .add_product(self.re, other.re)
            .add_product(self.im, other.im)
    }

    #[inline(always)]
    pub fn norm_squared(self) -> T {
        (self.re * self.re).add_product(self.im, self.im)
    }

    /// `self + a * b`.
    #[inline(always)]
    pub fn add_product(self, a: Self, b: Self) -> Self {
        let re = self.re.add_product(a.re, b.re).sub_product(a.im, b.im);
        let im = self.im.add_product(a.re, b.im).add_product(a.im, b.re);
        Self { re, im }
    }

    /// `self + conj(a) * b`.
    #[inline(always)]
    pub fn add_conj_product(self, a: Self, b: Self) -> Self {
        let re = self.re.add_product(a.re, b.re).add_product(a.im, b.im);
        let im = self.im.add_product(a.re, b.im).sub_product(a.im, b.re);
        Self { re, im }
    }

    /// `self - conj(a) * b`.
    #[inline(always)]
    pub fn sub_conj_product(self, a: Self, b: Self) -> Self {
        let re = self.re.sub_product(a.re, b.re).sub_product(a.im, b.im);
        let im = self.im.sub_product(a.re, b.im).add_product(a.im, b.re);
        Self { re, im }
    }
}
