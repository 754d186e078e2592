"""The squared singular values of many upper bidiagonal matrices, for the Haar distribution.

A matrix comes as the squares of its entries, which sum to 1: `diagonal` has d rows and `beside` has
d − 1, with a column for each matrix. LAPACK spends a microsecond on even the smallest matrix, so
for d = 3 and 4 the characteristic polynomial is solved in closed form.
"""

from collections.abc import Sequence

import numpy as np

from condet._support.arrays import FloatArray


def bidiagonal_spectrum(diagonal: FloatArray, beside: FloatArray) -> Sequence[FloatArray]:
    """The d values of each matrix, as d rows: descending, and none negative."""
    d, n = diagonal.shape
    if d in (3, 4):
        return (_of_three if d == 3 else _of_four)(*_symmetric_sums(diagonal, beside))
    gram = np.zeros((n, d * d))
    gram[:, :: d + 1] = diagonal.T
    gram[:, d + 1 :: d + 1] += beside.T
    gram[:, d :: d + 1] = np.sqrt(diagonal[:-1] * beside).T
    return list(np.maximum(np.linalg.eigvalsh(gram.reshape(n, d, d)).T[::-1], 0.0))


def _symmetric_sums(diagonal: FloatArray, beside: FloatArray) -> list[FloatArray]:
    """e₂ … e_d of the values: sums of products of entries that share no row and no column."""
    entries = [entry for pair in zip(beside, diagonal[1:], strict=True) for entry in pair]
    # Along the zigzag of entries, only neighbours share one. These hold e₁, e₂, … so far.
    before: list[FloatArray] = []
    sums = [diagonal[0]]
    for entry in entries:
        with_entry = [entry, *(entry * e for e in before)]
        merged = [a + b for a, b in zip(sums, with_entry, strict=False)]
        before, sums = sums, merged + with_entry[len(sums) :]
    return sums[1:]


def _of_three(e2: FloatArray, e3: FloatArray) -> Sequence[FloatArray]:
    first = _largest_root(1.0, e2, e3)
    # The smallest comes from the product, which keeps it positive.
    product = e3 / first
    second = np.minimum(_larger_root(1 - first, product), first)
    return first, second, np.minimum(product / second, second)


def _of_four(e2: FloatArray, e3: FloatArray, e4: FloatArray) -> Sequence[FloatArray]:
    # Ferrari's method: λ₁λ₂ + λ₃λ₄ is the largest root of a cubic, and splits the quartic in two.
    pairs = _largest_root(e2, e3 - 4 * e4, e3 * e3 + e4 - 4 * e2 * e4)
    top_product, top_sum = _larger_root(pairs, e4), _larger_root(1.0, e2 - pairs)
    first = _larger_root(top_sum, top_product)
    second = np.minimum(top_sum - first, first)
    low_product = e4 / top_product
    third = np.minimum(_larger_root(1 - top_sum, low_product), second)
    return first, second, third, np.minimum(low_product / third, third)


def _larger_root(total: FloatArray | float, product: FloatArray) -> FloatArray:
    """The larger of two real numbers, from their sum and their product."""
    return np.asarray(0.5 * (total + np.sqrt(np.maximum(total * total - 4 * product, 0))))


def _largest_root(e1: FloatArray | float, e2: FloatArray, e3: FloatArray) -> FloatArray:
    """The largest of three distinct real roots of x³ − e₁x² + e₂x − e₃, by Viète's formula."""
    radius = np.sqrt(e1 * e1 - 3 * e2)
    cosine = (e1 * (e1 * e1 - 4.5 * e2) + 13.5 * e3) / (radius * radius * radius)
    return np.asarray((e1 + 2 * radius * np.cos(np.arccos(cosine.clip(-1, 1)) / 3)) / 3)
