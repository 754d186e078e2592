"""Nielsen's protocol: a deterministic conversion, as a sequence of two-outcome measurements."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from condet._links.measures import conversion_probability, majorizes
from condet._links.states import normalize
from condet._support.arrays import FloatArray, as_rows
from condet._support.errors import CondetError, StateError
from condet._support.limits import require_memory

Round = list[tuple[FloatArray, FloatArray]]

# The relative error that a computed target, such as the parallel rule's, may carry.
_ROUND_OFF = 1e-12


def nielsen(x: ArrayLike, target: ArrayLike) -> list[Round]:
    """x₁ + … + x_k ≤ y₁ + … + y_k for every k lets x become y for certain: the rounds that do it.

    The condition says that the target y majorizes x, and so is no more entangled. By Nielsen's
    theorem no other conversion can be certain. Each round moves weight from one Schmidt number to
    a larger one.

    Alice measures in each round, and tells Bob. A round is a list of outcomes `(alice, bob)`: her
    measurement operator with her correction, and his correction. An outcome takes the amplitude
    matrix Ψ to `alice @ Ψ @ bob.T`, and all of a round's outcomes give the same state.

    Args:
        x: The m Schmidt numbers to start from; Ψ is diag(√x), sorted descending. For the parallel
            rule, `numpy.kron(a, b)`.
        target: The Schmidt numbers to end with, which are padded with zeros to m.

    Returns:
        At most m − 1 rounds of real m × m matrices, and none if the states are equal.

    Raises:
        CondetError: If `target` does not majorize `x`. The message gives the best probability.

    >>> import numpy as np
    >>> from condet import protocols
    >>> psi = np.diag(np.sqrt([0.5, 0.3, 0.2]))
    >>> for outcomes in protocols.nielsen([0.5, 0.3, 0.2], [0.6, 0.4]):
    ...     alice, bob = outcomes[-1]
    ...     psi = alice @ psi @ bob.T
    >>> np.diag(psi) ** 2 / np.sum(psi**2)
    array([0.6, 0.4, 0. ])
    """
    target = as_rows(target, "target", least=1)
    # This checks both states, and unlike a link they may be longer than 256.
    probability = conversion_probability(x, target)
    if np.ndim(probability):
        raise StateError("x and target must be one state each. Convert a batch row by row.")
    if not majorizes(target, x):
        raise CondetError(
            "x cannot become target with certainty, because target does not majorize x. The best "
            f"probability is {probability:.12g}. Choose a less entangled target."
        )
    start = normalize(x)
    m = len(start)
    require_memory(32 * m**3, f"Nielsen's protocol on {m} Schmidt numbers")
    goal = normalize(np.pad(np.asarray(target, dtype=np.float64), (0, m)))[:m]
    return list(_rounds(start, goal))


def _rounds(x: FloatArray, goal: FloatArray) -> Iterator[Round]:
    """Moves weight from places k to earlier places j, in place, until `x` is `goal`.

    Each move settles one of its two places. They run from the smallest Schmidt number up, and the
    largest takes what is left: its own shortfall may be too small to show in floating point.
    """
    for k in range(len(x) - 1, 0, -1):
        while x[k] > goal[k] * (1 + _ROUND_OFF):
            j = int(np.flatnonzero(x[:k] < goal[:k] * (1 - _ROUND_OFF)).max(initial=0))
            gap, amount = x[j] - x[k], x[k] - goal[k]
            if j and x[j] + amount > goal[j] * (1 + _ROUND_OFF):
                amount = goal[j] - x[j]
                x[k] -= amount
            else:
                x[k] = goal[k]
            x[j] += amount
            yield _t_transform(x, j, k, amount / (gap + 2 * amount))


def _t_transform(x: FloatArray, j: int, k: int, chance: float) -> Round:
    """The round that reaches `x` from a mixture of `x` and, with `chance`, x[j] and x[k] exchanged.

    The measurement picks one of the two, and both parties undo the exchange.
    """
    chances = np.array([[1 - chance], [chance]])
    shares = chances * x[[[j, k], [k, j]]]
    effects = np.tile(chances, len(x))
    effects[:, [j, k]] = shares / shares.sum(axis=0)
    stay, exchange = np.eye(len(x)), np.eye(len(x))
    exchange[[j, k]] = exchange[[k, j]]
    return [(stay * np.sqrt(effects[0]), stay), (exchange * np.sqrt(effects[1]), exchange)]
