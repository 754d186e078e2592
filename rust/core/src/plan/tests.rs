//! The evaluator and its programs, against the rules applied to one pair at a time.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::lanes::Width;
use crate::random::Random;
use crate::rules::ScalarRules;
use crate::state::{check, trusted};
use crate::{Stop, Stopped};

/// A tree over `picks.len() + 1` links. Each pick chooses a rule and the two values to merge.
fn tree(picks: &[(bool, usize, usize)]) -> Plan {
    let n_links = picks.len() + 1;
    let mut live: Vec<u32> = (0..n_links as u32).collect();
    let mut steps = Vec::new();
    for &(in_series, a, b) in picks {
        let inputs = [a, b].map(|pick| live.swap_remove(pick % live.len()));
        live.push((n_links + steps.len()) as u32);
        steps.push(Step {
            rule: [Rule::Parallel, Rule::Series][usize::from(in_series)],
            inputs,
            ends: [0, 1],
        });
    }
    Plan {
        n_links,
        steps,
        root: live.pop(),
        swap: SwapOrder::Fourier,
    }
}

/// Unsorted states that sum to about 1, some of them graded enough to need the slow method.
fn states(d: usize, count: usize, seed: u32) -> Vec<f64> {
    let mut random = Random::new(seed.into());
    let mut uniform = || random.fraction();
    let mut all = Vec::new();
    for _ in 0..count {
        let power = if uniform() < 0.2 { 30 } else { 1 };
        let weights: Vec<f64> = (0..d).map(|_| uniform().powi(power) + 1e-60).collect();
        let total: f64 = weights.iter().sum();
        all.extend(weights.iter().map(|weight| weight / total));
    }
    all
}

/// The kernels, and then the slow path if they call for it.
fn run_until(
    program: &Program,
    d: usize,
    links: &Links,
    rows: usize,
    width: Width,
    stop: Stop,
) -> Result<Vec<f64>, Failure> {
    let mut schmidt = vec![f64::NAN; rows * d];
    let mut output = Output::new(&mut schmidt, None);
    if evaluate_quickly(program, d, links, output.lend(), width, stop)? {
        recompute(program, d, links, output, &|_| stop(), &mut |_, _| {})?;
    }
    Ok(schmidt)
}

fn run(
    program: &Program,
    d: usize,
    links: &Links,
    rows: usize,
    width: Width,
) -> Result<Vec<f64>, Failure> {
    run_until(program, d, links, rows, width, &|| Ok(()))
}

fn stacked(data: &[f64], rows: usize, stride: usize) -> Links<'_> {
    let batch = Batch::new(data, &[rows], data.len() / rows, &[rows]).unwrap();
    Links::Stacked { batch, stride }
}

fn step_by_step(plan: &Plan, d: usize, links: &[f64]) -> Vec<f64> {
    let (mut links, mut out) = (links.to_vec(), vec![0.0; d]);
    assert!(links.chunks_exact_mut(d).all(check));
    let mut pair = ScalarRules::new(d, plan.swap);
    for step in &plan.steps {
        let inputs = step.inputs.map(|value| &links[value as usize * d..][..d]);
        pair.merge(step.rule, inputs, &mut out, &|| Ok(())).unwrap();
        links.extend(&out);
    }
    out
}

/// One row's result, which has the bits of single steps unless one of those takes the slow path.
/// The row as a whole need not take it, so then the two agree only to rounding.
fn alone(plan: &Plan, d: usize, links: &[f64]) -> Vec<f64> {
    let (program, row) = (Program::each_link(plan), Links::single(links, d));
    let found = run(&program, d, &row, 1, Width::widest()).unwrap();
    let steps = trace_pure(plan, d, &row, &|| Ok(())).unwrap();
    let is_quick = (steps.chunks_exact(d)).all(|value| value[d - 1].to_f64() > trusted(d));
    for (found, expected) in found.iter().zip(step_by_step(plan, d, links)) {
        assert!((found - expected).abs() <= if is_quick { 0.0 } else { 1e-12 * expected });
    }
    found
}

