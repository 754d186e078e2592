"""The files of --output and --plot: checked before the work, and written whole or not at all."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from condet._cli import table_text
from condet._cli.output import note, to_json
from condet._support.atomic import atomic_write
from condet._support.errors import CondetError
from condet._support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Columns = Mapping[str, NDArray[Any]]

_PICTURE_FORMATS = ("png", "svg", "pdf")
# Endings that promise something other than the plain text of --output.
_OTHER_FORMATS = ("xlsx", "xls", "ods", "parquet", "gz", "zip", "npy", "npz", "gml", "graphml")
_DOTS_PER_INCH = 150


def check_paths(source: Path | None, *, output: Path | None, plot: Path | None) -> None:
    """Refuse, before any long work, what could not be written or would overwrite `source`."""
    for flag, path in (("--output", output), ("--plot", plot)):
        if path is None:
            continue
        if source is not None and _same_file(path, source):
            raise CondetError(f"{flag} {path} would overwrite the input. Choose another name.")
        if str(path) == "-":
            raise CondetError(f"{flag} takes a file's name. For standard output, use --json.")
        if path.is_dir():
            raise CondetError(f"{flag} {path} is a folder. Give a file's name.")
        if not path.parent.is_dir():
            raise CondetError(f"{flag} {path}: there is no folder {path.parent}. Create it first.")
    if output is not None and _format(output) in _OTHER_FORMATS:
        raise CondetError(f"--output writes no {output.suffix} files. Choose another ending.")
    if output is not None and _format(output) in _PICTURE_FORMATS:
        raise CondetError(f"--output writes text, not pictures. To draw, give --plot {output}.")
    if plot is None:
        return
    if _format(plot) not in _PICTURE_FORMATS:
        raise CondetError(f"--plot {plot} has no picture format. End it in .png, .svg or .pdf.")
    require("matplotlib", "plot")
    import matplotlib

    # A command only writes files, so it must not look for a display.
    matplotlib.use("agg")


def write_text(path: Path, text: str) -> None:
    """Write `text` as UTF-8."""
    with atomic_write(path) as file:
        file.write(text.encode(errors="backslashreplace"))
    note(f"wrote {path}")


def write_result(path: Path, columns: Callable[[], Columns], members: Callable[[], object]) -> None:
    """Write `members()` to a .json file, and `columns()` to a .tsv file or, by default, as CSV."""
    if is_json(path):
        write_text(path, to_json(members()))
        return
    table = columns()
    with atomic_write(path) as file:
        file.write(table_text.header(table, separator(path)))
        for block in table_text.blocks(table):
            file.write(table_text.lines(block, separator(path)))
    note(f"wrote {path}")


def is_json(path: Path) -> bool:
    """Whether a result goes to `path` as JSON."""
    return _format(path) == "json"


def separator(path: Path) -> str:
    """What stands between the cells of a table for `path`."""
    return "\t" if _format(path) == "tsv" else ","


def write_plot(path: Path, drawn: "Axes | Figure") -> None:
    """Save and close the figure that a `condet.plot` function drew on."""
    from matplotlib import pyplot
    from matplotlib.figure import Figure

    figure = drawn if isinstance(drawn, Figure) else drawn.figure
    assert isinstance(figure, Figure)
    with atomic_write(path) as file:
        figure.savefig(file, format=_format(path), dpi=_DOTS_PER_INCH)
    pyplot.close(figure)
    note(f"wrote {path}")


def _format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def _same_file(a: Path, b: Path) -> bool:
    return a.exists() and b.exists() and a.samefile(b)
