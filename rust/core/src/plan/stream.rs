//! A fast path for one cheap rule on two arrays, which keeps each row in registers throughout.
//!
//! For such work, the evaluator's loads and stores to its slots would cost more than the rule.

use super::{Batch, Rule, SwapOrder};
use crate::lanes::{Kernel, Lanes, Mask, Rows, Width, failing, from_pairs, to_pairs, to_rows};
use crate::rules::series::Series;
use crate::rules::{Pure, parallel, parallel_of_heads, qubit_series};
use crate::state::{accept, check_lanes, ready_head, trusted};

/// From this length, moving a row into lanes costs more than P does.
const LONG: usize = 20;

/// What is still to be done for the rows that [`stream`] has filled.
#[derive(Default)]
pub(super) struct Leftovers {
    /// The rows on which S's closed form loses digits.
    pub hard: Vec<usize>,
    /// Whether some number is small enough for the floor to have touched it.
    pub suspect: bool,
}

impl Leftovers {
    /// Notes the `least` Schmidt number that a kernel has met, and passes on its count of rows.
    #[inline(always)]
    fn finish<T: Lanes>(&mut self, least: T, d: usize, count: usize) -> usize {
        self.suspect |= least.at_most(least.splat(trusted(d))).any();
        count
    }
}

/// Fills the front of `out` with the rule's result for the rows from `first`, and says how many it
/// filled. It stops at a bad state, or at rows that do not suit it, and leaves the rest to the
/// evaluator.
pub(super) fn stream(
    rule: Rule,
    Pure { d, swap }: Pure,
    inputs: &[Batch; 2],
    first: usize,
    out: &mut [f64],
    left: &mut Leftovers,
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
        (Rule::Series, 2) => width.dispatch(Stream::<2, true> { inputs, out, left }),
        (Rule::Series, 3) => width.dispatch(Roots::<3> {
            swap,
            inputs,
            out,
            left,
        }),
        (Rule::Series, 4) => width.dispatch(Roots::<4> {
            swap,
            inputs,
            out,
            left,
        }),
        (Rule::Parallel, 2) => width.dispatch(Stream::<2> { inputs, out, left }),
        (Rule::Parallel, 3) => width.dispatch(Stream::<3> { inputs, out, left }),
        (Rule::Parallel, 4) => width.dispatch(Stream::<4> { inputs, out, left }),
        (Rule::Parallel, 5) => width.dispatch(Stream::<5> { inputs, out, left }),
        (Rule::Parallel, 6) => width.dispatch(Stream::<6> { inputs, out, left }),
        (Rule::Parallel, 7) => width.dispatch(Stream::<7> { inputs, out, left }),
        (Rule::Parallel, 8) => width.dispatch(Stream::<8> { inputs, out, left }),
        (Rule::Parallel, LONG..) => width.dispatch(LongRows { d, inputs, out }),
        _ => 0,
    }
}

/// Each array from its first row on, and the distance between its rows.
type Inputs<'a> = [(&'a [f64], usize); 2];

struct Stream<'a, const D: usize, const QUBIT_SERIES: bool = false> {
    inputs: Inputs<'a>,
    out: &'a mut [f64],
    left: &'a mut Leftovers,
}

impl<const D: usize, const QUBIT_SERIES: bool> Kernel for Stream<'_, D, QUBIT_SERIES> {
    type Output = usize;
    const REGISTERS: usize = if QUBIT_SERIES { 2 } else { 1 };

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> usize {
        let ([a, b], count) = (self.inputs, self.out.len() / D);
        let (blocks, size) = (self.out.chunks_exact_mut(T::WIDTH * D), T::WIDTH * D);
        let [mut x, mut y, mut result] = [[zero; D]; 3];
        let mut least = zero + 1.0;
        if D == 2 && a.1 == 2 && b.1 == 2 {
            let inputs = a.0.chunks_exact(size).zip(b.0.chunks_exact(size));
            for (index, (out, (a, b))) in blocks.zip(inputs).enumerate() {
                from_pairs(a, &mut x);
                from_pairs(b, &mut y);
                if !Self::apply([x, y], &mut result, &mut least) {
                    return self.left.finish(least, D, index * T::WIDTH);
                }
                to_pairs(&result, out);
            }
        } else {
            let (a, b) = (Rows::new(a.0, D, a.1, count), Rows::new(b.0, D, b.1, count));
            for (index, out) in blocks.enumerate() {
                a.load(index, &mut x);
                b.load(index, &mut y);
                if !Self::apply([x, y], &mut result, &mut least) {
                    return self.left.finish(least, D, index * T::WIDTH);
                }
                to_rows(&result, out);
            }
        }
        self.left.finish(least, D, count - count % T::WIDTH)
    }
}

