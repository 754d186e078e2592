//! Evaluates pure links, with the copy of the evaluator that is compiled for their d.

use super::evaluate::evaluate;
use super::stream::{Leftovers, stream};
use super::{Batch, Failure, Links, Output, Plan, Program};
use crate::Stop;
use crate::lanes::Width;
use crate::rules::{Pure, Rules};

/// Up to this many steps, making a program would take longer than running it does.
const FEW_STEPS: usize = 64;

/// The evaluator's state and probability for a small plan and one row of qubits, with no program.
/// `None` leaves a larger plan, and a result that may have lost digits, to the evaluator.
pub fn walk_qubits(plan: &Plan, links: &[f64]) -> Option<[f64; 3]> {
    let swap = plan.swap;
    let rules = Pure::<2> { d: 2, swap };
    let (mut values, mut space) = ([[0.0; 3]; FEW_STEPS], rules.space(0.0));
    let values = values.get_mut(..plan.steps.len())?;
    for (index, step) in plan.steps.iter().enumerate() {
        let mut inputs = [[0.0; 3]; 2];
        for (value, input) in inputs.iter_mut().zip(step.inputs) {
            if let Some(earlier) = plan.step_of(input) {
                *value = values[earlier];
            } else {
                value[..2].copy_from_slice(&links[2 * input as usize..][..2]);
                rules.check(value).then_some(())?;
            }
        }
        let ([x, y], out) = (&inputs, &mut values[index]);
        rules
            .merge(&mut space, step.rule, [x, y], out, &|| Ok(()))
            .ok()?;
    }
    let result = values.last_mut()?;
    (!rules.needs_recomputing(&mut space, result)).then_some(*result)
}

/// Fills `output` by running `program` on unchecked states of `2 <= d <= MAX_D` numbers, with the
/// fast kernels alone. If it returns true, some rows may be wrong until [`super::recompute`] has
/// seen them.
pub fn evaluate_quickly(
    program: &Program,
    d: usize,
    links: &Links,
    mut output: Output,
    width: Width,
    stop: Stop,
) -> Result<bool, Failure> {
    let mut left = Leftovers::default();
    if let (Some(rule), Links::Separate(batches)) = (program.only_rule, links)
        && let Ok(inputs) = batches[..].try_into()
        && output.chances.is_none()
        && !output.states.is_empty()
    {
        let first = output.first_row;
        let done = stream(
            rule,
            program.rules(d),
            inputs,
            first,
            output.states,
            &mut left,
            width,
        );
        if !left.hard.is_empty() {
            let (packed, suspect) = redo(program, d, inputs, first, &left.hard, width, stop)?;
            left.suspect |= suspect;
            for (row, state) in left.hard.iter().zip(packed.chunks_exact(d)) {
                output.states[row * d..][..d].copy_from_slice(state);
            }
        }
        output.first_row += done;
        output.states = &mut output.states[done * d..];
    }
    Ok(evaluate_with_constant(program, d, links, output, width, stop)? || left.suspect)
}

/// Evaluates some scattered `rows` of two arrays, which are counted from `first`. Gives their
/// results, and whether any may have lost digits.
fn redo(
    program: &Program,
    d: usize,
    inputs: &[Batch; 2],
    first: usize,
    rows: &[usize],
    width: Width,
    stop: Stop,
) -> Result<(Vec<f64>, bool), Failure> {
    let mut pairs = Vec::with_capacity(2 * d * rows.len());
    for row in rows {
        for batch in inputs {
            pairs.extend_from_slice(&batch.data[batch.start(first + row)..][..d]);
        }
    }
    let mut states = vec![0.0; d * rows.len()];
    let output = Output::new(&mut states, None);
    let batch =
        Batch::new(&pairs, &[rows.len()], 2 * d, &[rows.len()]).expect("the rows are whole");
    let links = Links::Stacked { batch, stride: d };
    let suspect = evaluate_with_constant(program, d, &links, output, width, stop)?;
    Ok((states, suspect))
}

fn evaluate_with_constant(
    program: &Program,
    d: usize,
    links: &Links,
    output: Output,
    width: Width,
    stop: Stop,
) -> Result<bool, Failure> {
    macro_rules! with_constant {
        ($($d:literal)+) => {
            match d {
                $($d => evaluate(program, program.rules::<$d>(d), links, output, width, stop),)+
                _ => evaluate(program, program.rules::<0>(d), links, output, width, stop),
            }
        };
    }
    with_constant!(2 3 4 5 6 7 8)
}
