"""Time ucev and its peers, as Markdown tables. `make bench ARGS="reducers egret"` picks parts."""

import argparse
import math
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import variants
from big_log import write_log
from measure import measured
from planning import Planning
from rows import HERE, NO_FRESH, in_words, inner, show
from variants import settings

CASES = HERE.parent / "tests" / "cases"
PAPER_100 = CASES / "paper-100"
ALL_SAMPLES = settings(scenarios__reducer="none")
MODES = ("uncontrolled", "coordinated", "v2g")
# A peer is stopped once it has taken this many times as long as ucev.
PATIENCE = 21
# The search's defaults were chosen on the 7th of each month, so these are other days.
DAYS = [f"2020-{month:02}-15" for month in range(1, 13)]
FAIR_DAYS = [f"2020-{month:02}-22" for month in range(1, 13, 2)]
FAIR_GAP, FAIR_LIMIT_S, EARLY_S = 0.001, 120, 10
HEADER = "| Work | Time (s) | Peak (MB) | Gap | Ratio | |\n|---|--:|--:|--:|--:|---|"


class Benchmarks(Planning):
    def paper(self) -> None:
        """The main job, with sampling, reduction and the fresh scenarios"""
        for mode in MODES:
            self.beside_the_release(f"`paper`, {mode}", "paper", "--mode", mode)
        self.beside_the_release("`paper`, v2g, HiGHS", "paper", "--solver", "highs")

    def samples(self) -> None:
        """`paper` on all 10,000 scenarios"""
        for mode in MODES:
            self.beside_the_release(mode, "paper", "--mode", mode, *ALL_SAMPLES)

    def tight_samples(self) -> None:
        """The same to 0.1 %"""
        self.beside_the_release("v2g", "paper", *ALL_SAMPLES, *NO_FRESH, "--gap", 0.001)

    def days(self) -> None:
        """Twelve days of RTS-GMLC over 48 hours, and the cost of each after a few seconds"""
        if not self.has(path := self.data / "cases" / "rts-48h"):
            return
        seconds, excesses = [], []
        for day in DAYS:
            case = (path, *settings(system__date=day))
            runs = self.beside_the_release(day, *case)
            early = self.solve(*case, limit_s=EARLY_S).answer["objective"] or math.inf
            close = self.solve(*case, "--gap", 0.0005, limit_s=3 * EARLY_S)
            best = min(early, *(run.answer["objective"] or math.inf for run in (*runs, close)))
            seconds.append([run.seconds for run in runs])
            excesses.append(early / best - 1)
            remark = f"{in_words(close)}; after {EARLY_S} s, {100 * excesses[-1]:.2f} % dearer"
            show("… to 0.05 %", close, remark=remark)
        totals = " and ".join(f"{sum(own):.0f}" for own in zip(*seconds, strict=True))
        print(f"| In all | {totals} | | | | {100 * statistics.mean(excesses):.2f} % dearer |")

    def fair(self) -> None:
        """Six such days to 0.1 %, with one core for each program"""
        if not self.has(path := self.data / "cases" / "rts-48h"):
            return
        data, model = self.scratch / "day.json", self.scratch / "day.mps"
        limits, patience = (FAIR_GAP, FAIR_LIMIT_S), {"limit_s": 2 * FAIR_LIMIT_S}
        for day in FAIR_DAYS:
            on_the_day = (path, *settings(system__date=day))
            self.ours("day_file", path, day, data)
            measured([sys.executable, "-m", "ucev", "export", *on_the_day, model, "--json"])
            options = (*on_the_day, "--gap", FAIR_GAP, "--workers", 1)
            with ThreadPoolExecutor(2) as two:
                runs = {
                    "ucev": two.submit(self.solve, *options, limit_s=FAIR_LIMIT_S),
                    "Egret": two.submit(self.peer, "egret_network.py", data, *limits, **patience),
                }
                for name in ("HiGHS", "SCIP"):
                    arguments = ("extensive.py", name.lower(), model, *limits)
                    runs[name] = two.submit(self.peer, *arguments, **patience)
            for name, run in runs.items():
                cost = f"{run.result().answer.get('objective') or math.nan:,.0f}"
                show(f"{day}: {name}", run.result(), runs["ucev"].result(), cost)

    def million(self) -> None:
        """A million single cars on the network of RTS-GMLC, in five scenarios"""
        if self.has(path := self.data / "cases" / "rts-million"):
            self.beside_the_release("`rts-million`", path, *NO_FRESH)

    def commuters(self) -> None:
        """The same million as commuters, who carry their charge from work to home"""
        if self.has(path := self.data / "cases" / "rts-million"):
            single = self.solve(path, *NO_FRESH)
            show("One stay a day", single, remark=in_words(single))
            run = self.solve(path, *NO_FRESH, *settings(fleet__cars__type="commuter"))
            show(
                "Commuters",
                run,
                single,
                f"{run.peak_mb / single.peak_mb:.1f} times the memory; {in_words(run)}",
            )

    def wecc(self) -> None:
        """The 85 units of WECC-240, over 48 hours"""
        for name, gap in (("3", 0.0001), ("100", 0.0005), ("wind-1000", 0.001)):
            if self.has(path := self.data / "real" / "wecc-240" / name):
                self.beside_the_release(f"`{name}` to {100 * gap:g} %", path, "--gap", gap)
        if self.has(path := self.data / "real" / "wecc-240" / "100"):
            run = self.solve(path, "--gap", 0.0002)
            show("`100` to 0.02 %", run, remark=in_words(run))

    def horizons(self) -> None:
        """Quarter-hour steps, and a week"""
        for name in ("quarter-hour", "week"):
            self.beside_the_release(f"`{name}` to 1 %", CASES / name, "--gap", 0.01)
        run = self.solve(CASES / "quarter-hour", *settings(time__commitment_minutes=60))
        show("`quarter-hour`, committed by the hour", run, remark=in_words(run))

    def pglib(self) -> None:
        """Hard days of pglib-uc"""
        for name in ("ferc-2015-07-01_lw", "rts_gmlc-2020-11-25"):
            if self.has(path := self.data / "real" / "pglib-uc" / f"{name}.json"):
                self.beside_the_release(name, path)

    def early(self) -> None:
        """How soon there is a schedule within 2 % of the last bound"""
        cases = {f"`paper`, {mode}": ("paper", mode, 0.005) for mode in MODES}
        cases |= {f"`{name}`": (CASES / name, "v2g", 0.01) for name in ("quarter-hour", "week")}
        for work, arguments in cases.items():
            run = inner(self.ours("early", *arguments))
            show(work, run, remark=f"after {run.answer['decent_s']:.2g} s")

    def components(self) -> None:
        """Each component of the search that has a turn is removed in turn"""
        drawn = ["paper", *ALL_SAMPLES, *settings(scenarios__samples=100, scenarios__seed=7)]
        each = [*variants.cohorts("each"), *variants.vehicles(0.2), *settings(scenarios__samples=3)]
        grids, rts = self.data / "real" / "ucjl", self.data / "cases" / "rts-48h"
        cases = {
            "`starter`, seed 7": ["starter", *settings(scenarios__seed=7), "--mode", "v2g"],
            "`paper`, seed 7, to 0.1 %": [*drawn, "--gap", 0.001],
            "2,000 scenarios": [*drawn, *settings(scenarios__samples=2000), "--gap", 0.003],
            "40 units, to 0.1 %": [*drawn, *variants.copies(4, self.scratch), "--gap", 0.001],
            "8,930 vehicles, to 0.1 %": [*drawn, *each, "--gap", 0.001],
            "`UC_168h_72g`": [grids / "UC_168h_72g.json.gz"],
            "`case118`, to 0.02 %": [grids / "case118-2017-02-01.json.gz", "--gap", 0.0002],
            "`rts-48h`, 20 May": [rts, *settings(system__date="2020-05-20"), "--gap", 0.01],
        }
        for work, arguments in cases.items():
            if isinstance(arguments[0], Path) and not self.has(arguments[0]):
                continue
            whole = inner(self.solve(*arguments, *NO_FRESH, limit_s=60))
            show(work, whole, remark=in_words(whole))
            for part in whole.answer["run"]["search"]:
                if part["kind"] in ("heuristic", "separator", "relaxation"):
                    without = (*arguments, *NO_FRESH, "--without", part["name"])
                    run = inner(self.solve(*without, limit_s=3 * whole.seconds))
                    show(f"… without `{part['name']}`", run, whole, in_words(run))

    def intervals(self) -> None:
        """How often the 95 % interval of a fresh cost covers the truth, in 100 seeds"""
        for case in ("paper", "starter", HERE / "rare-outages.toml"):
            run = self.ours("intervals", case, 100)
            covered = run.answer["covered"].items()
            remark = ", ".join(f"{100 * share:.0f} % with {count}" for count, share in covered)
            show(f"`{Path(case).stem}`", run, remark=remark)

    def extensive(self) -> None:
        """`paper-100` to 0.5 % against the extensive form, each on one core"""
        for mode in MODES:
            ours = show(f"{mode}: ucev", self.solve(PAPER_100, "--mode", mode, "--workers", 1))
            file, limit_s = (
                self.scratch / "extensive.mps",
                min(PATIENCE * ours.seconds, self.limit_s),
            )
            self.ours("extensive_file", PAPER_100, mode, file)
            with ThreadPoolExecutor() as side_by_side:
                runs = {
                    name: side_by_side.submit(
                        self.peer, "extensive.py", name, file, 0.005, limit_s, limit_s=limit_s + 10
                    )
                    for name in ("cbc", "highs")
                }
            for name, run in runs.items():
                stopped = "stopped" if run.result().seconds >= limit_s else ""
                show(f"{mode}: extensive, {name}", run.result(), ours, stopped)

    def tight(self) -> None:
        """`paper-100` to 0.1 %"""
        for mode in MODES:
            self.beside_the_release(mode, PAPER_100, "--mode", mode, "--gap", 0.001)

    def reducers(self) -> None:
        """10,000 scenarios to 100"""
        file = self.scratch / "points.npy"
        self.ours("points", file)
        runs = {
            name: inner(self.ours("reduce", name, file, 100)) for name in ("forward", "backward")
        }
        runs["ScenarioReducer"] = inner(self.peer("fast_forward.py", file, 100))
        for name, run in runs.items():
            show(name, run, runs["forward"], f"mean distance {run.answer['distance']:.4f} MW")

    def egret(self) -> None:
        """Against Egret's tight model with CBC, to 0.5 %, each on one core"""
        for name, path in (
            ("pglib-uc RTS day", self.data / "real" / "pglib-uc" / "rts_gmlc-2020-07-06.json"),
            ("`egret-1`", self.data / "cases" / "egret-1" / "case.toml"),
        ):
            if self.has(path):
                bound = self.ours("relaxation", path).answer["bound"]
                ours = show(
                    f"{name}: ucev",
                    self.solve(path, "--workers", 1),
                    None,
                    f"LP bound {bound:,.0f}",
                )
                bound = self.peer("egret_tight.py", path, "lp").answer["objective"]
                show(
                    f"{name}: Egret",
                    self.peer("egret_tight.py", path, 0.005),
                    ours,
                    f"LP bound {bound:,.0f}",
                )

    def assembly(self) -> None:
        """Assembling the 100 scenarios of `paper-100`"""
        file = self.scratch / "model.npz"
        runs = {"ucev": inner(self.ours("build", PAPER_100, file))}
        runs |= {name: inner(self.peer("modelling.py", name, file)) for name in ("linopy", "pyomo")}
        for name, run in runs.items():
            show(name, run, runs["ucev"], f"{run.answer['rows']:,} rows")

    def scale(self) -> None:
        """`paper` in v2g mode on 100 unreduced samples, grown in one direction at a time"""
        base = ["paper", *settings(scenarios__samples=100, scenarios__reducer="none")]
        for work, changes in {
            "100 scenarios, 1 cohort, 10 units, 24 steps": [],
            "1,000 scenarios": settings(scenarios__samples=1000),
            **{f"{count} cohorts": variants.cohorts(count) for count in (10, 100)},
            **{f"{10 * count} units": variants.copies(count, self.scratch) for count in (2, 4, 10)},
            **{f"seed {seed}": settings(scenarios__seed=seed) for seed in (1, 2)},
            **{f"{times} times the vehicles": variants.vehicles(times) for times in (0.5, 3)},
        }.items():
            self.beside_the_release(work, *base, *changes, *NO_FRESH)

    def steps(self) -> None:
        """The same in shorter steps"""
        base = ["paper", *settings(scenarios__samples=100), *ALL_SAMPLES, *NO_FRESH]
        first = show("24 steps", self.solve(*base))
        for count in (2, 4):
            run = self.solve(*base, *variants.steps_an_hour(count), limit_s=min(self.limit_s, 120))
            show(f"{24 * count} steps", run, first)
        short = [*base, *variants.steps_an_hour(12), "--gap", 0.01]
        show("288 steps, to 1 %", self.solve(*short, limit_s=min(self.limit_s, 120)), first)
        for seed in (3, 4, 5):
            hourly = settings(time__commitment_minutes=60, scenarios__seed=seed)
            self.beside_the_release(f"… committed by the hour, seed {seed}", *short, *hourly)

    def vehicles(self) -> None:
        """`paper` in v2g mode, with every vehicle on its own"""
        each = ["paper", *variants.cohorts("each")]

        def row(work: str, *arguments: object) -> None:
            run = self.solve(*arguments)
            show(work, run, remark=in_words(run))

        row("44,650 vehicles, 10 scenarios", *each, *settings(scenarios__keep=10))
        row(
            "1,000 cohorts a fleet",
            "paper",
            *variants.cohorts(1000),
            *settings(scenarios__samples=10),
        )
        three = [*each, *settings(scenarios__samples=3)]
        large = [*three, *variants.copies(20, self.scratch)]
        for count in (10_000, 100_000, 1_000_000):
            work = f"{count:,} vehicles, 200 units, 3 scenarios"
            row(work, *large, *variants.vehicles(count / 44_650), *NO_FRESH)

    def grids(self) -> None:
        """Other programs' grids, and N-1 security"""
        if self.has(path := self.data / "real" / "ucjl" / "case1354pegase-2017-02-01.json.gz"):
            for gap in (0.01, 0.002):
                run = self.solve(path, "--gap", gap)
                work = f"`case1354pegase` with 1,288 outages, to {100 * gap:g} %"
                show(work, run, remark=in_words(run))
        if self.has(path := self.data / "real" / "pypsa" / "scigrid-de"):
            ours = show("SciGRID's day", self.solve(path))
            if self.peers:
                show("… PyPSA with HiGHS", self.peer("pypsa_day.py", path.absolute()), ours)
        if self.has(path := self.data / "real" / "rts-gmlc"):
            case = (HERE / "rts-gmlc.toml", *settings(system__file=path.absolute()), *NO_FRESH)
            for seed in (0, 1, 2):
                arguments = (*case, *settings(scenarios__seed=seed), "--gap", 0.01)
                work = f"`benchmarks/rts-gmlc.toml`, seed {seed}, to 1 %"
                plain = show(work, self.solve(*arguments))
                show("… with N-1", self.solve(*arguments, "--with", "n-1", limit_s=60), plain)

    def real(self) -> None:
        """Larger systems, files and start-up"""
        if self.has(path := self.data / "real" / "pglib-uc" / "ca-2014-09-01_reserves_3.json"):
            self.beside_the_release("pglib-uc, 610 units, to 1 %", path, "--gap", 0.01)
        if self.has(path := self.data / "real" / "rts-gmlc"):
            case = (HERE / "rts-gmlc.toml", *settings(system__file=path.absolute()))
            work = "`benchmarks/rts-gmlc.toml`, to 1 %"
            self.beside_the_release(work, *case, "--gap", 0.01, *NO_FRESH)
        ten_kept = settings(scenarios__samples=1000, scenarios__keep=10)
        self.beside_the_release("`three-towns`, 10 kept", "three-towns", *ten_kept, *NO_FRESH)
        for rows in (100_000, 1_000_000):
            write_log(self.scratch, rows)
            run = measured([sys.executable, "-m", "ucev", "check", self.scratch, "--json"])
            assert run.answer["fleets"]["f"]["rows_used"] == rows
            show(f"`ucev check`, a log of {rows:,} rows", run)
        runs = [
            measured([Path(sys.executable).with_name("ucev"), "--help"], has_answer=False)
            for _ in range(5)
        ]
        show("`ucev --help`, the median of 5", sorted(runs, key=lambda run: run.seconds)[2])


def main() -> None:
    parts = [
        "paper",
        "samples",
        "tight_samples",
        "tight",
        "days",
        "fair",
        "million",
        "commuters",
        "wecc",
        "horizons",
        "pglib",
        "early",
        "components",
        "intervals",
        "extensive",
        "reducers",
        "egret",
        "assembly",
        "scale",
        "steps",
        "vehicles",
        "real",
        "grids",
        "products",
        "fast_reserve",
        "plexos",
        "prescient",
        "year",
        "month",
        "fleet_sizes",
        "region",
        "tracking",
        "parts",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--peers", help="the Python that has peers/requirements.txt")
    parser.add_argument("--release", help="the Python that has the last release, to compare with")
    parser.add_argument(
        "--data",
        type=Path,
        default=HERE.parent.parent / "shared",
        help="see docs/explanation/performance.md",
    )
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each solve")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        benchmarks = Benchmarks(
            options.peers, options.release, options.data, Path(scratch), options.time_limit
        )
        for part in (getattr(benchmarks, name) for name in options.parts):
            print(f"\n### {part.__doc__}\n\n{HEADER}")
            part()


if __name__ == "__main__":
    main()
