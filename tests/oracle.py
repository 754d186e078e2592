"""The paper's definitions, word for word, in 350-digit arithmetic. Nothing here calls condet.

Each function takes sequences of floats (or of its own results), in any order and with any positive
sum, and rescales them in full precision. States come back as descending lists of `mpf`.
"""

import contextlib
import functools
import itertools

import mpmath
import numpy as np

# A private context leaves other users of mpmath alone, and arithmetic on results keeps its digits.
# The eigensolver's error is absolute, so 350 digits give 40 of them to the least normal float.
mp = mpmath.mp.clone()
mp.dps = 350


@contextlib.contextmanager
def digits(n):
    """Work in `n` digits for a while: more for results below any float, or fewer for speed."""
    with mp.workdps(n):
        yield


def _cleaned(value):
    """0 for the round-off that stands in for an exact zero."""
    return value if value > mp.mpf(10) ** (15 - mp.dps) else mp.zero


def state(x):
    """The entries sorted descending and divided by their sum."""
    entries = [mp.mpf(v.item() if isinstance(v, np.generic) else v) for v in x]
    total = mp.fsum(entries)
    return sorted((v / total for v in entries), reverse=True)


def floats(x):
    """The nearest floats to a result."""
    return np.array([float(v) for v in x])


def logs(x):
    """The nearest floats to its natural logarithms."""
    return np.array([float(mp.log(v)) for v in x])


def series(x, y, *more, swap="fourier"):
    """S(x, y) = d σ²(diag(x)^½ V diag(y)^½), grouped from the left."""
    return functools.reduce(functools.partial(_swap, swap), (y, *more), x)


@functools.cache
def leja_order(d):
    """Each next c has the greatest Π |ω^c − ω^(earlier c)|, and is the least such."""
    with digits(40):
        chords = [abs(mp.sinpi(mp.mpf(c) / d)) for c in range(d)]
        order, products = [], [mp.one] * d
        while len(order) < d:
            enough = max(products) * (1 - mp.mpf(10) ** -30)
            order.append(next(c for c in range(d) if products[c] > enough))
            products = [p * chords[c - order[-1]] for c, p in enumerate(products)]
    return order


def _swap(swap, x, y):
    x, y = state(x), state(y)
    d = len(x)
    assert len(y) == d
    if swap == "leja":
        y = [y[k] for k in np.argsort(leja_order(d))]
    # σ²(M) = eig(M M†), and d V diag(y) V† has the entries Σ_ν y_ν exp(−2πi (j − k) ν / d).
    phases = _phases(d, mp.dps)
    circulant = [
        mp.fdot((y[nu - 1], phases[m * nu % d]) for nu in range(1, d + 1)) for m in range(d)
    ]
    roots = [mp.sqrt(v) for v in x]
    gram = mp.matrix(d)
    for j, k in itertools.product(range(d), repeat=2):
        gram[j, k] = roots[j] * roots[k] * circulant[(j - k) % d]
    values = mp.eighe(gram, eigvals_only=True, overwrite_a=True)
    return sorted(map(_cleaned, values), reverse=True)


@functools.cache
def _phases(d, _digits):
    return [mp.expjpi(mp.mpf(-2 * m) / d) for m in range(d)]


def concentrate(x, d):
    """P(x), by the paper's pseudocode."""
    x = state(x)
    left, result = mp.fsum(x), []
    for place in range(d):
        value = max(x[place], left / (d - place))
        left -= value
        result.append(_cleaned(value))
    return result


def parallel(*states):
    """P(x ⊗ y ⊗ …), from the whole Kronecker product."""
    products = [mp.fprod(factors) for factors in itertools.product(*map(state, states))]
    return concentrate(products, len(states[0]))


def concurrence(x, k=2):
    """C_k(x) = (e_k(x) / e_k(1/d, …, 1/d))^(1/k)."""
    x = state(x)
    d = len(x)
    # The coefficients of Π (1 + x_i t) are the elementary symmetric polynomials.
    symmetric = [mp.one] + [mp.zero] * k
    for v in x:
        for j in range(k, 0, -1):
            symmetric[j] += v * symmetric[j - 1]
    return mp.root(symmetric[k] * mp.mpf(d) ** k / mp.binomial(d, k), k)


def conversion_probability(x, target=None):
    """The least ratio of tail sums. The default target is maximally entangled."""
    x = state(x)
    target = state([1] * len(x) if target is None else target)
    tails = ((mp.fsum(x[k:]), mp.fsum(target[k:])) for k in range(len(target)))
    return min(have / need for have, need in tails if need > 0)


def cep_series(*probabilities):
    """CEP along a chain: every link must convert."""
    return mp.fprod(mp.mpf(p) for p in probabilities)


def cep_parallel(*probabilities):
    """CEP across a bundle: some link must convert."""
    return 1 - mp.fprod(1 - mp.mpf(p) for p in probabilities)


def relative_error(computed, exact):
    """The largest relative error over the exact Schmidt numbers that are not 0."""
    pairs = zip(computed, exact, strict=True)
    return max(float(abs(mp.mpf(float(c)) / e - 1)) for c, e in pairs if e)
