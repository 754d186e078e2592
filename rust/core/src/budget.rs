//! Limits on a computation: its budget of work, and the check by which its caller can stop it.
//!
//! Work is counted in steps and never in time, so that results are reproducible.

/// The computation was abandoned, at its caller's request or for lack of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stopped;

/// Polled every few milliseconds of work. A poll costs about as much as reading the clock.
/// Once it has said to stop, it always does.
pub type Stop<'a> = &'a dyn Fn() -> Result<(), Stopped>;

/// Makes room for `more` items, or stops the computation where a plain allocation would abort the
/// process. It is for lists that can grow by megabytes at once, whatever the network's size.
pub fn reserve<T>(list: &mut Vec<T>, more: usize) -> Result<(), Stopped> {
    list.try_reserve(more).or(Err(Stopped))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    /// For Monte Carlo CEP. The lower bound does not depend on it.
    pub seed: u64,
    /// How many networks Monte Carlo draws, if not as many as its budget allows.
    pub samples: Option<u64>,
    /// A factor on every work budget.
    pub effort: f64,
    /// Whether to estimate CEP wherever that is quicker than finding it exactly.
    pub estimate_cep: bool,
    /// Whether to try the paper's swap on pure links, and whether to try Leja's. At least one is.
    pub swaps: [bool; 2],
}

/// A step costs roughly 10 ns.
const STEPS_BETWEEN_POLLS: u64 = 1 << 17;

/// How much work may be spent on one block of a route. It gives each search its [`Budget`].
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    pub effort: f64,
    /// How many ways the fixed budgets are split, on a route through many large blocks.
    pub shares: u32,
    pub stop: Stop<'a>,
}

impl<'a> Allowance<'a> {
    /// An allowance that is shared with no other block.
    pub fn new(effort: f64, stop: Stop<'a>) -> Self {
        let shares = 1;
        Self {
            effort,
            shares,
            stop,
        }
    }

    /// A share of `fixed` steps, and `linear` steps that grow only with the block's own size.
    pub fn steps(&self, fixed: f64, linear: usize) -> f64 {
        self.effort * (fixed / f64::from(self.shares) + linear as f64)
    }

    pub fn budget(&self, steps: f64) -> Budget<'a> {
        Budget {
            limit: steps as u64,
            spent: 0,
            next_poll: 0,
            stop: self.stop,
        }
    }
}

/// Counts the work of one search against its limit, and checks now and then for a request to stop.
pub struct Budget<'a> {
    limit: u64,
    spent: u64,
    next_poll: u64,
    stop: Stop<'a>,
}

impl Budget<'_> {
    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Stopped> {
        self.spent += steps as u64;
        if self.spent >= self.next_poll {
            self.next_poll = self.spent + STEPS_BETWEEN_POLLS;
            (self.stop)()?;
        }
        Ok(())
    }

    #[inline]
    pub fn spent(&self) -> f64 {
        self.spent as f64
    }

    pub fn fraction_spent(&self) -> f64 {
        self.spent as f64 / self.limit.max(1) as f64
    }

    pub fn can_afford(&self, steps: f64) -> bool {
        self.spent as f64 + steps <= self.limit as f64
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.spent > self.limit
    }
}
