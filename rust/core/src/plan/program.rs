//! A plan's steps, ordered and given storage so that few values are alive at once.

use rustc_hash::FxHashMap;

use super::{Plan, Rule};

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
}

type Merge = (Rule, [u32; 2]);

impl Program {
    /// One rule over `n_links >= 1` links, grouped from the left.
    pub fn fold(rule: Rule, n_links: u32) -> Self {
        let mut ops = Vec::with_capacity(2 * n_links as usize);
        ops.push(Op::Load { link: 0, to: 1 });
        let mut held = 1;
        for link in 1..n_links {
            let (from, to) = ([held, 0], 3 - held);
            ops.extend([Op::Load { link, to: 0 }, Op::Merge { rule, from, to }]);
            held = to;
        }
        Self {
            ops,
            n_slots: 3,
            n_swaps: usize::from(rule == Rule::Series) * (n_links as usize - 1),
            result: Some(held),
        }
    }

    /// The plan, with each link in a state of its own.
    pub fn each_link(plan: &Plan) -> Self {
        let merges: Vec<Merge> = plan.steps.iter().map(|s| (s.rule, s.inputs)).collect();
        Self::schedule(plan.n_links, &merges, plan.root)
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
        Self::schedule(1, &merges, plan.root.map(|root| rename(&shared, root))).checking(1)
    }

    /// Also loads whichever of `n_links` links the result does not need, so that all are checked.
    pub fn checking(mut self, n_links: usize) -> Self {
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
        self
    }

    /// Orders the merges as Sethi and Ullman do, the input that needs more slots first. A tree of
    /// n links then needs about log₂ n slots, however deep it is.
    fn schedule(n_links: usize, merges: &[Merge], root: Option<u32>) -> Self {
        #[derive(Clone, Copy, Default)]
        struct Value {
            slots_needed: u32,
            uses_left: u32,
            /// The slot plus 1, once the value is computed.
            held: u32,
        }

        let Some(root) = root else {
            return Self::default();
        };
        let mut values = vec![Value::default(); n_links + merges.len()];
        for (index, &(_, inputs)) in merges.iter().enumerate() {
            let [a, b] = inputs.map(|input| {
                values[input as usize].uses_left += 1;
                values[input as usize].slots_needed
            });
            values[n_links + index].slots_needed = a.max(b) + u32::from(a == b);
        }

        let mut ops = Vec::with_capacity(2 * merges.len() + 1);
        let (mut free, mut n_slots) = (Vec::new(), 0);
        let mut pending = vec![root];
        while let Some(&value) = pending.last() {
            let merge = (value as usize).checked_sub(n_links).map(|i| merges[i]);
            let inputs = merge.iter().flat_map(|&(_, [a, b])| [b, a]);
            let missing = inputs.filter(|&input| values[input as usize].held == 0);
            if let Some(next) = missing.max_by_key(|&input| values[input as usize].slots_needed) {
                pending.push(next);
                continue;
            }
            pending.pop();
            let to = free.pop().unwrap_or_else(|| {
                n_slots += 1;
                n_slots - 1
            });
            values[value as usize].held = to + 1;
            ops.push(
                merge.map_or(Op::Load { link: value, to }, |(rule, inputs)| {
                    let from = inputs.map(|input| {
                        let input = &mut values[input as usize];
                        input.uses_left -= 1;
                        if input.uses_left == 0 {
                            free.push(input.held - 1);
                        }
                        input.held - 1
                    });
                    Op::Merge { rule, from, to }
                }),
            );
        }
        Self {
            ops,
            n_slots: n_slots as usize,
            n_swaps: merges.iter().filter(|m| m.0 == Rule::Series).count(),
            result: Some(values[root as usize].held - 1),
        }
    }
}
