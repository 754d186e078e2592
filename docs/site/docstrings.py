"""Docstrings are plain text, so some of their characters must not be taken for markup."""

import re

from sphinx.application import Sphinx

CODE_OR_BAR = re.compile(r"(`[^`]*`)|\|")


def protect(
    app: Sphinx, kind: str, name: str, thing: object, options: object, lines: list[str]
) -> None:
    """Escape the bars of kets, and keep a formula before a colon from being read as a type."""
    in_example, typed = False, kind in ("attribute", "data", "property")
    for index, line in enumerate(lines):
        in_example = bool(line) and (in_example or line.lstrip().startswith(">>>"))
        if not in_example:
            lines[index] = CODE_OR_BAR.sub(lambda match: match[1] or r"\|", line)
        if typed:
            # Napoleon reads this line as "type: text", so it is given an empty type.
            lines[index] = re.sub(r"(?=\S)", ": ", lines[index], count=1)
        typed = line.strip() == "Returns:"


def setup(app: Sphinx) -> None:
    """Add the filter, ahead of Napoleon's."""
    app.connect("autodoc-process-docstring", protect, priority=400)
