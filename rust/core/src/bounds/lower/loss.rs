//! One number that stands for a link during a search: −ln of a qubit's concurrence.
//!
//! Losses add in series, and never underflow. For qubits they are exact. A qudit is ranked as the
//! qubit that has about its C_k, and whatever a search proposes is then evaluated in full.

use crate::measures::concurrence;
use crate::rules;

/// Beyond this loss the parallel rule adds squared concurrences, to the last digit.
const WEAK: f64 = 20.0;

/// The loss of a state, as judged by C_k. It is infinite where that is 0.
pub fn of(state: &[f64], k: usize) -> f64 {
    // On weak links, C_k to the power k / (k − 1) adds in parallel, as c² does for qubits.
    concurrence(state, k).ln().abs() * k as f64 / (2 * k - 2) as f64
}

pub fn parallel(a: f64, b: f64) -> f64 {
    let least = a.min(b);
    if least == 0.0 || least == f64::INFINITY || (a - b).abs() > WEAK {
        return least;
    }
    let shift = (least - WEAK).max(0.0);
    let mut merged = [0.0; 2];
    rules::parallel(&qubit(a - shift), &qubit(b - shift), &mut merged);
    (shift - 0.5 * (4.0 * merged[0] * merged[1]).ln()).clamp(0.0, least)
}

fn qubit(loss: f64) -> [f64; 2] {
    let squared = (-2.0 * loss).exp();
    let small = squared / (2.0 + 2.0 * (1.0 - squared).sqrt());
    [1.0 - small, small]
}
