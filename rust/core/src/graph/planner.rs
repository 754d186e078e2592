//! Plans for many small networks, one after another.
//!
//! For a dozen links, finding the blocks and allocating memory take longer than the reduction. So
//! this reduces each network as it stands, and in the memory that the last one used.

use std::mem::swap;

use super::compile::Scratch;
use super::reduction::{Reducer, Reduction};
use crate::plan::Plan;

#[derive(Default)]
pub struct Planner {
    reducer: Reducer,
    reduction: Reduction,
    scratch: Scratch,
    plan: Plan,
}

impl Planner {
    /// What [`super::Graph::plan`] gives, if there is no bridge and every link but the self-loops
    /// lies on a simple path between the terminals. Every end must be below `n_nodes`.
    pub fn plan(
        &mut self,
        n_nodes: usize,
        ends: impl ExactSizeIterator<Item = [u32; 2]>,
        terminals: [u32; 2],
    ) -> Option<&mut Plan> {
        let (Reduction { nodes, links, .. }, n_links) = (&mut self.reduction, ends.len());
        nodes.clear();
        nodes.extend(terminals.into_iter().chain(0..n_nodes as u32));
        links.clear();
        let [source, target] = terminals;
        let number = |node| match node == source || node == target {
            true => u32::from(node == target),
            false => node + 2,
        };
        let proper = ends.zip(0..).filter(|([u, v], _)| u != v);
        let numbered = proper.map(|(ends, link)| {
            links.push(link);
            ends.map(number)
        });
        self.reducer.reduce(n_nodes + 2, numbered);
        let whole = self.reducer.whole()?;
        swap(&mut self.reducer.merges, &mut self.reduction.merges);
        (self.reduction).compile_into(Some(whole), n_links, &mut self.scratch, &mut self.plan);
        Some(&mut self.plan)
    }
}
