//! Paired percolation, which does better than CEP in two ways.
//!
//! First, adaptive swaps reduce each series-parallel part to one link. Second, a relay may convert
//! two links together, into a GHZ state on three nodes. Both then succeed with the lesser of their
//! chances, where CEP has the product, and each link alone keeps its own chance. Qudits gain in the
//! first way only.

use super::Goal;
use super::ensemble::Ensemble;
use super::link_pairs::{LinkPair, RelayOrder, pairs};
use super::qudits::QuditProtocol;
use super::swaps::Tuner;
use crate::Options;
use crate::Stopped;
use crate::budget::Allowance;
use crate::graph::reduction::Reduction;
use crate::graph::subnetwork::{SOURCE, Subnetwork, TARGET};
use crate::percolation::{self, Reliability, Samples, bits_below};
use crate::plan::Plan;
use crate::random::Random;

const PAIRING_STEPS: f64 = 1e7;
const PAIRING_STEPS_PER_LINK: usize = 400;

/// An estimate with its 99% interval. For an exact figure all three numbers are equal.
pub type Estimate = (f64, [f64; 2]);

/// What the two rules leave of a network. Each of its links is a series-parallel part.
pub struct ReducedNetwork {
    reduction: Reduction,
    /// What tilted swaps make of each part, if the links are qubits.
    ensembles: Vec<Ensemble>,
    chances: Vec<f64>,
}

impl ReducedNetwork {
    /// Reduces a network, and tunes a protocol for each of the parts that are left.
    pub fn new(network: Subnetwork, tuner: &Tuner) -> Result<Self, Stopped> {
        let mut reduced = Self {
            reduction: Reduction::new(network),
            ensembles: Vec::new(),
            chances: Vec::new(),
        };
        let polls = &mut tuner.allowance.budget(0.0);
        for link in 0..reduced.network().links.len() {
            polls.spend(100)?;
            let (plan, tuner) = reduced.part(link, tuner);
            let chance = if tuner.states.d == 2 {
                let swaps = tuner.tune(&plan, None)?;
                reduced.ensembles.push(swaps.ensemble().clone());
                swaps.figure(tuner.goal)
            } else {
                let swaps = QuditProtocol::tune(&plan, 1.0, &tuner)?;
                swaps.ensemble(tuner.states).figure(tuner.goal)
            };
            reduced.chances.push(chance.min(1.0));
        }
        Ok(reduced)
    }

    pub fn network(&self) -> &Subnetwork {
        &self.reduction.remainder
    }

    /// The nodes of the whole network between which one link lies.
    pub fn ends(&self, link: usize) -> [u32; 2] {
        let network = self.network();
        network.ends[link].map(|node| network.nodes[node as usize])
    }

