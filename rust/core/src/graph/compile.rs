//! From the merges of a reduction, made in any order, to the one canonical plan.
//!
//! The series rule is not associative for d ≥ 4, so each chain is flattened and folded from the
//! source's end. Each bundle is flattened too, and folded in the order of its branches' lowest
//! links.

use super::NONE;
use super::reduction::Reduction;
use super::subnetwork::{SOURCE, TARGET};
use crate::plan::{Plan, Rule, Step};

/// A part, and its ends with the one nearer the source first.
type Oriented = (u32, [u32; 2]);

/// The working space of [`Reduction::compile_into`].
#[derive(Default)]
pub(super) struct Scratch {
    sizes: Vec<(u32, u32)>,
    /// The ends and the first step of each merge that completes a chain or a bundle.
    places: Vec<([u32; 2], u32)>,
    pending: Vec<Oriented>,
    members: Vec<Oriented>,
}

impl Reduction {
    /// The plan, in a network of `n_links` links, unless a bridge stopped the reduction.
    pub fn compile(&self, n_links: usize) -> Option<Plan> {
        let (left, mut plan) = (&self.remainder.links, Plan::default());
        (left.len() <= 1).then(|| {
            let whole = left.first().copied();
            self.compile_into(whole, n_links, &mut Scratch::default(), &mut plan);
            plan
        })
    }

    /// Makes `plan` the plan of the part `whole`, in which every merge has a share.
    pub(super) fn compile_into(
        &self,
        whole: Option<u32>,
        n_links: usize,
        scratch: &mut Scratch,
        plan: &mut Plan,
    ) {
        let Scratch {
            sizes,
            places,
            pending,
            members,
        } = scratch;
        // Each part's lowest link, and its number of steps. With these, every step's place in the
        // plan is known in advance, so the merges can be read in one pass.
        let join = |a: (u32, u32), b: (u32, u32)| (a.0.min(b.0), a.1 + b.1 + 1);
        *sizes = self.fold(std::mem::take(sizes), |link| (link, 0), join, join);
        let value = |part: u32, first_step: u32| match sizes[part as usize] {
            (link, 0) => link,
            (_, n_steps) => n_links as u32 + first_step + n_steps - 1,
        };
        let blank = Step {
            rule: Rule::Series,
            inputs: [0; 2],
            ends: [0; 2],
        };
        let steps = &mut plan.steps;
        steps.resize(self.merges.len(), blank);
        places.clear();
        places.resize(self.merges.len(), ([NONE; 2], 0));
        if let Some(last) = places.last_mut() {
            last.0 = [SOURCE, TARGET];
        }
        for (index, rule) in self.merges.iter().map(|merge| merge.rule).enumerate().rev() {
            let (ends, mut next) = places[index];
            if ends[0] == NONE {
                continue;
            }
            pending.push(((self.links.len() + index) as u32, ends));
            self.flatten(rule, pending, members);
            if rule == Rule::Parallel {
                members.sort_unstable_by_key(|&(part, _)| sizes[part as usize].0);
            }
            let (near, mut folded) = (self.nodes[ends[0] as usize], None);
            for (member, span) in members.drain(..) {
                let (own, n_steps) = (value(member, next), sizes[member as usize].1);
                if n_steps > 0 {
                    places[member as usize - self.links.len()] = (span, next);
                }
                next += n_steps;
                folded = Some(folded.map_or(own, |before| {
                    let (inputs, ends) = ([before, own], [near, self.nodes[span[1] as usize]]);
                    steps[next as usize] = Step { rule, inputs, ends };
                    next += 1;
                    n_links as u32 + next - 1
                }));
            }
        }
        (plan.n_links, plan.root) = (n_links, whole.map(|part| value(part, 0)));
    }

    /// Splits the pending part at every merge by `rule`, and lists the pieces from the source on.
    fn flatten(&self, rule: Rule, pending: &mut Vec<Oriented>, members: &mut Vec<Oriented>) {
        while let Some((part, [from, to])) = pending.pop() {
            match self.merge(part).filter(|merge| merge.rule == rule) {
                Some(merge) if rule == Rule::Series => {
                    let ([a, b], middle) = (merge.parts, merge.middle);
                    let (near, far) = if merge.start == from { (a, b) } else { (b, a) };
                    pending.extend([(far, [middle, to]), (near, [from, middle])]);
                }
                Some(merge) => pending.extend(merge.parts.map(|part| (part, [from, to]))),
                None => members.push((part, [from, to])),
            }
        }
    }
}
