//! Deterministic entanglement transmission: the rules, plans and graph algorithms behind condet.

pub mod bounds;
pub mod graph;
pub mod lanes;
pub mod measures;
pub mod plan;
pub mod random;
pub mod rules;
pub mod state;
mod stop;

pub use stop::{Stop, Stopped};
