"""The fastest pure NumPy and Python that we can write for each job.

They get every advantage: inputs come sorted and are not checked, nothing is renormalised, no CEP
figure is made, and small Schmidt numbers may lose their digits.
"""

import functools
import itertools

import numpy as np


def in_blocks(rule, smallest):
    """The rule, a block of rows at a time.

    The best size depends on the machine's caches. So calls take three sizes in turn, and the least
    time of a benchmark is that of the best.
    """
    sizes = itertools.cycle([smallest, 4 * smallest, 16 * smallest])

    def blocked(x, y):
        out, rows = np.empty_like(x), next(sizes)
        for first in range(0, len(x), rows):
            part = slice(first, first + rows)
            rule(x[part].T, y[part].T, out[part].T)
        return out

    return blocked


# Each rule below takes and fills arrays of shape (d, rows).


def series_quadratic(x, y, out):
    x_product, gap, y_gap = x[0] * x[1], x[0] - x[1], y[0] - y[1]
    x_product *= 4
    gap *= gap
    y_gap *= y_gap
    y_gap *= x_product
    gap += y_gap
    np.sqrt(gap, out=gap)
    gap *= 0.5
    gap += 0.5
    out[0] = gap
    x_product *= y[0]
    x_product *= y[1]
    np.divide(x_product, gap, out=out[1])


def _largest_root(e1, e2, e3):
    """Of t³ − e₁t² + e₂t − e₃, by Viète's formula."""
    square = e2 * -3.0
    square += e1 * e1
    cosine = e2 * -1.5
    cosine += square
    cosine *= e1
    cosine += 13.5 * e3
    radius = np.sqrt(np.maximum(square, 1e-100, out=square))
    square *= radius
    cosine /= square
    angle = np.arccos(cosine.clip(-1, 1, out=cosine), out=cosine)
    angle *= 1 / 3
    root = np.cos(angle, out=angle)
    root *= radius
    root += 0.5 * e1
    root *= 2 / 3
    return root


def _split(total, product, larger, smaller):
    """Two numbers from their sum and their product."""
    half = total * 0.5
    gap = half * half - product
    np.sqrt(np.abs(gap, out=gap), out=gap)
    np.add(half, gap, out=larger)
    np.subtract(half, gap, out=smaller)


def _qutrit_sums(x):
    e3, e2 = x[1] * x[2], 1 - x[0]
    e2 *= x[0]
    e2 += e3
    e3 *= x[0]
    return e2, e3


def series_cubic(x, y, out):
    """3 e₂ and 27 e₃ multiply."""
    (e2, e3), (y2, y3) = _qutrit_sums(x), _qutrit_sums(y)
    e2 *= y2
    e2 *= 3
    e3 *= y3
    e3 *= 27
    out[0] = first = _largest_root(1.0, e2, e3)
    e3 /= first
    _split(1 - first, e3, out[1], out[2])


def _ququart_sums(x):
    even_sum, even, odd = x[0] + x[2], x[0] * x[2], x[1] * x[3]
    odd_sum = 1 - even_sum
    e3 = even * odd_sum
    e3 += odd * even_sum
    even_sum *= odd_sum
    return even_sum, even + odd, e3, even * odd


def series_quartic(x, y, out):
    """Ferrari's method, with no second one for the rows whose roots lie close."""
    (a, b, e3, e4), (y_a, y_b, y3, y4) = _ququart_sums(x), _ququart_sums(y)
    e2 = 0.5 * y_a
    e2 += y_b
    e2 *= a
    b *= y_a
    e2 += b
    e2 *= 4
    e3 *= y3
    e3 *= 16
    e4 *= y4
    e4 *= 256
    four = 4 * e4
    last = e3 * e3
    last += e4
    last -= four * e2
    products = _largest_root(e2, e3 - four, last)  # λ₁λ₂ + λ₃λ₄
    high_product, low_product, high_sum, low_sum = a, b, e3, four
    _split(products, e4, high_product, low_product)
    e2 -= products
    _split(1.0, e2, high_sum, low_sum)
    _split(high_sum, high_product, out[0], out[1])
    _split(low_sum, low_product, out[2], out[3])


SERIES_CLOSED_FORMS = {2: series_quadratic, 3: series_cubic, 4: series_quartic}


@functools.cache
def _circulant(d):
    """Takes y to the flat matrix d V diag(y) V†, real and imaginary parts side by side."""
    lag = np.subtract.outer(np.arange(d), np.arange(d)).ravel()
    return np.exp(2j * np.pi / d * np.outer(np.arange(d), lag)).view(float)


def series_eigvalsh(x, y, out):
    d, root = len(x), np.sqrt(x.T)
    gram = (y.T @ _circulant(d)).view(complex).reshape(-1, d, d)
    gram *= root[:, :, None] * root[:, None, :]
    out[::-1] = np.linalg.eigvalsh(gram).T


def one_series(x, y):
    d, root = len(x), np.sqrt(x)
    gram = (y @ _circulant(d)).view(complex).reshape(d, d)
    return np.linalg.eigvalsh(gram * (root[:, None] * root))[::-1]


def parallel_closed_form(x, y, out):
    small = x[0] * y[1]
    small += x[1]
    np.minimum(small, 0.5, out=out[1])
    np.subtract(1.0, out[1], out=out[0])


