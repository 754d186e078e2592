//! Eigenvalues of a symmetric tridiagonal matrix of trace 1, by the root-free shifted iteration
//! of Pal, Walker and Kahan. A lane that has converged stands still while the others go on.

use crate::lanes::{Lanes, Mask};

/// Two or three are usual.
const MAX_ITERATIONS: usize = 30;
/// Added to each squared coupling, far below rounding, so that no quotient is 0/0.
const SLACK: f64 = 1e-44;

/// Replaces `diagonal` by the eigenvalues, unsorted, and returns the lanes that converged.
/// `couplings[i]` is the square of the entry between places `i` and `i + 1`.
#[inline(always)]
pub fn eigenvalues<T: Lanes>(diagonal: &mut [T], couplings: &mut [T]) -> T::Mask {
    let one = diagonal[0].splat(1.0);
    let mut converged = one.at_most(one);
    for last in (2..diagonal.len()).rev() {
        for iteration in 0..=MAX_ITERATIONS {
            let scale = (diagonal[last] * diagonal[last - 1]).abs();
            let negligible = scale * (f64::EPSILON * f64::EPSILON / 4.0) + 1e4 * SLACK;
            let active = negligible.below(couplings[last - 1]);
            if !active.any() {
                break;
            }
            if iteration == MAX_ITERATIONS {
                converged = converged & !active;
                break;
            }
            sweep(&mut diagonal[..=last], &mut couplings[..last], active);
        }
    }
    let push = repulsion(diagonal[0], diagonal[1], couplings[0]);
    (diagonal[0], diagonal[1]) = (diagonal[0] + push, diagonal[1] - push);
    converged
}

/// The eigenvalues of a 2 × 2 block are `a` plus this and `b` minus this.
#[inline(always)]
fn repulsion<T: Lanes>(a: T, b: T, coupling: T) -> T {
    let (half, coupling) = ((a - b) * 0.5, coupling + SLACK);
    coupling / (half + coupling.add_product(half, half).sqrt().signed_as(half))
}

/// One step, with Wilkinson's shift, that shrinks the last coupling in the `active` lanes.
#[inline(always)]
fn sweep<T: Lanes>(diagonal: &mut [T], couplings: &mut [T], active: T::Mask) {
    let last = couplings.len();
    let shift = diagonal[last] - repulsion(diagonal[last - 1], diagonal[last], couplings[last - 1]);
    let mut gamma = nonzero(diagonal[0] - shift);
    let mut p = gamma * gamma;
    let mut sine = shift.splat(0.0);
    for i in 0..last {
        let coupling = couplings[i] + SLACK;
        let r = p + coupling;
        if i > 0 {
            couplings[i - 1].update(active, sine * r);
        }
        // One division yields both 1/r and 1/p.
        let inverse = r.splat(1.0) / (p * r);
        let (next, before) = (diagonal[i + 1], gamma);
        sine = coupling * p * inverse;
        gamma = nonzero((p * (next - shift)).sub_product(coupling, before) * p * inverse);
        diagonal[i].update(active, before + (next - gamma));
        p = gamma * gamma * (r * r * inverse);
    }
    couplings[last - 1].update(active, sine * p);
    diagonal[last].update(active, shift + gamma);
}

#[inline(always)]
fn nonzero<T: Lanes>(value: T) -> T {
    let least = value.splat(1e-40);
    T::select(value.abs().below(least), least, value)
}
