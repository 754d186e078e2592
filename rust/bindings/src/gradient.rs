//! Gradients: of one plan over a batch, and of many plans on one network, with the shortest paths
//! from which an allocation starts.

use condet_core::gradient::{Figure, Gradient, allocation};
use condet_core::plan::Output;
use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{Floats, Out, elements, ensure, fill_rows, is_dimension, mismatch, split_last};
use crate::bounds::checked_pairs;
use crate::network::{PyGraph, PyPlan};
use crate::rules::width;
use crate::threads;

/// A job's rows are a multiple of this, so that no SIMD width leaves lanes idle.
const GRAIN: usize = 16;

fn figure(name: &str) -> PyResult<Figure> {
    match name {
        "g_concurrence" => Ok(Figure::GConcurrence),
        "det_probability" => Ok(Figure::DetProbability),
        "cep_probability" => Ok(Figure::CepProbability),
        _ => Err(mismatch()),
    }
}

/// Fills `values` and `slopes` for `states` of shape (rows, n_links, d), with at least one link.
#[pyfunction]
pub fn gradient(
    plan: &PyPlan,
    of: &str,
    states: Floats,
    mut values: Out,
    mut slopes: Out,
    threads: Option<usize>,
) -> PyResult<()> {
    let (py, plan, (leading, d)) = (states.py(), &plan.plan, split_last(states.shape())?);
    ensure(leading == [values.len(), plan.n_links] && slopes.shape() == states.shape())?;
    ensure(plan.n_links > 0 && is_dimension(d))?;
    let (gradient, width) = (Gradient::new(plan, d, figure(of)?), width());
    let grain = if gradient.suits_lanes() { GRAIN } else { 1 };
    // The guess at a row's nanoseconds is low, so that a job repays the memory that it sets up.
    let cost = (plan.n_links * d + plan.steps.len() * d.pow(3)).div_ceil(16);
    let (links, sizes) = (elements(&states)?, [plan.n_links * d, cost, grain]);
    let output = Output::new(slopes.as_slice_mut()?, Some(values.as_slice_mut()?));
    fill_rows(py, threads, output, sizes, |part, stop| {
        gradient.fill(links, part, width, stop)
    })
}

/// Each plan's figure on one network's valid `states`. Their gradients are added to `total`, in the
/// plans' order whatever the threads.
#[pyfunction]
pub fn add_gradients(
    plans: Vec<Py<PyPlan>>,
    of: &str,
    states: PyReadonlyArray2<f64>,
    mut total: Out,
) -> PyResult<Vec<f64>> {
    let (figure, numbers) = (figure(of)?, elements(&states)?);
    let (n_links, d) = (states.shape()[0], states.shape()[1]);
    let fit = plans.iter().all(|plan| plan.get().plan.n_links == n_links);
    ensure(fit && total.shape() == states.shape() && is_dimension(d))?;
    let mut found = vec![Default::default(); plans.len()];
    let jobs = plans.iter().zip(&mut found);
    threads::run(states.py(), None, jobs, |(plan, found), stop| {
        *found = allocation::of_used_links(&plan.get().plan, (numbers, d), figure, stop)?;
        Ok(())
    })?;
    let total = total.as_slice_mut()?;
    for (_, links, slopes) in &found {
        for (&link, slopes) in links.iter().zip(slopes.chunks_exact(d)) {
            let place = total[link as usize * d..].iter_mut();
            place.zip(slopes).for_each(|(total, slope)| *total += slope);
        }
    }
    Ok(found.into_iter().map(|found| found.0).collect())
}

/// See [`allocation::loads`].
#[pyfunction]
pub fn loads(
    graph: &PyGraph,
    pairs: PyReadonlyArray2<u32>,
    lengths: Floats,
    reuse: f64,
) -> PyResult<Vec<f64>> {
    let (ends, lengths, graph) = (checked_pairs(graph, &pairs)?, elements(&lengths)?, &graph.0);
    ensure(lengths.len() == graph.ends().len() && reuse >= 0.0)?;
    ensure(lengths.iter().all(|&length| length >= 0.0))?;
    threads::run_one(pairs.py(), |stop| {
        allocation::loads(graph, ends, lengths, reuse, stop)
    })
}
