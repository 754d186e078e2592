//! graph6 and sparse6, the formats in which nauty writes one graph on each line.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::building::{Ends, as_array};

/// The links on a line, in the order of their ends. A `ValueError` says what is wrong with it.
#[pyfunction]
pub fn graph6<'py>(py: Python<'py>, line: &[u8]) -> PyResult<Ends<'py>> {
    let mut ends = decode(line).map_err(PyValueError::new_err)?;
    ends.sort_unstable();
    Ok(as_array(py, ends))
}

fn decode(line: &[u8]) -> Result<Vec<[u32; 2]>, &'static str> {
    let (is_sparse, text) = match line {
        [b':', text @ ..] => (true, text),
        [b'&' | b';', ..] => return Err("it is digraph6 or incremental sparse6"),
        _ => (false, line),
    };
    if !text.iter().all(|byte| (63..=126).contains(byte)) {
        return Err("it has a character that those formats never use");
    }
    // Each character holds six bits. Leading tildes say that the number of nodes takes more.
    let (size, data) = match text {
        [126, 126, rest @ ..] => rest.split_at_checked(6),
        [126, rest @ ..] => rest.split_at_checked(3),
        _ => text.split_at_checked(1),
    }
    .ok_or("it ends within its number of nodes")?;
    let n = bits(size).fold(0, append);
    if n >= 1 << 31 {
        return Err("it has too many nodes");
    }
    let (mut ends, mut bits) = (Vec::new(), bits(data));
    if !is_sparse {
        if (n * n.saturating_sub(1) / 2).div_ceil(6) != data.len() as u64 {
            return Err("its length does not fit its number of nodes");
        }
        let pairs = (0..n as u32).flat_map(|v| (0..v).map(move |u| [u, v]));
        ends.extend(pairs.zip(bits).filter(|pair| pair.1).map(|pair| pair.0));
        return Ok(ends);
    }
    // Each entry is a bit that moves on to the next node, and then a neighbour or a node to jump to.
    let (width, mut v) = (n.max(2).next_power_of_two().ilog2() as usize, 0);
    for _ in 0..6 * data.len() / (width + 1) {
        v += u64::from(bits.next() == Some(true));
        let u = bits.by_ref().take(width).fold(0, append);
        ends.extend((u <= v && v < n).then_some([u as u32, v as u32]));
        v = v.max(u);
    }
    Ok(ends)
}

fn bits(text: &[u8]) -> impl Iterator<Item = bool> {
    (text.iter()).flat_map(|byte| (0..6).rev().map(move |bit| (byte - 63) >> bit & 1 == 1))
}

fn append(number: u64, bit: bool) -> u64 {
    number << 1 | u64::from(bit)
}
