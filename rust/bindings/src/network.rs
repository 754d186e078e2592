//! Graphs and plans as Python objects.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::OnceLock;

use condet_core::graph::{Graph, Planner};
use condet_core::link_states::States;
use condet_core::plan::{Batch, Links, Output, Plan, Program, Rule, Step, trace_pure};
use numpy::ndarray::Array2;
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::arrays::{Floats, Out, batch_of, elements, ensure, is_dimension, mismatch, split_last};
use crate::rules::{SWAP_NAMES, run_program, slow::Logs, swap_order};
use crate::threads;

/// The most nodes, and links times d², at which a network's work is over before Ctrl-C matters.
const SMALL: usize = 1024;

/// [`Logs`], if there are any.
type PyLogs<'py> = Option<(Bound<'py, PyArray1<usize>>, Bound<'py, PyArray1<f64>>)>;

#[pyclass(name = "Graph", module = "condet._core", frozen)]
pub struct PyGraph(pub Graph);

impl PyGraph {
    pub fn check_terminals(&self, source: u32, target: u32) -> PyResult<()> {
        ensure(source != target && (source.max(target) as usize) < self.0.n_nodes())
    }
}

#[pymethods]
impl PyGraph {
    #[new]
    fn new(py: Python<'_>, n_nodes: u32, ends: PyReadonlyArray2<u32>) -> PyResult<Self> {
        let flat = elements(&ends)?;
        ensure(ends.shape()[1] == 2 && ends.shape()[0] < 1 << 31)?;
        ensure(flat.iter().all(|&end| end < n_nodes))?;
        let ends = flat.as_chunks().0.to_vec();
        Ok(Self(py.detach(|| Graph::new(n_nodes as usize, ends))))
    }

    /// The plan between two nodes, or else the four corners of a bridge.
    fn plan<'py>(&self, py: Python<'py>, source: u32, target: u32) -> PyResult<Bound<'py, PyAny>> {
        self.check_terminals(source, target)?;
        threads::require_reserve()?;
        match py.detach(|| self.0.plan(source, target)) {
            Ok(plan) => Ok(Bound::new(py, PyPlan::from(plan))?.into_any()),
            Err(bridge) => bridge.0.into_pyobject(py),
        }
    }
}

/// The plan between two nodes, DET's state and CEP's probability, with little overhead. It gives
/// `None` unless the work is small, the plan has every link, and nothing underflows.
#[pyfunction]
pub fn transmit_small<'py>(
    ends: PyReadonlyArray2<'py, u32>,
    states: PyReadonlyArray2<f64>,
    source: u32,
    target: u32,
) -> Option<(PyPlan, Bound<'py, PyArray1<f64>>, f64)> {
    let (links, d) = (elements(&ends).ok()?.as_chunks().0, states.shape()[1]);
    let (numbers, planner) = (elements(&states).ok()?, &mut Planner::default());
    if numbers.len() != links.len() * d || numbers.len() * d > SMALL || !is_dimension(d) {
        return None;
    }
    let n_nodes = *links.as_flattened().iter().max()? as usize + 1;
    let links = (n_nodes <= SMALL).then_some(links)?.iter().copied();
    let plan = planner.plan(n_nodes, links, [source, target])?;
    let outcome = States { d, numbers }.transmit(plan, &|| Ok(())).ok()?;
    (outcome.state[d - 1].min(outcome.cep) >= f64::MIN_POSITIVE).then(|| {
        let state = PyArray1::from_slice(ends.py(), &outcome.state);
        (std::mem::take(plan).into(), state, outcome.cep)
    })
}

#[pyclass(name = "Plan", module = "condet._core", frozen)]
pub struct PyPlan {
    pub plan: Plan,
    each_link: OnceLock<Program>,
    same_links: OnceLock<Program>,
}

impl From<Plan> for PyPlan {
    fn from(plan: Plan) -> Self {
        Self {
            plan,
            each_link: OnceLock::new(),
            same_links: OnceLock::new(),
        }
    }
}

impl PyPlan {
    pub fn each_link(&self, py: Python<'_>) -> &Program {
        cached(py, &self.each_link, || Program::each_link(&self.plan))
    }
}

/// The program in `cell`, made on first use. It is stored with the GIL held, so a fork never finds
/// it half stored.
fn cached<'a>(
    py: Python<'_>,
    cell: &'a OnceLock<Program>,
    make: impl Fn() -> Program + Send,
) -> &'a Program {
    cell.get().unwrap_or_else(|| {
        let program = py.detach(make);
        cell.get_or_init(|| program)
    })
}

/// Evaluates `program` for every row of `schmidt` and `cep`.
fn run<'py>(
    program: &Program,
    links: &Links,
    mut schmidt: Out<'py>,
    mut cep: Out,
    threads: Option<usize>,
) -> PyResult<PyLogs<'py>> {
    let (py, (leading, d)) = (schmidt.py(), split_last(schmidt.shape())?);
    ensure(cep.shape() == leading)?;
    let output = Output::new(schmidt.as_slice_mut()?, Some(cep.as_slice_mut()?));
    let Logs { rows, values } = run_program(py, program, d, links, output, threads)?;
    Ok((!rows.is_empty()).then(|| (rows.into_pyarray(py), values.into_pyarray(py))))
}

