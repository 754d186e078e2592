//! An adaptive protocol between two nodes, and its runs.

use condet_core::adaptive::{Action, Adaptive, Goal, Merge, Operation, pairings};
use condet_core::solver::{Solver, SolverCache};
use condet_core::{Options, lock};
use pyo3::prelude::*;
use pyo3::{intern, types::PyDict};

use crate::arrays::{ensure, is_dimension};
use crate::options::PyOptions;
use crate::router::PyRouter;
use crate::threads;

#[pyclass(name = "Adaptive", module = "condet._core", frozen)]
pub struct PyAdaptive {
    router: Py<PyRouter>,
    options: Options,
    found: Adaptive,
    #[pyo3(get)]
    probability: f64,
    #[pyo3(get)]
    concurrence: f64,
    #[pyo3(get)]
    interval: (f64, f64),
    #[pyo3(get)]
    upper_bound: f64,
    #[pyo3(get)]
    percolates: bool,
}

/// The fields of Python's `Action`, with nodes as numbers.
fn fields_of(py: Python<'_>, action: Action) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    let (operation, angle, targets) = match action.operation {
        Operation::Swap(angle) => ("swap", Some(angle), None),
        Operation::QuditSwap(merge, states) => {
            let basis = match merge {
                Merge::Leja => "leja",
                Merge::MirroredLeja => "mirrored leja",
                Merge::Bell => "bell",
                Merge::AlignedBell => "aligned bell",
                Merge::Conclusive => "conclusive",
                Merge::Fourier | Merge::Concentrate => "fourier",
            };
            fields.set_item(intern!(py, "basis"), basis)?;
            fields.set_item(intern!(py, "_states"), states)?;
            ("swap", None, None)
        }
        Operation::Concentrate => ("concentrate", None, None),
        Operation::Filter(targets) => ("filter", None, Some(targets)),
        Operation::Parity => ("parity", None, None),
        Operation::Leave => ("leave", None, None),
    };
    fields.set_item(intern!(py, "node"), action.node)?;
    fields.set_item(intern!(py, "operation"), operation)?;
    fields.set_item(intern!(py, "inputs"), action.inputs)?;
    fields.set_item(intern!(py, "angle"), angle)?;
    fields.set_item(intern!(py, "targets"), targets)?;
    fields.set_item(intern!(py, "outcome"), action.outcome)?;
    fields.set_item(intern!(py, "probability"), action.chance)?;
    fields.set_item(intern!(py, "ends"), action.ends)?;
    fields.set_item(intern!(py, "schmidt"), action.schmidt)?;
    Ok(fields)
}

fn with_solver<T>(
    py: Python<'_>,
    router: &PyRouter,
    options: Options,
    work: impl FnOnce(Solver) -> PyResult<T>,
) -> PyResult<T> {
    let shared = &SolverCache::default();
    router.solver(py, options, shared, work)
}

#[pymethods]
impl PyAdaptive {
    /// `require` is called with the bytes that the work will take, and raises if there is no room.
    #[new]
    fn new(
        router: Bound<'_, PyRouter>,
        terminals: [u32; 2],
        for_concurrence: bool,
        options: PyOptions,
        require: Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let (py, options) = (router.py(), Options::from(options));
        let goal = [Goal::Probability, Goal::Concurrence][usize::from(for_concurrence)];
        (router.get().graph.get()).check_terminals(terminals[0], terminals[1])?;
        let found = with_solver(py, router.get(), options, |solver| {
            let last = lock(&router.get().last_bounds).take();
            let bounds = match last.filter(|last| (last.0, last.1) == (terminals, options)) {
                Some((_, _, bounds)) => bounds,
                None => threads::run_one(py, |stop| solver.bounds(terminals, stop))?,
            };
            require.call1((Adaptive::n_bytes(&solver, &bounds),))?;
            threads::run_one(py, |stop| {
                Adaptive::find(&solver, terminals, &bounds, goal, stop)
            })
        })?;
        Ok(Self {
            router: router.unbind(),
            options,
            probability: found.probability,
            concurrence: found.concurrence,
            interval: found.interval.into(),
            upper_bound: found.upper_bound,
            percolates: found.percolates(),
            found,
        })
    }

    /// Each final state's probability, and its Schmidt numbers.
    fn outcomes(&self, py: Python<'_>) -> PyResult<(Vec<f64>, Vec<Vec<f64>>)> {
        with_solver(py, self.router.get(), self.options, |solver| {
            Ok(self.found.outcomes(solver.states).into_iter().unzip())
        })
    }

    /// The weight and the permutation of each pairing in the conclusive swap of two checked states.
    #[staticmethod]
    fn pairings(py: Python<'_>, x: Vec<f64>, y: Vec<f64>) -> PyResult<Vec<(f64, Vec<usize>)>> {
        let is_valid = x.iter().chain(&y).all(|entry| (0.0..=1.0).contains(entry));
        ensure(is_valid && x.len() == y.len() && is_dimension(x.len()))?;
        threads::run_one(py, |stop| pairings(&x, &y, stop))
    }

    /// `require` is called with the number of actions, before they become Python objects.
    fn run<'py>(&self, seed: u64, require: Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let (py, router) = (require.py(), self.router.get());
        let actions = with_solver(py, router, self.options, |solver| {
            threads::run_one(py, |stop| self.found.run(&solver, seed, stop))
        })?;
        require.call1((actions.len(),))?;
        actions.into_iter().map(|one| fields_of(py, one)).collect()
    }
}
