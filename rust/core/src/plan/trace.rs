//! The state after every step of a plan, for one set of links.

use super::{Plan, Rule};
use crate::rules::Rules;
use crate::{Stop, Stopped};

impl Plan {
    /// Writes each step's result to `out`, given a checked state of `d` numbers for each link.
    pub fn trace(
        &self,
        d: usize,
        links: &[f64],
        out: &mut [f64],
        stop: Stop,
    ) -> Result<(), Stopped> {
        let mut rules = Rules::new(d);
        for (index, step) in self.steps.iter().enumerate() {
            let (earlier, rest) = out.split_at_mut(index * d);
            let [x, y] = step.inputs.map(|input| {
                let input = input as usize;
                match input.checked_sub(self.n_links) {
                    Some(maker) => &earlier[maker * d..][..d],
                    None => &links[input * d..][..d],
                }
            });
            match step.rule {
                Rule::Series => rules.series(x, y, &mut rest[..d], stop),
                Rule::Parallel => rules.parallel(x, y, &mut rest[..d]),
            }
            stop()?;
        }
        Ok(())
    }
}
