//! The rules for pure links: DET on their Schmidt numbers, and beside it CEP on a probability.

use super::series::{Series, SwapOrder};
use super::{Rule, Rules, cep, parallel};
use crate::lanes::{Lanes, Mask};
use crate::measures::singlet_probability;
use crate::state::{TRUSTED_CHANCE, accept, check_lanes, trusted};
use crate::{Stop, Stopped};

const QUBIT_TILE: usize = 32;
/// Above this d, a matrix in every lane no longer fits in the cache.
const LANES_MAX_D: usize = 64;

/// Links of `2 <= d <= MAX_D` Schmidt numbers. `D` is d, if that is known at compile time, which
/// lets the compiler unroll the loops over it. Otherwise it is 0.
#[derive(Clone, Copy)]
pub struct Pure<const D: usize = 0> {
    pub d: usize,
    pub swap: SwapOrder,
}

impl<const D: usize> Pure<D> {
    #[inline(always)]
    fn d(self) -> usize {
        if D == 0 { self.d } else { D }
    }
}

impl<const D: usize> Rules for Pure<D> {
    type Space<T: Lanes> = Series<T>;
    const FIXED_TILE: Option<usize> = if D == 2 { Some(QUBIT_TILE) } else { None };

    #[inline(always)]
    fn link_len(self) -> usize {
        self.d()
    }

    #[inline(always)]
    fn state_len(self) -> usize {
        self.d()
    }

    /// In a large tile, the rows that need the series rule's slower method can fill whole vectors.
    fn tile_rows(self, swaps: bool) -> usize {
        match self.d() {
            2 => QUBIT_TILE,
            3 => 64,
            4..=16 if swaps => 128,
            4..=LANES_MAX_D => 32,
            _ => 1,
        }
    }

    fn cost(self, rule: Rule) -> usize {
        match (rule, self.d()) {
            (Rule::Parallel, d) => d,
            (Rule::Series, d @ ..4) => 2 * d,
            (Rule::Series, d) => d + d * d * d / 2,
        }
    }

    #[inline(always)]
    fn space<T: Lanes>(self, zero: T) -> Series<T> {
        Series::new(zero, self.swap)
    }

    #[inline(always)]
    fn accept<T: Lanes>(self, place: &mut [T]) -> T::Mask {
        let d = self.d();
        let ready = accept(&mut place[..d]);
        place[d] = singlet_probability(&place[..d]);
        ready
    }

    #[inline(always)]
    fn check<T: Lanes>(self, place: &mut [T]) -> bool {
        let d = self.d();
        let valid = check_lanes(&mut place[..d]);
        place[d] = singlet_probability(&place[..d]);
        valid
    }

    fn unlinked(self, state: &mut [f64]) -> f64 {
        state.fill(0.0);
        state[0] = 1.0;
        0.0
    }

    #[inline(always)]
    fn merge<T: Lanes>(
        self,
        series: &mut Series<T>,
        rule: Rule,
        [x, y]: [&[T]; 2],
        out: &mut [T],
        stop: Stop,
    ) -> Result<(), Stopped> {
        let d = self.d();
        let starts = (0..out.len()).step_by(d + 1);
        match rule {
            Rule::Series => {
                series.apply::<D, 1>(d, [x, y], out, stop)?;
                // CEP comes second, since it can run while the last square roots are being
                // computed.
                for at in starts {
                    out[at + d] = cep::series(x[at + d], y[at + d]);
                }
                Ok(())
            }
            Rule::Parallel => {
                for at in starts {
                    let (x, y, out) = (&x[at..][..=d], &y[at..][..=d], &mut out[at..][..=d]);
                    parallel(&x[..d], &y[..d], &mut out[..d]);
                    out[d] = cep::parallel(x[d], y[d]);
                }
                Ok(())
            }
        }
    }

    #[inline(always)]
    fn needs_recomputing<T: Lanes>(self, series: &mut Series<T>, results: &mut [T]) -> bool {
        let d = self.d();
        series.mark_unsolved(d, results);
        let (mut least, mut chance) = (results[d - 1], results[d]);
        for value in results.chunks_exact(d + 1) {
            (least, chance) = (least.lesser(value[d - 1]), chance.lesser(value[d]));
        }
        (least.at_most(least.splat(trusted(d))) | chance.at_most(least.splat(TRUSTED_CHANCE))).any()
    }
}
