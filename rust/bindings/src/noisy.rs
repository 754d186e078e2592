//! Noisy links over batches and plans.

use condet_core::noisy::{self, Allowed, Best, OrientedPlan, Rows, Upgrades};
use condet_core::plan::{Batch, Output, Program, Rule};
use condet_core::rules::noisy::{RECORD_LEN, Record, STATE_LEN, frames};
use condet_core::solver::noisy::entangled_part;
use numpy::ndarray::Array2;
use numpy::{
    IntoPyArray, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray2,
    PyReadwriteArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::arrays::{Floats, Values, elements, ensure, fill_rows, mismatch, values};
use crate::network::{PyGraph, PyPlan};
use crate::options::PyOptions;
use crate::{rules::width, threads};

/// So many rows of matrices repay putting a program's reads in order.
const MANY_ROWS: usize = 64;

type Records<'py> = PyReadonlyArray2<'py, f64>;

/// A plan, and which way it crosses each link.
#[pyclass(name = "NoisyPlan", module = "condet._core", frozen)]
pub struct PyNoisyPlan {
    plan: Py<PyPlan>,
    backwards: Vec<bool>,
    paths_between: Option<(Py<PyGraph>, [u32; 2])>,
}

fn records<'a>(array: &'a Records, count: usize) -> PyResult<&'a [Record]> {
    ensure(array.shape() == [count, RECORD_LEN])?;
    Ok(elements(array)?.as_chunks().0)
}

impl PyNoisyPlan {
    fn oriented(&self, options: PyOptions) -> OrientedPlan<'_> {
        let pair = self.paths_between.as_ref();
        OrientedPlan {
            paths_between: pair.map(|(graph, terminals)| (&graph.get().0, *terminals)),
            ..OrientedPlan::new(&self.plan.get().plan, &self.backwards, options.allowed())
        }
    }
}

#[pymethods]
impl PyNoisyPlan {
    /// With the plan's `graph`, each row takes a single path wherever a route would.
    #[new]
    #[pyo3(signature = (plan, ends, terminals, graph=None))]
    fn new(
        plan: Py<PyPlan>,
        ends: PyReadonlyArray2<u32>,
        terminals: [u32; 2],
        graph: Option<Py<PyGraph>>,
    ) -> PyResult<Self> {
        let (own, flat) = (&plan.get().plan, elements(&ends)?);
        ensure(ends.shape() == [own.n_links, 2])?;
        if let Some(graph) = graph.as_ref().map(Py::get) {
            graph.check_terminals(terminals[0], terminals[1])?;
            ensure(graph.0.ends().len() == own.n_links)?;
        }
        // A plan with no parallel step is its own only path.
        let graph = graph.filter(|_| own.has(Rule::Parallel));
        Ok(Self {
            backwards: noisy::backwards(own, flat.as_chunks().0, terminals[0]),
            paths_between: graph.map(|graph| (graph, terminals)),
            plan,
        })
    }

    /// `links` is (rows, n_links, length) of records or matrices, or has one link in a row, which
    /// then serves for all.
    fn evaluate(
        &self,
        links: Floats,
        mut states: PyReadwriteArrayDyn<f64>,
        mut chances: PyReadwriteArrayDyn<f64>,
        options: PyOptions,
        threads: Option<usize>,
    ) -> PyResult<()> {
        let (py, &[n_rows, n, len @ (16 | 32 | RECORD_LEN)]) = (links.py(), links.shape()) else {
            return Err(mismatch());
        };
        let fits = states.shape() == [n_rows, STATE_LEN] && chances.shape() == [n_rows];
        ensure(fits && (n == self.backwards.len() || n == 1))?;
        let batch = Batch::new(elements(&links)?, &[n_rows], n * len, &[n_rows]);
        let (batch, stride) = (batch.ok_or_else(mismatch)?, if n == 1 { 0 } else { len });
        let (rows, oriented) = (Rows { batch, stride, len }, self.oriented(options));
        let output = Output::new(states.as_slice_mut()?, Some(chances.as_slice_mut()?));
        // Records have been checked, so those that the plan leaves out need not be read.
        let is_part = len == RECORD_LEN && 2 * oriented.plan.steps.len() < n;
        let part = is_part.then(|| Program::used_links(oriented.plan));
        let program = part
            .as_ref()
            .unwrap_or_else(|| self.plan.get().each_link(py));
        let is_long = stride > 0 && n_rows >= MANY_ROWS && oriented.allowed.least_chance.is_none();
        let reordered = is_long.then(|| program.reading_first()).flatten();
        let (program, width) = (reordered.as_ref().unwrap_or(program), width());
        let [cost, grain] = oriented.cost_and_grain(program);
        // Each job clears a slot for every link of such a program.
        let grain = reordered.as_ref().map_or(grain, |_| grain.max(MANY_ROWS));
        fill_rows(
            py,
            threads,
            output,
            [STATE_LEN, cost, grain],
            |part, stop| oriented.evaluate(program, &rows, part, (width, stop)),
        )
    }

