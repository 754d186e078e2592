//! The evaluator: runs a program over a batch, a cache-sized tile of rows at a time.

use super::batch::Links;
use super::program::{Op, Program, operands};
use super::tile::{Tile, store};
use crate::lanes::{FIXED_WIDTH, Kernel, Lanes, Width};
use crate::rules::{Rule, Rules};
use crate::{Stop, Stopped};

/// Fewer rows than this are not worth moving into lanes.
const FEW_ROWS: usize = 4;
/// A single row reads its links in an order that the processor cannot predict, so each is
/// prefetched this many instructions before it is needed.
const LOOKAHEAD: usize = 24;
/// The same for a tile of long links. It is shorter, or the cache would have dropped them again.
const TILE_LOOKAHEAD: usize = 4;
/// About this many nanoseconds of work lie between two looks at `stop`.
const POLL_COST: usize = 1 << 19;

/// Why a batch was not finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The numbers from `start` in the input `array` are not a state.
    BadState {
        array: usize,
        start: usize,
    },
    Stopped,
}

impl From<Stopped> for Failure {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// Where the results of consecutive rows go.
pub struct Output<'a> {
    pub first_row: usize,
    /// A state for each row.
    pub states: &'a mut [f64],
    /// The probability of each row, if it is wanted.
    pub chances: Option<&'a mut [f64]>,
}

impl<'a> Output<'a> {
    /// The output for a whole batch.
    pub fn new(states: &'a mut [f64], chances: Option<&'a mut [f64]>) -> Self {
        let first_row = 0;
        Self {
            first_row,
            states,
            chances,
        }
    }

    /// The same output, borrowed, so that it can be passed on and then used again.
    pub fn lend(&mut self) -> Output<'_> {
        Output {
            first_row: self.first_row,
            states: self.states,
            chances: self.chances.as_deref_mut(),
        }
    }
}

impl Program {
    fn tile_rows(&self, rules: impl Rules) -> usize {
        rules.tile_rows(self.n_swaps > 0)
    }

    /// A job's rows should be a multiple of this, so that no SIMD width leaves lanes idle.
    pub fn job_grain(&self, rules: impl Rules) -> usize {
        match self.tile_rows(rules) {
            1 => 1,
            rows => rows.next_multiple_of(FIXED_WIDTH),
        }
    }

    /// A rough guess at the nanoseconds that one row takes, for sharing out work.
    pub fn row_cost(&self, rules: impl Rules) -> usize {
        let others = (self.ops.len() / 2).saturating_sub(self.n_swaps);
        1 + others * rules.cost(Rule::Parallel) + self.n_swaps * rules.cost(Rule::Series)
    }
}

/// Fills `output` by running `program` on links that are yet to be checked, and says whether some
/// row may have lost digits. Pure links go through [`super::evaluate_quickly`] instead.
pub fn evaluate<R: Rules>(
    program: &Program,
    rules: R,
    links: &Links,
    output: Output,
    width: Width,
    stop: Stop,
) -> Result<bool, Failure> {
    let few = output.states.len() < FEW_ROWS * rules.state_len() || program.tile_rows(rules) == 1;
    let job = Job {
        program,
        rules,
        links,
        output,
        stop,
    };
    match few {
        true => job.one_at_a_time(),
        false => width.dispatch(job),
    }
}

struct Job<'a, 'b, R> {
    program: &'a Program,
    rules: R,
    links: &'a Links<'a>,
    output: Output<'b>,
    stop: Stop<'a>,
}

impl<R: Rules> Kernel for Job<'_, '_, R> {
    type Output = Result<bool, Failure>;

    #[inline(always)]
    fn run<T: Lanes>(self, zero: T) -> Self::Output {
        // A processor with no vectors shares the copy that a few rows use.
        if const { T::WIDTH == 1 } {
            self.one_at_a_time()
        } else {
            self.in_tiles(zero)
        }
    }
}

impl<R: Rules> Job<'_, '_, R> {
    #[inline(never)]
    fn one_at_a_time(self) -> Result<bool, Failure> {
        self.in_tiles(0.0)
    }