impl<const D: usize, const QUBIT_SERIES: bool> Stream<'_, D, QUBIT_SERIES> {
    /// Checks the inputs and applies the rule. False if one is no state.
    /// Lowers `least` to any number that the floor may have touched.
    #[inline(always)]
    fn apply<T: Lanes>(given: [[T; D]; 2], result: &mut [T], least: &mut T) -> bool {
        let Some([x, y]) = checked(given, least) else {
            return false;
        };
        if QUBIT_SERIES {
            [result[0], result[1]] = qubit_series([x[0], x[1]], [y[0], y[1]]);
            *least = least.lesser(result[1]);
        } else {
            // P flushes nothing, and no product of two numbers above the floor underflows.
            parallel(&x, &y, result);
        }
        true
    }
}

/// Two states, sorted and rescaled, or `None` if one is invalid. Rescaling may flush a number to 0,
/// so `least` is then lowered to their smallest.
#[inline(always)]
fn checked<T: Lanes, const D: usize>(given: [[T; D]; 2], least: &mut T) -> Option<[[T; D]; 2]> {
    let [mut x, mut y] = given;
    if !(accept(&mut x) & accept(&mut y)).all() {
        [x, y] = given;
        if !(check_lanes(&mut x) && check_lanes(&mut y)) {
            return None;
        }
        *least = least.lesser(x[D - 1]).lesser(y[D - 1]);
    }
    Some([x, y])
}

/// S for d = 3 or 4, by the roots of its polynomial. Each operation waits for the one before, so
/// four registers of rows go side by side to keep the processor busy.
struct Roots<'a, const D: usize> {
    swap: SwapOrder,
    inputs: Inputs<'a>,
    out: &'a mut [f64],
    left: &'a mut Leftovers,
}

impl<const D: usize> Kernel for Roots<'_, D> {
    type Output = usize;
    const REGISTERS: usize = 4;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> usize {
        let ([a, b], count) = (self.inputs, self.out.len() / D);
        let (a, b) = (Rows::new(a.0, D, a.1, count), Rows::new(b.0, D, b.1, count));
        let [mut x, mut y, mut result] = [[zero; D]; 3];
        let (mut series, mut least) = (Series::new(zero, self.swap), zero + 1.0);
        for (index, out) in self.out.chunks_exact_mut(T::WIDTH * D).enumerate() {
            let first = index * T::WIDTH;
            a.load(index, &mut x);
            b.load(index, &mut y);
            let Some([x, y]) = checked([x, y], &mut least) else {
                return self.left.finish(least, D, first);
            };
            let accurate = series.fast::<D>(&x, &y, &mut result);
            least = least.lesser(result[D - 1]);
            to_rows(&result, out);
            if !accurate.all() {
                // Where hard rows are common, doing each twice would be a waste.
                if self.left.hard.len() > 32 + first / 8 {
                    return self.left.finish(least, D, first);
                }
                self.left
                    .hard
                    .extend(failing(accurate, zero).map(|lane| first + lane));
            }
        }
        self.left.finish(least, D, count - count % T::WIDTH)
    }
}

/// P for a large d, on one row at a time. It stops at a row that is unsorted or falls steeply.
struct LongRows<'a> {
    d: usize,
    inputs: Inputs<'a>,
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
