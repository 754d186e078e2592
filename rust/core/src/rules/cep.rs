//! Classical entanglement percolation: the probability that a path of singlets exists.

use crate::lanes::Lanes;
use crate::state::floor;

/// Both links convert. A result becomes 0 where DET's does for links of this `d`, so that CEP
/// never seems to win by outlasting it.
#[inline(always)]
pub fn series<T: Lanes>(p: T, q: T, d: usize) -> T {
    p.flushed_product(q, d as f64 * floor(d))
}

/// Either link converts. This form keeps the digits of small probabilities.
#[inline(always)]
pub fn parallel<T: Lanes>(p: T, q: T) -> T {
    let (more, less) = (p.greater(q), p.lesser(q));
    more + less * (more.splat(1.0) - more)
}
