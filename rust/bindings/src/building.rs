//! From users' links to numbered ends and checked states.

use condet_core::state::MAX_D;
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyString, PyTuple};

use crate::arrays::{elements, ensure};
use crate::rules::plain_state;

pub type Ends<'py> = Bound<'py, PyArray2<u32>>;

/// The numbered ends of some links, or else the index of the first that is no link, and that item.
///
/// `indices` has each node's number, and gains new nodes in the order met. The links are pairs,
/// unless there is a list of `states` to take the third item of each.
#[pyfunction]
pub fn number_links<'py>(
    links: &Bound<'py, PyAny>,
    indices: &Bound<'py, PyDict>,
    states: Option<&Bound<'py, PyList>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, width) = (links.py(), 2 + usize::from(states.is_some()));
    let number = |name: Borrowed<PyAny>| match indices.get_item(name)? {
        Some(index) => index.extract(),
        None => (indices.set_item(name, indices.len())).map(|()| indices.len() as u32 - 1),
    };
    let split = |link: &Bound<PyAny>| -> PyResult<[u32; 2]> {
        let items = match link.cast_exact::<PyTuple>() {
            Ok(items) => items.clone(),
            Err(_) => {
                ensure(!link.is_instance_of::<PyString>() && !link.is_instance_of::<PyBytes>())?;
                let items = link.try_iter()?.take(width + 1);
                PyTuple::new(link.py(), items.collect::<PyResult<Vec<_>>>()?)?
            }
        };
        ensure(items.len() == width)?;
        let item = |index| items.get_borrowed_item(index);
        let ends = [number(item(0)?)?, number(item(1)?)?];
        states.map_or(Ok(()), |states| states.append(item(2)?))?;
        Ok(ends)
    };
    let mut ends = Vec::with_capacity(32);
    for link in links.try_iter()? {
        let link = link?;
        match split(&link) {
            Ok(pair) => ends.push(pair),
            Err(error) if is_bad_input(py, &error) => {
                return (ends.len(), link).into_bound_py_any(py);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(as_array(py, ends).into_any())
}

fn is_bad_input(py: Python<'_>, error: &PyErr) -> bool {
    use pyo3::exceptions::{PyTypeError, PyValueError};
    error.is_instance_of::<PyTypeError>(py) || error.is_instance_of::<PyValueError>(py)
}

pub fn as_array(py: Python<'_>, ends: Vec<[u32; 2]>) -> Ends<'_> {
    Array2::from(ends).into_pyarray(py)
}

/// The checked states in a list, if each is plainly a state and they have one length. For anything
/// else it gives `None`, and Python takes the general path, which is slow for a short list.
#[pyfunction]
pub fn plain_states<'py>(states: &Bound<'py, PyList>) -> Option<Bound<'py, PyArray2<f64>>> {
    let (mut numbers, mut space) = (Vec::new(), [0.0; MAX_D]);
    let d = plain_state(&states.get_item(0).ok()?, &mut space)?.len();
    numbers.try_reserve_exact(d * states.len()).ok()?;
    for state in states {
        numbers.extend(plain_state(&state, &mut space).filter(|state| state.len() == d)?);
    }
    let array = Array2::from_shape_vec([states.len(), d], numbers).ok()?;
    Some(array.into_pyarray(states.py()))
}

/// The distinct integers in `u` and `v`, ascending, and each link's ends as indices into them.
#[pyfunction]
pub fn number_nodes<'py>(
    u: PyReadonlyArray1<'py, i64>,
    v: PyReadonlyArray1<'py, i64>,
) -> PyResult<(Bound<'py, PyArray1<i64>>, Ends<'py>)> {
    let (py, first, second) = (u.py(), elements(&u)?, elements(&v)?);
    let (names, ends) = in_ascending_order(first.iter().zip(second).map(|(&u, &v)| [u, v]));
    Ok((names.into_pyarray(py), as_array(py, ends)))
}

/// The largest node, if all are small enough to index a table that is not much longer than `links`.
pub fn largest_if_small(links: impl ExactSizeIterator<Item = [i64; 2]>) -> Option<usize> {
    let limit = 8 * links.len() + 64;
    let largest = links.fold(0, |top, [u, v]| (u as u64).max(v as u64).max(top));
    (largest < limit as u64).then_some(largest as usize)
}

/// As [`number_nodes`].
pub fn in_ascending_order(
    links: impl ExactSizeIterator<Item = [i64; 2]> + Clone,
) -> (Vec<i64>, Vec<[u32; 2]>) {
    let Some(largest) = largest_if_small(links.clone()) else {
        let mut places = Vec::from_iter(links.flatten().zip(0u32..));
        places.sort_unstable_by_key(|place| place.0);
        let (mut names, mut ends) = (Vec::new(), vec![[0; 2]; places.len() / 2]);
        for (name, place) in places {
            names.extend((names.last() != Some(&name)).then_some(name));
            ends.as_flattened_mut()[place as usize] = names.len() as u32 - 1;
        }
        return (names, ends);
    };
    let (mut names, mut index) = (Vec::new(), vec![0; largest + 1]);
    (links.clone().flatten()).for_each(|node| index[node as usize] = 1);
    for (name, index) in (0..).zip(&mut index).filter(|entry| *entry.1 == 1) {
        *index = names.len() as u32;
        names.push(name);
    }
    let ends = links.map(|link| link.map(|node| index[node as usize]));
    (names, ends.collect())
}
