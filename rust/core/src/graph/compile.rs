//! From the merges of a reduction, made in any order, to the one canonical plan.
//!
//! The series rule is not associative for d ≥ 4, so each chain is flattened and folded from the
//! source's end. Each bundle is flattened too, and folded in the order of its branches' lowest links.

use super::reduction::{Merge, Reduction};
use super::subnetwork::{SOURCE, TARGET};
use crate::plan::{Plan, Rule, Step};

/// A part, and its ends with the one nearer the source first.
type Oriented = (u32, [u32; 2]);

enum Task {
    /// Leave this part's value on the stack of values.
    Expand(Oriented),
    /// Replace the top two values with a step between these ends.
    Fold(Rule, [u32; 2]),
}

impl Reduction {
    /// The plan, in a network of `n_links` links, unless a bridge stopped the reduction.
    pub fn compile(&self, n_links: usize) -> Option<Plan> {
        let mut tasks = match self.kernel.links[..] {
            [] => Vec::new(),
            [whole] => vec![Task::Expand((whole, [SOURCE, TARGET]))],
            _ => return None,
        };
        let lowest = self.fold(|link| link, u32::min, u32::min);
        let mut steps = Vec::with_capacity(self.merges.len());
        let (mut values, mut pending, mut members) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Fold(rule, ends) => {
                    let top = values.len() - 2;
                    let inputs = [values[top], values[top + 1]];
                    values.truncate(top);
                    values.push((n_links + steps.len()) as u32);
                    let ends = ends.map(|node| self.nodes[node as usize]);
                    steps.push(Step { rule, inputs, ends });
                }
                Task::Expand((part, ends)) => {
                    let rule = match self.merge(part) {
                        Some(Merge::Series { .. }) => Rule::Series,
                        Some(Merge::Parallel { .. }) => Rule::Parallel,
                        None => {
                            values.push(self.links[part as usize]);
                            continue;
                        }
                    };
                    pending.push((part, ends));
                    self.flatten(rule, &mut pending, &mut members);
                    if rule == Rule::Parallel {
                        members.sort_unstable_by_key(|&(part, _)| lowest[part as usize]);
                    }
                    for (part, [start, end]) in members.drain(1..).rev() {
                        tasks.push(Task::Fold(rule, [ends[0], end]));
                        tasks.push(Task::Expand((part, [start, end])));
                    }
                    tasks.extend(members.pop().map(Task::Expand));
                }
            }
        }
        Some(Plan {
            n_links,
            steps,
            root: values.pop(),
        })
    }

    /// Splits the pending part at every merge by `rule`, and lists the pieces from the source on.
    fn flatten(&self, rule: Rule, pending: &mut Vec<Oriented>, members: &mut Vec<Oriented>) {
        while let Some((part, [from, to])) = pending.pop() {
            match (rule, self.merge(part)) {
                (
                    Rule::Series,
                    Some(Merge::Series {
                        parts: [a, b],
                        start,
                        middle,
                    }),
                ) => {
                    let (near, far) = if start == from { (a, b) } else { (b, a) };
                    pending.extend([(far, [middle, to]), (near, [from, middle])]);
                }
                (Rule::Parallel, Some(Merge::Parallel { parts })) => {
                    pending.extend(parts.map(|part| (part, [from, to])));
                }
                _ => members.push((part, [from, to])),
            }
        }
    }
}
