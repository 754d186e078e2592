//! A fast path for one cheap rule on two arrays, which keeps each row in registers throughout.
//!
//! For such work, the evaluator's loads and stores to its slots would cost more than the rule.

use super::{Batch, Rule, SwapOrder};
use crate::lanes::{Kernel, Lanes, Mask, Rows, Width, failing, from_pairs, to_pairs, to_rows};
use crate::rules::series::{Series, qubit};
use crate::rules::{Pure, parallel, parallel_of_heads};
use crate::state::{accept, check_lanes, is_product, ready_heads, rounding, sort_qubit, trusted};

/// From this length, moving a whole row into lanes costs more than P does.
const LONG: usize = 20;
/// Two qubits whose numbers are above this give a result that is trusted.
const ORDINARY: f64 = 1e-130;

/// What is still to be done for the rows that [`stream`] has filled.
#[derive(Default)]
pub(super) struct Leftovers {
    /// The rows on which S's closed form loses digits, or P needs more than the heads.
    pub hard: Vec<usize>,
    /// Whether some number is small enough for the floor to have touched it.
    pub suspect: bool,
}

impl Leftovers {
    /// Notes the rows from `first` that are not `done`. False if hard rows are so common that doing
    /// each twice would be a waste.
    #[inline(always)]
    fn put_off<T: Lanes>(&mut self, done: T::Mask, first: usize, zero: T) -> bool {
        if !done.all() {
            if self.hard.len() > 32 + first / 8 {
                return false;
            }
            self.hard
                .extend(failing(done, zero).map(|lane| first + lane));
        }
        true
    }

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
        (Rule::Series, 2) => width.dispatch(Qubits::<true> { inputs, out, left }),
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
        (Rule::Parallel, 2) => width.dispatch(Qubits::<false> { inputs, out, left }),
        (Rule::Parallel, 3) => width.dispatch(Stream::<3> { inputs, out, left }),
        (Rule::Parallel, 4) => width.dispatch(Stream::<4> { inputs, out, left }),
        (Rule::Parallel, 5) => width.dispatch(Stream::<5> { inputs, out, left }),
        (Rule::Parallel, 6) => width.dispatch(Stream::<6> { inputs, out, left }),
        (Rule::Parallel, 7) => width.dispatch(Stream::<7> { inputs, out, left }),
        (Rule::Parallel, 8) => width.dispatch(Stream::<8> { inputs, out, left }),
        (Rule::Parallel, LONG..) => width.dispatch(LongRows {
            d,
            inputs,
            out,
            left,
        }),
        _ => 0,
    }
}

/// Each array from its first row on, and the distance between its rows.
type Inputs<'a> = [(&'a [f64], usize); 2];

/// S or P for d = 2. P has no need of the floor, since it multiplies no two small numbers.
struct Qubits<'a, const SERIES: bool> {
    inputs: Inputs<'a>,
    out: &'a mut [f64],
    left: &'a mut Leftovers,
}

impl<const SERIES: bool> Kernel for Qubits<'_, SERIES> {
    type Output = usize;
    const REGISTERS: usize = if SERIES { 2 } else { 1 };

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> usize {
        let ([a, b], count) = (self.inputs, self.out.len() / 2);
        let (blocks, size) = (self.out.chunks_exact_mut(2 * T::WIDTH), 2 * T::WIDTH);
        let ([mut x, mut y], mut least) = ([[zero; 2]; 2], zero + 1.0);
        if a.1 == 2 && b.1 == 2 {
            let inputs = a.0.chunks_exact(size).zip(b.0.chunks_exact(size));
            for (index, (out, (a, b))) in blocks.zip(inputs).enumerate() {
                from_pairs(a, &mut x);
                from_pairs(b, &mut y);
                let Some(result) = Self::apply([x, y], &mut least) else {
                    return self.left.finish(least, 2, index * T::WIDTH);
                };
                to_pairs(&result, out);
            }
        } else {
            let (a, b) = (Rows::new(a.0, 2, a.1, count), Rows::new(b.0, 2, b.1, count));
            for (index, out) in blocks.enumerate() {
                a.load(index, &mut x);
                b.load(index, &mut y);
                let Some(result) = Self::apply([x, y], &mut least) else {
                    return self.left.finish(least, 2, index * T::WIDTH);
                };
                to_rows(&result, out);
            }
        }
        self.left.finish(least, 2, count - count % T::WIDTH)
    }
}

