//! The bounds across one stretch of a route, and the memo through which pairs share them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::budget::Allowance;
use super::cep::{self, Chance};
use super::cut::{self, Cut};
use super::states::States;
use super::{Options, lower};
use crate::Stopped;
use crate::graph::reduction::Reduction;
use crate::graph::subnetwork::Subnetwork;

/// The memo starts afresh when it holds about this many bytes.
const MEMO_BYTES: usize = 1 << 27;

/// Whole blocks between two nodes that every path must pass.
#[derive(Debug)]
pub struct Stretch {
    pub series_parallel: bool,
    /// What the lower bound uses.
    pub chosen: Subnetwork,
    pub cut: Cut,
    pub chance: Chance,
}

impl Stretch {
    pub fn solve(
        network: Subnetwork,
        states: States,
        options: Options,
        allowance: Allowance,
    ) -> Result<Self, Stopped> {
        let reduction = Reduction::new(network.clone());
        let series_parallel = reduction.kernel.links.len() == 1;
        Ok(Self {
            series_parallel,
            cut: cut::minimum(&reduction, states, allowance)?,
            chance: cep::chance(&reduction, states, options, allowance)?,
            chosen: match series_parallel {
                true => network,
                false => lower::choose(&network, &reduction, states, allowance)?,
            },
        })
    }

    fn n_bytes(&self) -> usize {
        let trials = match &self.chance {
            Chance::Exact(_) => 0,
            Chance::Sampled(trials) => trials.n_bytes(),
        };
        size_of::<Self>() + 32 * self.chosen.links.len() + 4 * self.cut.links.len() + trials
    }
}

/// A stretch's ends, and its allowance's shares. Within a survey these determine the result, so
/// what the memo happens to hold never shows.
type Key = ([u32; 2], u32);

/// The stretches solved so far, for one graph with one set of states and options.
#[derive(Default)]
pub struct Memo(Mutex<Solved>);

#[derive(Default)]
struct Solved {
    stretches: FxHashMap<Key, Arc<Stretch>>,
    n_bytes: usize,
}

impl Memo {
    fn lock(&self) -> MutexGuard<'_, Solved> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn get_or_solve(
        &self,
        key: Key,
        solve: impl FnOnce() -> Result<Stretch, Stopped>,
    ) -> Result<Arc<Stretch>, Stopped> {
        if let Some(known) = self.lock().stretches.get(&key) {
            return Ok(Arc::clone(known));
        }
        let stretch = Arc::new(solve()?);
        let mut solved = self.lock();
        if solved.n_bytes > MEMO_BYTES {
            *solved = Solved::default();
        }
        solved.n_bytes += stretch.n_bytes();
        solved.stretches.insert(key, Arc::clone(&stretch));
        Ok(stretch)
    }
}
