//! A graph with its states, and the protocols that are found on it.

use std::sync::Mutex;

use condet_core::Options;
use condet_core::link_states::States;
use condet_core::search::rank::RankingTask;
use condet_core::search::{Lower, Router};
use condet_core::solver::{Bounds, Solver, SolverCache};
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::arrays::{elements, ensure, is_dimension};
use crate::network::{PyGraph, PyPlan};
use crate::options::PyOptions;
use crate::threads;

/// A graph with checked states that never change, and what its searches keep between calls.
#[pyclass(name = "Router", module = "condet._core", frozen)]
pub struct PyRouter {
    pub graph: Py<PyGraph>,
    states: Py<PyArray2<f64>>,
    router: Router,
    /// The last bounds found, from which an adaptive protocol starts.
    pub last_bounds: Mutex<Option<([u32; 2], Options, Bounds)>>,
}

#[pyclass(name = "Lower", module = "condet._core", frozen, get_all)]
pub struct PyLower {
    plan: Py<PyPlan>,
    schmidt: Py<PyArray1<f64>>,
    cep_probability: f64,
    series_parallel: bool,
    converged: bool,
}

impl PyLower {
    pub fn new(py: Python<'_>, lower: Lower) -> PyResult<Self> {
        Ok(Self {
            plan: Py::new(py, PyPlan::from(lower.plan))?,
            schmidt: lower.outcome.state.into_pyarray(py).unbind(),
            cep_probability: lower.outcome.cep,
            series_parallel: lower.series_parallel,
            converged: lower.converged,
        })
    }
}

impl PyRouter {
    pub fn solver<T>(
        &self,
        py: Python<'_>,
        options: Options,
        shared: &SolverCache,
        work: impl FnOnce(Solver) -> PyResult<T>,
    ) -> PyResult<T> {
        let (graph, states) = (&self.graph.get().0, self.states.bind(py).try_readonly()?);
        let (d, numbers) = (states.shape()[1], elements(&states)?);
        ensure(states.shape()[0] == graph.ends().len() && is_dimension(d))?;
        work(Solver {
            graph,
            states: States { d, numbers },
            router: &self.router,
            options,
            shared,
        })
    }
}

#[pymethods]
impl PyRouter {
    #[new]
    fn new(graph: Py<PyGraph>, states: Py<PyArray2<f64>>) -> Self {
        Self {
            graph,
            states,
            router: Router::default(),
            last_bounds: Mutex::default(),
        }
    }
}

/// The fields of Python's `Ranking`.
type PyRanking<'py> = (f64, Figures<'py>, Figures<'py>, bool, bool);
type Figures<'py> = Bound<'py, PyArray1<f64>>;

/// `ends` and the checked `states` hold the `n_built` links of the network, then the candidates.
#[pyfunction]
pub fn rank<'py>(
    n_nodes: u32,
    ends: PyReadonlyArray2<'py, u32>,
    states: PyReadonlyArray2<f64>,
    n_built: usize,
    terminals: [u32; 2],
    upgrade: PyReadonlyArray1<f64>,
    options: PyOptions,
) -> PyResult<PyRanking<'py>> {
    let (py, d, flat) = (ends.py(), upgrade.len(), elements(&ends)?);
    let n_links = ends.shape()[0];
    let fits = ends.shape()[1] == 2 && states.shape() == [n_links, d] && n_built <= n_links;
    let known = flat.iter().chain(&terminals).all(|&node| node < n_nodes);
    ensure(fits && known && terminals[0] != terminals[1] && is_dimension(d))?;
    let task = RankingTask {
        n_nodes: n_nodes as usize,
        ends: flat.as_chunks().0,
        states: States {
            d,
            numbers: elements(&states)?,
        },
        n_built,
        terminals,
        upgrade: elements(&upgrade)?,
        options: options.into(),
    };
    let found = threads::run_one(py, |stop| task.rank(stop))?;
    let [upgraded, without] = [found.upgraded, found.without].map(|x| x.into_pyarray(py));
    Ok((found.whole, upgraded, without, found.exact, found.converged))
}
