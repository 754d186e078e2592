//! The conclusive swap, which leaves a maximal pair or a product state. No protocol on two links
//! has a higher chance of that pair: docs/adaptive.md has the argument.

use crate::lanes::Wide;
use crate::state::is_maximal;
use crate::{Stop, Stopped};

/// A smaller entry of a doubly stochastic matrix is rounding.
const NEGLIGIBLE: f64 = 1e-14;

/// The least of d X_s Y_t / (d − s − t), where X_s is the sum of all but the s largest of x.
pub fn chance(x: &[Wide], y: &[Wide]) -> f64 {
    if is_maximal(x) && is_maximal(y) {
        return 1.0;
    }
    let (d, mut least, mut x_tail) = (x.len(), 1.0_f64, 0.0);
    let mut y_tails = Vec::from_iter(y.iter().map(|entry| entry.to_f64()));
    (1..d).rev().for_each(|t| y_tails[t - 1] += y_tails[t]);
    for s in (0..d).rev() {
        x_tail += x[s].to_f64();
        for (t, y_tail) in y_tails[..d - s].iter().enumerate() {
            least = least.min(d as f64 / (d - s - t) as f64 * x_tail * y_tail);
        }
    }
    least
}

/// The measurement, as permutations π with weights w. Each gives d outcomes of the probability w,
/// whose bras have the entries √(w / d xᵢ y_π(i)) ω^(ik) at (i, π(i)).
pub fn pairings(x: &[f64], y: &[f64], stop: Stop) -> Result<Vec<(f64, Vec<usize>)>, Stopped> {
    let [wide_x, wide_y] = [x, y].map(|state| Vec::from_iter(state.iter().map(|&x| x.into())));
    let (d, whole, mut pairings) = (x.len(), chance(&wide_x, &wide_y), Vec::new());
    if whole < f64::MIN_POSITIVE {
        return Ok(pairings);
    }
    // Birkhoff's method: take away a permutation, and match again the rows that this has emptied.
    let (mut left, mut rows) = (doubly_stochastic(x, y, whole), vec![None; d]);
    let mut unmatched = Vec::from_iter(0..d);
    while (unmatched.drain(..)).all(|row| augment(&left, row, &mut rows, &mut vec![false; d])) {
        stop()?;
        let mut columns = vec![0; d];
        (rows.iter().flatten().zip(0..)).for_each(|(&row, column)| columns[row] = column);
        let weight = (0..d).map(|i| left[i][columns[i]]).fold(1.0, f64::min);
        for (row, &column) in columns.iter().enumerate() {
            left[row][column] -= weight;
            if left[row][column] <= NEGLIGIBLE {
                rows[column] = None;
                unmatched.push(row);
            }
        }
        pairings.push((weight * whole / d as f64, columns));
    }
    Ok(pairings)
}

/// A doubly stochastic matrix with no entry above d xᵢ yⱼ / `chance`. Since those limits are
/// products, Gale and Ryser's rule finds this maximum flow: each row in turn serves the columns
/// whose needs are greatest for their size.
fn doubly_stochastic(x: &[f64], y: &[f64], chance: f64) -> Vec<Vec<f64>> {
    let sizes = Vec::from_iter(y.iter().map(|entry| entry * y.len() as f64));
    let mut needs = vec![1.0; y.len()];
    Vec::from_iter(x.iter().map(|entry| {
        let row = |level: u64| {
            let share = move |(need, size): (&f64, &f64)| {
                (need - f64::from_bits(level) * size).clamp(0.0, entry / chance * size)
            };
            needs.iter().zip(&sizes).map(share)
        };
        // The level may be of any size, so the bisection is on its bits.
        let raised =
            |level: u64, bit: u32| Some(level | 1 << bit).filter(|&to| row(to).sum::<f64>() >= 1.0);
        let level = (0..63).rfold(0, |level, bit| raised(level, bit).unwrap_or(level));
        let row = Vec::from_iter(row(level));
        (needs.iter_mut().zip(&row)).for_each(|(need, share)| *need -= share);
        row
    }))
}

/// Finds `row` a column, moving other rows if it must. `rows` holds the row of each column.
fn augment(left: &[Vec<f64>], row: usize, rows: &mut [Option<usize>], seen: &mut [bool]) -> bool {
    let mut open = (0..rows.len()).filter(|&column| left[row][column] > NEGLIGIBLE);
    let free = open.clone().find(|&column| rows[column].is_none());
    let found = free.or_else(|| {
        open.find(|&column| {
            !std::mem::replace(&mut seen[column], true)
                && rows[column].is_some_and(|other| augment(left, other, rows, seen))
        })
    });
    found.map(|column| rows[column] = Some(row)).is_some()
}