    /// The state that the plan leaves with each of the links `tried` replaced by `upgrade`.
    fn upgraded<'py>(
        &self,
        links: Records<'py>,
        tried: PyReadonlyArray1<u32>,
        upgrade: Record,
        options: PyOptions,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, records) = (links.py(), records(&links, self.backwards.len())?);
        let (oriented, links) = (self.oriented(options), elements(&tried)?);
        ensure(links.iter().all(|&link| (link as usize) < records.len()))?;
        let width = width();
        let states = threads::run_one(py, |stop| {
            let upgrades = Upgrades {
                oriented,
                records,
                links,
                upgrade,
                stop,
            };
            upgrades.states(width)
        })?;
        Ok(Array2::from(states).into_pyarray(py))
    }

    /// For each step, a row of its action's code, its inputs and its ends; and what it leaves.
    fn steps<'py>(
        &self,
        links: Records<'py>,
        options: PyOptions,
    ) -> PyResult<(Bound<'py, PyArray2<u32>>, Values<'py>)> {
        let (py, rows) = (
            links.py(),
            Rows::one(records(&links, self.backwards.len())?),
        );
        let oriented = self.oriented(options);
        let steps = threads::run_one(py, |stop| oriented.steps(&rows, stop))?;
        let codes = steps.iter().map(|step| {
            let ([a, b], [near, far]) = (step.inputs, step.ends);
            [step.action as u32, a, b, near, far]
        });
        let codes = Array2::from(Vec::from_iter(codes)).into_pyarray(py);
        Ok((codes, values(py, steps.iter().map(|s| (s.state, s.chance)))))
    }
}

/// Fills `out` with the record of each matrix, a row of 16 or 32 numbers, and says whether all were
/// states. The caller gives a block at a time, and so sees Ctrl-C.
#[pyfunction]
pub fn noisy_frames(matrices: Records, mut out: PyReadwriteArray2<f64>) -> PyResult<bool> {
    let (py, &[count, len @ (16 | 32)]) = (matrices.py(), matrices.shape()) else {
        return Err(mismatch());
    };
    ensure(out.shape() == [count, RECORD_LEN])?;
    let (numbers, out, width) = (elements(&matrices)?, out.as_slice_mut()?, width());
    Ok(py.detach(|| frames(numbers, len, out, width)))
}

/// DEJMPS on each record of `a` with that of `b`.
#[pyfunction]
pub fn noisy_distil<'py>(a: Records<'py>, b: Records<'py>) -> PyResult<Values<'py>> {
    let pairs = records(&a, a.shape()[0])?
        .iter()
        .zip(records(&b, a.shape()[0])?);
    let found = pairs.map(|(a, b)| noisy::distil(a, b));
    Ok(values(a.py(), found.map(|(chance, state)| (state, chance))))
}

/// For each record, its concurrence and the share outside which it is separable.
#[pyfunction]
pub fn entangled_parts(links: Records<'_>) -> PyResult<Bound<'_, PyArray2<f64>>> {
    let parts = records(&links, links.shape()[0])?
        .iter()
        .map(entangled_part);
    Ok(Array2::from(Vec::from_iter(parts)).into_pyarray(links.py()))
}

/// The plan of the best single path found, with the best swaps.
#[pyfunction]
pub fn noisy_best_path(
    graph: &PyGraph,
    ends: [u32; 2],
    links: Records,
) -> PyResult<Option<PyPlan>> {
    graph.check_terminals(ends[0], ends[1])?;
    let (py, links) = (links.py(), records(&links, graph.0.ends().len())?);
    let best = threads::run_one(py, |stop| {
        let paths = noisy::paths(&graph.0, ends, links, stop)?;
        Best::NOTHING.or_one_of(&paths, (&graph.0, ends), links, Allowed::default(), stop)
    })?;
    Ok(best.plan.map(PyPlan::from))
}
