"""The series and parallel rules, and concentration to one dimension."""

from collections.abc import Callable, Generator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from condet import _core
from condet._support.arrays import FloatArray, as_rows, is_packed, map_rows, new_result
from condet._support.errors import CondetError, StateError
from condet._support.limits import check_dimension, check_threads
from condet._support.progress import progress

SwapOrder = Literal["fourier", "leja"]

GIVE_D = (
    "A network has one d: choose it with d= (-d on the command line). Longer links are then "
    "concentrated to it, and shorter ones padded, so the smallest d suits swapping best."
)


def _slow_path_bar() -> Generator[None, float, None]:
    """Rust sends this the fraction done, while it computes again the rows that lost digits."""
    with progress(100, "Parts of the second pass") as advance:
        shown = 0
        while True:
            percent = int(100 * (yield))
            advance(percent - shown)
            shown = percent


_core.set_progress_bar(_slow_path_bar)


def check_swap(swap: object) -> None:
    """Refuse anything but the name of an order of the Fourier columns."""
    if not isinstance(swap, str) or swap not in ("fourier", "leja"):
        raise CondetError(f'swap is {swap!r}, but must be "fourier" or "leja".')


def series(
    a: ArrayLike,
    b: ArrayLike,
    *more: ArrayLike,
    threads: int | None = None,
    method: Literal["auto", "nalgebra"] = "auto",
    swap: SwapOrder = "fourier",
) -> FloatArray:
    """S(a, b) = d σ²(diag(√a) V diag(√b)): the state that swapping leaves across two links.

    V is the unitary Fourier matrix, and σ² lists the squared singular values. The relay between
    the links measures, and after local corrections every outcome leaves this same state. Its
    G-concurrence is the product of the links' own. Above d = 3 the order of swaps matters, and
    further links are grouped from the left.

    Args:
        a: Schmidt numbers along the last axis, in any order. Leading axes broadcast.
        b: The next link.
        *more: Any further links.
        threads: The most threads to use; by default every core, or `RAYON_NUM_THREADS`.
        method: "auto" keeps the digits of every Schmidt number. "nalgebra" takes that library's
            Hermitian eigensolver, to check or time the default against. It is slower, and its
            error is about 1e-15 of the largest Schmidt number, so tiny ones are lost.
        swap: The order of V's columns. "fourier" is the paper's. In "leja", each column's root of
            unity is as far as it can be from the earlier ones. G is the same, but above d = 3
            steep links leave a flatter state, and `a` and `b` can no longer change places.

    >>> import condet
    >>> condet.series([0.9, 0.1], [0.9, 0.1]).round(6)
    array([0.966476, 0.033524])
    >>> condet.series([0.9, 0.1], [0.9, 0.1], method="nalgebra").round(6)
    array([0.966476, 0.033524])
    >>> link = condet.geometric(4, 0.5)
    >>> condet.series(link, link, swap="leja").round(6)
    array([0.635922, 0.252005, 0.080265, 0.031808])
    """
    is_plain = method == "auto" and type(swap) is str and not more and threads is None
    if is_plain and (quick := _core.one_pair(swap, a, b)) is not None:
        return quick
    check_swap(swap)
    if method not in ("auto", "nalgebra"):
        raise CondetError(f'method is {method!r}, but must be "auto" or "nalgebra".')
    rule = _core.series if method == "auto" else _by_nalgebra
    return _fold(lambda *arguments: rule(swap, *arguments), (a, b, *more), threads)


def parallel(
    a: ArrayLike, b: ArrayLike, *more: ArrayLike, threads: int | None = None
) -> FloatArray:
    """P(a ⊗ b): the most entangled link that links side by side can become deterministically.

    Together the links are one state, whose d² Schmidt numbers are the products aᵢbⱼ. P shortens
    that to d, as `concentrate` explains. For qubits, the larger Schmidt number of the result is
    max(a₁b₁, ½). The arguments are those of `series`, but for `method`.

    >>> import condet
    >>> condet.parallel([0.9, 0.1], [0.9, 0.1])
    array([0.81, 0.19])
    """
    if not more and threads is None and (quick := _core.one_pair(None, a, b)) is not None:
        return quick
    return _fold(_core.parallel, (a, b, *more), threads)


