//! The two kinds of number in which a plan is differentiated: floats in lanes, and wide ones.

use std::sync::LazyLock;

use super::polynomials;
use super::series::Jacobi;
use crate::Stopped;
use crate::lanes::{Lanes, Real, Wide, exp, ln};
use crate::measures::wide_g;
use crate::rules::series::Series;
use crate::rules::{Rule, ScalarRules, parallel};
use crate::state::is_maximal;

/// 2 to the power −2³², which stands in for a Schmidt number of 0. Any power of it becomes 0 or ∞
/// as a float, so the gradient comes out as its limit from inside.
pub(super) static VANISHING: LazyLock<Wide> =
    LazyLock::new(|| (0..32).fold(0.5.into(), |x, _| x * x));

/// What the two kinds differ in.
pub(super) trait Method<T: Real> {
    /// d, if that is known at compile time, and otherwise 0.
    const D: usize;
    /// Whether even the least numbers keep their digits.
    const IS_WIDE: bool = false;

    fn g_concurrence(state: &[T]) -> T;
    /// What the slopes of ln G are to be multiplied by, for a result with this least number.
    #[inline(always)]
    fn scale_of_slopes(g: T, _least: T) -> T {
        g
    }
    fn merge(&mut self, rule: Rule, inputs: [&[T]; 2], out: &mut [T]) -> Result<(), Stopped>;
    /// Replaces a swap's inputs by their slopes, and gives the lanes that have kept their digits.
    fn unswap(&mut self, inputs: [&mut [T]; 2], slopes: &[T]) -> Result<T::Mask, Stopped>;
}

pub(super) struct Fast<'a, T, const D: usize>(pub Series<T>, pub Jacobi<'a, T>);

impl<T: Lanes, const D: usize> Method<T> for Fast<'_, T, D> {
    const D: usize = D;

    #[inline(always)]
    fn g_concurrence(state: &[T]) -> T {
        let (d, zero) = (state.len() as f64, state[0].splat(0.0));
        let mut logarithm = zero;
        for &number in state {
            logarithm = logarithm + ln(number * d);
        }
        exp(T::select(is_maximal(state), zero, logarithm * (1.0 / d)).lesser(zero))
    }

    #[inline(always)]
    fn merge(&mut self, rule: Rule, [x, y]: [&[T]; 2], out: &mut [T]) -> Result<(), Stopped> {
        let d = out.len();
        match rule {
            Rule::Series => self.0.apply::<D, 0>(d, [x, y], out, self.1.stop)?,
            Rule::Parallel => parallel(x, y, out),
        }
        // A lane that is unsolved now ends in 0, and is not trusted.
        self.0.mark_unsolved(d, out);
        out[d - 1] = out[d - 1].greater(out[0].splat(0.0));
        Ok(())
    }

    #[inline(always)]
    fn unswap(&mut self, [x, y]: [&mut [T]; 2], slopes: &[T]) -> Result<T::Mask, Stopped> {
        slopes[0].outlined(
            #[inline(always)]
            || {
                let d = if D == 0 { slopes.len() } else { D };
                let (x, y) = (&mut x[..d], &mut y[..d]);
                let conditioned = self.1.conditioned(x, y)[1];
                if const { D != 3 && D != 4 } {
                    self.1.backwards([x, y], slopes, conditioned)?;
                    return Ok(conditioned);
                }
                let (z, slopes) = (&mut [x[0]; D], &slopes[..d]);
                self.merge(Rule::Series, [x, y], z)?;
                let (quick, kept) = polynomials::unswap::<T, D>([x, y, z, slopes], self.0.order);
                self.1.backwards([x, y], slopes, !kept)?;
                for k in 0..d {
                    x[k].update(kept, quick[0][k]);
                    y[k].update(kept, quick[1][k]);
                }
                Ok(conditioned)
            },
        )
    }
}

pub(super) struct Slow<'a>(pub ScalarRules, pub Jacobi<'a, Wide>);

impl Method<Wide> for Slow<'_> {
    const D: usize = 0;
    const IS_WIDE: bool = true;

    fn g_concurrence(state: &[Wide]) -> Wide {
        wide_g(state)
    }

    /// Where G is 0, its slope is infinite for a link that can raise the `least` number by itself,
    /// and 0 for any other. The limit would depend on how fast each link's zeros vanish.
    fn scale_of_slopes(g: Wide, least: Wide) -> Wide {
        let root = VANISHING.sqrt();
        if least < root { least / root } else { g }
    }

    fn merge(&mut self, rule: Rule, inputs: [&[Wide]; 2], out: &mut [Wide]) -> Result<(), Stopped> {
        self.0.merge_wide(rule, inputs, out, &|_| (self.1.stop)())
    }

    fn unswap(&mut self, [x, y]: [&mut [Wide]; 2], slopes: &[Wide]) -> Result<bool, Stopped> {
        if !self.1.conditioned(x, y)[1] {
            self.1.prepare_precisely(x, y)?;
        }
        self.1.backwards([x, y], slopes, true).map(|()| true)
    }
}
