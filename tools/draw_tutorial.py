"""Redraw the tutorial's pictures in docs/images, by running the page's own code."""

import contextlib
import doctest
import shutil
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    run = doctest.testfile(
        str(DOCS / "tutorial.md"),
        module_relative=False,
        encoding="utf-8",
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
    )
    if run.failed:
        sys.exit("The tutorial's code does not print what the page shows, so nothing was copied.")
    for picture in Path().glob("*.png"):
        shutil.copy(picture, DOCS / "images")
