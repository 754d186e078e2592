//! Bounds for one pair of nodes, or for many.

pub mod estimates;
pub mod networks;
pub mod rows;

use condet_core::solver::SolverCache;
use condet_core::{Options, Stop, lock};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::arrays::{Values, elements, ensure, mismatch, values};
use crate::network::PyGraph;
use crate::options::PyOptions;
use crate::router::{PyLower, PyRouter};
use crate::threads;
use rows::{Fields, Plans, Row, checked_plans};

/// The rows of `pairs`, each of which must hold two distinct nodes.
pub fn checked_pairs<'a>(
    graph: &PyGraph,
    pairs: &'a PyReadonlyArray2<u32>,
) -> PyResult<&'a [[u32; 2]]> {
    ensure(pairs.shape()[1] == 2)?;
    let pairs = elements(pairs)?.as_chunks().0;
    for &[source, target] in pairs {
        graph.check_terminals(source, target)?;
    }
    Ok(pairs)
}

/// A network under one set of options, and the work that its pairs have shared so far.
#[pyclass(name = "Solver", module = "condet._core", frozen)]
pub struct PySolver {
    router: Py<PyRouter>,
    options: Options,
    fields: Fields,
    shared: SolverCache,
}

#[pyclass(name = "Bounds", module = "condet._core", frozen, get_all)]
pub struct PyBounds {
    lower: Py<PyLower>,
    upper: Py<PyArray1<f64>>,
    cut: Vec<u32>,
    g_concurrence_upper: f64,
    det_probability_upper: f64,
    layers: Py<PyTuple>,
    cep_probability: f64,
    cep_interval: (f64, f64),
}

#[pymethods]
impl PySolver {
    #[new]
    fn new(router: Py<PyRouter>, options: PyOptions, noisy: bool) -> Self {
        Self {
            router,
            fields: Fields::new(&options, noisy),
            options: options.into(),
            shared: SolverCache::default(),
        }
    }

    fn route(&self, py: Python<'_>, source: u32, target: u32) -> PyResult<PyLower> {
        let router = self.router.get();
        router.graph.get().check_terminals(source, target)?;
        let lower = router.solver(py, self.options, &self.shared, |solver| {
            ensure(self.fields.noisy.is_none())?;
            threads::run_one(py, |stop| solver.lower([source, target], stop))
        })?;
        PyLower::new(py, lower)
    }

    fn bounds(&self, py: Python<'_>, source: u32, target: u32) -> PyResult<PyBounds> {
        let router = self.router.get();
        router.graph.get().check_terminals(source, target)?;
        let found = router.solver(py, self.options, &self.shared, |solver| {
            ensure(self.fields.noisy.is_none())?;
            let found = threads::run_one(py, |stop| solver.bounds([source, target], stop))?;
            *lock(&router.last_bounds) = Some(([source, target], self.options, found.clone()));
            Ok(found)
        })?;
        let layers = found.layers.iter().map(|layer| PyTuple::new(py, layer));
        let layers = PyTuple::new(py, layers.collect::<PyResult<Vec<_>>>()?)?;
        Ok(PyBounds {
            lower: Py::new(py, PyLower::new(py, found.lower)?)?,
            upper: found.upper.into_pyarray(py).unbind(),
            cut: found.cut,
            g_concurrence_upper: found.g_upper,
            det_probability_upper: found.chance_upper,
            layers: layers.unbind(),
            cep_probability: found.cep,
            cep_interval: found.cep_interval.into(),
        })
    }

    /// For noisy links, the result of the deterministic route, and then of each protocol found
    /// that distils.
    fn noisy_protocols<'py>(&self, py: Python<'py>, ends: [u32; 2]) -> PyResult<Values<'py>> {
        let (router, allowed) = (self.router.get(), self.fields.noisy.ok_or_else(mismatch)?);
        router.graph.get().check_terminals(ends[0], ends[1])?;
        let found = router.solver(py, self.options, &self.shared, |solver| {
            self.fields.state_len(solver.states.d)?;
            threads::run_one(py, |stop| solver.noisy_protocols(ends, allowed, stop))
        })?;
        Ok(values(py, found.into_iter()))
    }

    /// A row for each pair, or for as many as are begun within `seconds`. `plans` are as for `scan`.
    #[pyo3(signature = (pairs, threads, seconds=None, *, plans=None, keep_plans=false))]
    fn rows<'py>(
        &self,
        pairs: PyReadonlyArray2<'py, u32>,
        threads: Option<usize>,
        seconds: Option<f64>,
        plans: Option<Plans>,
        keep_plans: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, router) = (pairs.py(), self.router.get());
        let ends = checked_pairs(router.graph.get(), &pairs)?;
        let plans = checked_plans(&plans, router.graph.get(), ends.len())?;
        let fields = Fields {
            keep_plans,
            ..self.fields
        };
        router.solver(py, self.options, &self.shared, |solver| {
            let shape = [ends.len(), fields.state_len(solver.states.d)?];
            let row = |_: &mut (), index: usize, stop: Stop| {
                Row::new(&solver, ends[index], plans[index], fields, stop)
            };
            rows::collect(py, shape, fields, threads, seconds, row)
        })
    }
}
