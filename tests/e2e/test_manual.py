"""The manual points at things that exist."""

import re

import pytest

from feeds import make_scenarios
from harness.paths import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_paths_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (path, anchor)
    folders = "support|parsers|sinks|collector|schema|tests|scripts|dashboard"
    assert [
        path for path in re.findall(rf"`((?:{folders})/[\w./-]*)`", page.read_text()) if not (ROOT / path).exists()
    ] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"\((docs/[\w/-]+\.md)", PAGES[0].read_text().partition("## Manual")[2])
    assert {ROOT / path for path in listed} == set(PAGES[1:])


def test_the_conformance_table_names_real_tests():
    sources = "".join(path.read_text() for pattern in ("*.c", "*.py") for path in ROOT.glob(f"tests/**/test_{pattern}"))
    real = set(re.findall(r"(?:def|void) (test_\w+)", sources))
    real |= {name for name, *_ in make_scenarios.cases()} | {path.stem for path in ROOT.glob("tests/captures/lab/*")}
    rows = re.findall(r"^\|[^|]*\| (`[^|]*)\|", (ROOT / "docs/conformance.md").read_text(), re.MULTILINE)
    assert len(rows) > 20
    assert set(re.findall(r"`([^`]+)`", "".join(rows))) <= real


def test_every_anomaly_and_limit_is_explained():
    names = re.findall(
        r'X\(\w+, "(\w+)"\)', (ROOT / "collector/report/names.h").read_text().partition("#define ALERTS")[0]
    )
    manual = (ROOT / "docs/refresh.md").read_text() + (ROOT / "docs/operations.md").read_text()
    assert names and [name for name in names if f"`{name}`" not in manual] == []
