"""The fastest numba loops that we can write for qubits.

Like the NumPy baselines, they check nothing and make no CEP figure. They read only each link's
smaller Schmidt number, which must come second.
"""

import numba
import numpy as np

compiled = numba.njit(fastmath=True, error_model="numpy")


@compiled
def _swapped(p, q):
    c2 = 16 * p * (1 - p) * q * (1 - q)
    return c2 / (2 + 2 * np.sqrt(max(1 - c2, 0.0)))


@compiled
def _concentrated(p, q):
    return min(p + q - p * q, 0.5)


def _on_pairs(rule):
    @compiled
    def loop(x, y, out):
        for row in range(len(out) // 2):
            small = rule(x[2 * row + 1], y[2 * row + 1])
            out[2 * row], out[2 * row + 1] = 1 - small, small

    def on_pairs(x, y):
        out = np.empty_like(x)
        loop(x.ravel(), y.ravel(), out.ravel())
        return out

    return on_pairs


RULES = {"series": _on_pairs(_swapped), "parallel": _on_pairs(_concentrated)}


def evaluator(steps, tile):
    """A function of a batch of states that runs (rule, inputs) steps on `tile` rows at a time.

    Each result takes the place of its first input, so a tile needs one slot for each link.
    """
    n_links = len(steps) + 1
    slots, rows = list(range(n_links)), []
    for rule, (a, b) in steps:
        rows.append((rule == "series", slots[a], slots[b]))
        slots.append(slots[a])
    program = np.array(rows, np.uint32)

    @compiled
    def run(program, flat, out):
        values = np.empty((n_links, tile))
        for first in range(0, len(out), tile):
            for start in range(0, tile, 8):
                block = flat[2 * n_links * (first + start) :]
                for link in range(n_links):
                    for row in range(8):
                        values[link, start + row] = block[2 * (n_links * row + link) + 1]
            for step in range(len(program)):
                x, y = values[program[step, 1]], values[program[step, 2]]
                if program[step, 0]:
                    for row in range(tile):
                        x[row] = _swapped(x[row], y[row])
                else:
                    for row in range(tile):
                        x[row] = _concentrated(x[row], y[row])
            for row in range(tile):
                small = values[program[-1, 1], row]
                out[first + row, 0], out[first + row, 1] = 1 - small, small
        return out

    return lambda states: run(program, states.ravel(), np.empty((len(states), 2)))
