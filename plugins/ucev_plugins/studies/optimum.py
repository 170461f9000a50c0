"""How far a schedule is from the best one for the case's laws, and not only for its samples."""

import itertools
import math
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import ucev
from ucev_plugins.studies import comparing
from ucev_plugins.studies.replications import Limits, Replication, limits_from

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

_RISK = 0.05
_USUAL_SAMPLES, _MOST_SAMPLES, _FEWEST_FRESH, _MOST_FRESH = 100, 50_000, 20, 20_000
_COUNTS = ("samples", "reducer", "keep")
_GAP_SHARE_OF_THE_TARGET = 0.25  # as the gaps of the replications are a part of the limit
_TIMES_LONGER = 2  # is each round than the one before
_ALL = {"scenarios.reducer": "none"}


@ucev.settings("optimum", extension="optimum-study")
class Optimum:
    """The `[optimum]` table."""

    replications: int = ucev.key(default=10, at_least=5, at_most=1000)
    samples: int | None = ucev.key(default=None, at_least=1, at_most=_MOST_SAMPLES)
    """In each replication. By default 100, or fewer in a large case."""
    target: float | None = ucev.key(default=None, above=0, below=1)
    """The limit on the excess that is wanted, as a share of the cost."""
    result: str | None = None
    """The folder of a stored result, whose commitment is judged. By default, the study solves."""


def optimum(lab: ucev.Lab) -> ucev.Findings:
    """Bound the true optimum, and by how much a schedule misses it."""
    import pandas as pd

    study = _Study(lab)
    if _is_random(lab.base):
        ending = study.replicate()
        sentences = [*_in_words(study.rounds[-1], study.keys, ", at 95 % confidence"), *ending]
    else:
        study.solve_all()
        sentences = _in_words(study.rounds[-1], study.keys, "")
        sentences.append("Nothing is drawn, so all scenarios were solved and this is proven.")
    sentences += study.caveats
    if study.removed:
        sentences.append(f"These are expected costs: {study.removed[0]} was left out.")
    rounds = [attrs.asdict(one) | {"excess_share": one.excess_share} for one in study.rounds]
    replications = pd.DataFrame(map(attrs.asdict, study.replications))
    tables = {
        "optimum": pd.DataFrame(rounds[-1:]),
        **({"rounds": pd.DataFrame(rounds)} if len(rounds) > 1 else {}),
        "replications": replications,
        "commitment": study.schedule.tables["commitment"],
    }
    draw = partial(_draw, replications, study.rounds[-1])
    return ucev.Findings(sentences, tables, {"replications": ("The replications", draw)})


def _is_random(problem: ucev.Problem) -> bool:
    sources = [family.uncertainty for family in problem.families if family.uncertainty]
    return any(source.dimensions(problem) for source in sources)


