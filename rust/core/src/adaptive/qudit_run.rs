//! One run of a protocol for qudits.

use std::iter::repeat_n;
use std::rc::Rc;

use super::order::far_end;
use super::paired_percolation::ReducedNetwork;
use super::qudits::ensemble::{Merge, Merger, flat, floats, rank_chances};
use super::qudits::{QuditProtocol, conclusive};
use super::run::{Operation, Runner, Schmidt, SharedState};
use crate::Stopped;
use crate::lanes::Wide;
use crate::state::{is_maximal, rank};

type Shared = SharedState<Rc<[Wide]>>;

impl Schmidt for Rc<[Wide]> {
    fn numbers(&self) -> Vec<f64> {
        floats(self)
    }
}

impl Runner<'_> {
    /// Converts every link, and swaps along a path of those that succeed, if there is one.
    pub fn percolate_qudits(&mut self, reduced: &ReducedNetwork) -> Result<(), Stopped> {
        let (network, mut links) = (reduced.network(), Vec::new());
        for link in 0..network.links.len() {
            (self.tuner.allowance.stop)()?;
            let (plan, tuner) = reduced.part(link, &self.tuner);
            let swaps = QuditProtocol::tune(&plan, 1.0, &tuner)?;
            let held = self.qudit_swaps(&swaps, reduced.ends(link))?;
            links.extend(held.map(|held| self.flatten(held)));
        }
        let mut hops = self.path(network, &links).into_iter();
        if let Some(first) = hops.next() {
            hops.try_fold(first, |so_far, hop| {
                self.merge(Merge::Fourier, &so_far, &hop)
            })?;
        }
        Ok(())
    }

    /// What a protocol leaves between `ends`, if it has a link.
    pub fn qudit_swaps(
        &mut self,
        swaps: &QuditProtocol,
        ends: [u32; 2],
    ) -> Result<Option<Shared>, Stopped> {
        let (plan, tuner, mut results) = (&swaps.plan, self.tuner, Vec::new());
        let shared = |results: &[Shared], value: u32, near| match plan.step_of(value) {
            Some(step) => results[step].clone(),
            None => Shared {
                value,
                ends: vec![near, far_end(plan, tuner.link_ends, value, near)],
                state: swaps.of(value, tuner.states).numbers[..].into(),
            },
        };
        for ((step, &merge), kept) in plan.steps.iter().zip(&swaps.merges).zip(&swaps.results) {
            (tuner.allowance.stop)()?;
            let a = shared(&results, step.inputs[0], step.ends[0]);
            let near = a.ends[usize::from(merge != Merge::Concentrate)];
            let mut result = self.merge(merge, &a, &shared(&results, step.inputs[1], near))?;
            if kept.find(&result.state).is_none() {
                result = self.flatten(result);
            }
            result.state = kept.find(&result.state).map_or(result.state, Rc::from);
            results.push(result);
        }
        Ok(plan.root.map(|root| shared(&results, root, ends[0])))
    }

    /// One step. The outcomes of a swap are numbered as in Python's `Action.measurement`.
    fn merge(&mut self, merge: Merge, a: &Shared, b: &Shared) -> Result<Shared, Stopped> {
        let (d, stop, mut results) = (a.state.len(), self.tuner.allowance.stop, Vec::new());
        let keep = |chance, state: &_| results.push((Rc::<[Wide]>::from(state), chance));
        Merger::new(d, stop).results(merge, [&a.state, &b.state], keep)?;
        let (first, [x, y]) = (results[0].0.clone(), [a, b].map(|own| floats(&own.state)));
        // Each group of outcomes that differ only in their phases: its state, chance and size.
        let groups: Vec<_> = match merge {
            Merge::Concentrate => {
                let ends = a.ends.clone();
                return Ok(self.act(Operation::Concentrate, ends[0], &[a, b], ends, results));
            }
            Merge::Bell | Merge::AlignedBell => results.into_iter().map(|own| (own, d)).collect(),
            Merge::Conclusive => {
                let failure = |n| ((first.clone(), x[n / d] * y[n % d]), 1);
                let mut groups = Vec::from_iter((0..d * d).map(failure));
                for (weight, columns) in conclusive::pairings(&x, &y, stop)? {
                    (0..d).for_each(|i| groups[i * d + columns[i]].0.1 -= weight);
                    groups.push(((results[1].0.clone(), weight * d as f64), d));
                }
                groups
            }
            _ => vec![((first, 1.0), d * d)],
        };
        let spread = |((state, chance), size)| repeat_n((state, chance / size as f64), size);
        let (swap, ends) = (
            Operation::QuditSwap(merge, [x, y]),
            vec![a.ends[0], b.ends[1]],
        );
        Ok(self.act(
            swap,
            a.ends[1],
            &[a, b],
            ends,
            groups.into_iter().flat_map(spread),
        ))
    }

    /// Filters a state into a maximal one of some rank, unless it is one already.
    pub fn flatten(&mut self, shared: Shared) -> Shared {
        let (state, ends) = (&shared.state, shared.ends.clone());
        if is_maximal(&state[..rank(state)]) {
            return shared;
        }
        let targets = (1..=state.len()).map(|rank| Rc::<[Wide]>::from(flat(rank, state.len())));
        let operation = Operation::Filter(targets.clone().map(|own| own.numbers()).collect());
        self.act(
            operation,
            ends[0],
            &[&shared],
            ends,
            targets.zip(rank_chances(state)),
        )
    }
}
