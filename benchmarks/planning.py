"""The parts on a planner's work: real reserves, and operation over weeks and years."""

import statistics
import sys
import tempfile

from measure import Run, measured
from rows import HERE, NO_FRESH, Bench, in_words, operation_in_words, show
from variants import settings

PRODUCT_DAYS = [f"2020-{month:02}-15" for month in range(1, 13, 2)]
EGRET_DAY = "2020-07-15"
RTS = HERE / "rts-complete.toml"
SUNNY = HERE / "sunny.toml"
ON_THE_FORECAST = ("--gap", 0.01, "--commit-on", "mean")
A_MILLION = "fleet=[{name='cars', type='commuter', bus='*', vehicles=1000000, cohorts='each'}]"
WITH_COMMUTERS = ("--set", A_MILLION, "--mode", "v2g")


class Planning(Bench):
    def rts(self) -> tuple[object, ...]:
        """The arguments for all of RTS-GMLC; none if it is absent."""
        folder = self.data / "real" / "rts-gmlc-2020"
        return (RTS, *settings(system__file=folder.absolute())) if self.has(folder) else ()

    def products(self) -> None:
        """Days of RTS-GMLC with its reserve products, against a plain reserve and against Egret"""
        if not (case := self.rts()):
            return
        seconds = []
        for day in PRODUCT_DAYS:
            whole = (*case, *settings(system__date=day))
            plain = self.solve(*whole, *settings(system__complete="false", reserve__up=0.05))
            show(f"{day}, a plain reserve", plain)
            seconds.append((plain.seconds, show("… complete", self.solve(*whole), plain).seconds))
        plain_s, whole_s = map(sum, zip(*seconds, strict=True))
        print(f"| In all | {plain_s:.0f} and {whole_s:.0f} | | | {whole_s / plain_s:.1f} | |")
        alike = ("--without", "storage", "--set", "reserve.product.*.eligible=['units']")
        ours = self.solve(*case, *settings(system__date=EGRET_DAY), *alike, "--gap", 0.002)
        show("With what Egret reads", ours, remark=in_words(ours))
        if self.peers:
            folder = self.data / "real" / "rts-gmlc-2020"
            theirs = self.peer("egret_folder.py", folder, EGRET_DAY, 0.002)
            show("… Egret", theirs, ours, in_words(theirs))

    def fast_reserve(self) -> None:
        """What single vehicles' reserve saves with ordinary rows, and on the fast path"""
        for mode in ("coordinated", "v2g"):
            case = (HERE / "vehicle-reserve.toml", "--mode", mode, *NO_FRESH, "--gap", 1e-5)
            without = self.solve(*case, "--set", "fleet.*.offers_reserve=false").answer["objective"]
            for work, from_stays in (("rows", "inf"), ("the fast path", 0)):
                run = self.solve(*case, *settings(fast_path__from_stays=from_stays), limit_s=60)
                show(
                    f"{mode}, {work}", run, remark=f"saves {without - run.answer['objective']:,.2f}"
                )

    def plexos(self) -> None:
        """5 to 18 July on RTS-GMLC's forecasts, without the stores that PLEXOS's run lacks"""
        if case := self.rts():
            days = (*settings(system__date="2020-07-05", system__actuals="false"), "--days", 14)
            run = self.simulated("14 days", *case, *days, "--without", "storage")
            fields = run.answer["fields"]
            for fuel, figures in fields["by_fuel"].items():
                print(f"| {fuel} | | | | | {figures['generation_mwh']:,.0f} MWh |")
            price = statistics.mean(map(statistics.mean, fields["prices"].values()))
            print(f"| Mean price | | | | | {price:.2f} |")

    def simulated(self, work: str, *arguments: object, against: Run | None = None) -> Run:
        out = ("--out", tempfile.mkdtemp(dir=self.scratch))
        command = [sys.executable, "-m", "ucev", "simulate", *arguments, *out, "--json"]
        run = measured(command, limit_s=4 * 3600)
        assert run.answer["status"] == "complete" and run.answer["verified"]
        return show(work, run, against, operation_in_words(run))

    def prescient(self) -> None:
        """A week of operation against Prescient with CBC, each day committed to 0.5 %"""
        if self.has(path := self.data / "real" / "prescient-week"):
            ours = self.simulated("ucev", path, *settings(system__date="2020-07-10"), "--days", 7)
            theirs = self.peer("prescient_week.py", path.absolute(), 0.005)
            show("Prescient", theirs, ours, operation_in_words(theirs))

    def year(self) -> None:
        """`starter`, simulated for a week and for a year"""
        for days in (7, 365):
            self.simulated(f"{days} days", "starter", "--days", days)

    def month(self) -> None:
        """28 days of RTS-GMLC in two parts, without vehicles and with a million commuters"""
        if case := self.rts():
            days = (*case, *ON_THE_FORECAST, "--days", 28, "--parts", 2)
            without = self.simulated("No vehicles", *days)
            self.simulated("A million", *days, *WITH_COMMUTERS, against=without)

    def whole_year(self) -> None:
        """All 366 days with the million. It runs only if it is named."""
        if case := self.rts():
            days = (*case, *ON_THE_FORECAST, "--days", 366, "--parts", 2)
            self.simulated("366 days", *days, *WITH_COMMUTERS)

    def fleet_sizes(self) -> None:
        """A week with ever more single commuters"""
        smaller = None
        for count in (10_000, 100_000, 1_000_000):
            week = (SUNNY, *ON_THE_FORECAST, "--days", 7, *settings(fleet__cars__vehicles=count))
            smaller = self.simulated(f"{count:,}", *week, against=smaller)

    def region(self) -> None:
        """The study adoption on its shipped case"""
        out = ("--out", tempfile.mkdtemp(dir=self.scratch), "--json")
        show(
            "`region`",
            measured([sys.executable, "-m", "ucev", "study", "adoption", "region", *out]),
        )

    def tracking(self) -> None:
        """What managed charging saves on the same 14 days, with ordinary rows and with tracking"""
        # With all units on, no gap in a commitment can hide the difference.
        days = ("--days", 14, "--commit-on", "mean", "--set", "thermal.unit.*.must_run=true")
        cars = settings(fleet__cars__type="private", fleet__cars__cohorts=100)
        for name, case in (("`starter`", ("starter",)), ("Sun", (SUNNY, *cars))):
            saved = []
            for route, from_stays in (("rows", "inf"), ("tracked", 0)):
                given = (*case, *days, *settings(fast_path__from_stays=from_stays))
                unmanaged, *managed = (
                    self.simulated(f"{name}, {route}, {mode}", *given, "--mode", mode)
                    for mode in ("uncontrolled", "coordinated", "v2g")
                )
                cost = unmanaged.answer["realised_cost"]
                saved.append([cost - run.answer["realised_cost"] for run in managed])
            kept = [f"{100 * ours / rows:.1f} %" for rows, ours in zip(*saved, strict=True)]
            print(f"| {name}: kept of the savings | | | | | {' and '.join(kept)} |")

    def parts(self) -> None:
        """8 weeks of RTS-GMLC on its forecasts: whole, and in four parts on one and two workers"""
        if case := self.rts():
            days = (*case, *ON_THE_FORECAST, *settings(system__actuals="false"), "--days", 56)
            whole = self.simulated("Whole", *days)
            two = self.simulated("4 parts, 2 workers", *days, "--parts", 4, "--workers", 2)
            self.simulated("… 1 worker", *days, "--parts", 4, "--workers", 1, against=two)
            dearer = two.answer["realised_cost"] / whole.answer["realised_cost"] - 1
            print(f"| Dearer in parts | | | | | {100 * dearer:.3f} % |")
