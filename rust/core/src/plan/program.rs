//! A plan as the evaluator runs it: loads and merges on numbered slots.

use rustc_hash::FxHashMap;

use super::schedule::{Merge, in_order, schedule};
use super::{Plan, Rule};

/// Finding the best order takes longer than running it once. So a plan of this many steps keeps
/// its own order, if that needs few slots.
const MANY_STEPS: usize = 4096;
const FEW_SLOTS: usize = 64;

/// One instruction for the evaluator. `to` and `from` are slots, and `to` is never in `from`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Op {
    Load { link: u32, to: u32 },
    Merge { rule: Rule, from: [u32; 2], to: u32 },
}

/// What the evaluator runs for each row of a batch.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub(super) ops: Vec<Op>,
    pub(super) n_slots: usize,
    pub(super) n_swaps: usize,
    /// The slot that ends up with the result; `None` if the terminals are not connected.
    pub(super) result: Option<u32>,
    /// The rule, if the program only applies it to links 0 and 1.
    pub(super) pair_rule: Option<Rule>,
}

impl Program {
    /// One rule over some links, grouped from the left.
    pub fn fold(rule: Rule, links: &[u32]) -> Self {
        let Some((&link, others)) = links.split_first() else {
            return Self::default();
        };
        let mut ops = Vec::with_capacity(2 * links.len());
        ops.push(Op::Load { link, to: 1 });
        let mut held = 1;
        for &link in others {
            let (from, to) = ([held, 0], 3 - held);
            ops.extend([Op::Load { link, to: 0 }, Op::Merge { rule, from, to }]);
            held = to;
        }
        Self {
            ops,
            n_slots: 3,
            n_swaps: usize::from(rule == Rule::Series) * others.len(),
            result: Some(held),
            pair_rule: (links == [0, 1]).then_some(rule),
        }
    }

    /// The plan, with each link in a state of its own. It reads only the links that it uses.
    pub fn used_links(plan: &Plan) -> Self {
        if plan.steps.len() >= MANY_STEPS
            && let Some(program) = in_order(plan, FEW_SLOTS)
        {
            return program;
        }
        let merge = |index: usize| (plan.steps[index].rule, plan.steps[index].inputs);
        schedule(plan.n_links, plan.steps.len(), merge, plan.root)
    }

    /// The plan in its own order, with the result of step i kept in slot i.
    pub(super) fn each_step(plan: &Plan) -> Self {
        let n_steps = plan.steps.len() as u32;
        let mut ops = Vec::with_capacity(2 * plan.steps.len() + 1);
        for (step, to) in plan.steps.iter().zip(0..) {
            let from = [0, 1].map(|side| {
                let link = step.inputs[side as usize];
                link.checked_sub(plan.n_links as u32).unwrap_or_else(|| {
                    let to = n_steps + side;
                    ops.push(Op::Load { link, to });
                    to
                })
            });
            let rule = step.rule;
            ops.push(Op::Merge { rule, from, to });
        }
        Self {
            ops,
            n_slots: plan.steps.len() + 2,
            ..Self::default()
        }
    }

    /// As [`Self::used_links`], but the links that it leaves out are checked too.
    pub fn each_link(plan: &Plan) -> Self {
        let mut program = Self::used_links(plan);
        if plan.root.is_none() || plan.steps.len() + 1 < plan.n_links {
            program.check_unread(plan.n_links);
        }
        program
    }

    /// The plan, with every link in the state of link 0. Identical parts are computed once.
    pub fn same_links(plan: &Plan) -> Self {
        let mut merges: Vec<Merge> = Vec::new();
        let mut known = FxHashMap::default();
        let mut shared: Vec<u32> = Vec::with_capacity(plan.steps.len());
        let rename = |shared: &[u32], value: u32| {
            let step = (value as usize).checked_sub(plan.n_links);
            step.map_or(0, |step| shared[step])
        };
        for step in &plan.steps {
            let merge = (step.rule, step.inputs.map(|input| rename(&shared, input)));
            shared.push(*known.entry(merge).or_insert_with(|| {
                merges.push(merge);
                merges.len() as u32
            }));
        }
        let root = plan.root.map(|root| rename(&shared, root));
        let mut program = schedule(1, merges.len(), |index| merges[index], root);
        program.check_unread(1);
        program
    }

    /// The same work, but every link is read first, in order, into a slot of its own. The processor
    /// then sees the reads coming, which pays for long links. `None` if the slots would be too many.
    pub fn reading_first(&self) -> Option<Self> {
        if self.ops.len() > 2 * MANY_STEPS {
            return None;
        }
        let mut now_in: Vec<u32> = (0..self.n_slots as u32).collect();
        let (mut loads, mut merges) = (Vec::new(), Vec::new());
        for &op in &self.ops {
            match op {
                Op::Load { link, to } => {
                    let own = (self.n_slots + loads.len()) as u32;
                    loads.push((link, own));
                    now_in[to as usize] = own;
                }
                Op::Merge { rule, from, to } => {
                    let from = from.map(|slot| now_in[slot as usize]);
                    merges.push(Op::Merge { rule, from, to });
                    now_in[to as usize] = to;
                }
            }
        }
        loads.sort_unstable();
        let reads = loads.iter().map(|&(link, to)| Op::Load { link, to });
        Some(Self {
            ops: reads.chain(merges).collect(),
            n_slots: self.n_slots + loads.len(),
            result: self.result.map(|slot| now_in[slot as usize]),
            ..*self
        })
    }

    fn check_unread(&mut self, n_links: usize) {
        let mut unread = vec![true; n_links];
        for op in &self.ops {
            if let Op::Load { link, .. } = *op {
                unread[link as usize] = false;
            }
        }
        let to = self.n_slots as u32;
        self.n_slots += 1;
        let links = (0..n_links as u32).filter(|&link| unread[link as usize]);
        self.ops.extend(links.map(|link| Op::Load { link, to }));
    }
}
