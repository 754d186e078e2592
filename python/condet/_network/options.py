"""The options that change what a call finds, which are checked once and passed down whole."""

import math
import numbers
import sys
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from condet._support.errors import CondetError, warn
from condet._support.limits import check_count, require_memory

Swap = Literal["best", "det", "bell"]
PureSwap = Literal["best", "fourier", "leja"]
AnySwap = Swap | PureSwap

# The swaps of each kind of link, and how to choose among them.
NOISY_SWAPS = {"det": "the paper's swap", "bell": "the plain one", "best": "condet's choice"}
PURE_SWAPS = {"fourier": "the paper's swap", "leja": "Leja's order", "best": "the better of both"}


class Options(NamedTuple):
    """The public calls' arguments of the same names. Rust reads the fields that it needs by name.

    A `swap` of None leaves the choice to the kind of link.
    """

    seed: int = 0
    samples: int | None = None
    effort: float = 1.0
    lower_only: bool = False
    distill: bool = False
    adaptive: bool = False
    searches: int | None = None
    swap: AnySwap | None = None
    min_probability: float = 0
    estimate_cep: bool = False

    @classmethod
    def of(
        cls, arguments: Mapping[str, Any], swaps: Mapping[str, str] = NOISY_SWAPS, /, **fixed: Any
    ) -> "Options":
        """The options among a call's `locals()`, checked. Any that are `fixed` override them."""
        if (swap := arguments.get("swap")) is not None:
            fixed.setdefault("swap", check_swap(swap, swaps))
        for name, value in arguments.items():
            if name in _CHECKS and name not in fixed and value is not cls._field_defaults[name]:
                fixed[name] = _CHECKS[name](value, name)
        options = cls(**fixed)
        if options.min_probability and not options.distill:
            options.warn_of_idle(["min_probability"], "without distill, since no other step fails")
        return options

    @property
    def job(self) -> str:
        """The name of the work on one row, in the estimates of memory."""
        return "adaptive" if self.adaptive else "search"

    def for_search_alone(self) -> "Options":
        """The same options, less all that comes after the search."""
        return self._replace(lower_only=True, adaptive=False)

    def warn_of_idle(self, names: list[str], why: str) -> None:
        """Warn of each option among `names` that was given. `why` says when it cannot act."""
        for name in names:
            if getattr(self, name) != self._field_defaults[name]:
                warn(f"{name} (--{name.replace('_', '-')}) has no effect {why}. Leave it out.")


def _seed(value: Any, name: str) -> int:
    seed = check_count(value, name, least=0)
    if seed < 2**64:
        return seed
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


def _samples(value: Any, name: str) -> int:
    samples = check_count(value, name)
    require_memory(samples // 2, "that many samples")
    return samples


def _effort(value: Any, name: str) -> float:
    if not (_is_number(value) and 0 < value < math.inf and int(value) <= sys.float_info.max):
        raise CondetError(
            f"{name} is {value!r}. Give a positive, finite number: 1 for the default work "
            "budgets, 10 for ten times as much work."
        )
    return float(value)


def _fraction(value: Any, name: str) -> float:
    if not (_is_number(value) and 0 <= value <= 1):
        raise CondetError(
            f"{name} is {value!r:.60}. Give a number from 0 to 1, and divide a percentage by 100."
        )
    return float(value)


def _is_number(value: object) -> bool:
    return isinstance(value, float | numbers.Real) and not isinstance(value, bool)


def _switch(value: object, name: str) -> bool:
    """An argument that is on or off. A word such as "no" must not pass for True."""
    if value is not None and not isinstance(value, int | np.bool_ | np.integer):
        raise CondetError(f"{name} is {value!r:.60}. Give True or False.")
    return bool(value)


def check_swap(value: Any, swaps: Mapping[str, str]) -> Any:
    """The name of one of these `swaps`."""
    if not (isinstance(value, str) and value in swaps):
        *others, last = (f"{name!r} for {meaning}" for name, meaning in swaps.items())
        kind = "pure" if swaps is PURE_SWAPS else "noisy"
        raise CondetError(
            f"swap is {value!r:.60}. On {kind} links, give {', '.join(others)}, or {last}."
        )
    return value


_CHECKS: dict[str, Callable[[Any, str], object]] = {
    "seed": _seed,
    "samples": _samples,
    "effort": _effort,
    "lower_only": _switch,
    "distill": _switch,
    "adaptive": _switch,
    "searches": check_count,
    "min_probability": _fraction,
    "estimate_cep": _switch,
}
