"""Prints each comparison as a ratio: the best baseline's time over condet's, both from this run."""

import platform
from collections import defaultdict

import numpy as np
import pytest

from condet import _core


@pytest.fixture
def race(benchmark):
    """Times one side of the comparison `group`. `target` is the ratio that condet should reach."""

    def run(group, side, function, target=None, rounds=5):
        benchmark.group = group
        benchmark.extra_info.update(side=side, target=target)
        return benchmark.pedantic(function, rounds=rounds, warmup_rounds=1)

    return run


def _duration(seconds):
    unit, scale = next(pair for pair in [("s", 1), ("ms", 1e-3), ("us", 0)] if seconds >= pair[1])
    return f"{seconds / (scale or 1e-6):7.2f} {unit:2}"


def pytest_terminal_summary(terminalreporter, config):
    groups, figures = defaultdict(list), []
    for case in config._benchmarksession.benchmarks:
        if "figure" in case.extra_info:
            figures.append(case.extra_info["figure"])
        if "side" in case.extra_info and case.stats:
            groups[case.group].append((case.stats.min, case.extra_info))
    write = terminalreporter.write_line
    terminalreporter.section("condet beside the best baseline")
    write(f"{platform.machine()}, {_core.simd_widths()[-1]}, NumPy {np.__version__}; least times")
    for group, cases in groups.items():
        cases.sort(key=lambda case: case[0])
        ours = [case for case in cases if case[1]["side"] == "condet"]
        others = [case for case in cases if case[1]["side"] != "condet"]
        if not ours or not others:
            continue
        (time, info), (best, best_info) = ours[0], others[0]
        line = f"{group:44} {_duration(time)} {_duration(best)} {best / time:7.2f}x"
        if target := info.get("target"):
            line += f"  target {target:<5g}{'' if best / time >= target else ' MISSED'}"
        rest = "".join(f", {other['side']} {slow / time:.1f}x" for slow, other in others[1:])
        write(f"{line}  ({best_info['side']}{rest})")
    for figure in figures:
        write(figure)
