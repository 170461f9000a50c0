"""The keys of the study, and the fleet sizes and ways of charging that it compares."""

from typing import Any, Literal

import attrs
import numpy as np

import ucev
from ucev_plugins.studies.modes import in_mode
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS, Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS

_LISTED_STAYS = "scenarios.stay"
_MOST_VARIANTS = 500
_AS_THE_REPORT_SAYS = {"managed": "coordinated", "unmanaged": "uncontrolled"}
_NEARLY_NONE = 1e-12  # as `cars` cannot be 0


@ucev.settings("adoption", extension="adoption-study")
class Adoption:
    """The `[adoption]` table. From `days` on, its keys are the arguments of `ucev.simulate`."""

    shares: float | tuple[float, ...] = ucev.key(default=(0.1, 0.3, 0.6), above=0, at_most=1)
    """Of all cars, those that are electric."""
    cars: float | None = ucev.key(default=None, above=0)
    """How many there are in all. By default, as many as the fleets have."""
    fleets: tuple[str, ...] | None = None
    modes: tuple[str, ...] = ("uncontrolled", "tariff", "coordinated", "v2g")
    """The others are compared with the first."""
    enrolled: float | tuple[float, ...] | None = ucev.key(default=None, above=0, at_most=1)
    gap: float = ucev.key(default=0.001, at_least=0, below=1)
    """It holds unless `--gap` is smaller, as savings are small beside the whole cost."""
    days: int | None = ucev.key(default=None, at_least=1)
    weeks: int | tuple[int, ...] | None = ucev.key(default=None, at_least=0)
    """0 runs every day."""
    parts: int = ucev.key(default=1, at_least=1)
    warm_up_days: int = ucev.key(default=2, at_least=1)
    commit_on: Literal["scenarios", "mean"] = "scenarios"
    quick_start: bool = False
    window_h: float = ucev.key(default=36.0, above=0)
    seed: int | None = ucev.key(default=None, at_least=0)

    def __attrs_post_init__(self) -> None:
        if len({*self.modes}) < max(len(self.modes), 2):
            raise ValueError("modes needs two or more different ones, with the usual way first.")
        for key in ("shares", "fleets", "enrolled", "weeks"):
            if getattr(self, key) == ():
                raise ValueError(f"{key} is empty. List at least one, or leave the key out.")


@attrs.frozen
class Variant:
    """One way for some electric cars to charge."""

    share: float
    cars: float
    mode: str
    enrolled: float
    """The share of them that follow the mode. The others follow the study's first."""

    @property
    def label(self) -> str:
        """Its name in the progress and in the study's folder."""
        if not self.share:
            return "no electric cars"
        enrolled = f", {100 * self.enrolled:g} % enrolled" * (self.enrolled < 1)
        return f"{self.cars:,.10g} cars, {self.mode}{enrolled}"

    @property
    def columns(self) -> dict[str, Any]:
        """Those that name it in a table."""
        return {
            "electric_share": self.share,
            "cars": self.cars,
            "mode": self.mode if self.share else "none",
            "enrolled_share": self.enrolled if self.share else np.nan,
        }


