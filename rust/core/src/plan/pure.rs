//! The way into the evaluator for pure links, which picks the copy that is compiled for their d.

use super::stream::stream;
use super::{Failure, Links, Output, Program, evaluate};
use crate::Stop;
use crate::lanes::Width;
use crate::rules::Pure;

/// Fills `output` by running `program` on unchecked states of `2 <= d <= MAX_D` numbers.
pub fn evaluate_pure(
    program: &Program,
    d: usize,
    links: &Links,
    mut output: Output,
    width: Width,
    stop: Stop,
) -> Result<(), Failure> {
    if let (Some(rule), Links::Separate(batches)) = (program.pair_rule, links)
        && let Ok(inputs) = batches[..].try_into()
        && output.chances.is_none()
        && !output.states.is_empty()
    {
        let done = stream(rule, d, inputs, output.first_row, output.states, width);
        output.first_row += done;
        output.states = &mut output.states[done * d..];
    }
    macro_rules! with_constant {
        ($($d:literal)+) => {
            match d {
                $($d => evaluate(program, Pure::<$d> { d }, links, output, width, stop),)+
                _ => evaluate(program, Pure::<0> { d }, links, output, width, stop),
            }
        };
    }
    with_constant!(2 3 4 5 6 7 8)
}
