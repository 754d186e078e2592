//! What a search for the best split of a budget asks of one network, for each of many pairs.

use super::{Figure, Gradient};
use crate::graph::Graph;
use crate::graph::adjacency::adjacency;
use crate::graph::paths::shortest_path;
use crate::lanes::Width;
use crate::plan::{Failure, Output, Plan};
use crate::{Stop, Stopped};

/// A plan's figure, the links that it uses, and their gradients. `states` must be valid. The time
/// does not depend on the links that the plan leaves out.
pub fn of_used_links(
    plan: &Plan,
    (states, d): (&[f64], usize),
    figure: Figure,
    stop: Stop,
) -> Result<(f64, Vec<u32>, Vec<f64>), Failure> {
    let (links, mut own) = (plan.links(), plan.clone());
    own.n_links = links.len();
    let inputs = own.steps.iter_mut().flat_map(|step| &mut step.inputs);
    for value in inputs.chain(&mut own.root) {
        let step = plan.step_of(*value).unwrap_or(0);
        *value = (links.partition_point(|link| link < value) + step) as u32;
    }
    let rows = links.iter().map(|&link| &states[link as usize * d..][..d]);
    let numbers = Vec::from_iter(rows.flatten().copied());
    let (mut value, mut slopes) = ([0.0], vec![0.0; numbers.len()]);
    if !links.is_empty() {
        let output = Output::new(&mut slopes, Some(&mut value));
        Gradient::new(&own, d, figure).fill(&numbers, output, Width::widest(), stop)?;
    }
    Ok((value[0], links, slopes))
}

/// For each link, how many of the `pairs` have it on their shortest path. They choose in turn, and
/// a link that is taken already counts for only the part `reuse` of its length.
pub fn loads(
    graph: &Graph,
    pairs: &[[u32; 2]],
    lengths: &[f64],
    reuse: f64,
    stop: Stop,
) -> Result<Vec<f64>, Stopped> {
    let exits = adjacency(graph.n_nodes(), graph.ends());
    let mut loads = vec![0.0; lengths.len()];
    let mut now = lengths.to_vec();
    for &pair in pairs {
        stop()?;
        for exit in shortest_path(&exits, pair, |link| now[link as usize], stop)? {
            loads[exit.link as usize] += 1.0;
            now[exit.link as usize] = reuse * lengths[exit.link as usize];
        }
    }
    Ok(loads)
}
