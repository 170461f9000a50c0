"""What studies say of their variants' costs on fresh scenarios."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

import ucev

if TYPE_CHECKING:
    import pandas as pd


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
    """From `low` to this is the saving's 95 % confidence interval."""

    def in_words(self) -> str:
        """The saving as a sentence."""
        if self.low == self.high == 0:
            return f"On fresh scenarios, {self.case} costs the same as {self.against}."
        if self.saving >= 0:
            way, low, high = "less", self.low, self.high
        else:
            way, low, high = "more", -self.high, -self.low
        doubt = " That is within the sampling error." if low < 0 else ""
        return (
            f"On fresh scenarios, {self.case} costs {abs(self.saving):,.0f} {way} than "
            f"{self.against} ({low:z,.0f} to {high:z,.0f}, at 95 % confidence).{doubt}"
        )


def savings(results: Mapping[str, ucev.Result], *pairs: tuple[str, str]) -> list[Saving]:
    """For each pair of names, what the first saves, scenario by scenario, against the second.

    Both must have met the same scenarios. A pair is left out unless both could run in all.
    """
    from scipy.special import stdtrit

    found = []
    for name, other_name in pairs:
        one, other = results[name].fresh, results[other_name].fresh
        if one is None or other is None or one.infeasible_chance or other.infeasible_chance:
            continue
        saved = other.costs - one.costs
        standard_error = np.std(saved, ddof=1) / math.sqrt(len(saved))
        mean, half_width = saved.mean(), stdtrit(len(saved) - 1, 0.975) * standard_error
        found.append(Saving(name, other_name, mean, mean - half_width, mean + half_width))
    return found


def tables(found: list[Saving]) -> dict[str, "pd.DataFrame"]:
    """The table `fresh_savings`, if there are any."""
    import pandas as pd

    return {"fresh_savings": pd.DataFrame(map(attrs.asdict, found))} if found else {}
