"""The most that can be said of one pair: its exact result, or else its bounds."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

from condet._errors import NotSeriesParallelError
from condet._network import Network
from condet._transmission import Transmission

if TYPE_CHECKING:
    from condet._bounds import Bounds


def answer(network: Network, source: Hashable, target: Hashable) -> Transmission | Bounds:
    """`network.transmit`, or `network.bounds` if a bridge lies between the terminals."""
    try:
        return network.transmit(source, target)
    except NotSeriesParallelError:
        return network.bounds(source, target)


def achievable(result: Transmission | Bounds) -> Transmission:
    """The DET protocol behind `result`."""
    return result if isinstance(result, Transmission) else result.lower