class Variants:
    """All that a study runs. Creating this validates the keys against the case."""

    def __init__(self, lab: ucev.Lab) -> None:
        self._lab, self._keys = lab, lab.base.settings(Adoption)
        self.modes, place = self._keys.modes, lab.base.table("adoption").place
        installed = {mode.name for mode in lab.base.components(ucev.Mode)}
        for mode in self.modes:
            if mode not in installed and (meant := _AS_THE_REPORT_SAYS.get(mode.casefold())):
                raise lab.base.table("adoption").error(f"modes has {mode!r}. Write {meant!r}.")
            lab.base.component(ucev.Mode, mode, f"{place}, modes")
        self.fleets = _chosen_fleets(lab.base, self._keys.fleets)
        self._in_the_case = sum(fleet.cars or 0 for fleet in self.fleets)
        self.cars = self._keys.cars or self._in_the_case
        self.shares = _in_order(self._keys.shares)
        own = [float(fleet.row.values.get("enrolled", 1)) for fleet in self.fleets]
        as_in_the_case = float(np.average(own, weights=[fleet.cars or 0 for fleet in self.fleets]))
        self.enrolments = _in_order(self._keys.enrolled or as_in_the_case)
        if not self.enrolments[0]:
            raise lab.base.table("adoption").error("no car is enrolled. Give enrolled, as in 0.5.")
        if (count := len(self.shares) * len(self.enrolments) * len(self.modes)) > _MOST_VARIANTS:
            raise lab.base.table("adoption").error(
                f"it makes {count:,} variants, and the limit is {_MOST_VARIANTS}. List fewer."
            )

    def of(self, share: float, mode: str | None = None, enrolled: float = 1.0) -> Variant:
        """By default in the first mode, where enrolment makes no difference."""
        if not share or mode in (None, self.modes[0]):
            mode, enrolled = self.modes[0], 1.0
        assert mode is not None
        return Variant(share, round(share * self.cars, 6), mode, enrolled)

    def by_share(self) -> list[list[Variant]]:
        """All of them, beginning with no electric cars."""
        ways = [(mode, enrolled) for mode in self.modes for enrolled in self.enrolments]
        return [
            list(dict.fromkeys(self.of(share, *way) for way in ways)) for share in (0, *self.shares)
        ]

    def before(self, variant: Variant) -> Variant | None:
        """The same with the next fewer cars, or if there is one size, with fewer enrolled."""
        if len(self.shares) > 1:
            at = self.shares.index(variant.share)
            return self.of(self.shares[at - 1], variant.mode, variant.enrolled) if at else None
        at = self.enrolments.index(variant.enrolled)
        return self.of(variant.share, variant.mode, self.enrolments[at - 1]) if at else None

    def problem(self, variant: Variant) -> ucev.Problem:
        """The case with its fleets scaled. Other fleets charge as the case says."""
        base, changes = self._lab.base, dict[str, Any]()
        factor, names = variant.cars / self._in_the_case, base.names(FLEET_ROWS, "fleet").labels
        for fleet in base[FLEETS]:
            if fleet in self.fleets:
                own = self._scaled(fleet, factor) | self._enrolment(fleet, variant)
            else:
                follows = fleet.kind.controllable and "mode" not in fleet.row.values
                own = {"mode": base.mode} if follows else {}
            changes |= {f"fleet.{names.index(fleet.name)}.{key}": one for key, one in own.items()}
        scaled = {fleet.name.casefold() for fleet in self.fleets}
        for at, row in enumerate(base.raw_rows(_LISTED_STAYS)):
            if str(row.values["fleet"]).casefold() in scaled:
                changes[f"{_LISTED_STAYS}.{at}.vehicles"] = float(row.values["vehicles"]) * factor
        return in_mode(self._lab, variant.mode, changes, remove=["cvar"])

    def _scaled(self, fleet: Fleet, factor: float) -> dict[str, Any]:
        keys = {"vehicles": fleet.keys.vehicles}
        if "cars" in fleet.row.values:
            keys["cars"], factor = fleet.stated_cars or 0, max(factor, _NEARLY_NONE)
        return {key: float(f"{count * factor:.12g}") for key, count in keys.items()}

    def _enrolment(self, fleet: Fleet, variant: Variant) -> dict[str, Any]:
        keys: dict[str, Any] = {"mode": variant.mode} if "mode" in fleet.row.values else {}
        if variant.enrolled < 1 or "enrolled" in fleet.row.values:
            keys["unenrolled_mode"] = self.modes[0]
            if self._keys.enrolled is not None:
                keys["enrolled"] = variant.enrolled
        return keys


def _in_order(values: float | tuple[float, ...]) -> list[float]:
    return sorted({*np.atleast_1d(values).astype(float).tolist()})


def _chosen_fleets(problem: ucev.Problem, names: tuple[str, ...] | None) -> list[Fleet]:
    """By default, all whose charging can be managed."""
    table, by_name = problem.table("adoption"), {one.name: one for one in problem[FLEETS]}
    for name in names or ():
        if name not in by_name:
            raise table.error(f"fleets has the unknown {name!r}. {ucev.suggest(name, by_name)}")
        if not by_name[name].kind.controllable:
            raise table.error(f"fleets has {name!r}, which no mode can manage. Leave it out.")
    fleets = [
        one for name, one in by_name.items() if one.kind.controllable and name in (names or by_name)
    ]
    for fleet in fleets:
        if fleet.cars is None:
            raise fleet.row.error(
                "its stays do not say how many cars there are, which adoption needs. Give cars."
            )
    if not sum(fleet.cars or 0 for fleet in fleets):
        raise table.error(
            "the case has no vehicles whose charging can be managed. Add a [[fleet]] with all "
            "the region's cars, or try the shipped case region."
        )
    return fleets
