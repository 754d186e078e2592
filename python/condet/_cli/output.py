"""Where a command's result goes: to files, to JSON, or to text in which a name is only text."""

import functools
import os
import shutil
import stat
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rich.cells import cell_len

from condet._cli.options import FlagGroup, flag, typed
from condet._support.arrays import FloatArray
from condet._support.atomic import atomic_write, descriptor
from condet._support.errors import CondetError, require
from condet._support.figures import format_log
from condet._support.printable import note, printable
from condet._support.tables import Columns, check_path, file_contents, is_json, json_pieces

_WIDEST_PARAGRAPH = 100
_MOST_SCHMIDT_NUMBERS = 8
_PICTURE_ENDINGS = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 150
_ENDINGS = ("", ".partial", ".resume", ".searches.partial", ".searches.resume")

output_flag = functools.partial(flag, heading="Output")


class Output(FlagGroup):
    """The flags that say where the result goes. Their paths are checked before the work starts."""

    json: bool = output_flag("Print the result as JSON, and nothing else.")
    output: Path | None = output_flag(
        "Write the result to a .csv, .tsv or .json file, or to - for standard output.",
        "PATH",
        short="-o",
    )
    plot: Path | None = output_flag("Draw the result to a .png, .svg or .pdf file.", "PATH")

    def __post_init__(self) -> None:
        for name, value in typed.get().items():
            if isinstance(value, Path) and name not in vars(self):
                self.protect(value)
        if sys.stdout is None and (
            self.json or self.takes_stdout or not (self.output or self.plot)
        ):
            raise CondetError(
                "standard output is closed, so the result has nowhere to go. Redirect it."
            )
        if self.json and self.takes_stdout:
            raise CondetError(
                "--json and this --output both write to standard output. Give only one."
            )
        if self.output is not None:
            self.check_output(self.output)
        if (path := self.plot) is not None:
            check_path(path, "--plot", for_text=False)
            if path.suffix.lower() not in _PICTURE_ENDINGS:
                raise CondetError(
                    f"--plot {path} has no picture format. End it in .png, .svg or .pdf."
                )
            require("matplotlib", "plot")
            import matplotlib

            # A command only writes files, so it must not look for a display.
            matplotlib.use("agg")

    def check_output(self, path: Path) -> None:
        """Refuse an --output that cannot be written."""
        if path.suffix.lower() in _PICTURE_ENDINGS:
            raise CondetError(f"--output writes text, not pictures. To draw, give --plot {path}.")
        check_path(path, "--output")

    def protect(self, source: Path) -> None:
        """Refuse to overwrite an input. Any parameter that is a `Path` is protected already."""
        for name, path in (("--output", self.output), ("--plot", self.plot)):
            # A scan also writes files beside its output.
            for ending in _ENDINGS if path else ():
                if _is_same_file(f"{path}{ending}", str(source)):
                    raise CondetError(
                        f"{name} {path} would overwrite the input. Choose another name."
                    )

    @property
    def takes_stdout(self) -> bool:
        """Whether --output is standard output."""
        return self.output is not None and descriptor(self.output) == 1

    @property
    def wants_json(self) -> bool:
        """Whether JSON is to be printed or written."""
        return self.json or (self.output is not None and is_json(self.output))

    def deliver(
        self,
        members: object,
        table: Columns | None = None,
        picture: Callable[[], Any] | None = None,
        caveat: str = "",
    ) -> bool:
        """Write, draw and print what the flags ask for, and return whether text is to follow.

        JSON holds `members`, and printed JSON has the `caveat` beside it, on standard error. With
        no `table`, the command has written any --output itself.
        """
        if self.output is not None:
            if table is not None:
                with atomic_write(self.output) as file:
                    file.writelines(file_contents(self.output, table, members))
            if descriptor(self.output) is None:
                note(f"wrote {self.output}")
        if self.plot is not None and picture is not None:
            from matplotlib import pyplot

            figure = picture().figure
            with atomic_write(self.plot) as file:
                figure.savefig(file, format=self.plot.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
            pyplot.close(figure)
            note(f"wrote {self.plot}")
        if self.json:
            sys.stdout.writelines(json_pieces(members))
            if caveat:
                note(caveat)
        elif self.takes_stdout:
            sys.stdout = sys.stderr
        return not self.json


def _is_same_file(output: str, source: str) -> bool:
    """Whether both are one file on a disk, where "-" is standard output, or standard input."""
    try:
        read, written = (
            os.stat(0 if source == "-" else source),
            os.stat(1 if output == "-" else output),
        )
    except OSError:
        return False
    return stat.S_ISREG(read.st_mode) and os.path.samestat(read, written)


def as_columns(rows: Sequence[Mapping[str, object]], keys: Iterable[str]) -> Columns:
    """A table of these `keys`, from a dict for each row."""
    return {key: np.fromiter((row[key] for row in rows), object) for key in keys}


def pick(result: object, *names: str) -> dict[str, Any]:
    """Those members of `result`."""
    return {name: getattr(result, name) for name in names}


def say(*paragraphs: str) -> None:
    """Print paragraphs, wrapped to the terminal if there is one. An empty one is a blank line."""
    for text in map(printable, paragraphs or [""]):
        if sys.stdout and sys.stdout.isatty():
            width = min(shutil.get_terminal_size().columns, _WIDEST_PARAGRAPH)
            text = textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)
        print(text)


def table(header: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, with a blank line above any header. A row is one line, for grep."""
    lines = [[_cell(value) for value in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
        print()
    for line in lines:
        cells = (text + " " * (w - cell_len(text)) for text, w in zip(line, widths, strict=True))
        print(("  " + "  ".join(cells)).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return number(value) if isinstance(value, float) else printable(value)


def number(value: float | np.ndarray, digits: int = 6) -> str:
    """Significant digits, since lossy links make numbers that fixed decimals would hide."""
    return f"{float(value):.{digits}g}"


def state(logs: FloatArray) -> str:
    """Schmidt numbers in brackets, from their logarithms. The middle of a long list is left out."""
    words = [format_log(value) for value in logs]
    if len(words) > _MOST_SCHMIDT_NUMBERS:
        words[_MOST_SCHMIDT_NUMBERS - 2 : -1] = ["..."]
    return f"({', '.join(words)})"
