//! The series and parallel rules for two states at a time, however small their numbers.

use super::series::precise::{self, OnProgress};
use super::series::{Series, SwapOrder, qubit};
use super::{Rule, parallel};
use crate::lanes::{Real, Wide};
use crate::state::{floor, is_maximal, is_trusted, rank, trusted};
use crate::{Stop, Stopped};

/// Working space. States must be checked and sorted, and results have the evaluator's exact bits.
pub struct ScalarRules {
    series: Series<f64>,
    /// Two inputs and a result, as the kernels need them.
    floats: Vec<f64>,
}

impl ScalarRules {
    /// For states of `d` Schmidt numbers, where `2 <= d <= MAX_D`.
    pub fn new(d: usize, order: SwapOrder) -> Self {
        Self {
            series: Series::new(0.0, order),
            floats: vec![0.0; 3 * d],
        }
    }

    /// S(x, y), which can take seconds at the largest d, or P(x ⊗ y).
    pub fn merge(
        &mut self,
        rule: Rule,
        [x, y]: [&[f64]; 2],
        out: &mut [f64],
        stop: Stop,
    ) -> Result<(), Stopped> {
        let result = self.by_kernels(rule, x.iter().chain(y).copied(), stop)?;
        out.copy_from_slice(result);
        if !is_trusted(out, rule.rank([rank(x), rank(y)], out.len())) {
            let mut wide = [x, y, out].map(|state| Vec::from_iter(state.iter().map(|&x| x.into())));
            let [x, y, result] = &mut wide;
            self.merge_wide(rule, [x, y], result, &|_| stop())?;
            (out.iter_mut().zip(result)).for_each(|(out, wide)| *out = wide.to_f64());
        }
        Ok(())
    }

    /// The same in floats that never underflow. A long swap reports the fraction done to
    /// `on_progress`.
    pub fn merge_wide(
        &mut self,
        rule: Rule,
        [x, y]: [&[Wide]; 2],
        out: &mut [Wide],
        on_progress: OnProgress,
    ) -> Result<(), Stopped> {
        match (rule, x, y) {
            (Rule::Parallel, ..) => parallel(x, y, out),
            (_, &[x0, x1], &[y0, y1]) => out.copy_from_slice(&qubit::series([x0, x1], [y0, y1])),
            _ if is_maximal(x) => out.copy_from_slice(y),
            _ if is_maximal(y) => out.copy_from_slice(x),
            _ => {
                let rank = rank(x).min(rank(y));
                // The least result is near this product, so below that the kernels are not tried.
                if (x[rank - 1] * y[rank - 1]).to_f64() > trusted(out.len()) * 1e-20 {
                    let floats = x.iter().chain(y).map(|x| x.to_f64());
                    let result = self.by_kernels(rule, floats, &|| on_progress(0.0))?;
                    if is_trusted(result, rank) {
                        (out.iter_mut().zip(result)).for_each(|(out, &x)| *out = x.into());
                        return Ok(());
                    }
                }
                precise::series(x, y, self.series.order, out, on_progress)?;
            }
        }
        Ok(())
    }

    /// The result that the evaluator's first pass has for these two states.
    fn by_kernels(
        &mut self,
        rule: Rule,
        inputs: impl Iterator<Item = f64>,
        stop: Stop,
    ) -> Result<&[f64], Stopped> {
        let d = self.floats.len() / 3;
        for (copy, entry) in self.floats.iter_mut().zip(inputs) {
            *copy = entry.flush(floor(d));
        }
        let (x, rest) = self.floats.split_at_mut(d);
        let (y, out) = rest.split_at_mut(d);
        match rule {
            Rule::Series => self.series.apply::<0, 0>(d, [x, y], out, stop)?,
            Rule::Parallel => parallel(x, y, out),
        }
        self.series.mark_unsolved(d, out);
        Ok(out)
    }
}
