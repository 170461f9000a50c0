"""Figures' data as CSV, and a simulation's charts in a real browser."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import ucev
from tests.core.report.browser import needs_a_browser, seen_in
from tests.support import close, exactly, small_case, unit

NAMES = ["<img src=x onerror=f()>", "</script><b>&amp;", "<a href='//x'>y</a>", "=1+1"]
SUN_MW = [0, 0, 150, 0]
PROBE = """
const chart = document.querySelector("#dispatch .chart"), seen = {};
const texts = (query) => [...chart.querySelectorAll(query)].map((one) => one.textContent);
const pause = () => new Promise((resolve) => setTimeout(resolve, 600));
const mouse = (target, type, x, y) => target.dispatchEvent(
  new MouseEvent(type, { bubbles: true, clientX: x, clientY: y, buttons: +(type != "mouseup") }));
chart.scrollIntoView();
await pause();
seen.legend = texts(".legendtext");

const area = chart.querySelector(".nsewdrag"), box = area.getBoundingClientRect();
const at = (share) => [box.x + share * box.width, box.y + box.height / 2];
const [clientX, clientY] = at(0.13);
area.dispatchEvent(new MouseEvent("mousemove", { bubbles: true, clientX, clientY }));
await pause();
seen.hover = texts(".hoverlayer .legendtext");
seen.markup = document.querySelectorAll(".chart :is(img, a[*|href], b, script)").length;

seen.days = [[...chart._fullLayout.xaxis.range]];
mouse(area, "mousedown", ...at(0.25));
for (const type of ["mousemove", "mouseup"]) mouse(document, type, ...at(0.5));
await pause();
seen.days.push([...chart._fullLayout.xaxis.range]);

seen.layers = [chart.querySelectorAll(".scatterlayer .trace").length];
const name = chart.querySelector(".legendtoggle");
for (const type of ["mousedown", "mouseup"]) mouse(name, type, 0, 0);
await pause();
seen.layers.push(chart.querySelectorAll(".scatterlayer .trace").length);

seen.charts = [...document.querySelectorAll("figure")].map(
  (one) => [one.id, !!one.querySelector(".main-svg"), one.querySelector("img").offsetHeight]);
seen.fetched = performance.getEntriesByType("resource").length;
return seen;
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    units = [unit(name, max_mw=25, cost_linear=10 + at, fuel=name) for at, name in enumerate(NAMES)]
    cars = {"name": "cars", "type": "commuter", "vehicles": 100, "cohorts": 5}
    sun = {"name": "Sun", "fuel": "solar", "max_mw": SUN_MW}
    tables = {"renewable": [sun], "fleet": [cars], "time": {"step_minutes": 360}}
    case = small_case([60, 90, 70, 80], units, scenarios={"samples": 1}, **tables)
    ucev.simulate(case, days=2, workers=1, out=(path := tmp_path_factory.mktemp("week")))
    return path


def test_a_simulation_has_the_figures_of_a_period(folder):
    simulation = ucev.load_simulation(folder)
    names = ["dispatch", "charging-by-place", "curtailment", "prices", "duration-curves"]
    assert list(simulation.figures) == ["cost-by-day", *names, "days-by-hours"]
    page = (folder / "report.html").read_text()
    assert re.findall(r'<a download="figure-(.*?).csv"', page) == list(simulation.figures)


def test_a_figures_data_are_those_of_the_tables(folder):
    simulation, data = ucev.load_simulation(folder), pd.read_csv(folder / "figure-dispatch.csv")
    by_fuel = simulation.tables["by_fuel"].pivot(index="step", columns="fuel")
    assert data["Days from the start"].tolist() == [step / 4 for step in range(8)]
    for name, header in zip([*NAMES, "solar"], [*NAMES[:3], "'=1+1", "solar"], strict=True):
        assert data[f"{header}, Output (MW)"].tolist() == close(by_fuel["output_mw", name].tolist())
    curtailed_mw = by_fuel["curtailed_mw", "solar"].to_numpy()
    assert data["Curtailed, Output (MW)"].tolist() == close(curtailed_mw.tolist())
    by_hour = simulation.plot("days-by-hours").table()
    assert by_hour["Curtailed (MW), Hour 12"].tolist() == close(curtailed_mw[[2, 6]].tolist())
    curves = simulation.plot("duration-curves").table()
    assert curves["Load, Power (MW)"].tolist() == [90, 90, 80, 80, 70, 70, 60, 60]


def test_duration_curves_weigh_the_weeks_and_dates_name_the_steps(tmp_path):
    case = small_case(time={"step_minutes": 1440}, units=[unit()])
    weeks = ucev.simulate(case.updated({"load.mw": [30] * 7 + [70] * 7}), weeks={1: 3, 2: 1})
    curve_mw = weeks.plot("duration-curves").table()["Load, Power (MW)"]
    assert curve_mw.tolist() == [70] * 4 + [30] * 10
    rows = "".join(f"2025-03-0{day} {hour:02}:00,40\n" for day in (1, 2) for hour in range(24))
    (tmp_path / "load.csv").write_text(f"time,load\n{rows}")
    dated = ucev.simulate(case.updated({"load": {"file": str(tmp_path / "load.csv")}}))
    assert dated.plot("dispatch").table()["Date"].tolist() == [
        "2025-03-01 00:00",
        "2025-03-02 00:00",
    ]


@pytest.mark.slow
@needs_a_browser
def test_a_reader_can_hover_zoom_and_hide_and_names_stay_text(folder, tmp_path):
    seen = seen_in(folder / "report.html", PROBE, tmp_path)
    assert {*seen["legend"]} == {*NAMES, "solar", "Curtailed", "Load", "With vehicles"}
    assert {f"{NAMES[0]} : 25", f"{NAMES[1]} : 25", "Load : 90"} <= {*seen["hover"]}, seen["hover"]
    assert seen["markup"] == seen["fetched"] == 0
    assert seen["days"] == [close([0, 2]), pytest.approx([0.5, 1], abs=0.02)]
    assert seen["layers"][1] == seen["layers"][0] - 1
    assert seen["charts"] == [[name, True, 0] for name in ucev.load_simulation(folder).figures]


def test_a_plugins_figure_has_its_data_and_its_chart_too(tmp_path):
    def draw(_, canvas):
        left, right = canvas.subplots(1, 2)
        left.barh(["a", "b"], [3, 4], label="Bars")
        left.axvline(1)
        right.errorbar([5, np.nan], ["a", "b"], xerr=[[1, 1], [2, 2]], fmt="o", label="Dots")

    figure = ucev.Figure("mine", "Mine", draw, draw_simulation=draw)
    exactly(small_case(), add=[figure]).save(tmp_path / "day")
    ucev.simulate(small_case(), add=[figure], out=tmp_path / "days", workers=1)
    for name in ("day", "days"):
        rows = (tmp_path / name / "figure-mine.csv").read_text().splitlines()
        assert rows == [
            'position,Bars,Dots,"Dots, low","Dots, high"',
            "a,3.0,5.0,4.0,7.0",
            "b,4.0,,,",
        ]
    page = (tmp_path / "days" / "report.html").read_text()
    chart = re.search(r'<figure id="mine">.*?json">(.*?)</script>', page, re.DOTALL)[1]
    assert [trace["x"] for trace in json.loads(html.unescape(chart))["data"]] == [[3, 4], [5, None]]
