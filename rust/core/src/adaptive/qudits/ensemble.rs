//! What one step makes of two qudit states, and of two ensembles of them.
//!
//! Schmidt numbers are [`Wide`], since the last can underflow long before the G-concurrence does.

use rustc_hash::FxHashMap;

use super::conclusive;
use crate::adaptive::Goal;
use crate::budget::Budget;
use crate::lanes::{Wide, sort_descending, sum};
use crate::measures::{singlet_probability, wide_g};
use crate::rules::{Rule, ScalarRules, SwapOrder};
use crate::{Stop, Stopped, reserve};

/// A step is given up if its results hold more numbers than this.
pub const MOST_NUMBERS: usize = 1 << 21;

/// How a step merges two states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Merge {
    Concentrate,
    Fourier,
    Leja,
    /// Leja's swap, with the two links' parts exchanged.
    MirroredLeja,
    /// Its result k pairs xᵢ with y at (k − i) mod d, and so large numbers with small.
    Bell,
    /// The same with (k + i) mod d, which suits a result that is to meet another weak link.
    AlignedBell,
    Conclusive,
}

impl Merge {
    /// Roughly the steps of the budget that it takes.
    pub(super) fn cost(self, d: usize) -> usize {
        match self {
            Self::Concentrate => 5 * d,
            Self::Conclusive => d + d * d / 8,
            Self::Bell | Self::AlignedBell => 5 * d * d,
            _ => 4 * d + d * d * d / 8,
        }
    }
}

/// Distinct states, each with its chance.
#[derive(Clone, Default)]
pub struct Ensemble {
    chances: Vec<f64>,
    pub numbers: Vec<Wide>,
}

/// The place of each state in an ensemble that is being built, by its fingerprint.
type Places = FxHashMap<u64, usize>;

impl Ensemble {
    pub fn deterministic(state: &[impl Copy + Into<Wide>]) -> Self {
        let (chances, numbers) = (vec![1.0], state.iter().map(|&x| x.into()).collect());
        Self { chances, numbers }
    }

    pub fn outcomes(&self) -> impl Iterator<Item = (f64, &[Wide])> {
        let states = self.numbers.chunks(self.numbers.len() / self.chances.len());
        self.chances.iter().copied().zip(states)
    }

    pub fn figure(&self, goal: Goal) -> f64 {
        let of = [singlet_probability, wide_g][usize::from(goal == Goal::Concurrence)];
        self.outcomes().map(|(p, x)| p * of(x).to_f64()).sum()
    }

    /// The ensemble's own copy of a state, if it has one.
    pub fn find(&self, state: &[Wide]) -> Option<&[Wide]> {
        let (wanted, mut states) = (fingerprint(state), self.numbers.chunks(state.len()));
        states.find(|own| fingerprint(own) == wanted)
    }

    fn add(&mut self, chance: f64, state: &[Wide], places: &mut Places) {
        if chance > 0.0 {
            let place = places.entry(fingerprint(state)).or_insert_with(|| {
                self.numbers.extend(state);
                self.chances.push(0.0);
                self.chances.len() - 1
            });
            self.chances[*place] += chance;
        }
    }
}

/// Working space.
pub struct Merger<'a> {
    rules: [ScalarRules; 2],
    out: Vec<Wide>,
    places: Places,
    stop: Stop<'a>,
}

impl<'a> Merger<'a> {
    pub fn new(d: usize, stop: Stop<'a>) -> Self {
        Self {
            rules: [SwapOrder::Fourier, SwapOrder::Leja].map(|order| ScalarRules::new(d, order)),
            out: vec![Wide::ZERO; d],
            places: Places::default(),
            stop,
        }
    }

    /// The only result of a deterministic step.
    pub fn only(&mut self, merge: Merge, x: &[Wide], y: &[Wide]) -> Result<&[Wide], Stopped> {
        let (order, rule, inputs) = match merge {
            Merge::Concentrate => (0, Rule::Parallel, [x, y]),
            Merge::Leja => (1, Rule::Series, [x, y]),
            Merge::MirroredLeja => (1, Rule::Series, [y, x]),
            _ => (0, Rule::Series, [x, y]),
        };
        self.rules[order].merge_wide(rule, inputs, &mut self.out, &|_| (self.stop)())?;
        Ok(&self.out)
    }

