"""The manual stays true: its examples print what it says, and its links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest

import solver

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "sample_networks" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def read(page: Path) -> str:
    return page.read_text(encoding="utf-8")


def test_the_python_examples_print_what_the_page_shows(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "sample_networks" / "eight-node", tmp_path / "sample_networks" / "eight-node")
    monkeypatch.chdir(tmp_path)
    page, names = read(ROOT / "docs" / "python.md"), {}
    examples = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    for code, shown in examples:
        exec(code, names)
        assert capsys.readouterr().out == shown


def test_every_public_name_is_documented():
    page = read(ROOT / "docs" / "python.md")
    assert [name for name in solver.__all__ if f"`{name}" not in page] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in read(PAGES[0])] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_files_and_headings_that_exist(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings}
