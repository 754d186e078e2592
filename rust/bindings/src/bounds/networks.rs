//! One pair's row in each of many networks.

use condet_core::graph::{Graph, Planner};
use condet_core::link_states::States;
use condet_core::search::Router;
use condet_core::solver::{Solver, SolverCache};
use condet_core::{Options, Stop};
use numpy::PyUntypedArrayMethods;
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::rows::{Fields, Row, collect};
use crate::arrays::{elements, ensure, is_dimension};
use crate::building::{in_ascending_order, largest_if_small};
use crate::options::PyOptions;

/// The fields of Python's `Networks`.
#[derive(FromPyObject)]
pub struct PyNetworks<'py> {
    ends: PyReadonlyArray2<'py, i64>,
    starts: PyReadonlyArray1<'py, usize>,
    terminals: PyReadonlyArray2<'py, i64>,
    numbered: bool,
}

/// The row of each network, for checked `states` of shape (n_networks or 1, n_links or 1, d).
#[pyfunction]
pub fn scan_networks<'py>(
    networks: PyNetworks<'py>,
    states: PyReadonlyArray3<'py, f64>,
    options: PyOptions,
    threads: Option<usize>,
    seconds: Option<f64>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, starts, numbered) = (states.py(), elements(&networks.starts)?, networks.numbered);
    let ends: &[[i64; 2]] = elements(&networks.ends)?.as_chunks().0;
    let terminals: &[[i64; 2]] = elements(&networks.terminals)?.as_chunks().0;
    let [n_sets, given, d] = [0, 1, 2].map(|axis| states.shape()[axis]);
    let (n, all) = (starts.len().saturating_sub(1), elements(&states)?);
    let most_links = if given == 1 { 1 << 31 } else { given };
    let fits = |span: &[usize]| span[0] <= span[1] && span[1] - span[0] <= most_links;
    ensure(starts.last() == Some(&ends.len()) && starts.windows(2).all(fits) && is_dimension(d))?;
    ensure(
        [n_sets, terminals.len()]
            .iter()
            .all(|&rows| rows == n || rows == 1),
    )?;
    ensure(!numbered || (ends.as_flattened().iter()).all(|end| (0..1 << 31).contains(end)))?;
    let (fields, options) = (Fields::new(&options, false), Options::from(options));
    let links = |index: usize| &ends[starts[index]..starts[index + 1]];

    let row = |(planner, repeated): &mut (Planner, Vec<f64>), index: usize, stop: Stop| {
        let (links, terminals) = (links(index), terminals[index.min(terminals.len() - 1)]);
        let mut numbers = &all[index.min(n_sets - 1) * given * d..][..given * d];
        if given == 1 {
            repeated.truncate(if n_sets == 1 { links.len() * d } else { 0 });
            (repeated.len() / d..links.len()).for_each(|_| repeated.extend(numbers));
            numbers = repeated;
        }
        let numbers = &numbers[..links.len() * d];
        let states = States { d, numbers };
        let small = |node: i64| u32::try_from(node).unwrap_or(u32::MAX);
        if fields.lower_only
            && !fields.adaptive
            && (d <= 3 || options.swaps == [true, false])
            && let Some(largest) = largest_if_small(links.iter().copied())
            && let ends = links.iter().map(|link| link.map(small))
            && let Some(plan) = planner.plan(largest + 1, ends, terminals.map(small))
        {
            return Ok(Row::exact(states.transmit(plan, stop)?));
        }
        let (graph, terminals) = graph_of(links, terminals, numbered);
        let solver = Solver {
            graph: &graph,
            states,
            router: &Router::default(),
            options,
            shared: &SolverCache::default(),
        };
        Row::new(&solver, terminals, None, fields, stop)
    };
    let columns = collect(py, [n, fields.state_len(d)?], fields, threads, seconds, row)?;
    let count = |index| links(index).iter().filter(|[u, v]| u != v).count() as i64;
    columns.set_item(
        "n_links",
        Vec::from_iter((0..n).map(count)).into_pyarray(py),
    )?;
    Ok(columns)
}

/// The graph that `Network` would make, since ties in a search go by the nodes' numbers. A terminal
/// that it lacks becomes a node with no link.
fn graph_of(links: &[[i64; 2]], terminals: [i64; 2], numbered: bool) -> (Graph, [u32; 2]) {
    let (names, ends) = match numbered {
        false => in_ascending_order(links.iter().copied()),
        true => (
            Vec::from_iter(0..=links.iter().flatten().copied().max().unwrap_or(0)),
            Vec::from_iter(links.iter().map(|link| link.map(|end| end as u32))),
        ),
    };
    let place = |i: usize| {
        names
            .binary_search(&terminals[i])
            .unwrap_or(names.len() + i) as u32
    };
    (Graph::new(names.len() + 2, ends), [0, 1].map(place))
}
