//! A plan as the evaluator runs it: instructions that load links and merge values, in numbered
//! slots of memory.
//!
//! The merges are ordered as Sethi and Ullman do: the input that needs more slots goes first. A
//! tree of n links then needs about log₂ n slots, however deep it is.

use rustc_hash::FxHashMap;

use super::{Plan, Rule, Step, SwapOrder};
use crate::rules::Pure;

/// Finding the best order takes longer than running it once. So a plan of this many steps keeps
/// its own order, if that needs few slots.
const MANY_STEPS: usize = 4096;
const FEW_SLOTS: usize = 64;

/// With more instructions, a slot for each link would not fit in the cache.
const MOST_OPS_READING_FIRST: usize = 8192;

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
    pub(super) only_rule: Option<Rule>,
    pub(super) swap: SwapOrder,
}

impl Program {
    /// The same program, with its swaps in another order of the Fourier columns.
    pub fn with_swap(self, swap: SwapOrder) -> Self {
        Self { swap, ..self }
    }

    /// The rules by which it merges pure links of `d` numbers.
    pub fn rules<const D: usize>(&self, d: usize) -> Pure<D> {
        Pure { d, swap: self.swap }
    }

    /// The plan, with each link in a state of its own. It reads only the links that it uses.
    pub fn used_links(plan: &Plan) -> Self {
        if plan.steps.len() >= MANY_STEPS
            && let Some(program) = in_order(plan, FEW_SLOTS)
        {
            return program.with_swap(plan.swap);
        }
        let merge = |index: usize| (plan.steps[index].rule, plan.steps[index].inputs);
        schedule(plan.n_links, plan.steps.len(), merge, plan.root).with_swap(plan.swap)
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
        let rename = |shared: &[u32], value| plan.step_of(value).map_or(0, |step| shared[step]);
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
        program.with_swap(plan.swap)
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
            only_rule: (links == [0, 1]).then_some(rule),
            swap: SwapOrder::Fourier,
        }
    }

    /// The same program, but it first loads every link, in the order of memory, into a slot of its
    /// own. The processor can then prefetch them, which pays for long links. `None` if that takes
    /// too many slots.
    pub fn reading_first(&self) -> Option<Self> {
        if self.ops.len() > MOST_OPS_READING_FIRST {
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
}

/// The two slots that a merge reads and the one that it writes, if each holds `size` numbers.
#[inline(always)]
pub(super) fn operands<T>(
    slots: &mut [T],
    size: usize,
    from: [u32; 2],
    to: u32,
) -> ([&[T]; 2], &mut [T]) {
    let (before, rest) = slots.split_at_mut(to as usize * size);
    let (out, after) = rest.split_at_mut(size);
    let (before, after) = (&*before, &*after);
    let input = |slot: u32| match slot.checked_sub(to + 1) {
        Some(later) => &after[later as usize * size..][..size],
        None => &before[slot as usize * size..][..size],
    };
    ([input(from[0]), input(from[1])], out)
}

/// A rule and its inputs. Input `i` is link `i` if `i < n_links`, else merge `i - n_links`.
type Merge = (Rule, [u32; 2]);

/// What is known of one merge's result.
#[derive(Clone, Copy, Default)]
struct Value {
    slots_needed: u32,
    uses_left: u32,
    slot: Option<u32>,
}

#[derive(Default)]
struct Builder {
    program: Program,
    free: Vec<u32>,
}

impl Builder {
    fn take_slot(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.program.n_slots += 1;
            self.program.n_slots as u32 - 1
        })
    }

    #[inline]
    fn load(&mut self, link: u32) -> u32 {
        let to = self.take_slot();
        self.program.ops.push(Op::Load { link, to });
        to
    }

    #[inline]
    fn merge(&mut self, rule: Rule, from: [u32; 2]) -> u32 {
        let to = self.take_slot();
        self.program.n_swaps += usize::from(rule == Rule::Series);
        self.program.ops.push(Op::Merge { rule, from, to });
        to
    }
}

/// The steps in their own order, unless that needs more than `max_slots`.
fn in_order(plan: &Plan, max_slots: usize) -> Option<Program> {
    let mut builder = Builder::default();
    builder.program.ops.reserve(2 * plan.steps.len() + 1);
    let mut slots = Vec::with_capacity(plan.steps.len());
    for &Step { rule, inputs, .. } in &plan.steps {
        let mut from = inputs;
        for input in &mut from {
            *input = match plan.step_of(*input) {
                Some(step) => slots[step],
                None => builder.load(*input),
            };
        }
        slots.push(builder.merge(rule, from));
        builder.free.extend(from);
        if builder.program.n_slots > max_slots {
            return None;
        }
    }
    builder.program.result = Some(slots.pop()?);
    Some(builder.program)
}

/// The program for the value `root`. Each merge comes after its inputs, which it may share.
fn schedule(
    n_links: usize,
    n_merges: usize,
    merge: impl Fn(usize) -> Merge,
    root: Option<u32>,
) -> Program {
    let maker = |value: u32| (value as usize).checked_sub(n_links);
    let mut builder = Builder::default();
    let Some(last) = root.and_then(maker) else {
        builder.program.result = root.map(|link| builder.load(link));
        return builder.program;
    };
    let mut values = vec![Value::default(); n_merges];
    for index in 0..n_merges {
        let [a, b] = merge(index).1.map(|input| {
            maker(input).map_or(0, |input| {
                values[input].uses_left += 1;
                values[input].slots_needed
            })
        });
        values[index].slots_needed = a.max(b) + u32::from(a == b);
    }

    builder.program.ops.reserve(2 * n_merges + 1);
    // A link is loaded just before its merge, but a network's only link is loaded once and kept.
    let kept = (n_links == 1).then(|| builder.load(0));
    let mut pending = vec![last];
    while let Some(&index) = pending.last() {
        let (rule, inputs) = merge(index);
        let waiting = inputs.map(|input| maker(input).filter(|&i| values[i].slot.is_none()));
        let needs = waiting.map(|input| input.map_or(0, |i| values[i].slots_needed));
        if let Some(next) = waiting[usize::from(needs[1] > needs[0])] {
            pending.push(next);
            continue;
        }
        pending.pop();
        let from = inputs.map(|input| {
            let held = maker(input).map_or(kept, |i| values[i].slot);
            held.unwrap_or_else(|| builder.load(input))
        });
        let to = builder.merge(rule, from);
        for (input, slot) in inputs.into_iter().zip(from) {
            let spent = maker(input).map_or(kept.is_none(), |i| {
                values[i].uses_left -= 1;
                values[i].uses_left == 0
            });
            if spent {
                builder.free.push(slot);
            }
        }
        values[index].slot = Some(to);
    }
    builder.program.result = values[last].slot;
    builder.program
}