def concentrate(x: ArrayLike, d: int, *, threads: int | None = None) -> FloatArray:
    """Pⱼ = max(xⱼ, (1 − P₁ − … − Pⱼ₋₁) / (d − j + 1)), with x sorted from the largest down.

    P(x) is the most entangled state of `d` levels that `x` can become deterministically. The
    fraction is an equal share of the weight that is not yet placed. An entry above that share stays
    as it is, since local operations cannot lower it, and the rest come out equal.

    Args:
        x: At least `d` Schmidt numbers along the last axis. There may be more than 256.
        d: The length of the result.
        threads: As in `series`.

    >>> import condet
    >>> condet.concentrate([0.6, 0.2, 0.1, 0.1], 3)
    array([0.6, 0.2, 0.2])
    """
    array, d = as_rows(x, "x"), check_dimension(d)
    if array.shape[-1] < d:
        raise StateError(
            f"x has {array.shape[-1]} Schmidt numbers, and concentration cannot raise that to "
            f"d = {d}. Ask for d = {array.shape[-1]} or less."
        )
    return map_rows(_core.concentrate, {"x": array}, d, threads)


def _by_nalgebra(
    swap: SwapOrder, links: tuple[FloatArray, ...], out: FloatArray, threads: int | None
) -> None:
    _core.reference_series(swap, links[0], links[1], out, threads)
    for index, link in enumerate(links[2:], 2):
        try:
            _core.reference_series(swap, out.copy(), link, out, threads)
        except _core.BadState as refusal:
            raise _core.BadState(index, refusal.args[1]) from None


def _fold(
    rule: Callable[..., None], links: tuple[ArrayLike, ...], threads: int | None
) -> FloatArray:
    a, b, *more = links
    if not more and (quick := _matching_arrays(rule, a, b, threads)) is not None:
        return quick
    names = ["a", "b", *(f"more[{index}]" for index in range(len(more)))]
    arrays = {name: as_rows(link, name) for name, link in zip(names, links, strict=True)}
    d = check_dimension(arrays["a"].shape[-1])
    for name, array in arrays.items():
        if array.shape[-1] != d:
            raise StateError(
                f"a has {d} Schmidt numbers and {name} has {array.shape[-1]}, but the links must "
                "share one d. Shorten the longer with condet.concentrate(state, d); padding the "
                "shorter with zeros would make a swap lose entanglement."
            )
    return map_rows(lambda *args: rule(args[:-2], *args[-2:]), arrays, d, threads)


def _matching_arrays(
    rule: Callable[..., None], a: ArrayLike, b: ArrayLike, threads: int | None
) -> FloatArray | None:
    """The rule on two packed arrays of one shape, at a fraction of the general path's overhead.

    None leaves anything else, and every bad state, to that path.
    """
    if type(a) is not np.ndarray or type(b) is not np.ndarray or a.shape != b.shape:
        return None
    if not (a.ndim and 2 <= a.shape[-1] <= _core.MAX_D and is_packed(a) and is_packed(b)):
        return None
    out = new_result(a.shape)
    try:
        rule((a, b), out, check_threads(threads))
    except _core.BadState:
        return None
    return out


def fit_dimension(states: FloatArray, d: int | None) -> FloatArray:
    """Checked `states` with `d` Schmidt numbers each, if `d` is given: concentrated, or padded."""
    size = states.shape[-1]
    if d is None or size == d:
        return states
    if size > d:
        # A state that only loses zeros keeps its bits.
        return np.where(states[..., d : d + 1] == 0, states[..., :d], concentrate(states, d))
    padded = new_result((*states.shape[:-1], d))
    padded[..., :size], padded[..., size:] = states, 0
    return padded
