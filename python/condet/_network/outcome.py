"""The most that can be said of one pair: its exact result, or else its bounds."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from condet._network.bounds import Bounds
from condet._network.network import Network
from condet._network.plan import Transmission
from condet._support.errors import NotSeriesParallelError


def answer(
    network: Network, source: Hashable, target: Hashable, **options: Any
) -> Transmission | Bounds:
    """`network.transmit`, or `network.bounds` with `options` if there is a bridge."""
    try:
        return network.transmit(source, target)
    except NotSeriesParallelError:
        return network.bounds(source, target, **options)


def achievable(result: Transmission | Bounds) -> Transmission:
    """The DET protocol behind `result`."""
    return result if isinstance(result, Transmission) else result.lower
