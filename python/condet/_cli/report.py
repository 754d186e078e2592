"""One pair's result, for a reader and as JSON."""

import math
from collections.abc import Callable
from typing import Any

from condet import Adaptive, Bounds, Network, Transmission
from condet._cli.options import AnyNetwork
from condet._cli.output import number, pick, say, state, table
from condet._support.arrays import FloatArray
from condet._support.figures import LEAST_NORMAL, beats, format_log, is_met, log, log_concurrence
from condet._support.printable import count

STOPPED = "The search stopped on its budget, so more --effort may find a better protocol."
# The cells for a link's state, or for a step, under their titles.
_Cells = Callable[[Any], dict[str, object]]
_MOST_CONCURRENCES = 6
_MOST_CUT_LINKS = 8
_LOGS = ("log_schmidt", "log_g_concurrence", "log_det_probability", "log_cep_probability")


def members(
    bounds: Bounds, *, steps: bool, star_mesh: float | None = None, adaptive: Adaptive | None = None
) -> dict[str, object]:
    """`bounds` under the names of its Python members, with the other two if they are given."""
    det = _transmission(bounds.lower, steps)
    if bounds.series_parallel:
        found = {"series_parallel": True, **det}
    else:
        names = ("upper", "cut", "cep_probability", "cep_interval", "converged")
        found = {"series_parallel": False, "lower": det, **pick(bounds, *names)}
    found |= pick(bounds, "g_concurrence_upper", "det_probability_upper", "layers")
    if adaptive is not None:
        found["adaptive"] = pick(adaptive, "probability", "concurrence", "interval", "method")
    return found if star_mesh is None else found | {"star_mesh": star_mesh}


def _transmission(result: Transmission, steps: bool) -> dict[str, object]:
    found = {
        "schmidt": result.schmidt,
        "concurrence": result.concurrence(),
        "concurrences": {k: result.concurrence(k) for k in range(2, len(result.schmidt) + 1)},
        **pick(result, "g_concurrence", "det_probability", "cep_probability"),
        "plan": pick(result.plan, "source", "target", "links", "topology", "optimality"),
        **pick(result, *_LOGS),
    }
    if steps:
        found["steps"] = [pick(s, "rule", "inputs", "ends", "schmidt") for s in result.steps()]
    return found


def row(bounds: Bounds, adaptive: Adaptive | None) -> dict[str, object]:
    """The pair's row of `Network.all_pairs`."""
    result, (low, high) = bounds.lower, bounds.cep_interval
    found = {
        **pick(result.plan, "source", "target"),
        "series_parallel": bounds.series_parallel,
        **{f"lambda_{k}": x for k, x in enumerate(result.schmidt, 1)},
        "g_concurrence": result.g_concurrence,
        "g_concurrence_upper": bounds.g_concurrence_upper,
        "det_probability": result.det_probability,
        "cep_probability": bounds.cep_probability,
        "cep_exact": low == high,
        **pick(bounds, "converged", "det_probability_upper"),
        "cep_low": low,
        "cep_high": high,
    }
    if adaptive is not None:
        low, high = adaptive.interval
        found |= {"adaptive_probability": adaptive.probability, "adaptive_exact": low == high}
        found |= {"adaptive_low": low, "adaptive_high": high}
    return found


def show(
    network: Network,
    bounds: Bounds,
    *,
    steps: bool,
    star_mesh: float | None = None,
    adaptive: Adaptive | None = None,
) -> None:
    """Print `bounds`, after the links and the steps that lead to it if `steps`."""
    plan = bounds.lower.plan
    shape = plan.topology if bounds.series_parallel else "not series-parallel"
    say(
        f"{plan.source} to {plan.target}: {shape}, d = {network.d}. "
        f"DET uses {len(plan.links):,} of {count(len(network.states), 'link')}."
    )
    if plan.topology == "disconnected":
        say("No path joins the two nodes, so they can share only a product state.")
    elif steps:
        show_steps(
            network,
            bounds.lower,
            lambda link: {"Schmidt numbers": state(log(link))},
            lambda step: {"Rule": step.rule, "Schmidt numbers": state(step.log_schmidt)},
        )
    if bounds.series_parallel:
        _show_exact(bounds, adaptive)
    else:
        _show_bounds(network, bounds, adaptive)
    if star_mesh is not None:
        say(
            "",
            f"Star-mesh estimate of the concurrence: {number(star_mesh)}. Across a bridge no known "
            "protocol attains this estimate deterministically; without one it is DET's result.",
        )


def show_steps(network: AnyNetwork, result: Any, of_link: _Cells, of_step: _Cells) -> None:
    """Print the plan's links, and then its steps. A step's first cell says what it did."""
    links = [
        {"Link": i, "Between": _between(network.links[i]), **of_link(network.states[i])}
        for i in result.plan.links
    ]
    steps = []
    for place, step in enumerate(result.steps(), 1):
        did, *figures = of_step(step).items()
        inputs = " + ".join(item_name(network, item) for item in step.inputs)
        steps.append(
            dict([("Step", place), did, ("Of", inputs), ("Between", _between(step.ends)), *figures])
        )
    for rows in filter(None, (links, steps)):
        table(list(rows[0]), (list(row.values()) for row in rows))


def item_name(network: AnyNetwork, item: int) -> str:
    """One of a step's inputs."""
    n_links = len(network.states)
    return f"link {item}" if item < n_links else f"step {item - n_links + 1}"


def _between(ends: tuple[object, object]) -> str:
    return f"{ends[0]} -- {ends[1]}"


