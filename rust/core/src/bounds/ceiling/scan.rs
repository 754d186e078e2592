//! One pair's ceilings for many sets of link states, with the structure compiled once.

use super::{Ceilings, Outline, Workspace, least, lightest_cut, of_repeater};
use crate::bounds::states::States;
use crate::bounds::stretch::Route;
use crate::graph::Graph;
use crate::rules::{Pair, Rule};
use crate::state::check_lanes;
use crate::{Stop, Stopped};

pub struct Scan {
    route: Route,
    outlines: Vec<Outline>,
    only_bundles: bool,
    n_links: usize,
    d: usize,
    effort: f64,
}

/// One thread's working space. Once it has grown, a series-parallel row costs no allocation.
pub struct ScanSpace {
    workspace: Workspace,
    found: Vec<Ceilings>,
    /// A state for each link, where one was given for all.
    alike: Vec<f64>,
    pair: Pair,
    inputs: [Vec<f64>; 2],
}

impl Scan {
    pub fn new(graph: &Graph, terminals: [u32; 2], d: usize, effort: f64) -> Self {
        let route = Route::new(graph, terminals, d);
        let stretches = route.stretches.iter();
        let outlines: Vec<_> = stretches.map(|own| Outline::new(graph, own.ends)).collect();
        Self {
            only_bundles: outlines.iter().all(Outline::has_only_bundles),
            route,
            outlines,
            n_links: graph.ends().len(),
            d,
            effort,
        }
    }

    /// A rough guess at the nanoseconds that a row takes, for sharing out work.
    pub fn cost(&self, with_upper: bool) -> usize {
        let n_links = self.outlines.iter().map(|own| own.reduction.links.len());
        let per_link = match self.only_bundles {
            true => 30 * usize::from(with_upper),
            false => 200,
        };
        self.d * (5 + per_link * n_links.sum::<usize>() / 2)
    }

    pub fn space(&self) -> ScanSpace {
        ScanSpace {
            workspace: Workspace::default(),
            found: self.outlines.iter().map(|_| Ceilings::default()).collect(),
            alike: Vec::new(),
            pair: Pair::new(self.d),
            inputs: [vec![0.0; self.d], vec![0.0; self.d]],
        }
    }

    /// `Bounds::g_upper`, and `Bounds::upper` if there is a place for it. `numbers` holds a checked
    /// state for each link or one for all, and `lower` is what DET makes of them.
    pub fn row(
        &self,
        space: &mut ScanSpace,
        [numbers, lower]: [&[f64]; 2],
        upper: Option<&mut [f64]>,
        stop: Stop,
    ) -> Result<f64, Stopped> {
        let met = self.only_bundles.then(|| of_repeater(lower)).flatten();
        if let (Some(met), None) = (met, &upper) {
            return Ok(met);
        }
        let mut states = States { d: self.d, numbers };
        if states.n_links() != self.n_links {
            space.alike.clear();
            (0..self.n_links).for_each(|_| space.alike.extend_from_slice(numbers));
            states.numbers = &space.alike;
        }
        let (workspace, allowance) = (
            &mut space.workspace,
            self.route.allowance(self.effort, stop),
        );
        for (outline, found) in self.outlines.iter().zip(&mut space.found) {
            match met {
                None => workspace.measure(outline, states, allowance, found)?,
                Some(_) => {
                    let cutter = &mut workspace.cutter;
                    cutter.minimum(&outline.reduction, states, allowance, &mut found.cut)?;
                }
            }
        }
        if let Some(upper) = upper {
            let [held, next] = &mut space.inputs;
            upper.fill(0.0);
            upper[0] = 1.0;
            for (place, &link) in lightest_cut(space.found.iter()).iter().enumerate() {
                held.copy_from_slice(upper);
                next.copy_from_slice(states.of(link));
                check_lanes(next);
                match place {
                    0 => upper.copy_from_slice(next),
                    _ => (space.pair).merge(Rule::Parallel, [held, next], upper, stop)?,
                }
            }
        }
        Ok(met.unwrap_or_else(|| least(self.route.stretches.iter().zip(&space.found), lower)))
    }
}
