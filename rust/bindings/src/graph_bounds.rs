//! Bounds for one pair of nodes, or for many.

use std::sync::OnceLock;

use condet_core::graph::{Memo, Options, Survey};
use condet_core::state::MAX_D;
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::arrays::{elements, mismatch};
use crate::network::{PyGraph, PyPlan};
use crate::threads;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PySurvey>()
}

/// A graph with checked states, and the work that its pairs have shared so far.
#[pyclass(name = "Survey", module = "condet._core", frozen)]
struct PySurvey {
    graph: Py<PyGraph>,
    states: Py<PyArray2<f64>>,
    options: Options,
    memo: Memo,
}

/// Series-parallel or not, the plan, the upper state, the cut, then CEP and its interval.
type Found = (bool, PyPlan, Vec<f64>, Vec<u32>, f64, [f64; 2]);

impl PySurvey {
    fn with<T>(&self, py: Python<'_>, work: impl FnOnce(Survey) -> PyResult<T>) -> PyResult<T> {
        let (graph, states) = (&self.graph.get().0, self.states.bind(py).try_readonly()?);
        let d = states.shape()[1];
        if states.shape()[0] != graph.ends().len() || !(2..=MAX_D).contains(&d) {
            return Err(mismatch());
        }
        work(Survey {
            graph,
            d,
            states: elements(&states)?,
            options: self.options,
            memo: &self.memo,
        })
    }
}

#[pymethods]
impl PySurvey {
    #[new]
    fn new(
        graph: Py<PyGraph>,
        states: Py<PyArray2<f64>>,
        seed: u64,
        samples: Option<u64>,
        effort: f64,
    ) -> Self {
        Self {
            graph,
            states,
            options: Options {
                seed,
                samples,
                effort,
            },
            memo: Memo::default(),
        }
    }

    fn bounds(&self, py: Python<'_>, source: u32, target: u32) -> PyResult<Found> {
        self.graph.get().check_terminals(source, target)?;
        let found = OnceLock::new();
        let _ = self.with(py, |survey| {
            threads::run(py, None, std::iter::once(()), |(), stop| {
                survey
                    .bounds(source, target, stop)
                    .map(|bounds| drop(found.set(bounds)))
            })
        })?;
        let b = found
            .into_inner()
            .ok_or_else(|| PyKeyboardInterrupt::new_err(()))?;
        Ok((
            b.series_parallel,
            b.plan.into(),
            b.upper,
            b.cut,
            b.cep,
            b.cep_interval,
        ))
    }

    /// For each pair in turn: the lower state, the upper state, CEP, then as 0 or 1 whether CEP is
    /// exact and whether the pair is series-parallel.
    fn rows<'py>(
        &self,
        pairs: PyReadonlyArray2<'py, u32>,
        threads: Option<usize>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, ends) = (pairs.py(), elements(&pairs)?.as_chunks().0);
        for &[source, target] in ends {
            self.graph.get().check_terminals(source, target)?;
        }
        self.with(py, |survey| {
            let width = 2 * survey.d + 3;
            let mut rows = vec![0.0; ends.len() * width];
            let jobs = ends.iter().zip(rows.chunks_exact_mut(width));
            threads::run(py, threads, jobs, |(&[source, target], row), stop| {
                survey.bounds(source, target, stop).map(|b| {
                    let exact = b.cep_interval[0] == b.cep_interval[1];
                    let figures = vec![b.cep, exact.into(), b.series_parallel.into()];
                    row.copy_from_slice(&[b.lower, b.upper, figures].concat());
                })
            })?
            .map_err(|_| PyKeyboardInterrupt::new_err(()))?;
            let rows: Bound<PyArray1<f64>> = rows.into_pyarray(py);
            rows.reshape([ends.len(), width])
        })
    }
}
