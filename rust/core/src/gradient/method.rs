//! The two kinds of number in which a plan is differentiated: floats in lanes, and wide ones.

use std::sync::LazyLock;

use super::series::Jacobi;
use super::{Figure, Gradient};
use crate::lanes::{Lanes, Real, Wide, sort_descending, sum};
use crate::measures::{concurrence, singlet_probability, wide_g};
use crate::rules::series::Series;
use crate::rules::{Rule, ScalarRules, parallel};
use crate::state::trusted;
use crate::{Stop, Stopped};

/// 2 to the power −2³², which stands in for a Schmidt number of 0. Any power of it becomes 0 or ∞ as
/// a float, so the gradient comes out as its limit from inside.
static VANISHING: LazyLock<Wide> = LazyLock::new(|| (0..32).fold(0.5.into(), |x, _| x * x));

/// What the two differ in. `D` is d, if that is known at compile time, and otherwise 0.
pub(super) trait Method<T: Real> {
    /// Numbers above this keep their digits.
    fn least(d: usize) -> f64;
    fn g_concurrence(state: &[T]) -> T;
    /// What the slopes of ln G are to be multiplied by, for a result with this `least` number.
    fn scale_of_slopes(g: T, least: T) -> T;
    fn merge<const D: usize>(
        &mut self,
        rule: Rule,
        inputs: [&[T]; 2],
        out: &mut [T],
        stop: Stop,
    ) -> Result<(), Stopped>;
    /// Replaces a swap's inputs by their slopes, and takes from `trusted` the lanes that it cannot.
    fn series_backwards<const D: usize>(
        &mut self,
        inputs: [&mut [T]; 2],
        slopes: &[T],
        trusted: &mut T::Mask,
        stop: Stop,
    ) -> Result<(), Stopped>;

    #[inline(always)]
    fn figure(state: &[T], figure: Figure) -> T {
        match figure {
            Figure::GConcurrence => Self::g_concurrence(state),
            _ => singlet_probability(state),
        }
    }
}

pub(super) struct Fast<T>(Series<T>, Jacobi<T>);

impl<T: Lanes> Fast<T> {
    pub fn new(gradient: &Gradient, zero: T) -> Self {
        let order = gradient.plan.swap;
        Self(Series::new(zero, order), Jacobi::new(order))
    }
}

impl<T: Lanes> Method<T> for Fast<T> {
    #[inline(always)]
    fn least(d: usize) -> f64 {
        trusted(d)
    }

    #[inline(always)]
    fn g_concurrence(state: &[T]) -> T {
        let (mut g, mut row) = (state[0], Vec::with_capacity(state.len()));
        for (lane, g) in g.lanes_mut().iter_mut().enumerate() {
            row.clear();
            row.extend(state.iter().map(|number| number.lanes()[lane]));
            *g = concurrence(&row, row.len());
        }
        g
    }

    #[inline(always)]
    fn scale_of_slopes(g: T, _: T) -> T {
        g
    }

    #[inline(always)]
    fn merge<const D: usize>(
        &mut self,
        rule: Rule,
        [x, y]: [&[T]; 2],
        out: &mut [T],
        stop: Stop,
    ) -> Result<(), Stopped> {
        let d = out.len();
        match rule {
            Rule::Series => self.0.apply::<D, 0>(d, [x, y], out, stop)?,
            Rule::Parallel => parallel(x, y, out),
        }
        // A lane that is unsolved now ends in 0, and is not trusted.
        self.0.mark_unsolved(d, out);
        out[d - 1] = out[d - 1].greater(out[0].splat(0.0));
        Ok(())
    }

    #[inline(always)]
    fn series_backwards<const D: usize>(
        &mut self,
        [x, y]: [&mut [T]; 2],
        slopes: &[T],
        trusted: &mut T::Mask,
        stop: Stop,
    ) -> Result<(), Stopped> {
        slopes[0].outlined(
            #[inline(always)]
            || {
                let d = if D == 0 { slopes.len() } else { D };
                let (x, y) = (&mut x[..d], &mut y[..d]);
                *trusted = *trusted & self.1.conditioned(x, y)[1];
                self.1.backwards(
                    [x, y],
                    &slopes[..d],
                    *trusted,
                    #[inline(always)]
                    |jacobi, x, y| Ok(jacobi.prepare(x, y)),
                    stop,
                )
            },
        )
    }
}

pub(super) struct Slow {
    rules: ScalarRules,
    floats: Fast<f64>,
    jacobi: Jacobi<Wide>,
}

impl Slow {
    pub fn new(gradient: &Gradient) -> Self {
        Self {
            rules: ScalarRules::new(gradient.d, gradient.plan.swap),
            floats: Fast::new(gradient, 0.0),
            jacobi: Jacobi::new(gradient.plan.swap),
        }
    }

    /// Widens a link's numbers, with a stand-in for each 0.
    pub fn read(numbers: &[f64], out: &mut [Wide]) {
        (out.iter_mut().zip(numbers)).for_each(|(out, &x)| *out = VANISHING.greater(x.into()));
    }

    /// Sorts and rescales a valid link.
    pub fn check(state: &mut [Wide]) {
        sort_descending(state);
        let total = sum(state);
        state.iter_mut().for_each(|x| *x = *x / total);
    }
}

impl Method<Wide> for Slow {
    fn least(_: usize) -> f64 {
        -1.0
    }

    fn g_concurrence(state: &[Wide]) -> Wide {
        wide_g(state)
    }

    /// Where G is 0, its slope is infinite for a link that can raise the `least` number by itself,
    /// and 0 for any other. The limit would depend on how fast each link's zeros vanish.
    fn scale_of_slopes(g: Wide, least: Wide) -> Wide {
        let root = VANISHING.sqrt();
        if least < root { least / root } else { g }
    }

    fn merge<const D: usize>(
        &mut self,
        rule: Rule,
        inputs: [&[Wide]; 2],
        out: &mut [Wide],
        stop: Stop,
    ) -> Result<(), Stopped> {
        self.rules.merge_wide(rule, inputs, out, &|_| stop())
    }

    fn series_backwards<const D: usize>(
        &mut self,
        [x, y]: [&mut [Wide]; 2],
        slopes: &[Wide],
        _: &mut bool,
        stop: Stop,
    ) -> Result<(), Stopped> {
        let (d, [_, is_conditioned]) = (x.len(), self.jacobi.conditioned(x, y));
        if !is_conditioned || (x[d - 1] * y[d - 1]).to_f64() <= trusted(d) {
            let prepare = |jacobi: &mut Jacobi<Wide>, x: &[Wide], y: &[Wide]| match is_conditioned {
                true => Ok(jacobi.prepare(x, y)),
                false => jacobi.prepare_precisely(x, y, stop),
            };
            return self.jacobi.backwards([x, y], slopes, true, prepare, stop);
        }
        // Most swaps of such a row are within the range of floats, once their slopes are rescaled.
        let sizes = slopes.iter().map(|slope| slope.signed_as(*slope));
        let unit = sizes.fold(*VANISHING, Wide::greater);
        let [mut a, mut b] = [&x, &y].map(|state| Vec::from_iter(state.iter().map(|x| x.to_f64())));
        let slopes = Vec::from_iter(slopes.iter().map(|&slope| (slope / unit).to_f64()));
        (self.floats).series_backwards::<0>([&mut a, &mut b], &slopes, &mut true, stop)?;
        for (out, slope) in x.iter_mut().chain(y).zip(a.into_iter().chain(b)) {
            *out = unit * slope;
        }
        Ok(())
    }
}
