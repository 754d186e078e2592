use std::cell::Cell;

use super::*;
use crate::graph::tests::plans::assert_well_formed;
use crate::graph::tests::{lattice, random_graph, simple_paths};
use crate::measures::concurrence;
use crate::plan::{Rule, Step};
use crate::random::Random;

pub fn random_states(random: &mut Random, n_links: usize, d: usize) -> Vec<f64> {
    let state = |_| {
        let small = random.fraction() / d as f64;
        let large = 1.0 - small * (d - 1) as f64;
        (0..d).map(move |k| if k == 0 { large } else { small })
    };
    (0..n_links).flat_map(state).collect()
}

/// Between the first node and the last.
fn bounds(graph: &Graph, d: usize, states: &[f64], stop: Stop) -> Result<Bounds, Stopped> {
    let solver = Solver {
        graph,
        states: States { d, numbers: states },
        router: &Router::default(),
        options: Options {
            swaps: [true, false],
            estimate_cep: false,
            seed: 0,
            samples: None,
            effort: 0.05,
        },
        shared: &SolverCache::default(),
    };
    solver.bounds([0, graph.n_nodes() as u32 - 1], stop)
}

#[test]
fn no_path_beats_the_protocol_or_avoids_the_cut() {
    let mut random = Random::new(2);
    let mut n_bridges = 0;
    for d in [2, 3, 4].repeat(150) {
        let graph = random_graph(&mut random, 10, 24);
        let states = random_states(&mut random, graph.ends().len(), d);
        let target = graph.n_nodes() as u32 - 1;
        let found = bounds(&graph, d, &states, &|| Ok(())).unwrap();
        let (mut plan, mut ends) = (found.lower.plan.clone(), [0, target]);
        // Across a bridge, qudits' chains may all be folded from the target's end instead.
        let is_swap = |value| (plan.maker(value)).is_some_and(|step| step.rule == Rule::Series);
        let is_mirrored = |step: &Step| step.rule == Rule::Series && is_swap(step.inputs[1]);
        if d > 3 && !found.lower.series_parallel && plan.steps.iter().any(is_mirrored) {
            (plan, ends) = (plan.mirrored(), [target, 0]);
        }
        assert_well_formed(&graph, &plan, ends);
        assert_eq!(found.lower.series_parallel, graph.plan(0, target).is_ok());
        let lower = concurrence(&found.lower.outcome.state, d);
        assert!(lower <= found.g_upper);
        assert!(found.g_upper <= concurrence(&found.upper, d) * (1.0 + 1e-11));
        for path in simple_paths(&graph, 0, target) {
            let of = |&link: &u32| concurrence(&states[link as usize * d..][..d], d);
            assert!(path.links.iter().map(of).product::<f64>() <= lower * (1.0 + 1e-11));
            assert!(path.links.iter().any(|link| found.cut.contains(link)));
        }
        n_bridges += usize::from(!found.lower.series_parallel);
    }
    assert!(n_bridges > 80);
}

#[test]
fn a_request_to_stop_is_heeded_at_any_point() {
    let graph = lattice(6);
    let states = random_states(&mut Random::new(3), graph.ends().len(), 2);
    let polls = Cell::new(0);
    let run = |patience: usize| {
        polls.set(0);
        let stop = || {
            let earlier = polls.replace(polls.get() + 1);
            (earlier < patience).then_some(()).ok_or(Stopped)
        };
        bounds(&graph, 2, &states, &stop)
    };
    assert!(run(usize::MAX).is_ok());
    for patience in 0..polls.get() {
        assert_eq!(run(patience), Err(Stopped));
    }
}
