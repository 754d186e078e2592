//! Deterministic entanglement transmission: the rules, plans and graph algorithms behind condet.

pub mod adaptive;
mod budget;
mod cache;
pub mod gradient;
pub mod graph;
pub mod lanes;
pub mod link_states;
pub mod measures;
pub mod noisy;
pub mod percolation;
pub mod plan;
pub mod random;
mod route;
pub mod rules;
pub mod search;
pub mod solver;
pub mod star_mesh;
pub mod state;
pub mod upper_bounds;

pub use budget::{Options, Stop, Stopped, reserve};
pub use cache::lock;
