//! Classical entanglement percolation: the probability that a path of singlets exists.

use crate::lanes::Lanes;

/// Both links convert. A result below `floor` is 0.
#[inline(always)]
pub fn series<T: Lanes>(p: T, q: T, floor: f64) -> T {
    p.flushed_product(q, floor)
}

/// Either link converts. This form keeps the digits of small probabilities.
#[inline(always)]
pub fn parallel<T: Lanes>(p: T, q: T) -> T {
    let (more, less) = (p.greater(q), p.lesser(q));
    more + less * (more.splat(1.0) - more)
}