    /// The plan that makes one link, and its tuner. A run tunes it again, which saves keeping all.
    pub fn part<'a>(&self, link: usize, tuner: &Tuner<'a>) -> (Plan, Tuner<'a>) {
        let (part, n_links) = (self.network().links[link], tuner.link_ends.len());
        let plan = match self.reduction.links.get(part as usize) {
            Some(&lone) => Plan::along([[lone, TARGET]].into_iter(), SOURCE, n_links),
            None => {
                let mut alone = Subnetwork::unlinked(self.ends(link));
                alone.add_link(part, [SOURCE, TARGET]);
                let plan = Reduction::new(self.reduction.expand(alone)).compile(n_links);
                plan.expect("the two rules made this part")
            }
        };
        let tuner = Tuner {
            goal: Goal::Probability,
            n_steps: self.reduction.merges.len(),
            ..*tuner
        };
        (plan, tuner)
    }

    /// Looks for a percolation protocol that beats `rival`, the exact chance of another protocol,
    /// and gives its pairs of links and its chance.
    ///
    /// Short pilot samples choose among the ways to pair. An estimate counts as better than an
    /// exact figure only if its whole interval is above it. If plain `cep` beats `rival`, any
    /// protocol will do.
    pub fn best_pairing(
        &self,
        rival: f64,
        cep: Estimate,
        options: Options,
        allowance: Allowance,
    ) -> Result<Option<(Vec<LinkPair>, Estimate)>, Stopped> {
        let whole = percolation::sampling(options, allowance);
        let pilot = ((whole.0 / 8).max(whole.0.min(1024)), whole.1 / 32.0);
        // The winner is sampled afresh, so that the luck that made it win does not bias its
        // estimate.
        let mut random = Random::new(!options.seed);
        let mut estimate = |pairs: &[LinkPair], (samples, steps)| {
            let draw = self.sampler(pairs, Random::new(random.bits()));
            let budget = &mut allowance.budget(steps);
            Samples::with_draws(self.network(), samples, budget, draw).map(|t| t.estimate())
        };
        let unpaired = estimate(&[], pilot)?;
        let (mut best_pairs, mut best) = (Vec::new(), unpaired);
        let orders = [RelayOrder::Packed, RelayOrder::Tree].into_iter();
        for order in orders.filter(|_| !self.ensembles.is_empty()) {
            let linear = PAIRING_STEPS_PER_LINK * self.chances.len();
            let budget = &mut allowance.budget(allowance.steps(PAIRING_STEPS, linear));
            let pairs = pairs(self.network(), order, budget)?;
            if !pairs.is_empty() {
                let figure = estimate(&pairs, pilot)?;
                if figure.0 > best.0 {
                    (best_pairs, best) = (pairs, figure);
                }
            }
        }
        let least = if cep.0 > rival { -1.0 } else { rival };
        // If CEP's figure could be found exactly, so as a rule can the figure without pairs. The
        // estimate with pairs must then be clearly above that too.
        let cep_is_exact = cep.1[0] == cep.1[1];
        let exact_rival = least.max(if cep_is_exact { unpaired.0 } else { least });
        if !best_pairs.is_empty() && best.1[0] > exact_rival {
            let figure = estimate(&best_pairs, whole)?;
            if figure.0 >= cep.0 {
                return Ok(Some((best_pairs, figure)));
            }
        }
        if unpaired.0 <= least {
            return Ok(None);
        }
        let mut network = self.network().clone();
        network.links = (0..self.chances.len() as u32).collect();
        let (reduction, of_link) = (Reduction::new(network), |link| self.chances[link as usize]);
        let figure = match percolation::chance(&reduction, of_link, options, allowance)? {
            Reliability::Exact(exact) => Some((exact, [exact; 2])),
            Reliability::Sampled(trials) => (unpaired.1[0] > least).then(|| trials.estimate()),
        };
        Ok(figure.map(|figure| (Vec::new(), figure)))
    }

    /// A function that draws 64 networks at a time, as a word for each link with a bit set where it
    /// converts.
    fn sampler(&self, pairs: &[LinkPair], mut random: Random) -> impl FnMut(&mut [u64]) + use<> {
        let threshold = |chance: f64| (chance * 2f64.powi(64)) as u64;
        let mut alone = Vec::from_iter(self.chances.iter().map(|&p| threshold(p)));
        // A pair's second link has one chance if the first converts, and another if not.
        let followers = Vec::from_iter(pairs.iter().map(|pair| {
            let [a, b] = pair.links.map(|link| link as usize);
            // Each part's outcome is random, so both convert with E[min(p, q)], not min(E[p],
            // E[q]).
            let both = self.ensembles[a].mean_least_chance(&self.ensembles[b]);
            let (p, q) = (self.chances[a], self.chances[b]);
            alone[b] = 0;
            (a, b, [both / p, (q - both) / (1.0 - p)].map(threshold))
        }));
        move |words| {
            for (word, &below) in words.iter_mut().zip(&alone) {
                *word = bits_below(below, &mut random);
            }
            for &(a, b, thresholds) in &followers {
                let [with, without] = thresholds.map(|below| bits_below(below, &mut random));
                words[b] = words[a] & with | !words[a] & without;
            }
        }
    }
}
