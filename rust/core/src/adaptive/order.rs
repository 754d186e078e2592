//! The order of a chain's swaps. It makes no difference to DET on qubits, but it does here.
//!
//! Two links give a Bell pair with the lesser of their chances. So the last swap of a chain does
//! best between two halves that are about equally strong.

use super::qubit::{Qubit, Tilt};
use crate::link_states::States;
use crate::plan::{Plan, Rule, Step};

/// Where a value of `plan` ends, if it begins at `near`.
pub fn far_end(plan: &Plan, link_ends: &[[u32; 2]], value: u32, near: u32) -> u32 {
    match plan.maker(value) {
        Some(step) => step.ends[1],
        None => link_ends[value as usize][usize::from(link_ends[value as usize][0] == near)],
    }
}

/// Adds a step to a plan, and gives its value.
type Add<'a> = &'a mut dyn FnMut(Step) -> u32;

/// The same plan of qubits, with each chain split in two, and each half likewise. For each split,
/// `share` says how much of the chain's loss, −ln C, should lie on the source's side.
pub fn reorder(
    plan: &Plan,
    states: States,
    link_ends: &[[u32; 2]],
    mut share: impl FnMut() -> f64,
) -> Plan {
    let mut det_states = Vec::with_capacity(plan.steps.len());
    let state = |det_states: &[Qubit], value| {
        (plan.step_of(value)).map_or_else(|| Qubit::new(states.of(value)), |step| det_states[step])
    };
    for step in &plan.steps {
        let [a, b] = step.inputs.map(|value| state(&det_states, value));
        det_states.push(match step.rule {
            Rule::Series => Tilt::DET.swap(a, b)[0].0,
            Rule::Parallel => a.concentrate(b),
        });
    }
    let loss = |value| -state(&det_states, value).concurrence().ln();
    rebuild(plan, link_ends, loss, |members, marks, add| {
        halve(members, marks, &mut share, add)
    })
}

/// The same plan, with the swaps of each chain as `chain` adds them. That is given the chain's
/// members, and the node and the `loss` so far at each of their boundaries.
pub fn rebuild(
    plan: &Plan,
    link_ends: &[[u32; 2]],
    loss: impl Fn(u32) -> f64,
    mut chain: impl FnMut(&[u32], &[(u32, f64)], Add) -> u32,
) -> Plan {
    let step_of = |value| plan.step_of(value);
    let mut is_inner = vec![false; plan.steps.len()];
    for step in plan.steps.iter().filter(|step| step.rule == Rule::Series) {
        (step.inputs.into_iter().filter_map(step_of)).for_each(|inner| is_inner[inner] = true);
    }
    let mut steps = Vec::with_capacity(plan.steps.len());
    let mut renamed = vec![0; plan.steps.len()];
    let mut add = |step| {
        steps.push(step);
        (plan.n_links + steps.len() - 1) as u32
    };
    for (index, step) in plan.steps.iter().enumerate() {
        let new = |value| step_of(value).map_or(value, |step| renamed[step]);
        if step.rule == Rule::Parallel {
            let inputs = step.inputs.map(new);
            renamed[index] = add(Step { inputs, ..*step });
        } else if !is_inner[index] {
            let (mut members, mut marks) = (Vec::new(), vec![(step.ends[0], 0.0)]);
            for value in plan.chain_members((plan.n_links + index) as u32) {
                let (near, so_far) = marks[members.len()];
                let far = far_end(plan, link_ends, value, near);
                marks.push((far, so_far + loss(value).clamp(1e-9, 1e3)));
                members.push(new(value));
            }
            renamed[index] = chain(&members, &marks, &mut add);
        }
    }
    // There are as many steps as before, so the root keeps its number.
    Plan { steps, ..*plan }
}

/// The inner boundary of a chain that is nearest to having `share` of its loss before it.
pub fn balance(marks: &[(u32, f64)], share: f64) -> usize {
    let last = marks.len() - 1;
    let aim = marks[0].1 + share * (marks[last].1 - marks[0].1);
    let middle = 1 + marks[1..last - 1].partition_point(|mark| mark.1 < aim);
    middle - usize::from(middle > 1 && marks[middle - 1].1 + marks[middle].1 > 2.0 * aim)
}

/// Adds the swaps of one chain, and gives its value. The recursion is shallow, since no loss is below
/// 1e-9 or above 1e3, and each split takes a tenth or more off a half's loss.
fn halve(members: &[u32], marks: &[(u32, f64)], share: &mut impl FnMut() -> f64, add: Add) -> u32 {
    let last = members.len();
    if last == 1 {
        return members[0];
    }
    let middle = balance(marks, share());
    let near = halve(&members[..middle], &marks[..=middle], share, add);
    let far = halve(&members[middle..], &marks[middle..], share, add);
    let (rule, inputs, ends) = (Rule::Series, [near, far], [marks[0].0, marks[last].0]);
    add(Step { rule, inputs, ends })
}
