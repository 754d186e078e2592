//! Protocols for d > 2, and the search among them.
//!
//! A protocol is a plan with a [`Merge`] for each step, and each of its values is an ensemble. The
//! search starts from a few such protocols. It then changes one swap of the best at a time, and
//! keeps each change that raises the figure.

pub mod conclusive;
pub mod ensemble;

use std::borrow::Cow;
use std::iter::successors;

use super::Goal;
use super::order::{balance, rebuild};
use super::swaps::{Tuner, most_outcomes};
use crate::Stopped;
use crate::budget::Budget;
use crate::link_states::States;
use crate::plan::{Plan, Rule, Step};
use ensemble::Merge::{self, *};
use ensemble::{Ensemble, MOST_NUMBERS, Merger, flat};

/// The search ends after this much work, and as much as this many swaps for each step.
const FIXED_STEPS: f64 = 5e5;
const SWAPS_EACH: usize = 24;
/// A change must raise the figure by this factor, and a round of them by the next to be repeated.
const GAIN: f64 = 1.0 + 1e-12;
const ROUND_GAIN: f64 = 1.001;

/// A protocol of swaps, concentrations and filters.
pub struct QuditProtocol {
    pub plan: Plan,
    pub merges: Vec<Merge>,
    /// What each step leaves, after its filter.
    pub results: Vec<Ensemble>,
    figure: f64,
}

impl QuditProtocol {
    /// The best protocol found on the links of `plan`, never below DET on it in either order of
    /// the Fourier columns. The search ends early if its figure is `enough`.
    pub fn tune(plan: &Plan, enough: f64, tuner: &Tuner) -> Result<Self, Stopped> {
        let (allowance, d, n_steps) = (tuner.allowance, tuner.states.d, plan.steps.len());
        let shared = FIXED_STEPS * n_steps as f64 / tuner.n_steps.max(1) as f64;
        let linear = SWAPS_EACH * Fourier.cost(d) * n_steps;
        let budget = allowance.budget(allowance.steps(shared, linear));
        let merger = Merger::new(d, allowance.stop);
        let search = &mut Search {
            tuner,
            budget,
            merger,
        };
        let mut det = search.start(plan.clone(), |_| Fourier)?;
        if n_steps < 2 || !plan.has(Rule::Series) || det.figure >= enough {
            return Ok(det);
        }
        let mut best = search.folded(&det, [Fourier; 2])?;
        let mut swaps = vec![AlignedBell, Bell, Fourier];
        // Up to d = 3, Leja's order is the paper's.
        if d > 3 {
            let leja = search.start(plan.clone(), |_| Leja)?;
            best = best.or_better(search.folded(&leja, [Leja, MirroredLeja])?);
            det = det.or_better(leja);
            swaps.extend([Leja, MirroredLeja]);
        }
        search.improve(&mut best, &swaps, enough)?;
        Ok(det.or_better(best))
    }

    /// Roughly the most memory that [`Self::tune`] takes, if a step keeps `most` outcomes.
    pub fn n_bytes(n_steps: usize, d: usize, most: usize) -> usize {
        let in_one_step = MOST_NUMBERS.min((most + d).pow(2) * d * d);
        n_steps * (1024 + 16 * d * (5 + most + d)) + 48 * in_one_step
    }

    pub fn of(&self, value: u32, states: States) -> Cow<'_, Ensemble> {
        match self.plan.step_of(value) {
            Some(step) => Cow::Borrowed(&self.results[step]),
            None => Cow::Owned(Ensemble::deterministic(states.of(value))),
        }
    }

    /// What the terminals share.
    pub fn ensemble(&self, states: States) -> Cow<'_, Ensemble> {
        let unlinked = || Cow::Owned(Ensemble::deterministic(&flat(1, states.d)));
        (self.plan.root).map_or_else(unlinked, |root| self.of(root, states))
    }

    fn or_better(self, other: Self) -> Self {
        let is_better = other.figure > self.figure * GAIN;
        if is_better { other } else { self }
    }

    /// For each step but the last, the step that uses its result.
    fn users(&self) -> Vec<usize> {
        let (plan, mut users) = (&self.plan, vec![0; self.results.len() - 1]);
        for (user, step) in plan.steps.iter().enumerate() {
            let makers = step.inputs.iter().filter_map(|&value| plan.step_of(value));
            makers.for_each(|maker| users[maker] = user);
        }
        users
    }
}

