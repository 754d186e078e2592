//! Functions of one or two states, row by row.

use condet_core::lanes::Wide;
use condet_core::plan::{Batch, Failure, Output};
use condet_core::state::{MAX_D, check};
use condet_core::{measures, rules};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Floats, Out, batch, batch_of, ensure, fill_rows, is_dimension, split_last};
use crate::rules::swap_order;

/// Calls `compute` with the checked states of each row, and that row of `out`.
fn map_rows<const N: usize>(
    inputs: [&Floats; N],
    mut out: Out,
    threads: Option<usize>,
    passes: usize,
    compute: impl Fn(&[Vec<f64>; N], &mut [f64]) + Sync,
) -> PyResult<()> {
    let (py, shape) = (out.py(), out.shape().to_vec());
    let (leading, width) = split_last(&shape)?;
    let batches = inputs.iter().map(|input| batch(input, leading));
    let batches = batches.collect::<PyResult<Vec<_>>>()?;
    let row_cost = 4 * (1 + passes) * batches.iter().map(|batch| batch.1).sum::<usize>();
    let output = Output::new(out.as_slice_mut()?, None);
    fill_rows(py, threads, output, [width, row_cost, 1], |output, _| {
        let mut states: [_; N] = std::array::from_fn(|array| vec![0.0; batches[array].1]);
        for (row, out) in (output.first_row..).zip(output.states.chunks_exact_mut(width)) {
            for (array, (state, (batch, length))) in states.iter_mut().zip(&batches).enumerate() {
                let start = batch.start(row);
                state.copy_from_slice(&batch.data[start..][..*length]);
                if !check(state) {
                    return Err(Failure::BadState { array, start });
                }
            }
            compute(&states, out);
        }
        Ok(())
    })
}

/// Sorts and rescales states. Every network's links pass through here, so it works in place in
/// `out`.
#[pyfunction]
pub fn checked(x: Floats, mut out: Out, threads: Option<usize>) -> PyResult<()> {
    let (py, (leading, d)) = (out.py(), split_last(out.shape())?);
    let batch = batch_of(&x, leading, d)?;
    let output = Output::new(out.as_slice_mut()?, None);
    fill_rows(py, threads, output, [d, 2 * d, 1], |output, _| match d {
        // A constant length saves most of a qubit's cost.
        2 => copy_checked(2, &batch, output),
        _ => copy_checked(d, &batch, output),
    })
}

#[inline(always)]
fn copy_checked(d: usize, batch: &Batch, output: Output) -> Result<(), Failure> {
    for (row, state) in (output.first_row..).zip(output.states.chunks_exact_mut(d)) {
        let start = batch.start(row);
        state.copy_from_slice(&batch.data[start..][..d]);
        if !check(state) {
            return Err(Failure::BadState { array: 0, start });
        }
    }
    Ok(())
}

#[pyfunction]
pub fn concentrate(x: Floats, out: Out, threads: Option<usize>) -> PyResult<()> {
    ensure((2..=split_last(x.shape())?.1).contains(&split_last(out.shape())?.1))?;
    map_rows([&x], out, threads, 1, |[x], out| rules::concentrate(x, out))
}

/// The d of two arrays of links, and of what a swap makes of them.
fn shared_d(x: &Floats, y: &Floats, out: &Out) -> PyResult<usize> {
    let d = split_last(out.shape())?.1;
    ensure(is_dimension(d) && [x, y].iter().all(|own| own.shape().last() == Some(&d))).map(|()| d)
}

/// S by nalgebra's eigensolver.
#[pyfunction]
pub fn reference_series(
    swap: &str,
    x: Floats,
    y: Floats,
    out: Out,
    threads: Option<usize>,
) -> PyResult<()> {
    let (d, order) = (shared_d(&x, &y, &out)?, swap_order(swap)?);
    map_rows([&x, &y], out, threads, d * d, |[x, y], out| {
        rules::reference_series(x, y, order, out);
    })
}

/// The logarithms of S by the slow path's method alone, so that tests can try it on any pair.
#[pyfunction]
pub fn precise_log_series(
    swap: &str,
    x: Floats,
    y: Floats,
    out: Out,
    threads: Option<usize>,
) -> PyResult<()> {
    let (d, order) = (shared_d(&x, &y, &out)?, swap_order(swap)?);
    map_rows([&x, &y], out, threads, 16 * d * d, |states, out| {
        let [x, y] = (states.each_ref()).map(|x| Vec::from_iter(x.iter().map(|&x| Wide::from(x))));
        let mut result = vec![Wide::ZERO; d];
        let _never_stopped = rules::precise_series(&x, &y, order, &mut result, &|_| Ok(()));
        (out.iter_mut().zip(result)).for_each(|(out, wide)| *out = wide.ln());
    })
}

#[pyfunction]
pub fn concurrence(k: usize, x: Floats, out: Out, threads: Option<usize>) -> PyResult<()> {
    let d = split_last(x.shape())?.1;
    ensure((1..=d).contains(&k) && d <= MAX_D)?;
    let passes = if k == d { 1 } else { k };
    map_rows([&x], out, threads, passes, |[x], out| {
        out[0] = measures::concurrence(x, k);
    })
}

#[pyfunction]
pub fn entropy(x: Floats, out: Out, threads: Option<usize>) -> PyResult<()> {
    ensure(split_last(x.shape())?.1 >= 2)?;
    map_rows([&x], out, threads, 2, |[x], out| {
        out[0] = measures::entropy(x);
    })
}

#[pyfunction]
pub fn singlet_probability(x: Floats, out: Out, threads: Option<usize>) -> PyResult<()> {
    map_rows([&x], out, threads, 0, |[x], out| {
        out[0] = measures::singlet_probability(x);
    })
}

#[pyfunction]
pub fn conversion_probability(
    x: Floats,
    target: Floats,
    out: Out,
    threads: Option<usize>,
) -> PyResult<()> {
    map_rows([&x, &target], out, threads, 1, |[x, target], out| {
        out[0] = measures::conversion_probability(x, target);
    })
}
