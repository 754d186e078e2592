//! What a link is and how two of them merge. Each rule is written once, over SIMD lanes.

pub mod cep;
pub mod noisy;
mod parallel;
mod pure;
mod scalar;
pub(crate) mod series;

pub(crate) use parallel::parallel_of_heads;
pub use parallel::{concentrate, parallel};
pub use pure::Pure;
pub use scalar::ScalarRules;
pub use series::SwapOrder;
pub use series::precise::{OnProgress, series as precise_series};
pub use series::qubit::series as qubit_series;
pub use series::reference::series as reference_series;

use crate::lanes::Lanes;
use crate::{Stop, Stopped};

/// The two ways to merge a pair of links.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    Series,
    Parallel,
}

impl Rule {
    /// The Schmidt rank of the result, for pure links of these ranks.
    #[inline]
    pub(crate) fn rank(self, [x, y]: [usize; 2], d: usize) -> usize {
        match self {
            Self::Series => x.min(y),
            Self::Parallel => (x * y).min(d),
        }
    }
}

/// The numbers in a complex 4 × 4 matrix.
pub const LONGEST_LINK: usize = 32;

/// A set of rules that the evaluator can run over a plan.
///
/// A *link* is the numbers that the caller gives. A *value* is what the rules make of a link, or of
/// a part of the network: a state, followed by one probability. Methods must be
/// `#[inline(always)]`, for the reason given in [`crate::lanes`].
pub trait Rules: Copy {
    /// Working space, made once for a whole batch.
    type Space<T: Lanes>;
    /// For very cheap rules, the rows in a tile. A second copy of the evaluator is then compiled
    /// for exactly that many, with its loops unrolled.
    const FIXED_TILE: Option<usize> = None;
    /// Whether a link has more numbers than its value, though at most [`LONGEST_LINK`]. It then
    /// fills several cache lines, and each of them is prefetched.
    const LONG_LINKS: bool = false;

    fn link_len(self) -> usize;
    fn state_len(self) -> usize;
    /// Rows in a tile, for a program with or without swaps. Small tiles stay in the nearest cache.
    fn tile_rows(self, swaps: bool) -> usize;
    /// A rough guess at the nanoseconds that a step takes for one row, for sharing out work.
    fn cost(self, rule: Rule) -> usize;
    fn space<T: Lanes>(self, zero: T) -> Self::Space<T>;

    /// Turns the link at the front of `place`, which has room for either, into its value. This
    /// quick way neither sorts nor rescales, and returns the lanes in which neither was needed.
    fn accept<T: Lanes>(self, place: &mut [T]) -> T::Mask;
    /// As [`Self::accept`], but it sorts and rescales. False if some lane holds no valid link.
    fn check<T: Lanes>(self, place: &mut [T]) -> bool;
    /// Exchanges the two ends of the values just loaded for `link`, if the plan crosses it
    /// backwards. Only links whose two ends differ need this.
    #[inline(always)]
    fn orient<T: Lanes>(self, _link: u32, _values: &mut [T]) {}
    /// Writes the state that two nodes share when nothing joins them, and gives its probability.
    fn unlinked(self, state: &mut [f64]) -> f64;

    /// Merges each value of `x` with that of `y`. In series, `x` is the one nearer the source.
    fn merge<T: Lanes>(
        self,
        space: &mut Self::Space<T>,
        rule: Rule,
        inputs: [&[T]; 2],
        out: &mut [T],
        stop: Stop,
    ) -> Result<(), Stopped>;

    /// Says whether some row of a tile's results may have lost digits, and needs the slow path.
    #[inline(always)]
    fn needs_recomputing<T: Lanes>(self, _space: &mut Self::Space<T>, _results: &mut [T]) -> bool {
        false
    }
}