impl<const SERIES: bool> Qubits<'_, SERIES> {
    /// The rule's result, or `None` if an input is no state. Where the floor may have touched it,
    /// `least` is lowered.
    #[inline(always)]
    fn apply<T: Lanes>([mut x, mut y]: [[T; 2]; 2], least: &mut T) -> Option<[T; 2]> {
        let (a, b, zero) = (sort_qubit(&mut x), sort_qubit(&mut y), least.splat(0.0));
        // One comparison tests both sums and both signs.
        let (small, allowed) = (x[1].lesser(y[1]), zero.splat(rounding(2) * rounding(2)));
        let slack = allowed.sub_product(a, a).sub_product(b, b);
        let mut ready = zero.at_most(small.lesser(slack));
        if SERIES {
            // Beside a product link S is exact, however small the other link's number.
            ready = ready & (zero.splat(ORDINARY).below(small) | small.at_most(zero));
        }
        if !ready.all() {
            if !(check_lanes(&mut x) && check_lanes(&mut y)) {
                return None;
            }
            *least = least.lesser(x[1] * y[1]);
        }
        let mut result = x;
        match SERIES {
            true => result = qubit::swapped::<T, false>(x, y),
            false => parallel(&x, &y, &mut result),
        }
        // Adding 0 removes the sign of -0.
        Some([result[0], result[1] + 0.0])
    }
}

/// P for a small d. It flushes nothing, and no product of two numbers above the floor underflows.
struct Stream<'a, const D: usize> {
    inputs: Inputs<'a>,
    out: &'a mut [f64],
    left: &'a mut Leftovers,
}

impl<const D: usize> Kernel for Stream<'_, D> {
    type Output = usize;
    const REGISTERS: usize = 1;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> usize {
        let ([a, b], count) = (self.inputs, self.out.len() / D);
        let (a, b) = (Rows::new(a.0, D, a.1, count), Rows::new(b.0, D, b.1, count));
        let ([mut x, mut y, mut result], mut least) = ([[zero; D]; 3], zero + 1.0);
        for (index, out) in self.out.chunks_exact_mut(T::WIDTH * D).enumerate() {
            a.load(index, &mut x);
            b.load(index, &mut y);
            if !(accept(&mut x) & accept(&mut y)).all() && !check_both(&mut x, &mut y, &mut least) {
                return self.left.finish(least, D, index * T::WIDTH);
            }
            parallel(&x, &y, &mut result);
            to_rows(&result, out);
        }
        self.left.finish(least, D, count - count % T::WIDTH)
    }
}

/// Sorts and rescales two states, or is false if one is invalid. Rescaling may flush a number to 0,
/// so `least` is lowered to their smallest.
#[inline(always)]
fn check_both<T: Lanes, const D: usize>(x: &mut [T; D], y: &mut [T; D], least: &mut T) -> bool {
    let valid = check_lanes(x) && check_lanes(y);
    *least = least.lesser(x[D - 1]).lesser(y[D - 1]);
    valid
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
            let (ready, mut dead) = ([accept(&mut x), accept(&mut y)], zero.below(zero));
            if !(ready[0] & ready[1]).all() {
                // A product link needs no rescaling, and the zeros that it leaves are exact.
                let products = [is_product(&x), is_product(&y)];
                dead = products[0] | products[1];
                let ready = (ready[0] | products[0]) & (ready[1] | products[1]);
                if !ready.all() && !check_both(&mut x, &mut y, &mut least) {
                    return self.left.finish(least, D, first);
                }
            }
            let accurate = series.fast::<D>(&x, &y, &mut result);
            least = least.lesser(T::select(dead, least, result[D - 1]));
            to_rows(&result, out);
            if !self.left.put_off(accurate, first, zero) {
                return self.left.finish(least, D, first);
            }
        }
        self.left.finish(least, D, count - count % T::WIDTH)
    }
}

/// P for a large d, which moves only the head of each row into lanes. It stops at an unsorted row.
struct LongRows<'a> {
    d: usize,
    inputs: Inputs<'a>,
    out: &'a mut [f64],
    left: &'a mut Leftovers,
}

impl Kernel for LongRows<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> usize {
        let (d, [a, b]) = (self.d, self.inputs);
        assert!(d >= LONG);
        if const { T::WIDTH < 4 } {
            return 0;
        }
        let count = self.out.len() / d;
        for (index, out) in self.out.chunks_exact_mut(T::WIDTH * d).enumerate() {
            let first = index * T::WIDTH;
            let Some(x) = ready_heads(&a.0[first * a.1..], a.1, d, zero) else {
                return first;
            };
            let Some(y) = ready_heads(&b.0[first * b.1..], b.1, d, zero) else {
                return first;
            };
            let (head, settled) = parallel_of_heads(x, y, d);
            for (lane, row) in out.chunks_exact_mut(d).enumerate() {
                row.fill(head[2].lanes()[lane]);
                [row[0], row[1]] = [head[0].lanes()[lane], head[1].lanes()[lane]];
            }
            if !self.left.put_off(settled, first, zero) {
                return first;
            }
        }
        count - count % T::WIDTH
    }
}
