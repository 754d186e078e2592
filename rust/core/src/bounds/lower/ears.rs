//! Ear addition and local improvement, for kernels too large to enumerate.
//!
//! A path of unused links between two junctions of one chain, an ear, keeps a layout
//! series-parallel, and no other path does. Growing adds ears until none helps. Greedy choices
//! block later ears, so the search also restarts from other paths, and prunes and regrows.

use super::layout::{Ear, Layout, Token};
use super::loss;
use super::paths::{Explorer, Then};
use crate::Stopped;
use crate::bounds::budget::Budget;
use crate::graph::NONE;
use crate::graph::adjacency::Exit;
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};
use crate::random::Random;

/// Smaller gains in ln(concurrence) are taken for rounding.
const LEAST_GAIN: f64 = 1e-12;
/// How many nodes to explore for an ear, except from a terminal.
const REACH: usize = 64;
/// A round adds every ear that fits and scores at least this fraction of the best.
const BATCH: f64 = 0.3;
/// The part of the budget that goes to restarts.
const RESTARTS: f64 = 0.4;
/// What one use of the parallel rule costs.
const RULE_STEPS: usize = 4;

/// The best layout found, unless every path has an infinite loss.
pub fn search(
    kernel: &Subnetwork,
    losses: &[f64],
    budget: Budget,
) -> Result<Option<Layout>, Stopped> {
    let mut search = Search {
        losses,
        explorer: Explorer::new(kernel),
        free: losses.to_vec(),
        junction_at: vec![NONE; kernel.nodes.len()],
        active: vec![false; kernel.nodes.len()],
        random: Random::new(0),
        thrift: 1.0,
        budget,
    };
    let paths = search
        .explorer
        .disjoint_paths(losses.to_vec(), usize::MAX, &mut search.budget)?;
    if paths.is_empty() {
        return Ok(None);
    }
    let mut best = search.grow_all(Layout::bundle(&paths, losses))?;
    let mut next = search.grow_all(Layout::bundle(&paths[..1], losses))?;
    loop {
        if next.loss() < best.loss() - LEAST_GAIN {
            best = next;
        }
        if best.loss() == 0.0 || search.budget.is_exhausted() {
            return Ok(Some(best));
        }
        search.thrift = 1.5 * search.random.fraction();
        let restart = search.budget.fraction_spent() < RESTARTS;
        next = if restart {
            search.restart()?
        } else {
            search.regrow(&best)?
        };
    }
}

struct Search<'a> {
    losses: &'a [f64],
    explorer: Explorer,
    /// The losses, but infinite on links in use.
    free: Vec<f64>,
    /// The junction at each node, of the chain being searched.
    junction_at: Vec<u32>,
    /// The nodes from which an ear may start.
    active: Vec<bool>,
    random: Random,
    /// An ear scores its gain over this power of its number of links.
    thrift: f64,
    budget: Budget<'a>,
}

