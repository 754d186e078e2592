"""The manual says what the code does."""

import doctest
import pkgutil
import re
from pathlib import Path

import pytest

import condet

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
WITH_PYTHON = [page for page in PAGES if "```python" in page.read_text("utf-8")]


def page_name(page):
    return page.stem


@pytest.mark.parametrize("page", WITH_PYTHON, ids=page_name)
def test_python_prints_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text, names = page.read_text("utf-8"), {"__name__": "__main__"}
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    for block in PYTHON.finditer(text):
        line = text.count("\n", 0, block.start(1))
        session = doctest.DocTestParser().get_doctest(block[1], names, page.name, str(page), line)
        assert session.examples, f"line {line} has no >>>, so nothing would run it"
        assert runner.run(session, clear_globs=False).failed == 0
        names = session.globs


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```$|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.M | re.S)
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob(".github/workflows/*.yml")], ids=page_name)
def test_named_source_files_exist(page):
    source = r"\b(?:benches|examples|python|rust|tests|tools)/[\w/]+\.(?:py|rs)\b"
    named = re.findall(source, page.read_text("utf-8"))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_tutorial_draws_its_own_pictures():
    text = (ROOT / "docs/tutorial.md").read_text("utf-8")
    shown = re.findall(r"\]\(images/(.+?)\)", text)
    assert shown
    assert re.findall(r'savefig\("(.+?)"', text) == shown


def test_the_reference_has_every_public_module():
    modules = [module.name for module in pkgutil.iter_modules(condet.__path__, "condet.")]
    public = {"condet", *(name for name in modules if not name.startswith("condet._"))}
    assert {page.stem for page in (ROOT / "docs/site/reference").glob("*.rst")} == public


def test_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
