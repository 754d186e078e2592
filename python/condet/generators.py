"""Standard networks between the terminals "A" and "B".

Each generator but `all_series_parallel` takes its sizes and then `state`: one state for every link,
or an array with one state per link. The other nodes are named "R1", "R2" and so on.

>>> from condet import generators
>>> generators.chain(2, [0.9, 0.1]).links
(('A', 'R1'), ('R1', 'B'))
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from condet._links.states import as_states
from condet._pure.network import Network
from condet._support.arrays import FloatArray
from condet._support.errors import CondetError, LimitError, StateError
from condet._support.limits import check_count, require_memory

__all__ = [
    "all_series_parallel",
    "bethe_tree",
    "bundle",
    "chain",
    "crossing",
    "flower",
    "lattice",
    "random_series_parallel",
    "repeater",
]

_Indices = NDArray[np.int64]

# Node numbers: the terminals come first, then the relays.
_A, _B, _FIRST_RELAY = 0, 1, 2
# A link's ends, the scratch arrays that make them, and one node's name.
_BYTES_PER_LINK = 150
# The dict that holds a node's x and y.
_BYTES_PER_PLACE = 250
# The distances between a lattice's columns and between its rows, in links.
_SPACINGS = {"square": (1, 1), "triangular": (1, 3**0.5 / 2), "honeycomb": (3**0.5 / 2, 1.5)}


def chain(n_links: int, state: ArrayLike) -> Network:
    """`n_links` links in series, in order from "A" to "B".

    >>> from condet import generators
    >>> generators.chain(2, [0.9, 0.1]).transmit("A", "B").schmidt.round(3)
    array([0.966, 0.034])
    """
    return repeater(check_count(n_links, "n_links"), 1, state)


def bundle(n_links: int, state: ArrayLike) -> Network:
    """`n_links` links in parallel.

    >>> from condet import generators
    >>> generators.bundle(2, [0.9, 0.1]).transmit("A", "B").schmidt.round(3)
    array([0.81, 0.19])
    """
    return repeater(1, check_count(n_links, "n_links"), state)


def repeater(segments: int, copies: int, state: ArrayLike) -> Network:
    """A chain of `segments` bundles, each of `copies` links: a parallel-then-series network.

    Links are listed segment by segment, starting at "A".

    >>> from condet import generators
    >>> generators.repeater(2, 2, [0.9, 0.1]).links
    (('A', 'R1'), ('A', 'R1'), ('R1', 'B'), ('R1', 'B'))
    """
    segments, copies = check_count(segments, "segments"), check_count(copies, "copies")
    states = _link_states(state, segments * copies)
    stops = _between_terminals(segments + 1)
    return _network(np.repeat(stops[:-1], copies), np.repeat(stops[1:], copies), states)


def flower(u: int, v: int, generations: int, state: ArrayLike) -> Network:
    """The (u, v) flower: each link becomes two parallel chains of `u` and `v` links.

    Generation 0 is one link, and generation n has (u + v)ⁿ.

    >>> from condet import generators
    >>> len(generators.flower(2, 3, 2, [0.9, 0.1]).links)
    25
    """
    u, v = check_count(u, "u"), check_count(v, "v")
    generations = check_count(generations, "generations", least=0)
    states = _link_states(state, _power(u + v, generations))
    tails, heads = np.array([_A]), np.array([_B])
    free = _FIRST_RELAY
    for _ in range(generations):
        count = len(tails) * (u + v - 2)
        relays = np.arange(free, free + count).reshape(len(tails), u + v - 2)
        free += count
        first, second = relays[:, : u - 1], relays[:, u - 1 :]
        tails = np.column_stack([tails, first, tails, second]).ravel()
        heads = np.column_stack([first, heads, second, heads]).ravel()
    return _network(tails, heads, states)


def bethe_tree(k: int, generations: int, state: ArrayLike) -> Network:
    """The Bethe lattice of degree `k`, from its centre "A" out to a distance of `generations`.

    The whole boundary is the one node "B". Links are listed shell by shell.

    >>> from condet import generators
    >>> len(generators.bethe_tree(3, 3, [0.9, 0.1]).links) == 3 + 6 + 12
    True
    """
    k, generations = check_count(k, "k", least=2), check_count(generations, "generations")
    n_links = 2 * generations if k == 2 else k * (_power(k - 1, generations) - 1) // (k - 2)
    states = _link_states(state, n_links)
    n_relays = n_links - k * (k - 1) ** (generations - 1)
    relays = np.arange(_FIRST_RELAY, _FIRST_RELAY + n_relays)
    tails = np.concatenate([np.full(k, _A), np.repeat(relays, k - 1)])
    heads = np.concatenate([relays, np.full(n_links - n_relays, _B)])
    return _network(tails, heads, states)


def lattice(rows: int, columns: int, state: ArrayLike) -> Network:
    """A square lattice of `rows` × `columns` nodes, with "A" and "B" at opposite corners.

    Links along the rows come first, then those along the columns. Nodes carry their `x` and `y`.
    From 2 × 3 nodes on, there is a bridge between the corners, so use `Network.bounds`.

    >>> from condet import generators
    >>> generators.lattice(2, 2, [0.9, 0.1]).links
    (('A', 'R1'), ('R2', 'B'), ('A', 'R2'), ('R1', 'B'))
    """
    rows, columns = check_count(rows, "rows"), check_count(columns, "columns")
    if rows * columns == 1:
        raise CondetError("a 1 × 1 lattice has no room for two terminals. Add a row or a column.")
    states = _link_states(state, 2 * rows * columns - rows - columns, rows * columns)
    grid = _between_terminals(rows * columns).reshape(rows, columns)
    tails = np.concatenate([grid[:, :-1].ravel(), grid[:-1].ravel()])
    heads = np.concatenate([grid[:, 1:].ravel(), grid[1:].ravel()])
    places = [{"x": float(x), "y": float(y)} for y in range(rows) for x in range(columns)]
    places.insert(_B, places.pop())
    return _network(tails, heads, states, places)


def crossing(
    kind: Literal["square", "triangular", "honeycomb"], size: int, state: ArrayLike
) -> Network:
    """A roughly square patch of a lattice, whose whole left side is "A" and right side "B".

    Each row is a chain of `size` links from "A" to "B". The square patch has `size` rows, and is
    self-dual, so that CEP crosses it with probability ½ at p = ½. The triangular patch has about
    1.15 `size` rows, and the honeycomb 0.58 `size`. Links along the rows come first, then those
    between the rows. Nodes carry their `x` and `y`.

    >>> from condet import generators
    >>> generators.crossing("square", 2, [0.9, 0.1]).links
    (('A', 'R1'), ('R1', 'B'), ('A', 'R2'), ('R2', 'B'), ('R1', 'R2'))
    >>> round(generators.crossing("square", 5, [0.75, 0.25]).bounds("A", "B").cep_probability, 12)
    0.5
    """
    if not isinstance(kind, str) or kind not in _SPACINGS:
        raise CondetError(f"kind is {kind!r}. Choose one of {', '.join(map(repr, _SPACINGS))}.")
    size, (dx, dy) = check_count(size, "size"), _SPACINGS[kind]
    require_memory(size * size * _BYTES_PER_PLACE // 2, "this network")
    rows = round(size * dx / dy)
    upright = (rows - 1) * (size - 1)
    between = {"square": upright, "triangular": 2 * upright + rows - 1, "honeycomb": upright // 2}
    states = _link_states(state, rows * size + between[kind], rows * size)

    row, column = np.indices((rows, size + 1))
    grid = _FIRST_RELAY + row * (size - 1) + column - 1
    grid[:, 0], grid[:, -1] = _A, _B
    x, y = column * float(dx), row * float(dy)
    below, above = grid[:-1, 1:-1], grid[1:, 1:-1]
    pairs = [(grid[:, :-1], grid[:, 1:])]
    if kind == "honeycomb":
        # Each row zigzags, and its upper corners link to the row above.
        is_upper = (row + column) % 2 == 0
        y += np.where(is_upper, 0.25, -0.25)
        pairs.append((below[is_upper[:-1, 1:-1]], above[is_upper[:-1, 1:-1]]))
    else:
        pairs.append((below, above))
    if kind == "triangular":
        # Odd rows lie half a link to the right.
        x += row % 2 / 2
        is_odd, left, right = row[:-1, 1:] % 2 == 1, grid[:, :-1], grid[:, 1:]
        pairs.append(
            (np.where(is_odd, left[:-1], right[:-1]), np.where(is_odd, right[1:], left[1:]))
        )
    tails, heads = (np.concatenate(ends, axis=None) for ends in zip(*pairs, strict=True))
    xs, ys = (np.r_[axis[:, [0, -1]].mean(axis=0), axis[:, 1:-1].ravel()] for axis in (x, y))
    places = [{"x": x, "y": y} for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]
    return _network(tails, heads, states, places)


def random_series_parallel(
    n_links: int, state: ArrayLike, seed: int | np.random.Generator | None = None
) -> Network:
    """A random network of `n_links` links, all of which lie between "A" and "B".

    The links are split in two at a uniformly random place, the parts are joined in series or in
    parallel with equal chance, and each part is built in the same way. One `seed` always gives
    the same network; None gives a fresh one.

    >>> from condet import generators
    >>> network = generators.random_series_parallel(50, [0.9, 0.1], seed=1)
    >>> len(network.plan("A", "B").links)
    50
    """
    n_links = check_count(n_links, "n_links")
    states = _link_states(state, n_links)
    if not (seed is None or isinstance(seed, np.random.Generator)):
        seed = check_count(seed, "seed", least=0)
    rng = np.random.default_rng(seed)
    # One column for each part still to be split: its two ends and its number of links.
    parts = np.array([[_A], [_B], [n_links]])
    free = _FIRST_RELAY
    links = []
    while parts.size:
        links.append(parts[:2, parts[2] == 1])
        tails, heads, sizes = parts[:, parts[2] > 1]
        left = rng.integers(1, sizes)
        in_series = rng.random(len(sizes)) < 0.5
        relays = free + np.cumsum(in_series) - 1
        free += int(in_series.sum())
        first = [tails, np.where(in_series, relays, heads), left]
        second = [np.where(in_series, relays, tails), heads, sizes - left]
        parts = np.hstack([first, second])
    tails, heads = np.hstack(links)
    return _network(tails, heads, states)


def all_series_parallel(n_links: int) -> NDArray[np.int32]:
    """Every series-parallel network of `n_links` links between the nodes 0 and 1.

    Each comes once up to the order of a chain's parts, which changes DET's result only for d ≥ 4.
    There are 14,136 of 11 links, and each further link gives about 3.2 times as many.

    Returns:
        An array of shape (n_networks, n_links, 2), for `condet.scan_networks`.

    >>> from condet import generators
    >>> generators.all_series_parallel(2).tolist()
    [[[0, 2], [2, 1]], [[0, 1], [0, 1]]]
    """
    n_links = check_count(n_links, "n_links")
    # Their number approaches 0.42 × 3.561ⁿ / n^1.5. The smaller ones and copies take the rest.
    n = min(n_links, 99)
    require_memory(int(20 * 3.561**n / n**0.5), f"all series-parallel networks of {n_links} links")
    # By size, the chains and the bundles. A lone link counts as either.
    chains, bundles = ({1: np.array([[[_A, _B]]], np.int32)} for _ in range(2))
    in_chains, in_bundles = dict[int, _Indices](), dict[int, _Indices]()
    for size in range(2, n_links + 1):
        chains[size] = _joined(size, bundles, chains, in_chains, in_series=True)
        bundles[size] = _joined(size, chains, bundles, in_bundles, in_series=False)
    return np.concatenate([chains[n_links], bundles[n_links]][: min(n_links, 2)])


def _joined(
    size: int,
    parts: dict[int, NDArray[np.int32]],
    wholes: dict[int, NDArray[np.int32]],
    largest: dict[int, _Indices],
    *,
    in_series: bool,
) -> NDArray[np.int32]:
    """Each way to join two or more `parts` into `size` links, given the smaller such `wholes`.

    Parts are ranked by size and then by place. Each whole is made once, as its `largest` part and
    a rest in which no part ranks higher.
    """
    made, ranks = [], []
    rank = {n: (n << 40) + np.arange(len(parts[n])) for n in range(1, size)}
    for n, m in zip(range(1, size), range(size - 1, 0, -1), strict=True):
        rests = np.concatenate([parts[m], wholes[m]]) if m > 1 else parts[m]
        highest = np.concatenate([rank[m], largest[m]]) if m > 1 else rank[m]
        i, j = np.nonzero(rank[n][:, None] >= highest)
        first, rest = parts[n][i], rests[j]
        free = first.max(axis=(1, 2), keepdims=True, initial=_B) + 1
        rest = np.where(rest < _FIRST_RELAY, rest, rest - _FIRST_RELAY + free + in_series)
        if in_series:
            first, rest = np.where(first == _B, free, first), np.where(rest == _A, free, rest)
        made.append(np.concatenate([first, rest], axis=1))
        ranks.append(rank[n][i])
    largest[size] = np.concatenate(ranks)
    return np.concatenate(made)


def _power(base: int, generations: int) -> int:
    """The growth over `generations`, refused before the number itself is too large to form."""
    if generations > 64:
        raise LimitError(
            f"{generations} generations have too many links to fit in memory. "
            "condet.infinite evaluates any number of generations without building them."
        )
    return int(base**generations)


def _link_states(state: ArrayLike, n_links: int, n_places: int = 0) -> FloatArray:
    """The checked states of `n_links` links, once it is known that the network will fit."""
    states = as_states(state, "state")
    per_link = _BYTES_PER_LINK + 8 * states.shape[-1]
    require_memory(n_links * per_link + n_places * _BYTES_PER_PLACE, "this network")
    if states.shape[:-1] not in ((), (n_links,)):
        raise StateError(
            f"state has shape {states.shape}, but the network has {n_links} links. Give one "
            f"state for all, or one for each: shape ({n_links}, {states.shape[-1]})."
        )
    return states


def _between_terminals(n_nodes: int) -> _Indices:
    """The numbers of `n_nodes` nodes in a row that starts at "A" and ends at "B"."""
    return np.concatenate([[_A], np.arange(_FIRST_RELAY, n_nodes), [_B]])


def _network(
    tails: _Indices,
    heads: _Indices,
    states: FloatArray,
    places: list[dict[str, float]] | None = None,
) -> Network:
    ends = np.column_stack([tails, heads])
    names = ["A", "B", *(f"R{number}" for number in range(1, int(ends.max())))]
    return Network._build(names, ends, states, places)