def _state_rows(*logs: FloatArray) -> list[tuple[str, ...]]:
    """A column for each state, from the logarithms of its Schmidt numbers."""
    d = len(logs[0])
    rows = [("Schmidt numbers", *map(state, logs))]
    for k in [*range(2, min(d, _MOST_CONCURRENCES + 1)), d]:
        title = "Concurrence" if d == 2 else "G-concurrence" if k == d else f"{k}-concurrence"
        rows.append((f"{title} C_{k}", *(format_log(log_concurrence(x[None], k)[0]) for x in logs)))
    return rows


def _show_exact(bounds: Bounds, adaptive: Adaptive | None) -> None:
    result = bounds.lower
    say("", "Final state, reached deterministically:")
    table(None, _state_rows(result.log_schmidt))
    det, cep = float(result.log_det_probability), float(result.log_cep_probability)
    gains = cep > -math.inf and beats(1, math.exp(min(cep - det, 0)))
    remark = f"{format_log(det - cep, 4)} times CEP" if gains else ""
    _show_chances(bounds, adaptive, remark, (format_log(cep), "classical entanglement percolation"))
    say("", f"Optimality: {result.plan.optimality}")
    if result.plan.links:
        say(_upper_bound_text(bounds))


def _show_chances(
    bounds: Bounds, adaptive: Adaptive | None, remark: str, cep: tuple[str, str]
) -> None:
    """Print each protocol's chance, given the `remark` on DET's, and CEP's with its own."""
    result, upper = bounds.lower, bounds.det_probability_upper
    rows = [("DET", format_log(result.log_det_probability), remark), ("CEP", *cep)]
    if adaptive is not None:
        low, high = adaptive.interval
        how = "swaps that keep their outcomes" if adaptive.method == "swaps" else "percolation"
        kind = f"; an estimate, with the 99% interval {number(low)} to {number(high)}"
        if low == high:
            kind = "; exact" * (high >= LEAST_NORMAL)
        chance = _chance(adaptive.probability, result.log_det_probability)
        rows.append(("Adaptive", chance, f"achievable, by {how}{kind}"))
    say("", "Probability of a maximally entangled pair:")
    table(None, [*rows, ("Upper bound", upper, "for any protocol")])
    if result.plan.links and result.log_det_probability == -math.inf:
        say("DET gives no maximal pair of this d: some links have Schmidt numbers that are 0.")
    elif adaptive is not None and adaptive.optimal:
        say("The adaptive protocol meets the upper bound, so no protocol has a higher chance.")


def _chance(value: float, log_least: float | FloatArray) -> str:
    """A chance that is known only as a float, and so may have underflowed."""
    underflowed = value < LEAST_NORMAL and log_least > -math.inf
    return f"at least {format_log(log_least)}" if underflowed else number(value)


def _upper_bound_text(bounds: Bounds) -> str:
    det, upper = float(bounds.lower.g_concurrence), bounds.g_concurrence_upper
    measure = "concurrence" if len(bounds.upper) == 2 else "G-concurrence"
    text = f"Upper bound: no protocol averages a {measure} above {number(upper)}."
    if upper == LEAST_NORMAL:
        return f"{text} A lower one holds, but is too small for a float."
    if det < LEAST_NORMAL:
        return text
    if is_met(det, upper):
        return (
            f"{text} DET meets it, so DET is optimal in mean {measure}, which is not the same as "
            "the chance of a maximal pair."
        )
    # A gap must never show as 100%.
    return f"{text} DET reaches {min(100 * det / upper, 99.9):.3g}% of that."


def _show_bounds(network: Network, bounds: Bounds, adaptive: Adaptive | None) -> None:
    say(
        "",
        "A Wheatstone bridge lies between the two nodes, so these are bounds. The lower one is DET "
        "on a series-parallel subnetwork; no protocol beats the upper one on average.",
    )
    header = ("", "Lower bound (achievable)", "Upper bound (one cut)")
    table(header, _state_rows(bounds.lower.log_schmidt, log(bounds.upper)))
    cut = [f"link {i} ({_between(network.links[i])})" for i in bounds.cut[:_MOST_CUT_LINKS]]
    more = len(bounds.cut) - len(cut)
    say("", f"The cut: {', '.join(cut)}{f' and {more:,} more' if more else ''}.")
    say("", _upper_bound_text(bounds))
    if not bounds.converged and not is_met(bounds.lower.g_concurrence, bounds.g_concurrence_upper):
        say(STOPPED)

    det, (low, high) = float(bounds.lower.det_probability), bounds.cep_interval
    underflowed = high < LEAST_NORMAL and bounds.det_probability_upper
    kind = "too small for a float" if underflowed else "exact"
    if low != high:
        kind = f"a Monte Carlo estimate, with the 99% interval {number(low)} to {number(high)}"
    cep = _chance(bounds.cep_probability, bounds.lower.log_cep_probability)
    _show_chances(bounds, adaptive, "lower bound, achievable", (cep, f"whole network, {kind}"))
    if max(det, high) >= LEAST_NORMAL:
        say("", _verdict(det, low, high))


def _verdict(det: float, cep_low: float, cep_high: float) -> str:
    if beats(cep_low, det):
        return "CEP beats the achievable DET figure here: it can use the links that DET leaves out."
    if beats(det, cep_high):
        return "The achievable DET figure beats CEP."
    if cep_low == cep_high:
        return "The achievable DET figure equals CEP's."
    return "The achievable DET figure is inside CEP's interval, so either may be ahead."
