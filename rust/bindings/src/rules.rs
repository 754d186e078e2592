//! The series and parallel rules over batches, and the evaluation of pure links.

pub mod slow;

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use condet_core::lanes::Width;
use condet_core::plan::{Links, Output, Program, Rule, SwapOrder, evaluate_quickly};
use condet_core::rules::ScalarRules;
use condet_core::state::check;
use numpy::{PyArray1, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyList};

use crate::arrays::{Floats, Out, batch_of, ensure, fill_rows, is_dimension, split_last};
use slow::Logs;

thread_local! {
    static WIDTH: Cell<Option<Width>> = const { Cell::new(None) };
}

/// The widest instructions, unless a test has chosen others for its own thread's calls.
pub fn width() -> Width {
    WIDTH.get().unwrap_or_else(Width::widest)
}

/// Python's names for the orders of a swap, as [`SwapOrder`] lists them.
pub const SWAP_NAMES: [&str; 2] = ["fourier", "leja"];

pub fn swap_order(name: &str) -> PyResult<SwapOrder> {
    ensure(SWAP_NAMES.contains(&name))?;
    Ok([SwapOrder::Fourier, SwapOrder::Leja][usize::from(name == SWAP_NAMES[1])])
}

#[pyfunction]
pub fn swap_columns(d: usize, swap: &str) -> PyResult<&'static [usize]> {
    ensure(is_dimension(d))?;
    Ok(swap_order(swap)?.columns(d))
}

/// Evaluates `program` for every row of `output`.
pub fn run_program(
    py: Python<'_>,
    program: &Program,
    d: usize,
    links: &Links,
    mut output: Output,
    threads: Option<usize>,
) -> PyResult<Logs> {
    ensure(is_dimension(d))?;
    let (rules, width) = (program.rules::<0>(d), width());
    let sizes = [d, program.row_cost(rules), program.job_grain(rules)];
    let suspect = AtomicBool::new(false);
    fill_rows(py, threads, output.lend(), sizes, |part, stop| {
        if evaluate_quickly(program, d, links, part, width, stop)? {
            suspect.store(true, Ordering::Relaxed);
        }
        Ok(())
    })?;
    match suspect.into_inner() {
        true => slow::recompute_rows(py, program, d, links, output, threads),
        false => Ok(Logs::default()),
    }
}

/// Fills `out` with one rule over all the arrays of `states`, grouped from the left.
fn fold(
    rule: Rule,
    swap: SwapOrder,
    states: &[Floats],
    mut out: Out,
    threads: Option<usize>,
) -> PyResult<()> {
    let (py, (leading, d)) = (out.py(), split_last(out.shape())?);
    let batches = states.iter().map(|state| batch_of(state, leading, d));
    let links = Links::Separate(batches.collect::<PyResult<_>>()?);
    ensure((1..=u32::MAX as usize).contains(&states.len()))?;
    let program = Program::fold(rule, &Vec::from_iter(0..states.len() as u32)).with_swap(swap);
    let output = Output::new(out.as_slice_mut()?, None);
    run_program(py, &program, d, &links, output, threads).map(drop)
}

#[pyfunction]
pub fn series(swap: &str, states: Vec<Floats>, out: Out, threads: Option<usize>) -> PyResult<()> {
    fold(Rule::Series, swap_order(swap)?, &states, out, threads)
}

#[pyfunction]
pub fn parallel(states: Vec<Floats>, out: Out, threads: Option<usize>) -> PyResult<()> {
    fold(Rule::Parallel, SwapOrder::Fourier, &states, out, threads)
}

/// S of two small states, or P if there is no `swap`, at a fraction of a batch call's overhead. For
/// any other input, valid or not, it gives `None`, and Python takes the general path.
#[pyfunction]
pub fn one_pair<'py>(
    swap: Option<&str>,
    a: &Bound<'py, PyAny>,
    b: &Bound<'py, PyAny>,
) -> Option<Bound<'py, PyArray1<f64>>> {
    let [mut x, mut y, mut out] = [[0.0; PLAIN_MAX_D]; 3];
    let (x, y) = (plain_state(a, &mut x)?, plain_state(b, &mut y)?);
    let out = (x.len() == y.len()).then(|| &mut out[..x.len()])?;
    let (rule, order) = match swap {
        Some(name) => (Rule::Series, swap_order(name).ok()?),
        None => (Rule::Parallel, SwapOrder::Fourier),
    };
    ScalarRules::new(out.len(), order)
        .merge(rule, [x, y], out, &|| Ok(()))
        .ok()?;
    Some(PyArray1::from_slice(a.py(), out))
}

/// Past this d the overhead no longer shows, and a call is long enough to release the GIL.
const PLAIN_MAX_D: usize = 16;

/// The checked state in a flat float64 array or a list of floats.
pub fn plain_state<'a>(object: &Bound<'_, PyAny>, space: &'a mut [f64]) -> Option<&'a [f64]> {
    let state = if let Ok(list) = object.cast_exact::<PyList>() {
        let state = space.get_mut(..list.len())?;
        for (entry, item) in state.iter_mut().zip(list) {
            *entry = item.cast::<PyFloat>().ok()?.value();
        }
        state
    } else {
        let array = object.cast_exact::<PyArray1<f64>>().ok()?;
        let state = space.get_mut(..array.len())?;
        // SAFETY: the slice is only copied, at once and with the GIL held. Registering the borrow
        // would take as long as the rule does.
        state.copy_from_slice(unsafe { array.as_slice() }.ok()?);
        state
    };
    (state.len() >= 2 && check(state)).then_some(state)
}

#[pyfunction]
pub fn simd_widths() -> Vec<&'static str> {
    Width::all().iter().map(|width| width.name).collect()
}

#[pyfunction]
pub fn set_simd_width(name: &str) -> PyResult<()> {
    let unknown = || PyValueError::new_err(format!("{name:?} is not in {:?}", simd_widths()));
    let found = Width::all().iter().find(|width| width.name == name);
    WIDTH.set(Some(*found.ok_or_else(unknown)?));
    Ok(())
}
