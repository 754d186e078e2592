"""The options of the searches across a bridge."""

import math
import numbers
import sys
from typing import NamedTuple

import numpy as np

from condet._support.errors import CondetError
from condet._support.limits import check_count, require_memory


class Options(NamedTuple):
    """The options of `bounds` and of the tables, checked."""

    seed: int
    samples: int | None
    effort: float


def check_options(seed: int, samples: int | None, effort: float, prefix: str = "") -> Options:
    """The options, checked and ready for the kernels. In an error, `prefix` begins each name."""
    seed = check_count(seed, f"{prefix}seed", least=0)
    if samples is not None:
        samples = check_count(samples, f"{prefix}samples")
        require_memory(samples // 2, "that many samples")
    is_number = isinstance(effort, numbers.Real) and not isinstance(effort, bool)
    if not (is_number and 0 < effort < math.inf and int(effort) <= sys.float_info.max):
        raise CondetError(
            f"{prefix}effort is {effort!r}. Give a positive, finite number: 1 for the default work "
            "budgets, 10 for ten times as much work."
        )
    if seed >= 2**64:
        seed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return Options(seed, samples, float(effort))
