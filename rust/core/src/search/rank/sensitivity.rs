//! What a plan gives with any one of its links changed or lost, in one merge for each level of
//! nesting.
//!
//! For each member of a chain or bundle, all the other members are merged once, beforehand. For d ≥
//! 4 that regrouping would change a chain's state, so there the plan's own steps are followed.

use crate::graph::NONE;
use crate::lanes::{Real, Wide};
use crate::link_states::States;
use crate::measures::wide_g;
use crate::plan::{Links, Plan, Rule, Step, SwapOrder, trace_pure};
use crate::rules::ScalarRules;
use crate::{Stop, Stopped};

/// A state with wide exponents: its last numbers may underflow while its G-concurrence does not.
type State = Vec<Wide>;

fn widened(numbers: &[f64]) -> State {
    numbers.iter().map(|&number| number.into()).collect()
}

pub struct Sensitivity<'a> {
    plan: &'a Plan,
    d: usize,
    stop: Stop<'a>,
    rules: ScalarRules,
    /// The state of each link, and then of each step's result.
    values: Vec<Wide>,
    /// For each value, the result of the whole chain or bundle that it is in, or `NONE` if unused.
    wholes: Vec<u32>,
    /// For each value, the state of all the other members of that chain or bundle, merged.
    others: Vec<Wide>,
    /// For each value, the result of the step that takes it as an input.
    parents: Vec<u32>,
    /// The plan's G-concurrence as things stand.
    pub whole: f64,
}

impl<'a> Sensitivity<'a> {
    /// For a plan that joins its terminals.
    pub fn new(plan: &'a Plan, states: States<'a>, stop: Stop<'a>) -> Result<Self, Stopped> {
        let (d, n_values) = (states.d, plan.n_links + plan.steps.len());
        let mut values = widened(states.numbers);
        values.extend(trace_pure(
            plan,
            d,
            &Links::single(states.numbers, d),
            stop,
        )?);
        let mut this = Self {
            plan,
            d,
            stop,
            rules: ScalarRules::new(d, plan.swap),
            values,
            wholes: vec![NONE; n_values],
            others: vec![Wide::ZERO; n_values * d],
            parents: vec![NONE; n_values],
            whole: 0.0,
        };
        this.whole = plan
            .root
            .map_or(0.0, |root| wide_g(this.state(root)).to_f64());
        for (step, own) in plan
            .steps
            .iter()
            .zip(plan.n_links as u32..n_values as u32)
            .rev()
        {
            let parent = this.step(this.parents[own as usize]);
            // G-concurrences multiply along the outermost chain, however it is grouped.
            let free = step.rule == Rule::Parallel
                || d <= 3
                || plan.root == Some(this.wholes[own as usize]);
            let continues = free && parent.is_some_and(|parent| parent.rule == step.rule);
            for (side, input) in step.inputs.into_iter().enumerate() {
                let mut others = this.state(step.inputs[1 - side]).to_vec();
                if continues {
                    let later = this.others_of(own).to_vec();
                    others = this.merge(step.rule, [&others, &later])?;
                }
                this.others[input as usize * d..][..d].copy_from_slice(&others);
                this.wholes[input as usize] = if continues {
                    this.wholes[own as usize]
                } else {
                    own
                };
                this.parents[input as usize] = own;
            }
        }
        Ok(this)
    }

    fn step(&self, value: u32) -> Option<Step> {
        self.plan.steps.get(self.plan.step_of(value)?).copied()
    }

    fn state(&self, value: u32) -> &[Wide] {
        &self.values[value as usize * self.d..][..self.d]
    }

    fn others_of(&self, value: u32) -> &[Wide] {
        &self.others[value as usize * self.d..][..self.d]
    }

    fn merge(&mut self, rule: Rule, inputs: [&[Wide]; 2]) -> Result<State, Stopped> {
        let mut merged = vec![Wide::ZERO; self.d];
        if self.d > 4 {
            (self.stop)()?;
        }
        self.rules
            .merge_wide(rule, inputs, &mut merged, &|_| (self.stop)())?;
        Ok(merged)
    }

    /// The G-concurrence if `value`, such as a link, had this state.
    pub fn with(&mut self, value: u32, state: &[f64]) -> Result<f64, Stopped> {
        self.with_wide(value, widened(state))
    }

    fn with_wide(&mut self, mut value: u32, mut state: State) -> Result<f64, Stopped> {
        (self.stop)()?;
        while self.plan.root != Some(value) {
            let same = |(&new, &old): (&Wide, &Wide)| {
                (new - old).greater(old - new) <= old * (2.0 * f64::EPSILON)
            };
            let whole = self.wholes[value as usize];
            let Some(step) = self
                .step(whole)
                .filter(|_| !state.iter().zip(self.state(value)).all(same))
            else {
                return Ok(self.whole);
            };
            let others = self.others_of(value).to_vec();
            let mut inputs = [&state[..], &others];
            // Leja's swap changes if its inputs change places.
            if self.plan.swap == SwapOrder::Leja && step.inputs[1] == value {
                inputs.reverse();
            }
            (state, value) = (self.merge(step.rule, inputs)?, whole);
        }
        Ok(wide_g(&state).to_f64())
    }

    /// The G-concurrence if a link were not there.
    pub fn without(&mut self, link: u32) -> Result<f64, Stopped> {
        let mut lost = link;
        while let Some(Step {
            rule: Rule::Series, ..
        }) = self.step(self.wholes[lost as usize])
        {
            lost = self.wholes[lost as usize];
        }
        let bundle = self.wholes[lost as usize];
        let Some(step) = self.step(bundle) else {
            return Ok(if self.plan.root == Some(lost) {
                0.0
            } else {
                self.whole
            });
        };
        // If one branch is left, its chain joins the one outside, and is folded as part of that.
        let parent = self.parents[bundle as usize];
        if let Some(Step {
            inputs: [before, second],
            ..
        }) = self.step(parent)
            && self.d > 3
            && second == bundle
            && step.inputs.contains(&lost)
        {
            let branch = step.inputs[0] ^ step.inputs[1] ^ lost;
            let mut state = self.state(before).to_vec();
            for member in self.plan.chain_members(branch) {
                let next = self.state(member).to_vec();
                state = self.merge(Rule::Series, [&state, &next])?;
            }
            return self.with_wide(parent, state);
        }
        let rest = self.others_of(lost).to_vec();
        self.with_wide(bundle, rest)
    }
}
