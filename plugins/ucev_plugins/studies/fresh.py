"""What studies say of their variants' costs on fresh scenarios."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs

import ucev

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING = 1e-3


def cost(result: ucev.Result) -> float:
    """The mean cost on fresh scenarios: inf if one breaks a hard rule, and NaN if none was run."""
    if result.fresh is None:
        return math.nan
    return math.inf if result.fresh.infeasible_chance else result.fresh.mean


def column(result: ucev.Result) -> dict[str, float]:
    """The cell `fresh_cost` of a result's row, if it was run on fresh scenarios."""
    return {} if result.fresh is None else {"fresh_cost": cost(result)}


@attrs.frozen
class Saving:
    """What one variant saves against another on the same fresh scenarios."""

    case: str
    against: str
    saving: float
    low: float
    high: float
    """From `low` to this is the saving's 95 % confidence interval. Both may be NaN."""
    samples: int
    is_misplanned: bool
    """Whether either schedule costs so much more than planned that it may explain much of this."""

    @property
    def can_be_quoted(self) -> bool:
        """Whether it has an interval, and no caveat."""
        return not (self.is_misplanned or math.isnan(self.low))

    def in_words(self) -> str:
        """The saving as a sentence, with any caveat."""
        if not self.is_misplanned:
            return self._amount()
        return (
            f"{self._amount()} But one of the two costs more than planned, by over a quarter "
            "of this difference. Solve on more scenarios, not reduced, before you rely on it."
        )

    def _amount(self) -> str:
        where = f"On {self.samples:,} fresh scenarios, {self.case} costs"
        if abs(self.low) < _ROUNDING and abs(self.high) < _ROUNDING:
            return f"{where} the same as {self.against}."
        if self.saving >= 0:
            way, low, high = "less", self.low, self.high
        else:
            way, low, high = "more", -self.high, -self.low
        amount = f"{where} {abs(self.saving):,.0f} {way} than {self.against}"
        if math.isnan(low):
            return f"{amount}. That may be sampling error."
        doubt = " That is within the sampling error." if low < 0 else ""
        return f"{amount} ({low:z,.0f} to {high:z,.0f}, at 95 % confidence).{doubt}"


def savings(results: Mapping[str, ucev.Result], *pairs: tuple[str, str]) -> list[Saving]:
    """For each pair of names, what the first saves, scenario by scenario, against the second.

    Both must have met the same scenarios. A pair is left out unless both could run in all.
    """
    found = []
    for name, other_name in pairs:
        one, other = results[name].fresh, results[other_name].fresh
        if one is None or other is None or one.infeasible_chance or other.infeasible_chance:
            continue
        saving, low, high = one.saving_against(other)
        misjudged = max(own.interval[0] - own.planned for own in (one, other))
        is_misplanned = bool(misjudged > abs(saving) / 4 and abs(saving) > _ROUNDING)
        found.append(Saving(name, other_name, saving, low, high, one.samples, is_misplanned))
    return found


def tables(found: list[Saving]) -> dict[str, "pd.DataFrame"]:
    """The table `fresh_savings`, if there are any."""
    import pandas as pd

    return {"fresh_savings": pd.DataFrame(map(attrs.asdict, found))} if found else {}
