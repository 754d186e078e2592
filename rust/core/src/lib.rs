//! Deterministic entanglement transmission: the rules, plans and graph algorithms behind condet.

pub mod graph;
pub mod plan;
mod stop;

pub use stop::{Stop, Stopped};
