"""Formulas become MathML as the site is built, so reading it needs no script and no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# Browsers put space round a bar or a slash, and stretch a bar, where LaTeX does neither.
BAR_OR_SLASH = re.compile(r'<mo(?: stretchy="false"| fence="false")*>(&#x0007C;|\||&#x0002F;)</mo>')


def visit(writer: HTML5Translator, node: nodes.Element) -> None:
    """Write one formula."""
    block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if block else "inline")
    # The converter passes a command that it does not know through as text.
    for command in re.findall(r"\\[A-Za-z]+", markup):
        logging.getLogger(__name__).warning("unknown LaTeX command %s", command, location=node)
    markup = BAR_OR_SLASH.sub(r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>', markup)
    writer.body.append(f'<div class="math">{markup}</div>' if block else markup)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Add the renderer."""
    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
