//! The two rules over batches, and the way into the evaluator.

use condet_core::lanes;
use condet_core::plan::{Links, Output, Program, Rule, evaluate};
use condet_core::state::MAX_D;
use numpy::{PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Floats, batch, fill_rows, mismatch, split_last};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(series, module)?)?;
    module.add_function(wrap_pyfunction!(parallel, module)?)?;
    module.add_function(wrap_pyfunction!(simd_widths, module)?)?;
    module.add_function(wrap_pyfunction!(set_simd_width, module)?)
}

/// Evaluates `program` for every row of `output`.
pub fn run_program(
    py: Python<'_>,
    program: &Program,
    d: usize,
    links: &Links,
    output: Output,
    threads: Option<usize>,
) -> PyResult<()> {
    if !(2..=MAX_D).contains(&d) {
        return Err(mismatch());
    }
    let sizes = [d, program.row_cost(d), Program::tile_rows(d)];
    fill_rows(py, threads, output, sizes, |output, stop| {
        evaluate(program, d, links, output, stop)
    })
}

fn fold(
    rule: Rule,
    states: &[Floats],
    mut out: PyReadwriteArrayDyn<f64>,
    threads: Option<usize>,
) -> PyResult<()> {
    let (leading, d) = split_last(out.shape())?;
    let batches = states.iter().map(|state| match batch(state, leading)? {
        (batch, length) if length == d => Ok(batch),
        _ => Err(mismatch()),
    });
    let links = Links::Separate(batches.collect::<PyResult<_>>()?);
    let n_links = u32::try_from(states.len()).ok().filter(|&n| n > 0);
    let program = Program::fold(rule, n_links.ok_or_else(mismatch)?);
    let py = out.py();
    let output = Output {
        first_row: 0,
        schmidt: out.as_slice_mut()?,
        cep: None,
    };
    run_program(py, &program, d, &links, output, threads)
}

#[pyfunction]
fn series(
    states: Vec<Floats>,
    out: PyReadwriteArrayDyn<f64>,
    threads: Option<usize>,
) -> PyResult<()> {
    fold(Rule::Series, &states, out, threads)
}

#[pyfunction]
fn parallel(
    states: Vec<Floats>,
    out: PyReadwriteArrayDyn<f64>,
    threads: Option<usize>,
) -> PyResult<()> {
    fold(Rule::Parallel, &states, out, threads)
}

#[pyfunction]
fn simd_widths() -> Vec<&'static str> {
    lanes::widths()
}

#[pyfunction]
fn set_simd_width(name: &str) -> PyResult<()> {
    let unknown = || PyValueError::new_err(format!("{name:?} is not in {:?}", lanes::widths()));
    lanes::set_width(name).then_some(()).ok_or_else(unknown)
}
