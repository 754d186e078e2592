//! A network compiled to a flat list of steps, and the evaluator that runs it.

/// The two ways to merge a pair of links.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    Series,
    Parallel,
}

/// One application of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub rule: Rule,
    /// Value `i` is link `i` if `i < n_links`, and otherwise the result of step `i - n_links`.
    /// In a series step the first input is the one nearer the source.
    pub inputs: [u32; 2],
    /// The nodes that share the result, the one nearer the source first.
    pub ends: [u32; 2],
}

/// A tree of steps: each comes after its inputs, and no value is consumed twice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// The links of the whole network, used or not.
    pub n_links: usize,
    pub steps: Vec<Step>,
    /// The value that the terminals share: the last step, a lone link, or none if no path exists.
    pub root: Option<u32>,
}