/// The result of one rule on the rows of `data`'s two halves, streamed and then step by step.
fn streamed(in_series: bool, d: usize, data: &[f64], width: Width) -> [Vec<f64>; 2] {
    let (plan, rows) = (tree(&[(in_series, 0, 0)]), data.len() / (2 * d));
    let (x, y) = data.split_at(rows * d);
    let pairs = x.chunks_exact(d).zip(y.chunks_exact(d));
    let pairs = pairs.flat_map(|(x, y)| step_by_step(&plan, d, &[x, y].concat()));
    let batches = [x, y].map(|data| Batch::new(data, &[rows], d, &[rows]).unwrap());
    let program = Program::fold(plan.steps[0].rule, &[0, 1]);
    let found = run(&program, d, &Links::Separate(batches.into()), rows, width);
    [found.unwrap(), pairs.collect()]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_batch_has_the_bits_of_single_steps_at_every_width(
        picks in vec(any::<(bool, usize, usize)>(), 1..8),
        d in 2..=10_usize,
        rows in 1..80_usize,
        seed: u32,
        swap in prop_oneof![Just(SwapOrder::Fourier), Just(SwapOrder::Leja)],
    ) {
        let plan = Plan { swap, ..tree(&picks) };
        prop_assert!(plan.is_valid());
        let data = states(d, rows * plan.n_links, seed);
        let each_row = data.chunks_exact(plan.n_links * d);
        let expected: Vec<f64> = each_row.flat_map(|row| alone(&plan, d, row)).collect();
        let program = Program::each_link(&plan);
        for program in [program.reading_first().unwrap(), program] {
            for &width in Width::all() {
                let found = run(&program, d, &stacked(&data, rows, d), rows, width);
                prop_assert_eq!(&found.unwrap(), &expected, "{}", width.name);
            }
        }
    }

    #[test]
    fn a_streamed_pair_has_the_bits_of_a_single_step(
        in_series: bool,
        d in 2..=8_usize,
        rows in 1..80_usize,
        seed: u32,
    ) {
        for &width in Width::all() {
            let [found, expected] = streamed(in_series, d, &states(d, 2 * rows, seed), width);
            prop_assert_eq!(found, expected, "{}", width.name);
        }
    }

    #[test]
    fn long_rows_have_the_bits_of_single_steps_wherever_one_needs_sorting_or_rescaling(
        d in 18..=70_usize,
        rows in 1..36_usize,
        place: usize,
        seed: u32,
    ) {
        let mut sorted = states(d, 2 * rows, seed);
        assert!(sorted.chunks_exact_mut(d).all(check));
        let start = place % (2 * rows) * d;
        let unsorted = (1..d).map(|k| {
            let mut data = sorted.clone();
            data.swap(start + k - 1, start + k);
            data
        });
        let mut unscaled = sorted.clone();
        unscaled[start] += 1e-9;
        for data in unsorted.chain([unscaled, sorted.clone()]) {
            for &width in Width::all() {
                let [found, expected] = streamed(false, d, &data, width);
                prop_assert_eq!(found, expected, "{}", width.name);
            }
        }
    }

    #[test]
    fn sharing_identical_parts_changes_no_bit(
        picks in vec(any::<(bool, usize, usize)>(), 1..40),
        d in 2..=4_usize,
        seed: u32,
    ) {
        let (plan, link) = (tree(&picks), states(d, 1, seed));
        let found = run(&Program::same_links(&plan), d, &stacked(&link, 1, 0), 1, Width::widest());
        prop_assert_eq!(found.unwrap(), alone(&plan, d, &link.repeat(plan.n_links)));
    }

    #[test]
    fn a_walk_has_the_bits_of_the_evaluator(
        picks in vec(any::<(bool, usize, usize)>(), 1..64),
        seed: u32,
    ) {
        let (plan, links) = (tree(&picks), states(2, picks.len() + 1, seed));
        let (program, row) = (Program::used_links(&plan), Links::single(&links, 2));
        let mut expected = [0.0; 3];
        let (state, chance) = expected.split_at_mut(2);
        let output = Output::new(state, Some(chance));
        let suspect = evaluate_quickly(&program, 2, &row, output, Width::widest(), &|| Ok(()));
        prop_assert_eq!(walk_qubits(&plan, &links), (!suspect.unwrap()).then_some(expected));
    }

    #[test]
    fn a_trace_ends_in_the_result(
        picks in vec(any::<(bool, usize, usize)>(), 1..20),
        d in 2..=5_usize,
        seed: u32,
    ) {
        let (plan, links) = (tree(&picks), states(d, picks.len() + 1, seed));
        let values = trace_pure(&plan, d, &Links::single(&links, d), &|| Ok(())).unwrap();
        let values = Vec::from_iter(values.iter().map(|value| value.to_f64()));
        prop_assert_eq!(values.len(), picks.len() * d);
        prop_assert_eq!(&values[values.len() - d..], step_by_step(&plan, d, &links));
    }

    #[test]
    fn a_tree_needs_logarithmically_many_slots(
        picks in vec(any::<(bool, usize, usize)>(), 1..500),
    ) {
        let plan = tree(&picks);
        prop_assert!(Program::each_link(&plan).n_slots <= plan.n_links.ilog2() as usize + 2);
    }
}

