"""Noisy networks on their way to JSON."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from condet._attributes.records import Attributes
from condet._io.export import Export
from condet._io.source import extension, path_text
from condet._io.writing import save
from condet._support.limits import within_memory
from condet._support.printable import printable

MATRIX = "density_matrix"


class _NoisyExport(Export):
    def state_keys(self) -> list[str]:
        return [MATRIX]

    def link_attributes(self) -> Iterator[Attributes]:
        states = self.network.states
        for rho, others in zip(states, self.network._link_data or [{}] * len(states), strict=True):
            entries = np.stack([rho.real, rho.imag], axis=-1) if rho.imag.any() else rho.real
            yield {MATRIX: entries.tolist(), **others}


def write(network: Any, path: str | os.PathLike[str]) -> None:
    """Write a noisy `Network` as node-link JSON."""
    path = path_text(path)
    with within_memory("writing the network"):
        export = _NoisyExport(network, printable(path))
        if extension(path) != ".json":
            raise export.error(
                "only JSON holds density matrices. End the name in .json or .json.gz."
            )
        save(export, path)
