//! An adaptive protocol between two nodes, and its runs.

use condet_core::adaptive::{Action, Adaptive, Goal, Operation};
use condet_core::solver::SolverCache;
use condet_core::{Options, lock};
use pyo3::prelude::*;
use pyo3::{intern, types::PyDict};

use crate::arrays::ensure;
use crate::bounds::PyOptions;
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
    percolates: bool,
}

/// The fields of Python's `Action`, with nodes as numbers.
fn fields_of(py: Python<'_>, action: Action) -> PyResult<Bound<'_, PyDict>> {
    let (operation, angle, targets) = match action.operation {
        Operation::Swap(angle) => ("swap", Some(angle), None),
        Operation::Concentrate => ("concentrate", None, None),
        Operation::Filter(targets) => ("filter", None, Some(targets)),
        Operation::Parity => ("parity", None, None),
        Operation::Leave => ("leave", None, None),
    };
    let fields = PyDict::new(py);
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
        let found = (router.get()).solver(
            py,
            options,
            &[Default::default()],
            &SolverCache::default(),
            |solver| {
                ensure(solver.states.d == 2)?;
                let last = lock(&router.get().last_bounds).take();
                let bounds = match last.filter(|last| (last.0, last.1) == (terminals, options)) {
                    Some((_, _, bounds)) => bounds,
                    None => threads::run_one(py, |stop| solver.bounds(terminals, stop))?,
                };
                require.call1((Adaptive::n_bytes(&solver, &bounds),))?;
                threads::run_one(py, |stop| {
                    Adaptive::find(&solver, terminals, &bounds, goal, stop)
                })
            },
        )?;
        Ok(Self {
            router: router.unbind(),
            options,
            probability: found.probability,
            concurrence: found.concurrence,
            interval: found.interval.into(),
            percolates: found.percolates(),
            found,
        })
    }

    /// Each final state's probability, and its Schmidt numbers.
    fn outcomes(&self) -> (Vec<f64>, Vec<[f64; 2]>) {
        self.found.outcomes().into_iter().unzip()
    }

    /// `require` is called with the number of actions, before they become Python objects.
    fn run<'py>(&self, seed: u64, require: Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let (py, router) = (require.py(), self.router.get());
        let actions = router.solver(
            py,
            self.options,
            &[Default::default()],
            &SolverCache::default(),
            |solver| threads::run_one(py, |stop| self.found.run(&solver, seed, stop)),
        )?;
        require.call1((actions.len(),))?;
        actions.into_iter().map(|one| fields_of(py, one)).collect()
    }
}