#[test]
fn a_balanced_tree_of_equal_links_costs_its_depth() {
    let n_links = 1 << 12;
    let steps = (0..n_links - 1).map(|index| Step {
        rule: Rule::Series,
        inputs: [2 * index, 2 * index + 1],
        ends: [0, 1],
    });
    let plan = Plan {
        n_links: n_links as usize,
        steps: steps.collect(),
        root: Some(2 * n_links - 2),
        swap: SwapOrder::Fourier,
    };
    assert_eq!(Program::same_links(&plan).ops.len(), 1 + 12);
}

#[test]
fn a_large_plan_needs_few_slots_in_any_order() {
    let (n_links, mut random) = (10_000, Random::new(1));
    let picks = (1..n_links).map(|_| (random.below(2) == 0, random.below(1 << 20), 0));
    let scattered = tree(&Vec::from_iter(picks));
    let mut chained = tree(&[]);
    for link in 1..n_links {
        chained.steps.push(Step {
            rule: [Rule::Series, Rule::Parallel][link as usize % 2],
            inputs: [link, if link == 1 { 0 } else { n_links + link - 2 }],
            ends: [0, 1],
        });
    }
    (chained.n_links, chained.root) = (n_links as usize, Some(2 * n_links - 2));
    let data = states(2, n_links as usize, 1);
    for plan in [scattered, chained] {
        let program = Program::each_link(&plan);
        assert!(plan.is_valid() && program.n_slots <= 16);
        let found = run(&program, 2, &stacked(&data, 1, 2), 1, Width::widest());
        assert_eq!(found.unwrap(), step_by_step(&plan, 2, &data));
    }
}

#[test]
fn a_bad_state_is_located_even_on_an_unused_link() {
    let plan = Plan {
        n_links: 3,
        ..tree(&[])
    };
    let mut data = states(2, 3 * 50, 1);
    let start = (37 * 3 + 2) * 2;
    data[start + 1] = f64::NAN;
    let found = run(
        &Program::each_link(&plan),
        2,
        &stacked(&data, 50, 2),
        50,
        Width::widest(),
    );
    assert_eq!(found, Err(Failure::BadState { array: 0, start }));
}

#[test]
fn a_long_run_stops_when_asked() {
    let (plan, link) = (tree(&[(true, 0, 0); 100]), states(128, 1, 1));
    let (program, links) = (Program::same_links(&plan), stacked(&link, 1, 0));
    let found = run_until(&program, 128, &links, 1, Width::widest(), &|| Err(Stopped));
    assert_eq!(found, Err(Failure::Stopped));
}

#[test]
fn a_swap_that_was_stopped_half_way_is_never_a_result() {
    let link: Vec<f64> = (1..=40).map(|k| 0.5f64.powi(k)).collect();
    let (plan, links) = (tree(&[(true, 0, 0)]), Links::single(&link, 0));
    let found = trace_pure(&plan, 40, &links, &|| Err(Stopped));
    assert_eq!(found, Err(Stopped));
    let program = Program::each_link(&plan);
    let found = run_until(&program, 40, &links, 1, Width::widest(), &|| Err(Stopped));
    assert_eq!(found, Err(Failure::Stopped));
}

#[test]
fn a_plan_that_is_no_tree_is_invalid() {
    let breaks: [fn(&mut Plan); 4] = [
        |plan| plan.steps[1].inputs = plan.steps[0].inputs,
        |plan| plan.steps[0].inputs[0] = 4,
        |plan| plan.root = Some(5),
        |plan| plan.root = None,
    ];
    for spoil in breaks {
        let mut plan = tree(&[(true, 0, 0), (false, 0, 0)]);
        spoil(&mut plan);
        assert!(!plan.is_valid());
    }
}