struct Search<'a> {
    tuner: &'a Tuner<'a>,
    budget: Budget<'a>,
    merger: Merger<'a>,
}

impl Search<'_> {
    /// The protocol with a deterministic `swap` at each step, but for a conclusive one at the root.
    fn start(
        &mut self,
        plan: Plan,
        swap: impl Fn(usize) -> Merge,
    ) -> Result<QuditProtocol, Stopped> {
        let n_steps = plan.steps.len();
        let merge = |(step, index): (&Step, usize)| match step.rule {
            Rule::Parallel => Concentrate,
            _ if index + 1 == n_steps && self.tuner.goal == Goal::Probability => Conclusive,
            _ => swap(index),
        };
        let mut protocol = QuditProtocol {
            merges: plan.steps.iter().zip(0..).map(merge).collect(),
            plan,
            results: vec![Ensemble::default(); n_steps],
            figure: 0.0,
        };
        (0..n_steps).try_for_each(|step| self.update(&mut protocol, step).map(drop))?;
        Ok(protocol)
    }

    /// A protocol on the links of `det` that swaps each chain from both ends, each side with its
    /// own one of `halves`. The sides meet where their losses balance, or at the best relay for a
    /// conclusive swap. If it gains, the outermost bundles' branches end in Bell measurements.
    fn folded(
        &mut self,
        det: &QuditProtocol,
        halves: [Merge; 2],
    ) -> Result<QuditProtocol, Stopped> {
        let (plan, states) = (&det.plan, self.tuner.states);
        let (root, best_relay) = (plan.steps.len() - 1, self.best_relay(det, halves)?);
        let loss = |value| -det.of(value, states).figure(Goal::Concurrence).ln();
        let mut swaps = vec![halves[0]; root + 1];
        let plan = rebuild(plan, self.tuner.link_ends, loss, |members, marks, add| {
            let last = members.len();
            let is_root = [marks[0].0, marks[last].0] == plan.steps[root].ends;
            let relay = (best_relay.filter(|_| is_root)).unwrap_or_else(|| balance(marks, 0.5));
            let mut swap = |side: usize, inputs, [from, to]: [usize; 2]| {
                let (rule, ends) = (Rule::Series, [marks[from].0, marks[to].0]);
                let value = add(Step { rule, inputs, ends });
                swaps[value as usize - plan.n_links] = halves[side];
                value
            };
            let near = (1..relay).fold(members[0], |all, i| swap(0, [all, members[i]], [0, i + 1]));
            let onto = |all, i: usize| swap(1, [members[i], all], [i, last]);
            let far = (relay..last - 1).rfold(members[last - 1], onto);
            swap(0, [near, far], [0, last])
        });
        let mut protocol = self.start(plan, |step| swaps[step])?;

        let (mut changes, mut in_branch) = (vec![(root, None)], vec![false; root + 1]);
        for (step, user) in protocol.users().into_iter().enumerate().rev() {
            let is_branch =
                [user, step].map(|i| protocol.merges[i] == Concentrate) == [true, false];
            changes.extend((!in_branch[user]).then_some((step, is_branch.then_some(Bell))));
            in_branch[step] = in_branch[user] || is_branch;
        }
        if in_branch.contains(&true) {
            self.attempt(&mut protocol, changes.into_iter().rev())?;
        }
        Ok(protocol)
    }

    /// If `det` ends in a conclusive swap, how many members of its chain should come before that.
    fn best_relay(
        &mut self,
        det: &QuditProtocol,
        halves: [Merge; 2],
    ) -> Result<Option<usize>, Stopped> {
        let is_conclusive = det.merges.last() == Some(&Conclusive);
        let Some(root) = det.plan.root.filter(|_| is_conclusive) else {
            return Ok(None);
        };
        let state = |value| det.of(value, self.tuner.states).into_owned().numbers;
        let mut near = Vec::from_iter(det.plan.chain_members(root).map(state));
        let (mut far, last) = (near.clone(), near.len() - 1);
        for (i, j) in (1..last).zip((1..last).rev()) {
            self.budget.spend(2 * Fourier.cost(self.tuner.states.d))?;
            near[i] = self.merger.only(halves[0], &near[i - 1], &near[i])?.into();
            far[j] = self.merger.only(halves[1], &far[j], &far[j + 1])?.into();
        }
        let chances =
            (1..=last).map(|relay| (conclusive::chance(&near[relay - 1], &far[relay]), relay));
        Ok(chances
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|best| best.1))
    }

    /// Tries each of `swaps` in place of each swap, from the root down, until a round gains little.
    fn improve(
        &mut self,
        protocol: &mut QuditProtocol,
        swaps: &[Merge],
        enough: f64,
    ) -> Result<(), Stopped> {
        let (users, mut depths) = (protocol.users(), vec![0; protocol.results.len()]);
        (users.iter().enumerate().rev()).for_each(|(step, &user)| depths[step] = depths[user] + 1);
        let (mut steps, mut before) = (Vec::from_iter(0..users.len()), -1.0);
        steps.sort_by_key(|&step| depths[step]);
        while protocol.figure > before * ROUND_GAIN && protocol.figure < enough {
            before = protocol.figure;
            for &step in &steps {
                for &swap in swaps {
                    let later = |&(step, _): &(usize, _)| Some((*users.get(step)?, None));
                    if ![Concentrate, swap].contains(&protocol.merges[step]) {
                        self.attempt(protocol, successors(Some((step, Some(swap))), later))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Computes some steps again on the way to the root, each with a new swap if one is given. All
    /// that is undone unless the figure rises.
    fn attempt(
        &mut self,
        protocol: &mut QuditProtocol,
        mut changes: impl Iterator<Item = (usize, Option<Merge>)>,
    ) -> Result<(), Stopped> {
        let (figure, mut undo) = (protocol.figure, Vec::new());
        while let Some((step, swap)) = changes.next().filter(|_| !self.budget.is_exhausted()) {
            let merge = protocol.merges[step];
            protocol.merges[step] = swap.unwrap_or(merge);
            let Some(result) = self.update(protocol, step)? else {
                protocol.merges[step] = merge;
                break;
            };
            undo.push((step, merge, result));
        }
        if protocol.figure <= figure * GAIN {
            protocol.figure = figure;
            for (step, merge, result) in undo {
                (protocol.merges[step], protocol.results[step]) = (merge, result);
            }
        }
        Ok(())
    }

    /// Computes a step's outcomes from its inputs', unless that costs too much, and gives those that
    /// it had before.
    fn update(
        &mut self,
        protocol: &mut QuditProtocol,
        step: usize,
    ) -> Result<Option<Ensemble>, Stopped> {
        let (tuner, inputs) = (self.tuner, protocol.plan.steps[step].inputs);
        let [a, b] = inputs.map(|value| protocol.of(value, tuner.states));
        let (merger, merge) = (&mut self.merger, protocol.merges[step]);
        let Some(mut result) = merger.combine(merge, &a, &b, &mut self.budget)? else {
            return Ok(None);
        };
        if step + 1 == protocol.results.len() {
            protocol.figure = result.figure(tuner.goal);
        } else {
            result = merger.coarsen(result, most_outcomes(tuner.n_steps, tuner.allowance.effort));
        }
        Ok(Some(std::mem::replace(&mut protocol.results[step], result)))
    }
}
