"""Formats of text that condet does not read: how each is told, and the way in from it."""

import re

from condet._files.formats.source import Source, extension
from condet._support.errors import CondetError

# Lines of `# node`, each with its neighbours below; unlike comments in a numbered edge list.
_LGL = r"\A(?s:(?=.*\n[^\s#])(?!.*^\d+ \d+$))(# \S+\n([^\s#,;|]+( [-+.\deE]+)?\n)*+){2,}+.*\n?\Z"
# Each format of text: its extensions, what a line near its start looks like, and what loads it.
_TEXTS = {
    "a Matrix Market file": (".mtx", r"(?i:%+ ?MatrixMarket)", "scipy.io.mmread"),
    "a Pajek file": (".net .paj", r"(?i:\*(vertices|network|arcs|edges)\b)", "networkx.read_pajek"),
    "a Graphviz file": (".dot .gv", r"(?i:(strict )?(di)?graph\b[^\n\[{]{0,99}\n?\{)", "pydot"),
    "an SNDlib native file": ("", r"\?SNDlib|(NODES|LINKS) \($", ""),
    "an OMNeT++ NED file": (".ned", r"package [\w.]+;|(submodules|connections.*):$(?s:.*)-->", ""),
    "a Rocketfuel router map": (".cch", r"-?\d+ @\S.*\(\d+\).*->", ""),
    "a DIMACS file": (
        ".col .dimacs .gr .clq",
        r"p (edges?|col|sp|max|min|tw)( +\d+){2}$",
        "igraph",
    ),
    "a UCINET DL file": (".dl", r"(?i:dl[\s,]+n ?= ?\d)", "igraph.Graph.Read_DL"),
    "a GDF file": (".gdf", r"(?i:(node|edge)def>)", "Gephi"),
    "a Tulip file": (".tlp", r"\(tlp ", "Tulip"),
    "a LEDA file": (".gw .leda", r"LEDA\.GRAPH", "networkx.read_leda"),
    "a BRITE topology": (".brite", r"Topology: \( *\d+ Nodes", ""),
    "a TSPLIB file": (".tsp", r"(NODE_COORD|EDGE_WEIGHT)_SECTION", ""),
    "a Trivial Graph Format file": (".tgf", r"\A(\d+( [^\d\n].*)?\n)+#\n\d+ \d+", ""),
    "a graph6 or sparse6 file, for `condet scan`": (
        ".g6 .s6",
        r">>(graph|sparse)6<<",
        "networkx",
    ),
    "a METIS file": (".metis", "", ""),
    "a Cytoscape SIF file": (".sif", "", "Cytoscape"),
    "an adjacency list": (".adjlist .adj", r"# GMT .*\n#", "networkx.read_adjlist"),
    "an LGL file": (".lgl", _LGL, "igraph.Graph.Read_Lgl"),
    "a web page, and not the raw file": (".html .htm", r"(?i:<html|<!doctype html)", ""),
    "a GEXF file": (".gexf", r"<gexf\b", "networkx.read_gexf"),
    "XML, but not GraphML": ("", r"<[\w:]+( [^<>]*=[^<>]*>|>\s*<)", ""),
    "a YAML file": (".yaml .yml", r"%YAML|[\w-]+:\n\s*(- |[\w-]+:\s)|- [\w-]+: ", ""),
    "a TOML or INI file": (".toml .ini", r"\[\[?[A-Za-z][\w. -]*\]\]?\n\s*[\w.-]+ ?=", ""),
    "a JSON or Python list": ("", r"\A\s*\[\s*[\[{(]", "pandas.read_json"),
    "a program": (".py", r"import [\w.]+( as \w+)?$|from [\w.]+ import ", ""),
}
# Files of these kinds pass for edge lists. Other extensions only explain a failure.
_DECEPTIVE = (".lgl", ".mtx", ".metis", ".adjlist", ".adj", ".tgf", ".cch", ".yaml", ".yml", ".ned")
_SEARCHED = 8192

# Each format of JSON, by the key that tells it.
OTHER_JSON = {
    "adjacency": ("networkx's adjacency JSON", "networkx.adjacency_graph"),
    "connections": ("a list of elements and connections, as GNPy writes", ""),
    "elements": ("Cytoscape's JSON", "networkx.cytoscape_graph"),
    "features": ("GeoJSON", ""),
    "graphs": ("the JSON Graph Format", ""),
}


def refuse_other_formats(source: Source, *, failed: bool = False) -> None:
    """Name the format of text with no header, which may have `failed` to read as an edge list."""
    head = re.sub(r"[ \t]*+(\r\n?|\n)", "\n", source.text[:_SEARCHED].replace("\t", " ")) + "\n"
    for name, (_, line, loader) in _TEXTS.items():
        if line and re.search(f"^ *+(?:{line})", head, re.MULTILINE):
            raise other_format(source, name, loader) from None
    suffix = extension(source.path)
    for name, (suffixes, _, loader) in _TEXTS.items():
        if suffix in suffixes.split() and (failed or suffix in _DECEPTIVE):
            raise other_format(source, name, loader) from None


def other_format(source: Source, name: str, loader: str) -> CondetError:
    """The error for a file in the format `name`, which `loader` may read."""
    load = f"Load it with {loader}, and save" if loader else "Save"
    fix = f"{load} its links as CSV, under the header source,target; or as GraphML or GML."
    return source.error(None, f"this is {name}. {fix}")
