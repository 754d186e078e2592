//! The `condet._core` extension module: conversion, errors and threads, and no mathematics.

mod adaptive;
mod arrays;
mod bounds;
mod building;
mod gradient;
mod graph6;
#[cfg(target_os = "linux")]
mod memory;
/// Elsewhere there is no reserve, and only the estimates in Python guard against a lack of memory.
#[cfg(not(target_os = "linux"))]
mod memory {
    pub fn hold_reserve() -> bool {
        true
    }

    pub fn has_room_for_threads(_count: usize) -> bool {
        true
    }
}
mod network;
mod noisy;
mod options;
mod random;
mod router;
mod rules;
mod states;
mod text;
mod threads;

// `rules::one_pair` reads its arrays unguarded, which only the GIL makes safe.
#[pyo3::pymodule(gil_used = true)]
mod _core {
    use condet_core::state::{MAX_D, NEGATIVE_TOLERANCE, SUM_TOLERANCE};
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        adaptive::PyAdaptive,
        bounds::estimates::{joined, star_mesh},
        bounds::networks::scan_networks,
        bounds::rows::{scan, upper_bounds},
        bounds::{PyBounds, PySolver},
        building::{number_links, number_nodes, plain_states},
        gradient::{add_gradients, gradient, loads},
        graph6::graph6,
        network::{PyGraph, PyPlan, transmit_small},
        noisy::{PyNoisyPlan, entangled_parts, noisy_best_path, noisy_distil, noisy_frames},
        random::{draw_concurrence, draw_dirichlet, draw_haar},
        router::{PyLower, PyRouter, rank},
        rules::slow::set_progress_bar,
        rules::{one_pair, parallel, series, set_simd_width, simd_widths, swap_columns},
        states::{checked, concentrate, concurrence, conversion_probability, entropy},
        states::{precise_log_series, reference_series, singlet_probability},
        text::{shortest, split_table},
        threads::{BadState, default_threads, threads_with_room},
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::memory::hold_reserve();
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        module.add("MAX_D", MAX_D)?;
        module.add("SUM_TOLERANCE", SUM_TOLERANCE)?;
        module.add("NEGATIVE_TOLERANCE", NEGATIVE_TOLERANCE)
    }
}
