//! One cheap rule on two arrays, from input to output without leaving the registers.
//!
//! For such work, the evaluator's trips through its slots would cost more than the rule.

use super::Rule;
use super::batch::Batch;
use crate::lanes::{Kernel, Lanes, Mask, Rows, Width, from_pairs, to_pairs, to_rows};
use crate::rules::{parallel, parallel_of_heads, qubit_series};
use crate::state::{check_lanes, is_ready_for_rules, ready_head};

/// From this length, moving a row into lanes costs more than P does.
const LONG: usize = 20;

/// Fills the front of `out` with the rule's result for the rows from `first`, and counts them.
/// It leaves to the evaluator whatever it does not suit, and any row from a bad state on.
pub(super) fn stream(
    rule: Rule,
    d: usize,
    inputs: &[Batch; 2],
    first: usize,
    out: &mut [f64],
    width: Width,
) -> usize {
    let count = out.len() / d;
    let [Some(x), Some(y)] = inputs.each_ref().map(|batch| {
        let stride = batch.even_stride(first, count)?;
        Some((&batch.data[batch.start(first)..], stride))
    }) else {
        return 0;
    };
    let inputs = [x, y];
    match (rule, d) {
        (Rule::Series, 2) => width.dispatch(Stream::<2, true> { inputs, out }),
        (Rule::Parallel, 2) => width.dispatch(Stream::<2> { inputs, out }),
        (Rule::Parallel, 3) => width.dispatch(Stream::<3> { inputs, out }),
        (Rule::Parallel, 4) => width.dispatch(Stream::<4> { inputs, out }),
        (Rule::Parallel, 5) => width.dispatch(Stream::<5> { inputs, out }),
        (Rule::Parallel, 6) => width.dispatch(Stream::<6> { inputs, out }),
        (Rule::Parallel, 7) => width.dispatch(Stream::<7> { inputs, out }),
        (Rule::Parallel, 8) => width.dispatch(Stream::<8> { inputs, out }),
        (Rule::Parallel, LONG..) => width.dispatch(LongRows { d, inputs, out }),
        _ => 0,
    }
}

struct Stream<'a, const D: usize, const QUBIT_SERIES: bool = false> {
    /// Each array from its first row on, and the distance between its rows.
    inputs: [(&'a [f64], usize); 2],
    out: &'a mut [f64],
}

impl<const D: usize, const QUBIT_SERIES: bool> Kernel for Stream<'_, D, QUBIT_SERIES> {
    type Output = usize;
    const HIDES_LATENCY: bool = QUBIT_SERIES;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> usize {
        let ([a, b], count) = (self.inputs, self.out.len() / D);
        let (blocks, size) = (self.out.chunks_exact_mut(T::WIDTH * D), T::WIDTH * D);
        let [mut x, mut y, mut result] = [[zero; D]; 3];
        if D == 2 && a.1 == 2 && b.1 == 2 {
            let inputs = a.0.chunks_exact(size).zip(b.0.chunks_exact(size));
            for (index, (out, (a, b))) in blocks.zip(inputs).enumerate() {
                from_pairs(a, &mut x);
                from_pairs(b, &mut y);
                if !Self::apply(&mut x, &mut y, &mut result) {
                    return index * T::WIDTH;
                }
                to_pairs(&result, out);
            }
        } else {
            let (a, b) = (Rows::new(a.0, D, a.1, count), Rows::new(b.0, D, b.1, count));
            for (index, out) in blocks.enumerate() {
                a.load(index, &mut x);
                b.load(index, &mut y);
                if !Self::apply(&mut x, &mut y, &mut result) {
                    return index * T::WIDTH;
                }
                to_rows(&result, out);
            }
        }
        count - count % T::WIDTH
    }
}

impl<const D: usize, const QUBIT_SERIES: bool> Stream<'_, D, QUBIT_SERIES> {
    /// Checks the inputs and applies the rule. False if one is no state.
    #[inline(always)]
    fn apply<T: Lanes>(x: &mut [T], y: &mut [T], result: &mut [T]) -> bool {
        let ready = is_ready_for_rules(x) & is_ready_for_rules(y);
        if !(ready.all() || check_lanes(x) && check_lanes(y)) {
            return false;
        }
        if QUBIT_SERIES {
            [result[0], result[1]] = qubit_series([x[0], x[1]], [y[0], y[1]]);
        } else {
            parallel(x, y, result);
        }
        true
    }
}

/// P on one row at a time, where it lies, until one needs mending or is steeply graded.
struct LongRows<'a> {
    d: usize,
    inputs: [(&'a [f64], usize); 2],
    out: &'a mut [f64],
}

impl Kernel for LongRows<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> usize {
        let (d, [a, b]) = (self.d, self.inputs);
        assert!(d >= LONG);
        for (row, out) in self.out.chunks_exact_mut(d).enumerate() {
            let x = ready_head(&a.0[row * a.1..][..d], zero);
            let y = ready_head(&b.0[row * b.1..][..d], zero);
            match x.zip(y) {
                Some((x, y)) if parallel_of_heads(x, y, out) => {}
                _ => return row,
            }
        }
        self.out.len() / d
    }
}
