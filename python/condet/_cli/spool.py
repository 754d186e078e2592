"""Columns that wait on the disk, so that a long scan takes little memory."""

from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from condet._network.scan import Rows


class Spool(Mapping[str, NDArray[Any]]):
    """A table of numbers in `file`, with the columns of `like`. Each look-up reads one afresh."""

    def __init__(self, file: IO[bytes], like: Rows) -> None:
        self._file, self._like = file, like
        self._places: dict[str, list[tuple[int, int]]] = {key: [] for key in like}

    def add(self, table: Rows) -> None:
        """Append rows. All of them come before the first look-up."""
        for key, places in self._places.items():
            places.append((self._file.tell(), self._file.write(table[key].tobytes())))

    def blocks(self, key: str) -> Iterator[NDArray[Any]]:
        """One column, in the blocks in which it was added."""
        for offset, size in self._places[key]:
            self._file.seek(offset)
            yield np.frombuffer(self._file.read(size), self._like[key].dtype)

    def __getitem__(self, key: str) -> NDArray[Any]:
        kind, done = self._like[key].dtype, 0
        column = np.empty(sum(size for _, size in self._places[key]) // kind.itemsize, kind)
        for block in self.blocks(key):
            column[done : done + len(block)] = block
            done += len(block)
        return column

    def __contains__(self, key: object) -> bool:
        return key in self._like

    def __iter__(self) -> Iterator[str]:
        return iter(self._like)

    def __len__(self) -> int:
        return len(self._like)
