//! Runs a program's instructions on one tile of rows.

use super::batch::Links;
use super::program::{Op, Program};
use super::tile::{Tile, store};
use super::{Failure, Rule};
use crate::Stop;
use crate::lanes::Lanes;
use crate::rules::{Series, cep, parallel};
use crate::state::floor;

/// A lone row reads its links in no order that the processor can guess, so each is asked for this
/// many instructions early.
const LOOKAHEAD: usize = 24;

pub(super) struct Machine<'a, T> {
    program: &'a Program,
    links: &'a Links<'a>,
    /// A slot holds a state for each vector of rows, and after them a CEP probability for each.
    slots: Vec<T>,
    series: Series<T>,
    stop: Stop<'a>,
    ops_between_polls: usize,
    until_poll: usize,
}

impl<'a, T: Lanes> Machine<'a, T> {
    /// For tiles of up to `rows` rows, a multiple of the width.
    #[inline(always)]
    pub fn new(
        program: &'a Program,
        links: &'a Links<'a>,
        d: usize,
        rows: usize,
        zero: T,
        stop: Stop<'a>,
    ) -> Self {
        let ops_between_polls = (1 << 20) / (rows * d * d * d) + 1;
        Self {
            program,
            links,
            slots: vec![zero; program.n_slots * rows / T::WIDTH * (d + 1)],
            series: Series::new(zero),
            stop,
            ops_between_polls,
            until_poll: ops_between_polls,
        }
    }

    /// Writes the tile's results to the front of `schmidt`, and to `cep` if it is wanted.
    #[inline(always)]
    pub fn run(
        &mut self,
        d: usize,
        tile: Tile,
        schmidt: &mut [f64],
        cep: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        let (program, links, slots) = (self.program, self.links, &mut self.slots[..]);
        let vectors = tile.count.div_ceil(T::WIDTH);
        let size = vectors * d;
        let slot_size = size + if cep.is_some() { vectors } else { 0 };
        let mut source = tile.of(links.array(0));
        for (index, &op) in program.ops.iter().enumerate() {
            if T::WIDTH == 1
                && let Some(&Op::Load { link, .. }) = program.ops.get(index + LOOKAHEAD)
            {
                source.announce(d, links.locate(link as usize).1);
            }
            match op {
                Op::Load { link, to } => {
                    let (array, offset) = links.locate(link as usize);
                    if let Links::Separate(batches) = links {
                        source = tile.of(&batches[array]);
                    }
                    let slot = &mut slots[to as usize * slot_size..][..slot_size];
                    if let Err(start) = source.load(d, offset, slot.split_at_mut(size)) {
                        return Err(Failure::BadState { array, start });
                    }
                }
                Op::Merge { rule, from, to } => {
                    let (before, rest) = slots.split_at_mut(to as usize * slot_size);
                    let (out, after) = rest.split_at_mut(slot_size);
                    let input = |slot: u32| match slot.checked_sub(to + 1) {
                        Some(later) => &after[later as usize * slot_size..][..slot_size],
                        None => &before[slot as usize * slot_size..][..slot_size],
                    };
                    let inputs = [input(from[0]).split_at(size), input(from[1]).split_at(size)];
                    let out = out.split_at_mut(size);
                    merge(d, rule, inputs, out, &mut self.series, self.stop);
                }
            }
            self.until_poll -= 1;
            if self.until_poll == 0 {
                (self.stop)()?;
                self.until_poll = self.ops_between_polls;
            }
        }
        let Some(result) = program.result else {
            for row in schmidt[..tile.count * d].chunks_exact_mut(d) {
                row.fill(0.0);
                row[0] = 1.0;
            }
            cep.unwrap_or_default().fill(0.0);
            return Ok(());
        };
        let (states, chances) = slots[result as usize * slot_size..][..slot_size].split_at(size);
        store(d, states, tile.count, schmidt);
        store(1, chances, tile.count, cep.unwrap_or_default());
        Ok(())
    }
}

/// Applies a rule to a tile's states, and to their CEP probabilities if there are any.
#[inline(always)]
fn merge<T: Lanes>(
    d: usize,
    rule: Rule,
    [(x, p), (y, q)]: [(&[T], &[T]); 2],
    (out, chances): (&mut [T], &mut [T]),
    series: &mut Series<T>,
    stop: Stop,
) {
    let chances = chances.iter_mut().zip(p.iter().zip(q));
    match rule {
        Rule::Series => {
            series.apply(d, x, y, out, stop);
            for (chance, (&p, &q)) in chances {
                *chance = cep::series(p, q, d as f64 * floor(d));
            }
        }
        Rule::Parallel => {
            for start in (0..out.len()).step_by(d) {
                parallel(&x[start..][..d], &y[start..][..d], &mut out[start..][..d]);
            }
            for (chance, (&p, &q)) in chances {
                *chance = cep::parallel(p, q);
            }
        }
    }
}