#[pymethods]
impl PyPlan {
    /// The inverse of `n_links`, `steps`, the root and `swap`, for unpickling.
    #[new]
    #[pyo3(signature = (n_links, steps, root, swap = "fourier"))]
    fn new(
        n_links: u32,
        steps: PyReadonlyArray2<u32>,
        root: Option<u32>,
        swap: &str,
    ) -> PyResult<Self> {
        let rows = elements(&steps)?.as_chunks().0.iter();
        let plan = Plan {
            n_links: n_links as usize,
            steps: Vec::from_iter(rows.map(|&[rule, a, b, near, far]| Step {
                rule: [Rule::Series, Rule::Parallel][usize::from(rule != 0)],
                inputs: [a, b],
                ends: [near, far],
            })),
            root,
            swap: swap_order(swap)?,
        };
        ensure(steps.shape()[1] == 5 && plan.is_valid()).map(|()| plan.into())
    }

    fn __getnewargs__<'py>(
        &self,
        py: Python<'py>,
    ) -> (usize, Bound<'py, PyArray2<u32>>, Option<u32>, &str) {
        (
            self.plan.n_links,
            self.steps(py),
            self.plan.root,
            self.swap(),
        )
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.plan == other.plan
    }

    fn __hash__(&self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(&self.plan)
    }

    /// The order of the Fourier columns in its swaps.
    #[getter]
    fn swap(&self) -> &'static str {
        SWAP_NAMES[self.plan.swap as usize]
    }

    fn with_swap(&self, swap: &str) -> PyResult<Self> {
        let swap = swap_order(swap)?;
        Ok(Plan {
            swap,
            ..self.plan.clone()
        }
        .into())
    }

    #[getter]
    fn n_links(&self) -> usize {
        self.plan.n_links
    }

    #[getter]
    fn n_steps(&self) -> usize {
        self.plan.steps.len()
    }

    /// A row for each step: 0 for series or 1 for parallel, its two inputs and its two ends.
    fn steps<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<u32>> {
        let rows = self.plan.steps.iter().map(|step| {
            let ([a, b], [near, far]) = (step.inputs, step.ends);
            [u32::from(step.rule == Rule::Parallel), a, b, near, far]
        });
        Array2::from(Vec::from_iter(rows)).into_pyarray(py)
    }

    fn links<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        self.plan.links().into_pyarray(py)
    }

    fn topology(&self) -> &'static str {
        self.plan.topology()
    }

    /// `states` is (…, n_links, d), or (…, 1, d) if broadcasting made all links the same.
    fn evaluate<'py>(
        &self,
        states: Floats,
        schmidt: Out<'py>,
        cep: Out,
        threads: Option<usize>,
    ) -> PyResult<PyLogs<'py>> {
        let (leading, d) = split_last(schmidt.shape())?;
        let (own, stride) = match *states.shape() {
            [ref own @ .., n, length] if length == d && n == self.plan.n_links => (own, d),
            [ref own @ .., 1, length] if length == d => (own, 0),
            _ => return Err(mismatch()),
        };
        let row_length = states.shape()[own.len()] * d;
        let batch =
            Batch::new(elements(&states)?, own, row_length, leading).ok_or_else(mismatch)?;
        let (program, links) = (
            self.each_link(states.py()),
            Links::Stacked { batch, stride },
        );
        run(program, &links, schmidt, cep, threads)
    }

    /// `states` is (…, d), and serves every link.
    fn sweep<'py>(
        &self,
        states: Floats,
        schmidt: Out<'py>,
        cep: Out,
        threads: Option<usize>,
    ) -> PyResult<PyLogs<'py>> {
        let (py, (leading, d)) = (states.py(), split_last(schmidt.shape())?);
        let (batch, stride) = (batch_of(&states, leading, d)?, 0);
        let program = cached(py, &self.same_links, || Program::same_links(&self.plan));
        let links = Links::Stacked { batch, stride };
        run(program, &links, schmidt, cep, threads)
    }

    /// Each step's state and then its logarithms, for valid `states` of shape (n_links or 1, d).
    fn trace<'py>(
        &self,
        states: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, n, d) = (states.py(), states.shape()[0], states.shape()[1]);
        ensure((n == self.plan.n_links || n == 1) && is_dimension(d))?;
        let links = Links::single(elements(&states)?, if n == 1 { 0 } else { d });
        let values = threads::run_one(py, |stop| trace_pure(&self.plan, d, &links, stop))?;
        let mut numbers = Vec::with_capacity(2 * d * self.n_steps());
        for value in values.chunks_exact(d) {
            numbers.extend(value.iter().map(|entry| entry.to_f64()));
            numbers.extend(value.iter().map(|entry| entry.ln()));
        }
        numbers.into_pyarray(py).reshape([self.n_steps(), 2 * d])
    }
}
