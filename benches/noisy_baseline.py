"""The noisy rules in batched NumPy, in the fewest operations that we found.

It checks no input, keeps no tiny digits, records no choices, and takes every nominal state to be
neither maximal nor a product. condet does all of those.

A link is (a, b, t, c): ⟨ZI⟩, ⟨IZ⟩, ⟨ZZ⟩ and ⟨XX⟩.
"""

import numpy as np

_FROM_ENTRIES = np.array(
    [[1.0, 1, -1, -1, 0], [1, -1, 1, -1, 0], [1, -1, -1, 1, 0], [0, 0, 0, 0, 2]]
)


def _nominal(a, b, c):
    """The nominal state's gap and concurrence."""
    gap = a + b
    gap *= 0.5
    length = gap * gap
    length += c * c
    np.sqrt(length, out=length)
    gap /= length
    return gap, np.divide(c, length, out=length)


def _series(x, y):
    (a1, b1, t1, c1), (a2, b2, t2, c2) = x, y
    (cos_a, sin_a), (cos_b, sin_b) = _nominal(a1, b1, c1), _nominal(a2, b2, c2)
    sin_a *= cos_b
    sin_b *= cos_a
    gap = cos_a * cos_a
    gap += sin_a * sin_a
    np.sqrt(gap, out=gap)
    for part in (cos_a, sin_a, cos_b, sin_b):
        part /= gap
    zz, zx, xz = a1 * b2, t1 * c2, c1 * t2
    a = cos_a * a1 + sin_a * c1 * a2
    b = cos_b * b2 + sin_b * c2 * b1
    t = cos_a * (cos_b * zz + sin_b * zx) + sin_a * cos_b * xz
    c = sin_a * (cos_b * zx - sin_b * zz) + cos_a * sin_b * xz + c1 * c2
    c *= 0.5
    return a, b, t, c


def _margin(a, b, t, c):
    """The concurrence, before it is cut off at 0."""
    odd, bias = 1 - t, a - b
    odd *= odd
    odd -= bias * bias
    np.sqrt(np.abs(odd, out=odd), out=odd)
    odd *= -0.5
    odd += c
    return odd


def _parallel(x, y):
    (a1, b1, t1, c1), (a2, b2, t2, c2) = x, y
    (g1, k1), (g2, k2) = _nominal(a1, b1, c1), _nominal(a2, b2, c2)
    # cos 2θ and cos 2δ.
    total, product = g1 + g2, g1 * g2
    saturates = total + product < 1
    theta = (g1 - g2) / np.where(saturates, 1 + product, 2 - total)
    delta = np.minimum(total / (1 - product), 1)
    sin_theta, sin_delta = np.sqrt(1 - theta * theta), np.sqrt(1 - delta * delta)
    # The first pair is kept with the chance (1 − w Z₁ − u Z₂)/2, for the measuring node's qubits.
    u, w = 0.5 * (theta - delta), 0.5 * (theta + delta)
    stay_1, stay_2 = 1 - u * a2, 1 + w * a1
    a = 0.5 * (a1 * stay_1 - w + a2 * stay_2 + u)
    b = 0.5 * (b1 * stay_1 - w * t1 + b2 * stay_2 + u * t2)
    t = 0.5 * (t1 * stay_1 - w * b1 + t2 * stay_2 + u * b2)
    cross, determinant = sin_theta * sin_delta, (sin_theta - sin_delta) ** 2
    determinant *= 0.25
    like = theta * delta
    c = 0
    for own, spent, actual, gap, k, mean, tilt, even in (
        (c1, c2, a2, g2, k2, -u, w, 1 - like + cross),
        (c2, c1, a1, g1, k1, w, u, 1 + like + cross),
    ):
        even *= 0.5
        nominal = even + mean * gap
        aligned = (even + mean * actual) * nominal / even + determinant * spent * k
        c = c + own * aligned / np.sqrt((1 + mean * gap) ** 2 - tilt * tilt)
    c *= 0.5
    flip = np.copysign(1, a + b)
    a *= flip
    b *= flip
    first, second, both = _margin(*x), _margin(*y), _margin(a, b, t, c)
    keeps_first, gains = first >= second, both > np.maximum(np.maximum(first, second), 0)
    return [
        np.where(gains, new, np.where(keeps_first, one, two))
        for one, two, new in zip(x, y, (a, b, t, c), strict=True)
    ]


def evaluate(steps, links, rows):
    """The concurrence after (rule, inputs) steps, `rows` of the batch at a time."""
    parts = (links[first : first + rows] for first in range(0, len(links), rows))
    return np.concatenate([_evaluate(steps, part) for part in parts]).clip(min=0)


def _evaluate(steps, matrices):
    n, n_links = matrices.shape[:2]
    flat = matrices.view(float).reshape(n, n_links, -1)
    # One product picks the five entries, combines them and transposes the batch.
    weights = np.zeros((4, flat.shape[2]))
    weights[:, np.array([0, 5, 10, 15, 3]) * (flat.shape[2] // 16)] = _FROM_ENTRIES
    links = np.empty((n_links, 4, n))
    for first in range(0, n, 32):
        tile = flat[first : first + 32].transpose(1, 2, 0)
        np.matmul(weights, tile, out=links[..., first : first + 32])
    values = dict(enumerate(links))
    for index, (rule, (a, b)) in enumerate(steps, n_links):
        values[index] = (_series if rule == "series" else _parallel)(values.pop(a), values.pop(b))
    return _margin(*values[index])
