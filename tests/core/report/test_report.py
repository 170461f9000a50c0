import re
from xml.etree import ElementTree

import pytest

import ucev
from tests.core.report.browser import needs_a_browser, seen_in
from tests.support import exactly, fleet, small_case, stay, unit

NAMES = ["<script>f()</script>", "=1+1", "$x$", "一号机组", "_hidden", "bell\a"]
PROBE = """return {
    figures: [...document.images].map(image => image.naturalWidth > 0),
    scripts: document.scripts.length,
    fetched: performance.getEntriesByType("resource").length,
    overflows: document.documentElement.scrollWidth > innerWidth,
    text: document.body.innerText,
}"""


@pytest.fixture(scope="module")
def result():
    units = [unit(name, max_mw=20, cost_linear=10 + n) for n, name in enumerate(NAMES)]
    stays = [stay("<b>", 0.5, fleet=NAMES[0], energy_kwh=15), stay("b", 0.5, fleet=NAMES[0])]
    return exactly(small_case([115, 118], units, stays, fleet=[fleet(NAMES[0])]))


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("run")
    result.save(path)
    return path


def test_findings_come_first_and_the_recipe_last(folder):
    page = (folder / "report.html").read_text()
    figures = [
        "dispatch",
        "commitment",
        "net-load",
        "charging",
        "prices",
        "shortfalls",
        "convergence",
    ]
    assert re.findall(r'<figure id="([^"]+)"', page) == figures
    assert page.index("Unserved load") < page.index("<figure") < page.index("Versions")
    for name in figures:
        assert (folder / f"figure-{name}.png").read_bytes().startswith(b"\x89PNG")


def test_names_stay_text_in_figures_and_notebooks(folder, result):
    for name in ("dispatch", "commitment"):
        texts = {
            text.strip()
            for text in ElementTree.parse(folder / f"figure-{name}.svg").getroot().itertext()
        }
        assert texts >= {*NAMES[:5]}
    assert "of &lt;b&gt;." in result._repr_html_()


@needs_a_browser
def test_the_page_works_alone_in_a_browser(folder, tmp_path):
    seen = seen_in(folder / "report.html", PROBE, tmp_path, width=500)
    assert "in step 1 of <b>." in seen["text"] or "in step 0 of <b>." in seen["text"]
    assert seen | {"text": ""} == {
        "figures": [True] * 7,
        "scripts": 1,
        "fetched": 0,
        "overflows": False,
        "text": "",
    }


def test_many_units_are_grouped(tmp_path):
    units = [unit(f"U{n}", min_mw=1, max_mw=2, cost_linear=10 + n / 10) for n in range(600)]
    ucev.solve(small_case([300, 900], units)).save(tmp_path)
    assert "On throughout (150)" in (tmp_path / "figure-dispatch.svg").read_text()
    assert "ranked by hours on" in (tmp_path / "figure-commitment.svg").read_text()
