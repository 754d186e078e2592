//! The slow path over a batch: its threads, its progress bar, and the logarithms that it finds.

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use condet_core::lanes::Wide;
use condet_core::plan::{Links, Output, Program, SLOWDOWN, recompute};
use condet_core::{Stopped, lock};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use crate::arrays::fill_rows;

const REDRAW_INTERVAL: Duration = Duration::from_millis(200);

static NEW_BAR: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

/// `new_bar()` must give a generator, which is started, is sent the fraction done, and is closed.
#[pyfunction]
pub fn set_progress_bar(py: Python<'_>, new_bar: Py<PyAny>) {
    NEW_BAR.get_or_init(py, || new_bar);
}

/// The rows with a number too small for a normal float, and the logarithms of all their numbers: a
/// state's and then CEP's probability.
#[derive(Default)]
pub struct Logs {
    pub rows: Vec<usize>,
    pub values: Vec<f64>,
}

/// Corrects the rows of `output` that the kernels got wrong. Logarithms are kept only if it has
/// probabilities, as a plan's result has.
pub fn recompute_rows(
    py: Python<'_>,
    program: &Program,
    d: usize,
    links: &Links,
    output: Output,
    threads: Option<usize>,
) -> PyResult<Logs> {
    let (logs, keeps_logs) = (Mutex::new(Logs::default()), output.chances.is_some());
    let keep = |row, value: &[Wide]| {
        let underflows = |x: &Wide| *x != Wide::ZERO && x.to_f64() < f64::MIN_POSITIVE;
        if keeps_logs && value.iter().any(underflows) {
            let mut logs = lock(&logs);
            logs.rows.push(row);
            logs.values.extend(value.iter().map(|x| x.ln()));
        }
    };
    let progress = Mutex::new(Progress {
        caller: thread::current().id(),
        fraction: 0.0,
        drawn: Instant::now(),
        bar: None,
        outcome: Ok(()),
    });
    let all_rows = (output.states.len() / d) as f64;
    let sizes = [d, SLOWDOWN * program.row_cost(program.rules::<0>(d)), 1];
    let outcome = fill_rows(py, threads, output, sizes, |part, stop| {
        let (n_rows, counted) = (part.states.len() / d, Cell::new(0.0));
        let on_progress = |done: f64| {
            let done = done.max(counted.get());
            let gain = (done - counted.replace(done)) / all_rows;
            stop().and_then(|()| lock(&progress).advance(gain))
        };
        recompute(program, d, links, part, &on_progress, &mut { keep })?;
        Ok(on_progress(n_rows as f64)?)
    });
    let progress = progress
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    if let Some(bar) = progress.bar {
        bar.call_method0(py, "close")?;
    }
    progress.outcome.and(outcome)?;
    Ok(logs.into_inner().unwrap_or_else(PoisonError::into_inner))
}

/// Every thread adds its work to this, and only the caller's thread draws the bar.
struct Progress {
    caller: ThreadId,
    fraction: f64,
    drawn: Instant,
    bar: Option<Py<PyAny>>,
    /// Drawing runs Python code, in which Ctrl-C may arrive. Every thread then stops.
    outcome: PyResult<()>,
}

impl Progress {
    fn advance(&mut self, gain: f64) -> Result<(), Stopped> {
        self.fraction += gain;
        let may_draw = thread::current().id() == self.caller && self.outcome.is_ok();
        if may_draw && self.drawn.elapsed() >= REDRAW_INTERVAL {
            self.outcome = Python::try_attach(|py| self.draw(py)).unwrap_or(Ok(()));
        }
        self.outcome.is_ok().then_some(()).ok_or(Stopped)
    }

    fn draw(&mut self, py: Python<'_>) -> PyResult<()> {
        if let (None, Some(new_bar)) = (&self.bar, NEW_BAR.get(py)) {
            let bar = self.bar.insert(new_bar.call0(py)?);
            bar.call_method0(py, "__next__")?;
        }
        if let Some(bar) = &self.bar {
            // The threads' shares may add up to a little more than 1, by rounding.
            bar.call_method1(py, "send", (self.fraction.min(1.0),))?;
        }
        self.drawn = Instant::now();
        Ok(())
    }
}