impl Search<'_> {
    /// Grows from paths that are shortest under perturbed losses.
    fn restart(&mut self) -> Result<Layout, Stopped> {
        let lengths = self
            .losses
            .iter()
            .map(|loss| loss * (0.4 + self.random.fraction()))
            .collect();
        let n_paths = 1 + self.random.below(3);
        let paths = self
            .explorer
            .disjoint_paths(lengths, n_paths, &mut self.budget)?;
        self.grow_all(Layout::bundle(&paths, self.losses))
    }

    /// Prunes the branch at a random link, and grows from there, at first without that link.
    fn regrow(&mut self, layout: &Layout) -> Result<Layout, Stopped> {
        let (at, link) = loop {
            let at = self.random.below(layout.tokens.len());
            if let Token::Link(exit) = layout.tokens[at] {
                break (at, exit.link);
            }
        };
        let chain = layout.junctions[at].chain;
        if chain == 0 {
            return self.restart();
        }
        self.active.fill(false);
        let bundle = layout.bundle_around(chain);
        for junction in &layout.junctions[bundle] {
            self.active[junction.node as usize] = true;
        }
        self.grow(layout.without_branch(chain, self.losses), Some(link))
    }

    fn grow_all(&mut self, layout: Layout) -> Result<Layout, Stopped> {
        self.active.fill(true);
        self.grow(layout, None)
    }

    fn grow(&mut self, mut layout: Layout, mut barred: Option<u32>) -> Result<Layout, Stopped> {
        self.budget.spend(1 + self.losses.len() / 16)?;
        self.free.copy_from_slice(self.losses);
        for link in layout.links().chain(barred) {
            self.free[link as usize] = f64::INFINITY;
        }
        while !self.budget.is_exhausted() {
            self.budget.spend(2 * layout.tokens.len())?;
            let candidates = self.candidates(&layout)?;
            if let Some(link) = barred.take() {
                self.free[link as usize] = self.losses[link as usize];
            } else if candidates.is_empty() {
                break;
            } else {
                // A junction with no ear now will have none once more links are in use.
                self.active.fill(false);
            }
            let ears = self.select(&layout, candidates);
            layout = layout.with_ears(ears, self.losses);
        }
        Ok(layout)
    }

    /// The best ear from each active junction, with its score.
    fn candidates(&mut self, layout: &Layout) -> Result<Vec<(f64, Ear)>, Stopped> {
        let mut candidates = Vec::new();
        let by_chain = layout.junctions_by_chain();
        let node = |at: u32| layout.junctions[at as usize].node as usize;
        for chain in 0..by_chain.n_keys() as u32 {
            for &at in &by_chain[chain] {
                self.junction_at[node(at)] = at;
            }
            for &at in &by_chain[chain] {
                if self.active[node(at)] && !self.budget.is_exhausted() {
                    candidates.extend(self.best_ear(layout, at as usize)?);
                }
            }
            for &at in &by_chain[chain] {
                self.junction_at[node(at)] = NONE;
            }
        }
        Ok(candidates)
    }

    fn best_ear(&mut self, layout: &Layout, from: usize) -> Result<Option<(f64, Ear)>, Stopped> {
        let start = layout.junctions[from];
        let mut reach = if matches!(start.node, SOURCE | TARGET) {
            usize::MAX
        } else {
            REACH
        };
        let (mut score, mut best, mut n_rules) = (0.0, None, 0);
        self.explorer
            .explore(start.node, &self.free, &mut self.budget, |node, label| {
                reach -= 1;
                let to = self.junction_at[node as usize] as usize;
                let Some(end) = layout.junctions.get(to) else {
                    return if reach == 0 { Then::Finish } else { Then::Pass };
                };
                let spanned = (end.loss - start.loss).abs();
                let gain = spanned - loss::parallel(spanned, label.distance);
                let own = gain / f64::from(label.hops).powf(self.thrift);
                if own > score {
                    (score, best) = (own, Some((to, gain)));
                }
                n_rules += 1;
                // Two ears that meet at this junction would beat one that passes it.
                if reach == 0 {
                    Then::Finish
                } else {
                    Then::Avoid
                }
            })?;
        self.budget.spend(RULE_STEPS * n_rules)?;
        let Some((to, gain)) = best else {
            return Ok(None);
        };
        let (overall, depth) = layout.overall_gain(start.chain, gain);
        self.budget.spend(RULE_STEPS * depth)?;
        if overall < LEAST_GAIN {
            return Ok(None);
        }
        let mut path = self.explorer.path_to(layout.junctions[to].node);
        if to < from {
            let mut previous = start.node;
            for Exit { to, .. } in &mut path {
                std::mem::swap(to, &mut previous);
            }
            path.reverse();
        }
        Ok(Some((
            score * overall / gain,
            Ear {
                span: from.min(to)..from.max(to),
                path,
            },
        )))
    }

    /// Takes the best ears that share neither a link nor a token, and marks where to look next.
    fn select(&mut self, layout: &Layout, mut candidates: Vec<(f64, Ear)>) -> Vec<Ear> {
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = candidates.first().map_or(0.0, |(score, _)| score * BATCH);
        let mut spanned = vec![false; layout.tokens.len()];
        let mut ears = Vec::new();
        for (score, ear) in candidates {
            for at in [ear.span.start, ear.span.end] {
                self.active[layout.junctions[at].node as usize] = true;
            }
            if score >= least
                && ear
                    .path
                    .iter()
                    .all(|exit| self.free[exit.link as usize].is_finite())
                && !spanned[ear.span.clone()].contains(&true)
            {
                spanned[ear.span.clone()].fill(true);
                for &Exit { to, link } in &ear.path {
                    self.free[link as usize] = f64::INFINITY;
                    self.active[to as usize] = true;
                }
                ears.push(ear);
            }
        }
        ears
    }
}
