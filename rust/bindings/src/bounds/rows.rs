//! Bounds for many pairs or many sets of link states, as the rows of a table.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use condet_core::Options;
use condet_core::adaptive::{Adaptive, Goal};
use condet_core::link_states::{Outcome, States};
use condet_core::noisy::Allowed;
use condet_core::plan::Plan;
use condet_core::rules::noisy::{RECORD_LEN, STATE_LEN};
use condet_core::search::Router;
use condet_core::solver::{Solver, SolverCache};
use condet_core::upper_bounds::{SeriesParallel, Workspace};
use condet_core::{Stop, Stopped, reserve};
use numpy::{
    IntoPyArray, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Out, elements, ensure, is_dimension, mismatch};
use crate::network::{PyGraph, PyPlan};
use crate::options::PyOptions;
use crate::threads;

/// About a millisecond's work, counted in Schmidt numbers.
const NUMBERS_PER_JOB: usize = 1 << 15;

/// Enough jobs to keep many threads evenly busy.
const JOBS_WANTED: usize = 256;

/// For each row, the plan that takes the place of its search, if one does.
pub type Plans = Vec<Option<Py<PyPlan>>>;

/// The plans of `n` rows on one graph.
pub fn checked_plans<'a>(
    plans: &'a Option<Plans>,
    graph: &PyGraph,
    n: usize,
) -> PyResult<Vec<Option<&'a Plan>>> {
    let Some(plans) = plans else {
        return Ok(vec![None; n]);
    };
    let plans = Vec::from_iter(plans.iter().map(|plan| Some(&plan.as_ref()?.get().plan)));
    let fits = |plan: &&Plan| plan.n_links == graph.0.ends().len();
    ensure(plans.len() == n && plans.iter().flatten().all(fits)).map(|()| plans)
}

/// Which fields the rows have.
#[derive(Clone, Copy)]
pub struct Fields {
    pub lower_only: bool,
    pub adaptive: bool,
    pub keep_plans: bool,
    /// For noisy links, which protocols they may use. Their states are then records.
    pub noisy: Option<Allowed>,
}

impl Fields {
    pub fn new(options: &PyOptions, noisy: bool) -> Self {
        Self {
            lower_only: options.lower_only,
            adaptive: options.adaptive,
            keep_plans: false,
            noisy: noisy.then(|| options.allowed()),
        }
    }

    /// The numbers in a result, for links of `d` numbers, if such links have these fields.
    pub fn state_len(self, d: usize) -> PyResult<usize> {
        ensure(self.noisy.is_none() || (d == RECORD_LEN && !self.adaptive))?;
        Ok(self.noisy.map_or(d, |_| STATE_LEN))
    }
}

/// The fields that were not asked for are left empty.
#[derive(Clone, Default)]
pub struct Row {
    series_parallel: bool,
    converged: bool,
    lower: Vec<f64>,
    /// The chance of getting `lower`, on noisy links.
    probability: f64,
    g: f64,
    g_upper: f64,
    chance_upper: f64,
    cep: f64,
    cep_interval: [f64; 2],
    adaptive: f64,
    adaptive_interval: [f64; 2],
    plan: Option<Plan>,
}

impl Row {
    /// The row of DET's `outcome`, and of CEP on the same links, as if no bridge lay in the way.
    pub fn exact(outcome: Outcome) -> Self {
        Self {
            series_parallel: true,
            converged: true,
            g: outcome.g(),
            cep: outcome.cep,
            lower: outcome.state,
            ..Self::default()
        }
    }

    /// A `plan` takes the place of the search.
    pub fn new(
        solver: &Solver,
        ends: [u32; 2],
        plan: Option<&Plan>,
        fields: Fields,
        stop: Stop,
    ) -> Result<Self, Stopped> {
        let mut row = Self::default();
        if let Some(allowed) = fields.noisy {
            let route = solver.noisy_route(ends, plan, allowed, stop)?;
            (row.series_parallel, row.converged) = (route.series_parallel, route.converged);
            (row.lower, row.probability) = (route.best.state.into(), route.best.chance);
            row.plan = route.best.plan.filter(|_| fields.keep_plans);
            if !fields.lower_only {
                row.g_upper = solver.noisy_upper_bound(ends, stop)?;
            }
            return Ok(row);
        }
        let mut lower = match plan {
            Some(plan) => solver.follow(plan, stop)?,
            None => solver.lower(ends, stop)?,
        };
        row.cep = lower.outcome.cep;
        // An adaptive figure is kept between CEP and the upper bound, so it needs both.
        if !fields.lower_only || fields.adaptive {
            let bounds = solver.bounds_above(ends, lower, stop)?;
            if fields.adaptive {
                let found = Adaptive::find(solver, ends, &bounds, Goal::Probability, stop)?;
                (row.adaptive, row.adaptive_interval) = (found.probability, found.interval);
            }
            (row.g_upper, row.chance_upper) = (bounds.g_upper, bounds.chance_upper);
            (row.cep, row.cep_interval) = (bounds.cep, bounds.cep_interval);
            lower = bounds.lower;
        }
        (row.series_parallel, row.converged) = (lower.series_parallel, lower.converged);
        (row.g, row.lower) = (lower.outcome.g(), lower.outcome.state);
        row.plan = fields.keep_plans.then_some(lower.plan);
        Ok(row)
    }
}

/// Computes `n` rows with states of `d` numbers, and gives their columns by name. After `seconds`
/// it begins no further row, so it may give fewer, but always one at least. Neighbouring rows share
/// their working space `W`.
pub fn collect<'py, W: Default>(
    py: Python<'py>,
    [n, d]: [usize; 2],
    wanted: Fields,
    threads: Option<usize>,
    seconds: Option<f64>,
    row: impl Fn(&mut W, usize, Stop) -> Result<Row, Stopped> + Sync,
) -> PyResult<Bound<'py, PyDict>> {
    let per_job = (n / JOBS_WANTED).clamp(1, 1024);
    let mut parts = vec![Vec::new(); n.div_ceil(per_job)];
    let (start, end) = (Instant::now(), AtomicUsize::new(n));
    threads::run(
        py,
        threads,
        parts.iter_mut().enumerate(),
        |(job, rows), stop| {
            let space = &mut W::default();
            reserve(rows, per_job)?;
            for index in (job * per_job..n).take(per_job) {
                if index > 0 && seconds.is_some_and(|limit| start.elapsed().as_secs_f64() > limit) {
                    end.fetch_min(index, Ordering::Relaxed);
                    break;
                }
                rows.push(row(space, index, stop)?);
            }
            Ok(())
        },
    )?;
    let n = end.into_inner();
    let rows = Vec::from_iter(parts.iter().flatten().take(n));

    let flags = |of: fn(&&Row) -> bool| Vec::from_iter(rows.iter().map(of)).into_pyarray(py);
    let numbers = |of: fn(&&Row) -> f64| Vec::from_iter(rows.iter().map(of)).into_pyarray(py);
    let lists = |length: usize, of: fn(&Row) -> &[f64]| {
        let flat = Vec::from_iter(rows.iter().flat_map(|row| of(row)).copied());
        flat.into_pyarray(py).reshape([n, length])
    };
    let fields = PyDict::new(py);
    fields.set_item("series_parallel", flags(|row| row.series_parallel))?;
    fields.set_item("converged", flags(|row| row.converged))?;
    fields.set_item("lower", lists(d, |row| &row.lower)?)?;
    match wanted.noisy {
        Some(_) => fields.set_item("probability", numbers(|row| row.probability))?,
        None => fields.set_item("g_concurrence", numbers(|row| row.g))?,
    }
    fields.set_item("cep_probability", numbers(|row| row.cep))?;
    if !wanted.lower_only {
        fields.set_item("g_concurrence_upper", numbers(|row| row.g_upper))?;
    }
    if !wanted.lower_only && wanted.noisy.is_none() {
        fields.set_item("det_probability_upper", numbers(|row| row.chance_upper))?;
        fields.set_item("cep_interval", lists(2, |row| &row.cep_interval)?)?;
    }
    if wanted.adaptive {
        fields.set_item("adaptive_probability", numbers(|row| row.adaptive))?;
        fields.set_item("adaptive_interval", lists(2, |row| &row.adaptive_interval)?)?;
    }
    if wanted.keep_plans {
        let plans = parts
            .into_iter()
            .flatten()
            .take(n)
            .map(|row| row.plan.map(PyPlan::from));
        fields.set_item("plans", Vec::from_iter(plans))?;
    }
    Ok(fields)
}

/// The shape of a batch that has a state for each link, or one for all.
fn batch_shape(graph: &PyGraph, states: &PyReadonlyArray3<f64>) -> PyResult<[usize; 3]> {
    let shape @ [_, given, d] = [0, 1, 2].map(|axis| states.shape()[axis]);
    ensure([1, graph.0.ends().len()].contains(&given) && is_dimension(d)).map(|()| shape)
}

/// One pair's row for each set of checked `states`, of shape (n, n_links or 1, d).
/// Given `first_row`, each row's number is added to the seed, so that estimates err independently.
/// `plans` take the place of searches across a bridge, and `keep_plans` gives those searches' own.
#[pyfunction]
#[pyo3(signature = (
    graph, terminals, states, options, noisy, threads, seconds=None,
    *, first_row=None, plans=None, keep_plans=false
))]
#[expect(clippy::too_many_arguments)]
pub fn scan<'py>(
    graph: &PyGraph,
    terminals: [u32; 2],
    states: PyReadonlyArray3<'py, f64>,
    options: PyOptions,
    noisy: bool,
    threads: Option<usize>,
    seconds: Option<f64>,
    first_row: Option<u64>,
    plans: Option<Plans>,
    keep_plans: bool,
) -> PyResult<Bound<'py, PyDict>> {
    graph.check_terminals(terminals[0], terminals[1])?;
    let [n, given, d] = batch_shape(graph, &states)?;
    let fields = Fields {
        keep_plans,
        ..Fields::new(&options, noisy)
    };
    let shape = [n, fields.state_len(d)?];
    let plans = checked_plans(&plans, graph, n)?;
    let (graph, options, all) = (&graph.0, Options::from(options), elements(&states)?);
    let n_links = graph.ends().len();
    let row = |_: &mut (), index: usize, stop: Stop| {
        let shift = first_row.map_or(0, |first| first.wrapping_add(index as u64));
        let seed = options.seed.wrapping_add(shift);
        let numbers = &all[index * given * d..][..given * d].repeat(n_links / given.max(1));
        let solver = Solver {
            graph,
            states: States { d, numbers },
            router: &Router::default(),
            options: Options { seed, ..options },
            shared: &SolverCache::default(),
        };
        Row::new(&solver, terminals, plans[index], fields, stop)
    };
    collect(states.py(), shape, fields, threads, seconds, row)
}

/// Fills `out` with each row's least upper bounds, on the mean G and on the chance of a maximal pair.
/// `states` are checked, of shape (n, n_links or 1, d), and `det` is DET's state and G for each.
#[pyfunction]
pub fn upper_bounds<'py>(
    graph: &PyGraph,
    terminals: [u32; 2],
    states: PyReadonlyArray3<'py, f64>,
    det: (PyReadonlyArray2<'py, f64>, PyReadonlyArray1<'py, f64>),
    mut out: (Out<'py>, Out<'py>),
    threads: Option<usize>,
) -> PyResult<()> {
    graph.check_terminals(terminals[0], terminals[1])?;
    let (py, [n, given, d]) = (states.py(), batch_shape(graph, &states)?);
    let (all, lower, achieved) = (elements(&states)?, elements(&det.0)?, elements(&det.1)?);
    let (g, chance) = (out.0.as_slice_mut()?, out.1.as_slice_mut()?);
    ensure([g.len(), chance.len(), achieved.len()] == [n; 3] && lower.len() == n * d)?;
    let pair = py.detach(|| {
        let plan = graph.0.plan(terminals[0], terminals[1]).ok()?;
        Some(SeriesParallel::new(&graph.0, terminals, &plan, d))
    });
    let pair = pair.ok_or_else(mismatch)?;
    let rows = NUMBERS_PER_JOB.div_ceil(given.max(32) * d);
    let jobs = g.chunks_mut(rows).zip(chance.chunks_mut(rows));
    threads::run(py, threads, jobs.enumerate(), |(job, out), stop| {
        let (space, across) = (&mut Workspace::default(), &mut vec![0.0; d]);
        for ((g, chance), row) in out.0.iter_mut().zip(out.1).zip(job * rows..) {
            // One state for all the links of a large network can be much work.
            if given == 1 && row % 16 == 0 {
                stop()?;
            }
            let numbers = &all[row * given * d..][..given * d];
            let states = States { d, numbers };
            let det = (&lower[row * d..][..d], achieved[row]);
            pair.upper(space, states, across);
            [*g, *chance] = pair.least(space, states, det, across);
        }
        Ok(())
    })
}
