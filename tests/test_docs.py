"""The examples in the manual run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import ucev
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\S+)\n(.*?)^```", flags=re.DOTALL | re.MULTILINE)


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", read(page))


def examples(page):
    """Each block of Python and each whole case: its language, its text, the paragraph before it."""
    found = []
    for block in BLOCK.finditer(read(page)):
        language, text = block.groups()
        if language == "python" or (language == "toml" and text.startswith("format = 1")):
            before = block.string[: block.start()].rstrip().rpartition("\n\n")[2]
            found.append((language, text, before))
    return found


def anchors(page):
    """The anchors that git hosts and the site give to the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=page_id)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, text, before in examples(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), namespace)
        else:
            named = re.search(r"`([\w-]+\.toml)`", before)
            case = Path(named[1] if named else "example.toml")
            case.write_text(text, encoding="utf-8")
            assert ucev.check(case)["steps"] > 0


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []
