"""Docstrings are plain text, in which the bar of a ket is no markup."""

import re

from sphinx.application import Sphinx

CODE_OR_BAR = re.compile(r"(`[^`]*`)|\|")


def escape_bars(
    app: Sphinx, kind: str, name: str, thing: object, options: object, lines: list[str]
) -> None:
    """Escape each bar that is outside code and examples."""
    in_example = False
    for index, line in enumerate(lines):
        in_example = bool(line) and (in_example or line.lstrip().startswith(">>>"))
        if not in_example:
            lines[index] = CODE_OR_BAR.sub(lambda match: match[1] or r"\|", line)


def setup(app: Sphinx) -> None:
    """Add the filter."""
    app.connect("autodoc-process-docstring", escape_bars)