def _level(top, out):
    """The paper's loop, given the largest products. What is left fills the other places."""
    left = 1.0
    for place, product in enumerate(top):
        kept = np.maximum(product, left * (1 / (len(out) - place)))
        out[place] = kept
        left = left - kept
    places = len(out) - len(top)
    out[len(top) :] = left if places == 1 else left * (1 / places)


def parallel_outer(x, y, out):
    """The definition as it reads: every product, sorted."""
    products = (x.T[:, :, None] * y.T[:, None, :]).reshape(x.shape[1], -1)
    products.sort(axis=1)
    _level(products.T[: -len(x) : -1], out)


def _candidates(d):
    return [(i, j) for i in range(d - 1) for j in range((d - 1) // (i + 1))]


def parallel_sort(x, y, out):
    """Only the products that can be among the largest, sorted."""
    rows, columns = np.transpose(_candidates(len(x)))
    products = np.ascontiguousarray((x[rows] * y[columns]).T)
    products.sort(axis=1)
    _level(products.T[: -len(x) : -1], out)


def _largest_products(x, y, d):
    """The d - 1 largest, by a sorting network across the batch."""
    if d > 4:
        x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
    top = [x[0] * y[j] for j in range(d - 1)]
    for i, j in _candidates(d)[d - 1 :]:
        product = x[i] * y[j]
        for place in range((i + 1) * (j + 1) - 1, d - 2):
            smaller = np.minimum(top[place], product)
            np.maximum(top[place], product, out=top[place])
            product = smaller
        np.maximum(top[-1], product, out=top[-1])
    return top


def parallel_network(x, y, out):
    """The algorithm that condet uses: the three largest products, and more where those are kept."""
    d = len(x)
    top = _largest_products(x, y, min(d, 4))
    if d <= 4:
        _level(top, out)
        return
    _level(top[:2], out)
    steep = np.flatnonzero(top[2] > out[2])
    if len(steep):
        redone = np.empty((d, len(steep)))
        _level(_largest_products(x[:, steep], y[:, steep], d), redone)
        out[:, steep] = redone


def sorting_first(rule):
    """A rule for qubits that come in either order."""

    def sort(x):
        return np.maximum(x[0], x[1]), np.minimum(x[0], x[1])

    return lambda x, y, out: rule(sort(x), sort(y), out)


def closed_form(rule, d):
    return SERIES_CLOSED_FORMS[d] if rule == "series" else parallel_closed_form


def contenders(rule, d):
    """Each baseline for arrays of pairs."""
    if d == 2:
        return {"closed form": in_blocks(closed_form(rule, d), 4096)}
    if rule == "series":
        solver = {"eigvalsh": in_blocks(series_eigvalsh, 32_768 // d**2)}
        return (
            {"closed form": in_blocks(closed_form(rule, d), 2048), **solver} if d <= 4 else solver
        )
    return {
        "all products": in_blocks(parallel_outer, max(256, 32_768 // d**2)),
        "pruned sort": in_blocks(parallel_sort, max(256, 16_384 // d)),
        "condet's method": in_blocks(parallel_network, 4096),
    }


def evaluate(steps, states, series, transpose, blocks):
    """Runs (rule, inputs) steps over a batch, read in place or first transposed in tiles."""
    parallel = parallel_closed_form if states.shape[-1] == 2 else parallel_network
    rules = {"series": series, "parallel": parallel}
    parts = np.split(states, blocks)
    return np.concatenate([_evaluate(steps, part, rules, transpose) for part in parts])


def _evaluate(steps, states, rules, transpose):
    n, n_links, d = states.shape
    links = states.transpose(1, 2, 0)
    if transpose:
        links = np.empty((n_links, d, n))
        for first in range(0, n, 64):
            links[..., first : first + 64] = states[first : first + 64].transpose(1, 2, 0)
    values = dict(enumerate(links))
    for index, (rule, (a, b)) in enumerate(steps, n_links):
        out = values[index] = np.empty((d, n))
        rules[rule](values.pop(a), values.pop(b), out)
    return out.T


def reduce_with_dicts(u, v, states, source, target):
    """The small Schmidt number of a series-parallel qubit network with no dead ends."""
    return reduce_lists(u.tolist(), v.tolist(), states[:, 1].tolist(), source, target)


def reduce_lists(u, v, smalls, source, target):
    """The same, from lists of the links' ends and their small Schmidt numbers."""
    around = {}

    def join(a, b, small):
        links = around.setdefault(a, {})
        if b in links:
            small = min(0.5, small + links[b] * (1 - small))
        links[b] = around.setdefault(b, {})[a] = small

    for a, b, small in zip(u, v, smalls, strict=True):
        join(a, b, small)
    waiting = [node for node, links in around.items() if len(links) == 2]
    while waiting:
        node = waiting.pop()
        if node in (source, target) or len(around.get(node, ())) != 2:
            continue
        (a, p), (b, q) = around.pop(node).items()
        del around[a][node], around[b][node]
        c2 = 16 * p * (1 - p) * q * (1 - q)
        join(a, b, c2 / (2 + 2 * max(1 - c2, 0.0) ** 0.5))
        waiting += (a, b)
    return around[source][target]
