"""Print the worst error of one S and one P against the mpmath oracle, for each band of d.

Run `python benches/accuracy.py`. Every two input families are crossed, at every SIMD width.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

import condet
from condet import _core

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import families
import oracle

# The dimensions, the pairs of states for each two families, and the least Schmidt number counted.
BANDS = [
    ([2], 100, 1e-280),
    ([3], 40, 1e-100),
    (range(4, 9), 4, 1e-100),
    (range(9, 17), 1, 1e-100),
    ([24], 1, 1e-100),
    ([32], 1, 1e-100),
    ([64], 1, 1e-100),
]


def errors(rule, d, repeats, floor):
    """For each pair and width: the relative error, the absolute error and the pair's families."""
    labels, x, y = families.crossed(d, repeats, seed=3)
    pairs = zip(x, y, strict=True)
    exact = np.array([oracle.floats(getattr(oracle, rule)(a, b)) for a, b in pairs])
    for width in _core.simd_widths():
        _core.set_simd_width(width)
        absolute = np.abs(getattr(condet, rule)(x, y) - exact)
        relative = absolute / np.where(exact > floor, exact, np.inf)
        yield from zip(relative.max(axis=-1), absolute.max(axis=-1), labels, strict=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-d", type=int, default=64, help="the oracle's cost grows as d³")
    max_d = parser.parse_args().max_d
    print(f"SIMD widths: {', '.join(_core.simd_widths())}\n")
    print("| d | Rule | Pairs | Above | Worst relative | Worst absolute | Worst relative on |")
    print("|---|---|---|---|---|---|---|")
    for band, repeats, floor in BANDS:
        if band[-1] > max_d:
            break
        for rule in ("series", "parallel"):
            found = [error for d in band for error in errors(rule, d, repeats, floor)]
            relative, _, label = max(found)
            cells = [
                f"{band[0]} to {band[-1]}" if len(band) > 1 else band[0],
                rule,
                len(found) // len(_core.simd_widths()),
                f"{floor:.0e}",
                f"{relative:.1e}",
                f"{max(absolute for _, absolute, _ in found):.1e}",
                label.replace("_", " "),
            ]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
