//! The parallel rule, backwards.

use crate::lanes::{Mask, Real};
use crate::rules::parallel;

/// Replaces two sorted states by their slopes, given the slopes of P(x ⊗ y).
///
/// A product that P keeps has the slope of its place in the result, and every other has the mean
/// slope of the level part. A product that is exactly at the level counts as part of it.
#[inline(always)]
pub(super) fn parallel_backwards<T: Real>([x, y]: [&mut [T]; 2], slopes: &[T], space: &mut Vec<T>) {
    let (d, zero) = (x.len(), x[0].splat(0.0));
    space.resize(2 * d * (d + 1), zero);
    let (states, tables) = space.split_at_mut(2 * d);
    let ((result, by_y), (products, by_product)) =
        (states.split_at_mut(d), tables.split_at_mut(d * d));
    parallel(x, y, result);

    // No lane keeps more than n products, and those lie among the first n numbers of each state.
    let (level, mut n, mut total, mut count) = (result[d - 1], 0, zero, zero);
    for k in 0..d {
        let is_kept = level.below(result[k]);
        n += usize::from(is_kept.any());
        total = total + T::select(is_kept, zero, slopes[k]);
        count = T::select(is_kept, count, count + 1.0);
    }
    let mean = total / count;
    for i in 0..=n {
        for j in 0..=n {
            (products[i * d + j], by_product[i * d + j]) = (x[i] * y[j], mean);
        }
    }
    for k in 0..n {
        // At least (i + 1)(j + 1) - 1 products come before x_i y_j. The first of equals is taken.
        let places = (0..=k).flat_map(|i| i * d..i * d + (k + 1) / (i + 1));
        let (mut largest, mut sought) = (zero, level.below(result[k]));
        for place in places.clone() {
            largest = largest.greater(products[place]);
        }
        for place in places {
            let found = sought & largest.at_most(products[place]);
            by_product[place] = T::select(found, slopes[k], by_product[place]);
            products[place] = T::select(found, zero, products[place]);
            sought = sought & !found;
        }
    }

    let by_x = result;
    for i in 0..d {
        let (row, mut of_x, mut of_y) = (i.min(n), zero, zero);
        for j in 0..n {
            of_x = of_x.add_product(by_product[row * d + j] - by_product[j], y[j]);
            of_y = of_y.add_product(by_product[j * d + row] - by_product[j * d], x[j]);
        }
        (by_x[i], by_y[i]) = (of_x, of_y);
    }
    x.copy_from_slice(by_x);
    y.copy_from_slice(by_y);
}