    /// Runs the program on each tile of rows in turn, and stores the results.
    #[inline(always)]
    fn in_tiles<T: Lanes>(self, zero: T) -> Result<bool, Failure> {
        let (program, rules, mut output) = (self.program, self.rules, self.output);
        let length = rules.state_len();
        let n_rows = output.states.len() / length;
        let tile_rows = program.tile_rows(rules).min(n_rows.max(1));
        let tile_rows = tile_rows.next_multiple_of(T::WIDTH);
        let ops_between_polls = POLL_COST / (tile_rows * rules.cost(Rule::Series)) + 1;
        let mut machine = Machine {
            program,
            rules,
            links: self.links,
            slots: vec![zero; program.n_slots * slot_size(rules, tile_rows / T::WIDTH)],
            space: rules.space(zero),
            stop: self.stop,
            ops_between_polls,
            until_poll: ops_between_polls,
        };
        let mut suspect = false;
        for done in (0..n_rows).step_by(tile_rows) {
            let (first, count) = (output.first_row + done, tile_rows.min(n_rows - done));
            match R::FIXED_TILE.map(|rows| rows.next_multiple_of(T::WIDTH)) {
                // The same call, but inlined with a constant count, so that its loops are unrolled.
                Some(fixed) if T::WIDTH > 1 && count == fixed => {
                    let count = fixed;
                    machine.run(Tile { first, count })?;
                }
                _ => machine.run(Tile { first, count })?,
            }
            let chances = output.chances.as_mut().map(|all| &mut all[done..][..count]);
            suspect |= machine.store(count, &mut output.states[done * length..], chances);
        }
        Ok(suspect)
    }
}

/// Runs a program's instructions on one tile of rows at a time.
struct Machine<'a, T: Lanes, R: Rules> {
    program: &'a Program,
    rules: R,
    links: &'a Links<'a>,
    /// A slot holds a value for each vector of rows.
    slots: Vec<T>,
    space: R::Space<T>,
    stop: Stop<'a>,
    ops_between_polls: usize,
    until_poll: usize,
}

impl<T: Lanes, R: Rules> Machine<'_, T, R> {
    #[inline(always)]
    pub fn run(&mut self, tile: Tile) -> Result<(), Failure> {
        let (program, rules, links) = (self.program, self.rules, self.links);
        let vectors = tile.count.div_ceil(T::WIDTH);
        let size = slot_size(rules, vectors);
        let slots = &mut self.slots[..];
        let mut source = tile.of(links.array(0));
        for (index, &op) in program.ops.iter().enumerate() {
            if T::WIDTH == 1
                && let Some(&Op::Load { link, .. }) = program.ops.get(index + LOOKAHEAD)
            {
                source.prefetch_link(rules.link_len(), links.locate(link as usize).1);
            }
            if T::WIDTH > 1
                && R::LONG_LINKS
                && let Some(&Op::Load { link, .. }) = program.ops.get(index + TILE_LOOKAHEAD)
            {
                source.prefetch_rows(rules.link_len(), links.locate(link as usize).1);
            }
            match op {
                Op::Load { link, to } => {
                    let (array, offset) = links.locate(link as usize);
                    if let Links::Separate(batches) = links {
                        source = tile.of(&batches[array]);
                    }
                    let slot = &mut slots[to as usize * size..][..size];
                    if let Err(start) = source.load(rules, offset, slot) {
                        return Err(Failure::BadState { array, start });
                    }
                    rules.orient(link, slot);
                }
                Op::Merge { rule, from, to } => {
                    if R::FIXED_TILE.is_some() && !R::LONG_LINKS {
                        source.prefetch_ahead(rules.link_len());
                    }
                    let (inputs, out) = operands(slots, size, from, to);
                    rules.merge(&mut self.space, rule, inputs, out, self.stop)?;
                }
            }
            self.until_poll -= 1;
            if self.until_poll == 0 {
                (self.stop)()?;
                self.until_poll = self.ops_between_polls;
            }
        }
        Ok(())
    }

    /// Writes the results of the `count` rows just run to the front of `states`, and to `chances`.
    /// True if some row may have lost digits.
    #[inline(always)]
    pub fn store(&mut self, count: usize, states: &mut [f64], chances: Option<&mut [f64]>) -> bool {
        let length = self.rules.state_len();
        let Some(result) = self.program.result else {
            let mut chance = 0.0;
            for state in states[..count * length].chunks_exact_mut(length) {
                chance = self.rules.unlinked(state);
            }
            chances.unwrap_or_default().fill(chance);
            return false;
        };
        let slot_size = slot_size(self.rules, count.div_ceil(T::WIDTH));
        let values = &mut self.slots[result as usize * slot_size..][..slot_size];
        let suspect = self.rules.needs_recomputing(&mut self.space, values);
        store(length, length + 1, values, count, states);
        if let Some(chances) = chances {
            store(1, length + 1, &values[length..], count, chances);
        }
        suspect
    }
}

#[inline(always)]
fn slot_size(rules: impl Rules, vectors: usize) -> usize {
    vectors * (rules.state_len() + 1)
}
