//! The exact probability that the terminals are joined, by the frontier method.
//!
//! Links are decided one at a time. The *frontier* is the nodes that have both decided and
//! undecided links. All that matters of the decided links is which of those nodes they join, so
//! outcomes that agree on that are summed. Every term is positive, so a tiny probability keeps its
//! digits.

use super::order;
use crate::budget::Budget;
use crate::graph::NONE;
use crate::graph::adjacency::{Adjacency, Exit, adjacency};
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};
use crate::{Stopped, reserve};

/// Keeps the two layers within about 500 MB, whatever the effort.
const MOST_PARTITIONS: usize = 4_000_000;
/// From this many partitions on, the remaining work is forecast, to give up early if need be.
const FIRST_FORECAST: usize = 20_000;
/// The largest layer is forecast this many links ahead.
const HORIZON: usize = 20;
/// How many partitions are added to a layer at once.
const BATCH: usize = 128;
/// The lowest bit of each slot.
const LOW_BITS: u64 = 0x0011_1111_1111_1111;

/// Which nodes of the frontier are joined. Each has a *slot* of four bits, which holds `SOURCE` or
/// `TARGET` if it is joined to that terminal, and otherwise 2 more than its component's first slot.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Partition(u64);

impl Partition {
    /// A vacant slot counts as a component of its own.
    const SEPARATE: Self = Self(0x00fe_dcba_9876_5432);

    fn label(self, slot: u32) -> u32 {
        (self.0 >> (4 * slot)) as u32 & 15
    }

    /// The low bits of the slots that have a label.
    fn members(self, label: u32) -> u64 {
        let differences = self.0 ^ (LOW_BITS * u64::from(label));
        let pairs = differences | differences >> 2;
        !(pairs | pairs >> 1) & LOW_BITS
    }

    fn relabel(self, members: u64, label: u32) -> Self {
        Self(self.0 & !(members * 15) | (members * u64::from(label)))
    }

    /// Removes a node from the frontier. `None` if a terminal then has no way left to go on.
    fn vacate(self, slot: u32) -> Option<Self> {
        let (label, own) = (self.label(slot), 1 << (4 * slot));
        let others = self.members(label) & !own;
        let rest = match (label, others) {
            (SOURCE | TARGET, 0) => return None,
            (SOURCE | TARGET, _) | (_, 0) => self,
            _ => self.relabel(others, others.trailing_zeros() / 4 + 2),
        };
        Some(rest.relabel(own, slot + 2))
    }
}

/// Partitions with their probabilities. Unlike a `HashMap` it lists them in the order added, so
/// that sums round alike on every platform.
#[derive(Default)]
struct Layer {
    entries: Vec<(Partition, f64)>,
    index: Vec<u32>,
}

impl Layer {
    fn reset(&mut self, most_entries: usize) -> Result<(), Stopped> {
        let n_places = (most_entries + 2).next_power_of_two() * 2;
        self.entries.clear();
        self.index.clear();
        reserve(&mut self.entries, most_entries)?;
        reserve(&mut self.index, n_places)?;
        self.index.resize(n_places, NONE);
        Ok(())
    }

    fn home(&self, partition: Partition) -> usize {
        let hash = partition.0.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (hash >> (64 - self.index.len().trailing_zeros())) as usize
    }

    fn add(&mut self, partition: Partition, probability: f64) {
        let mut place = self.home(partition);
        while let Some(entry) = self.entries.get_mut(self.index[place] as usize) {
            if entry.0 == partition {
                entry.1 += probability;
                return;
            }
            place = (place + 1) & (self.index.len() - 1);
        }
        self.index[place] = self.entries.len() as u32;
        self.entries.push((partition, probability));
    }

    fn add_all(&mut self, batch: &mut Vec<(Partition, f64)>) {
        // Reading the index first lets its cache misses, which are most of the cost, overlap.
        let read = |&(partition, _): &_| self.index[self.home(partition)];
        std::hint::black_box(batch.iter().map(read).fold(0, u32::wrapping_add));
        for (partition, probability) in batch.drain(..) {
            self.add(partition, probability);
        }
    }

    /// Fills this empty layer by deciding one link, which converts with probability `p`, after
    /// `previous`. Returns the probability that this is the link that joins the terminals.
    fn decide(&mut self, previous: &Self, decision: &Decision, p: f64) -> f64 {
        let Decision { slots, vacated, .. } = *decision;
        let vacate = |at: Partition, i: usize| match vacated[i] {
            true => at.vacate(slots[i]),
            false => Some(at),
        };
        let (mut decisive, mut batch) = (0.0, Vec::with_capacity(BATCH + 1));
        for &(partition, probability) in &previous.entries {
            let mut keep = |partition: Partition, share: f64| {
                let kept = vacate(partition, 0).and_then(|at| vacate(at, 1));
                batch.extend(kept.map(|partition| (partition, probability * share)));
            };
            let [a, b] = slots.map(|slot| partition.label(slot));
            if a == b {
                keep(partition, 1.0);
            } else if a.max(b) == TARGET {
                keep(partition, 1.0 - p);
                decisive += probability;
            } else {
                keep(partition, 1.0 - p);
                keep(partition.relabel(partition.members(a.max(b)), a.min(b)), p);
            }
            if batch.len() >= BATCH {
                self.add_all(&mut batch);
            }
        }
        self.add_all(&mut batch);
        decisive * p
    }
}