    /// Gives `each` the chance and the state of every result of a step, in order.
    pub fn results(
        &mut self,
        merge: Merge,
        [x, y]: [&[Wide]; 2],
        mut each: impl FnMut(f64, &[Wide]),
    ) -> Result<(), Stopped> {
        let (d, out) = (x.len(), &mut self.out[..]);
        match merge {
            Merge::Bell | Merge::AlignedBell => {
                let stride = if merge == Merge::Bell { d - 1 } else { 1 };
                for k in 0..d {
                    (0..d).for_each(|i| out[i] = x[i] * y[(k + stride * i) % d]);
                    let total = sum(out);
                    if total > Wide::ZERO {
                        out.iter_mut().for_each(|entry| *entry = *entry / total);
                    }
                    sort_descending(out);
                    each(total.to_f64(), out);
                }
            }
            Merge::Conclusive => {
                let chance = conclusive::chance(x, y);
                each(1.0 - chance, &flat(1, d));
                each(chance, &flat(d, d));
            }
            _ => each(1.0, self.only(merge, x, y)?),
        }
        Ok(())
    }

    /// Merges each outcome of `a` with each of `b`, unless there are several and that is too much.
    pub fn combine(
        &mut self,
        merge: Merge,
        a: &Ensemble,
        b: &Ensemble,
        budget: &mut Budget,
    ) -> Result<Option<Ensemble>, Stopped> {
        let n_pairs = a.chances.len() * b.chances.len();
        let cost = merge.cost(self.out.len());
        if n_pairs > 1 && !budget.can_afford((n_pairs * cost) as f64) {
            return Ok(None);
        }
        let (mut result, mut places) = (Ensemble::default(), std::mem::take(&mut self.places));
        places.clear();
        for (p, x) in a.outcomes() {
            for (q, y) in b.outcomes() {
                budget.spend(cost)?;
                reserve(
                    &mut result.numbers,
                    usize::from(n_pairs > 1) * x.len().pow(2),
                )?;
                let add = |chance, state: &_| result.add(p * q * chance, state, &mut places);
                self.results(merge, [x, y], add)?;
                if result.numbers.len() > MOST_NUMBERS {
                    return Ok(None);
                }
            }
        }
        self.places = places;
        Ok(Some(result))
    }

    /// Keeps the `most` states that a filter would rob of most G-concurrence, and filters each of
    /// the others into maximal states.
    pub fn coarsen(&mut self, all: Ensemble, most: usize) -> Ensemble {
        if all.chances.len() <= most {
            return all;
        }
        let loss = |state| (wide_g(state) - singlet_probability(state)).to_f64();
        let mut ranked = Vec::from_iter(all.outcomes().map(|(p, x)| (p * loss(x), p, x)));
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut kept, mut by_rank) = (Ensemble::default(), vec![0.0; self.out.len()]);
        self.places.clear();
        for &(_, p, state) in &ranked[..most] {
            kept.add(p, state, &mut self.places);
        }
        for &(_, p, state) in &ranked[most..] {
            (by_rank.iter_mut().zip(rank_chances(state))).for_each(|(sum, q)| *sum += p * q);
        }
        for (p, rank) in by_rank.into_iter().zip(1..) {
            kept.add(p, &flat(rank, self.out.len()), &mut self.places);
        }
        kept
    }
}

/// The maximal state of a given rank, among those of `d` numbers.
pub fn flat(rank: usize, d: usize) -> Vec<Wide> {
    Vec::from_iter((0..d).map(|i| (f64::from(i < rank) / rank as f64).into()))
}

pub fn floats(state: &[Wide]) -> Vec<f64> {
    state.iter().map(|entry| entry.to_f64()).collect()
}

/// A filter can turn a state into the maximal states of ranks 1 to d, with these chances. The last
/// is the state's own chance of a maximal pair, so the filter loses none of that.
pub fn rank_chances(state: &[Wide]) -> impl Iterator<Item = f64> {
    let next = |rank: usize| state.get(rank).copied().unwrap_or(Wide::ZERO);
    (1..=state.len()).map(move |rank| ((state[rank - 1] - next(rank)) * rank as f64).to_f64())
}

/// A hash of the first 13 digits of each number. States with the same one count as the same.
fn fingerprint(state: &[Wide]) -> u64 {
    state.iter().fold(0, |hash: u64, &entry| {
        let digits = match entry.to_f64() {
            float if float.is_normal() || entry == Wide::ZERO => (float.to_bits() + 128) >> 8,
            _ => entry.ln().to_bits(),
        };
        let product = u128::from(hash ^ digits ^ 1) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    })
}