class _Study:
    """Creating this finds the schedule to judge."""

    def __init__(self, lab: ucev.Lab) -> None:
        self._lab, self._began = lab, time.monotonic()
        self.keys = keys = lab.base.settings(Optimum)
        self.removed = [one.name for one in lab.base.families if ucev.OBJECTIVE in one.provides]
        self.caveats: list[str] = []
        self.rounds: list[Limits] = []
        self.replications: list[Replication] = []
        self._gap = min(lab.gap, _GAP_SHARE_OF_THE_TARGET * (keys.target or math.inf))
        held = {} if keys.result is None else {"held_commitment": {"on": self._given(keys.result)}}
        self.schedule = comparing.scheduled("the schedule", self._solved("the schedule", held)[1])

    def solve_all(self) -> None:
        """Where the case lists every outcome, one solve of them all settles the question."""
        one = self._replication("all scenarios", _ALL, 0)
        self.replications.append(one)
        low, high = one.bound, min(one.objective, one.cost)
        self.rounds.append(Limits(one.samples, 1, one.cost, low, high, max(one.cost - low, 0)))

    def replicate(self) -> list[str]:
        """Run one round; or, with a target, ever larger ones. Returns sentences on how it ended."""
        samples, target = self.keys.samples or self._usual_samples(), self.keys.target
        for number in itertools.count(1):
            began = time.monotonic()
            # A run that stops when it likes what it sees must share the risk out over its rounds.
            if not self._run_round(samples, _RISK if target is None else _RISK / 2**number):
                break
            last = self.rounds[-1]
            if target is None or last.cost == math.inf:
                return []
            if last.excess_share <= target:
                return [f"That meets the target of {100 * target:.3g} %."]
            if 2 * samples > _MOST_SAMPLES or last.samples != samples:  # listed ones do not grow
                return [f"The target of {100 * target:.3g} % is not met with the most samples."]
            if _TIMES_LONGER * (time.monotonic() - began) > self._left_s():
                break
            samples *= 2
        assert target is not None
        missed = f"The target of {100 * target:.3g} % is not met in the time allowed."
        return [f"{missed} {self._remedy(target)}"]

    def _remedy(self, target: float) -> str:
        last = self.replications[-self.keys.replications :]
        is_beaten = all(one.cost - one.objective > target * abs(one.cost) for one in last)
        if is_beaten and self.keys.result is not None:
            return (
                "Every replication found a schedule that is cheaper by more than that, so more "
                "time may not help. Solve on more scenarios, or leave out optimum.result."
            )
        return "Allow more with --time-limit; with --out, the study goes on from its solves."

    def _usual_samples(self) -> int:
        by_size = self._lab.prepare({f"scenarios.{key}": None for key in _COUNTS})
        return min(len(by_size.samples()), _USUAL_SAMPLES)

    def _run_round(self, samples: int, risk: float) -> bool:
        """Whether it came to an end. The first must."""
        lab, earlier, count = self._lab, self.schedule, self.keys.replications
        own_seed = int(lab.base.table("scenarios").values.get("seed", 0))
        seeds = np.random.default_rng([own_seed, samples]).integers(2**32, size=count + 1).tolist()

        def changes(seed: int) -> dict[str, Any]:
            return {**_ALL, "scenarios.samples": samples, "scenarios.seed": seed}

        def replication(number: int) -> Replication:
            label = f"replication {number} of {count}, on {samples:,} samples"
            return self._replication(label, changes(seeds[number]), seeds[number])

        if self.rounds and self.keys.result is None:
            better = self._solved(f"the schedule for {samples:,} samples", changes(seeds[0]))[1]
            self.schedule = earlier if better.objective is None else better
        found = lab.each(replication, range(1, count + 1))
        if any(one.bound == -math.inf for one in found):
            if not self.rounds:
                raise ucev.SolverError("a replication has no bound. Allow more time.")
            self.schedule = earlier
            return False
        fresh_count = min(max(count * found[0].samples, _FEWEST_FRESH), _MOST_FRESH)
        fresh = lab.evaluate("the schedule", self.schedule, fresh_count, seeds[0])
        if fresh.interval_note:
            raise ucev.InputError(f"the study optimum cannot bound the cost. {fresh.interval_note}")
        self.rounds.append(limits_from(found, fresh, risk))
        self.replications += found
        return True

    def _replication(self, label: str, changes: Mapping[str, Any], seed: int) -> Replication:
        problem, result = self._solved(label, changes, self.schedule)
        if result.status == "infeasible":
            comparing.scheduled(label, result)
        if result.bound is None:
            return Replication(result.scenarios, seed, -math.inf, math.inf, math.inf)
        given = self._lab.assess(label, self.schedule, problem)
        objective = math.inf if result.objective is None else result.objective
        cost = math.inf if given.infeasible_chance else given.mean
        return Replication(result.scenarios, seed, result.bound, objective, cost)

    def _solved(
        self, label: str, changes: Mapping[str, Any], start: ucev.Result | None = None
    ) -> tuple[ucev.Problem, ucev.Result]:
        lab = self._lab
        problem = lab.prepare(changes, remove=self.removed) if changes or self.removed else lab.base
        time_limit = max(self._left_s(), 1e-3) if self.rounds else None
        return problem, lab.solve(label, problem, start=start, gap=self._gap, time_limit=time_limit)

    def _left_s(self) -> float:
        return self._lab.time_limit - (time.monotonic() - self._began)

    def _given(self, folder: str) -> dict[str, list[int]]:
        """A folder that is not beside the case is sought from the working directory."""
        table = self._lab.base.table("optimum")
        beside = table.folder / folder
        result = ucev.load_result(beside if beside.exists() else Path(folder))
        if not result.commitment:
            raise table.error(f"result is {folder!r}, which holds no commitment. Solve again.")
        if result.mode != (mode := self._lab.base.mode):
            self.caveats.append(
                f"The schedule in {folder} was made for the mode {result.mode}, and is judged in "
                f"the mode {mode}. To judge it in its own, add --mode {result.mode}"
            )
        return result.commitment


def _in_words(found: Limits, keys: Optimum, confidence: str) -> list[str]:
    schedule = "The schedule " + ("that was found" if keys.result is None else f"in {keys.result}")
    if found.cost == math.inf:
        return [
            f"The least expected cost is at least {found.optimum_low:,.0f}{confidence}.",
            f"{schedule} breaks a hard rule in some scenarios, so its excess has no limit. A "
            "finite [penalty] prices such a shortfall.",
        ]
    sentences = [
        f"The least expected cost lies between {found.optimum_low:,.0f} and "
        f"{found.optimum_high:,.0f}{confidence}.",
        f"{schedule} costs about {found.cost:,.0f}. That is at most {found.excess_at_most:,.0f} "
        f"({100 * found.excess_share:.2f} %) above the least{confidence}.",
    ]
    if found.replications > 1:
        sentences.append(
            f"This rests on {found.replications} replications with a sample size of "
            f"{found.samples:,}. The limit includes the gaps of their solves."
        )
        if keys.target is None:
            half = f"--set optimum.target={max(found.excess_share / 2, 1e-4):.1g}"
            sentences[-1] += f" To narrow it, give a target, as in {half}"
    return sentences


def _draw(replications: "pd.DataFrame", found: Limits, canvas: "Canvas") -> None:
    canvas.set_figheight(2.8)
    axes, last = canvas.subplots(), replications.tail(found.replications).replace(np.inf, np.nan)
    numbers = np.arange(1, len(last) + 1)
    if found.optimum_high < math.inf:
        span = (found.optimum_low, found.optimum_high)
        axes.axhspan(*span, color="#E2E2E2", zorder=0, label="Where the true optimum lies")
    axes.vlines(numbers, last["bound"], last["cost"], color="#999999", zorder=1)
    axes.plot(numbers, last["cost"], "o", color="C1", label="The schedule's cost")
    axes.plot(numbers, last["bound"], "_", color="C0", markersize=12, label="Proven bound")
    axes.set(xlabel=f"Replication, of {found.samples:,} samples", ylabel="Expected cost")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    canvas.legend(loc="outside right upper")


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    title = "How far a schedule is from the true optimum"
    return [ucev.Study("optimum", optimum, title, settings=(Optimum,), is_in_all=False)]