/// The probability that a connected network with no parallel links joins its terminals, or `None`
/// if it is too wide for the budget. With more `effort` than 1, it is slower to give up hope.
pub fn reliability(
    network: &Subnetwork,
    chances: &[f64],
    effort: f64,
    budget: &mut Budget,
) -> Result<Option<f64>, Stopped> {
    let exits = adjacency(network.nodes.len(), &network.ends);
    let Some(order) = order::narrow(&exits, budget)? else {
        return Ok(None);
    };
    let decisions = schedule(&exits, &order);
    let (mut layer, mut next) = (Layer::default(), Layer::default());
    layer.entries.push((Partition::SEPARATE, 1.0));
    let (mut total, mut forecast_at) = (0.0, FIRST_FORECAST);
    for (done, decision) in decisions.iter().enumerate() {
        let size = layer.entries.len();
        budget.spend(size)?;
        if budget.is_exhausted() || size > MOST_PARTITIONS {
            return Ok(None);
        }
        let room = MOST_PARTITIONS as f64 * effort.max(1.0);
        if size > FIRST_FORECAST && size as f64 * growth_ahead(&decisions[done..]) > room {
            return Ok(None);
        }
        if size > forecast_at {
            forecast_at = size + size / 2;
            if !budget.can_afford(size as f64 * layers_ahead(&decisions[done..])) {
                return Ok(None);
            }
        }
        for (&slot, &terminal) in decision.slots.iter().zip(&decision.terminals) {
            let Some(terminal) = terminal else { continue };
            for (partition, _) in &mut layer.entries {
                *partition = partition.relabel(1 << (4 * slot), terminal);
            }
        }
        next.reset(2 * size)?;
        total += next.decide(&layer, decision, chances[decision.link as usize]);
        std::mem::swap(&mut layer, &mut next);
    }
    Ok(Some(f64::min(total, 1.0)))
}

/// A link to decide, and for each of its ends what happens on the frontier.
struct Decision {
    link: u32,
    slots: [u32; 2],
    /// The terminal that takes the slot first, if this is its first link.
    terminals: [Option<u32>; 2],
    /// Whether this link brings a node onto the frontier.
    arrives: bool,
    /// Whether this is the node's last link.
    vacated: [bool; 2],
    /// How many slots are occupied.
    width: u32,
}

/// Each link is decided when the later of its ends arrives.
fn schedule(exits: &Adjacency, order: &[u32]) -> Vec<Decision> {
    let mut slot_of = vec![NONE; order.len()];
    let mut decided = vec![0; order.len()];
    let mut occupied = 0u32;
    let (mut decisions, mut arrivals) = (Vec::new(), Vec::new());
    for &node in order {
        slot_of[node as usize] = occupied.trailing_ones();
        occupied |= 1 << slot_of[node as usize];
        let is_placed = |exit: &&Exit| slot_of[exit.to as usize] != NONE;
        arrivals.extend(exits[node].iter().filter(is_placed));
        // Links that free a slot go first.
        arrivals.sort_by_key(|exit: &Exit| exits[exit.to].len() - decided[exit.to as usize]);
        for Exit { to, link } in arrivals.drain(..) {
            let ends = [node, to];
            let slots = ends.map(|end| slot_of[end as usize]);
            let terminals =
                ends.map(|end| (end <= TARGET && decided[end as usize] == 0).then_some(end));
            let arrives = decided[node as usize] == 0;
            let vacated = ends.map(|end| {
                decided[end as usize] += 1;
                decided[end as usize] == exits[end].len()
            });
            decisions.push(Decision {
                link,
                slots,
                terminals,
                arrives,
                vacated,
                width: occupied.count_ones(),
            });
            occupied &= !(u32::from(vacated[0]) << slots[0] | u32::from(vacated[1]) << slots[1]);
        }
    }
    decisions
}

/// A guess at the work of some decisions, as a multiple of the work of the first. It errs low, so
/// that a network is given up early only if it has no hope.
fn layers_ahead(decisions: &[Decision]) -> f64 {
    let relative = |decision: &Decision| match decision.width as i32 - decisions[0].width as i32 {
        wider @ 0.. => 2f64.powi(wider),
        narrower => 5f64.powi(narrower),
    };
    decisions.iter().map(relative).sum::<f64>() / 1.25
}

/// A guess at the largest of the next few layers, as a multiple of the present one. The factors are
/// fitted to random graphs, whose layers outgrow the memory long before the budget runs out.
fn growth_ahead(decisions: &[Decision]) -> f64 {
    let (mut growth, mut most) = (1.0, 1.0_f64);
    for decision in decisions.iter().take(HORIZON) {
        let n_leaving = decision.vacated.map(i32::from).iter().sum();
        growth *= 1.13 * if decision.arrives { 2.45 } else { 1.0 } / 3f64.powi(n_leaving);
        most = most.max(growth);
    }
    most
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Allowance;

    #[test]
    fn a_network_that_would_outgrow_the_memory_is_given_up_early() {
        let ends = Vec::from_iter((0..13).flat_map(|v| (0..v).map(move |u| [u, v])));
        let (nodes, links) = (Vec::from_iter(0..13), Vec::from_iter(0..78));
        let budget = &mut Allowance::new(1.0, &|| Ok(())).budget(6e7);
        let found = reliability(&Subnetwork { nodes, links, ends }, &[0.5; 78], 1.0, budget);
        assert_eq!(found, Ok(None));
        // Going on until the memory is full takes 4e7 steps.
        assert!(budget.spent() < 4e6);
    }
}
