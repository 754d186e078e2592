//! The slow path for pure links: rows that the kernels got wrong are computed again, one at a time.
//!
//! A row is suspect if a number of its result is tiny or 0, or if a swap marked it as unsolved. Its
//! Schmidt ranks are first followed through the plan, which is quick, and shows if its zeros are
//! exact.

use super::batch::Links;
use super::evaluate::Output;
use super::program::{Op, Program, operands};
use super::{Plan, Rule, SwapOrder};
use crate::lanes::Wide;
use crate::measures::singlet_probability;
use crate::rules::{OnProgress, Pure, Rules, ScalarRules, cep};
use crate::state::{TRUSTED_CHANCE, check, is_trusted};
use crate::{Stop, Stopped};

/// About how many times as long as the kernels the slow path takes.
pub const SLOWDOWN: usize = 32;
/// About this many nanoseconds of work lie between two reports.
const REPORT_COST: usize = 1 << 19;

/// Corrects the `output` that [`super::evaluate_quickly`] wrote.
///
/// `on_progress` is told how many rows are done. For each row that is computed again, `keep` is
/// given the row's number, and its state followed by its probability.
pub fn recompute(
    program: &Program,
    d: usize,
    links: &Links,
    mut output: Output,
    on_progress: OnProgress,
    keep: &mut dyn FnMut(usize, &[Wide]),
) -> Result<(), Stopped> {
    let Some(result) = program.result else {
        return Ok(());
    };
    let (mut machine, mut ranks) = (None, Vec::new());
    for (index, state) in output.states.chunks_exact_mut(d).enumerate() {
        let (row, chance) = (output.first_row + index, output.chances.as_mut());
        let chance = chance.map(|all| &mut all[index]);
        let mut chance = chance.filter(|chance| **chance <= TRUSTED_CHANCE);
        if is_trusted(state, d) && chance.is_none() {
            continue;
        }
        follow_ranks(program, d, links, row, &mut ranks);
        let (rank, can_convert) = ranks[result as usize];
        let state_is_right = is_trusted(state, rank);
        chance.take_if(|_| !can_convert);
        if state_is_right && chance.is_none() {
            continue;
        }
        let machine = machine.get_or_insert_with(|| WideMachine::new(program, d));
        machine.run(links, row, &|part| on_progress(index as f64 + part))?;
        let value = &machine.slots[result as usize * (d + 1)..][..=d];
        if !state_is_right {
            (state.iter_mut().zip(value)).for_each(|(entry, wide)| *entry = wide.to_f64());
        }
        if let Some(chance) = chance {
            *chance = value[d].to_f64();
        }
        keep(row, value);
    }
    Ok(())
}

/// The state after each step of a plan, for one row of valid `links`.
pub fn trace_pure(plan: &Plan, d: usize, links: &Links, stop: Stop) -> Result<Vec<Wide>, Stopped> {
    let (mut rules, mut link) = (ScalarRules::new(d, plan.swap), vec![0.0; d]);
    let (mut states, mut inputs) = (
        vec![Wide::ZERO; plan.steps.len() * d],
        vec![Wide::ZERO; 2 * d],
    );
    for (index, step) in plan.steps.iter().enumerate() {
        if index % ops_between_reports(d) == 0 {
            stop()?;
        }
        for (input, value) in inputs.chunks_exact_mut(d).zip(step.inputs) {
            match plan.step_of(value) {
                Some(earlier) => input.copy_from_slice(&states[earlier * d..][..d]),
                None => load(links.numbers(0, value, d), &mut link, input),
            }
        }
        let out = &mut states[index * d..][..d];
        rules.merge_wide(step.rule, inputs.split_at(d).into(), out, &|_| stop())?;
    }
    Ok(states)
}

/// Writes a link's state to the front of `value`, after sorting and rescaling it in `space`.
fn load(numbers: &[f64], space: &mut [f64], value: &mut [Wide]) {
    space.copy_from_slice(numbers);
    check(space);
    (value.iter_mut().zip(space)).for_each(|(wide, x)| *wide = (*x).into());
}

fn ops_between_reports(d: usize) -> usize {
    let swap = SwapOrder::Fourier;
    REPORT_COST / (SLOWDOWN * Pure::<0> { d, swap }.cost(Rule::Series)) + 1
}

/// Runs a program on one row's Schmidt ranks, and on whether CEP can succeed at all.
fn follow_ranks(
    program: &Program,
    d: usize,
    links: &Links,
    row: usize,
    slots: &mut Vec<(usize, bool)>,
) {
    slots.resize(program.n_slots, (0, false));
    for &op in &program.ops {
        match op {
            Op::Load { link, to } => {
                let numbers = links.numbers(row, link, d).iter();
                let rank = numbers.filter(|&&number| number > 0.0).count();
                slots[to as usize] = (rank, rank == d);
            }
            Op::Merge { rule, from, to } => {
                let [(x, p), (y, q)] = from.map(|slot| slots[slot as usize]);
                let can_convert = if rule == Rule::Series { p & q } else { p | q };
                slots[to as usize] = (rule.rank([x, y], d), can_convert);
            }
        }
    }
}

/// Runs a program on one row, in numbers that never underflow.
struct WideMachine<'a> {
    program: &'a Program,
    rules: ScalarRules,
    /// Each holds a state and a probability.
    slots: Vec<Wide>,
    link: Vec<f64>,
    until_report: usize,
}

impl<'a> WideMachine<'a> {
    fn new(program: &'a Program, d: usize) -> Self {
        Self {
            program,
            rules: ScalarRules::new(d, program.swap),
            slots: vec![Wide::ZERO; program.n_slots * (d + 1)],
            link: vec![0.0; d],
            until_report: ops_between_reports(d),
        }
    }

    /// Reports the fraction done to `on_progress`.
    fn run(&mut self, links: &Links, row: usize, on_progress: OnProgress) -> Result<(), Stopped> {
        let (program, d) = (self.program, self.link.len());
        let place = |slot: u32| slot as usize * (d + 1)..(slot as usize + 1) * (d + 1);
        // Swaps take nearly all of the time, if there are any.
        let (mut n_swaps, all_swaps) = (0.0, program.n_swaps.max(1) as f64);
        for &op in &program.ops {
            match op {
                Op::Load { link, to } => {
                    let value = &mut self.slots[place(to)];
                    load(links.numbers(row, link, d), &mut self.link, value);
                    value[d] = singlet_probability(&value[..d]);
                }
                Op::Merge { rule, from, to } => {
                    let ([x, y], out) = operands(&mut self.slots, d + 1, from, to);
                    let within = |part: f64| on_progress((n_swaps + part) / all_swaps);
                    (self.rules).merge_wide(rule, [&x[..d], &y[..d]], &mut out[..d], &within)?;
                    out[d] = match rule {
                        Rule::Series => cep::series(x[d], y[d]),
                        Rule::Parallel => cep::parallel(x[d], y[d]),
                    };
                    n_swaps += f64::from(rule == Rule::Series);
                }
            }
            self.until_report -= 1;
            if self.until_report == 0 {
                on_progress(n_swaps / all_swaps)?;
                self.until_report = ops_between_reports(d);
            }
        }
        Ok(())
    }
}
