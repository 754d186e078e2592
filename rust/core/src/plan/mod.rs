//! A network compiled to a flat list of steps, and the evaluator that runs it.

mod batch;
mod evaluate;
mod program;
mod pure;
mod recompute;
mod stream;
#[cfg(test)]
mod tests;
mod tile;

pub use batch::{Batch, Links};
pub use evaluate::{Failure, Output, evaluate};
pub use program::Program;
pub use pure::{evaluate_quickly, walk_qubits};
pub use recompute::{SLOWDOWN, recompute, trace_pure};

pub use crate::rules::{Rule, SwapOrder};

/// One application of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub rule: Rule,
    /// Value `i` is link `i` if `i < n_links`, and otherwise the result of step `i - n_links`.
    /// In a series step the first input is the one nearer the source.
    pub inputs: [u32; 2],
    /// The nodes that share the result, the one nearer the source first.
    pub ends: [u32; 2],
}

/// A tree of steps: each comes after its inputs, and no value is consumed twice.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Plan {
    /// The links of the whole network, used or not.
    pub n_links: usize,
    pub steps: Vec<Step>,
    /// The value that the terminals share: the last step, a lone link, or none if no path exists.
    pub root: Option<u32>,
    /// The measurement in every swap of pure links.
    pub swap: SwapOrder,
}

impl Plan {
    /// The plan that swaps along a path from `source`. Each hop is a link and the node that it
    /// leads to.
    pub fn along(hops: impl Iterator<Item = [u32; 2]>, source: u32, n_links: usize) -> Self {
        let (mut steps, mut root) = (Vec::new(), None);
        for [link, to] in hops {
            root = Some(root.map_or(link, |so_far| {
                let (rule, inputs, ends) = (Rule::Series, [so_far, link], [source, to]);
                steps.push(Step { rule, inputs, ends });
                (n_links + steps.len() - 1) as u32
            }));
        }
        Self {
            n_links,
            steps,
            root,
            swap: SwapOrder::Fourier,
        }
    }

    /// The same steps with the source and the target exchanged. Each chain is still swapped starting
    /// from the same node.
    pub fn mirrored(mut self) -> Self {
        for step in &mut self.steps {
            step.ends.reverse();
            if step.rule == Rule::Series {
                step.inputs.reverse();
            }
        }
        self
    }

    /// The index of the step that makes a value, unless the value is a link.
    pub fn step_of(&self, value: u32) -> Option<usize> {
        (value as usize).checked_sub(self.n_links)
    }

    /// The step that makes a value, unless the value is a link.
    pub fn maker(&self, value: u32) -> Option<Step> {
        self.step_of(value).map(|index| self.steps[index])
    }

    /// The links and bundles that lie in series to make a value, from the source on.
    pub fn chain_members(&self, value: u32) -> impl Iterator<Item = u32> {
        let mut pending = vec![value];
        std::iter::from_fn(move || {
            let mut value = pending.pop()?;
            while let Some(swap) = self.maker(value).filter(|step| step.rule == Rule::Series) {
                pending.push(swap.inputs[1]);
                value = swap.inputs[0];
            }
            Some(value)
        })
    }

    /// Whether the steps form a tree that ends in the root, as a plan from outside may not.
    pub fn is_valid(&self) -> bool {
        let n_values = self.n_links + self.steps.len();
        if u32::try_from(n_values).is_err() {
            return false;
        }
        let mut consumed = vec![false; n_values];
        let mut consume = |value: u32, limit: usize| {
            (value as usize) < limit && !std::mem::replace(&mut consumed[value as usize], true)
        };
        let mut steps = self.steps.iter().zip(self.n_links..);
        steps.all(|(step, own)| step.inputs.iter().all(|&input| consume(input, own)))
            && self.root.is_none_or(|root| consume(root, n_values))
            && consumed[self.n_links..].iter().all(|&used| used)
    }

    pub fn has(&self, rule: Rule) -> bool {
        self.steps.iter().any(|step| step.rule == rule)
    }

    /// The links that the plan uses, in ascending order.
    pub fn links(&self) -> Vec<u32> {
        let inputs = self.steps.iter().flat_map(|step| step.inputs);
        let values = inputs.chain(self.root);
        let mut links: Vec<u32> = values.filter(|&v| (v as usize) < self.n_links).collect();
        links.sort_unstable();
        links
    }

    /// The paper's name for the plan's class of topology.
    pub fn topology(&self) -> &'static str {
        let feeds = |inner: Rule, outer: Rule| {
            let takers = self.steps.iter().filter(|step| step.rule == outer);
            let mut makers = takers
                .flat_map(|step| step.inputs)
                .filter_map(|input| self.maker(input));
            makers.any(|step| step.rule == inner)
        };
        let series_feeds_parallel = feeds(Rule::Series, Rule::Parallel);
        let parallel_feeds_series = feeds(Rule::Parallel, Rule::Series);
        let last = self.steps.last().map(|step| step.rule);
        match (series_feeds_parallel, parallel_feeds_series, last) {
            (true, true, _) => "series-parallel",
            (true, false, _) => "series-then-parallel",
            (false, true, _) => "parallel-then-series",
            (_, _, Some(Rule::Series)) => "series",
            (_, _, Some(Rule::Parallel)) => "parallel",
            _ if self.root.is_some() => "link",
            _ => "disconnected",
        }
    }
}
