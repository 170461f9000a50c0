"""The keys of a unit's ramps, and what is refused or warned of in them."""

import math

import ucev
from ucev_plugins.row_columns import OPEN_UNIT
from ucev_plugins.units.quantities import UNITS
from ucev_plugins.units.unit import UNIT_ROWS, Unit
from ucev_plugins.units.unit_doubts import RAMP_UNITS, RAMPS, SLOWEST_RAMP_H


@ucev.rows(UNIT_ROWS)
class Ramps:
    """The keys of a unit's row that limit how fast its output changes."""

    ramp_up_mw_per_h: float = ucev.key(
        default=math.inf,
        at_least=0,
        synonyms=("ramp up rate", "ramp up limit", "ramp rate", "ramp"),
    )
    ramp_down_mw_per_h: float = ucev.key(
        default=math.inf,
        at_least=0,
        synonyms=("ramp down rate", "ramp down limit", "ramp rate", "ramp"),
    )
    startup_mw: float = ucev.key(default=math.inf, at_least=0, synonyms=("startup limit",))
    shutdown_mw: float = ucev.key(default=math.inf, at_least=0, synonyms=("shutdown limit",))
    shutdown_output_mw: float = ucev.key(default=math.inf, at_least=0)
    """Like `shutdown_mw`, but on output alone: it leaves reserve free."""
    initial_mw: float | None = ucev.key(
        default=None, at_least=0, synonyms=("initial output", "initial power")
    )


def validate_ramps(problem: ucev.Problem) -> None:
    """Raise `InputError` for limits that no output can meet, and warn of implausible ramps."""
    rows = problem[UNITS].rows
    for row, unit, ramps in zip(rows, problem.rows(Unit), problem.rows(Ramps), strict=True):
        _refuse_limits_below_minimum(row, unit, ramps)
        _refuse_impossible_initial_output(row, unit, ramps)
    _warn_of_slow_ramps(problem)


def _refuse_limits_below_minimum(row: ucev.Row, unit: Unit, ramps: Ramps) -> None:
    for key in ("startup_mw", "shutdown_mw", "shutdown_output_mw"):
        limit_mw = getattr(ramps, key)
        if limit_mw < unit.min_mw:
            raise row.error(
                f"{key} ({limit_mw:g}) is below min_mw ({unit.min_mw:g}), which no output "
                "can meet. Raise it to min_mw, or leave it out."
            )


def _refuse_impossible_initial_output(row: ucev.Row, unit: Unit, ramps: Ramps) -> None:
    if ramps.initial_mw is None:
        return
    if unit.initial_h < 0 and ramps.initial_mw > 0:
        raise row.error("initial_mw is above 0, but initial_h says off. Change one.")
    is_inside = unit.min_mw - 1e-6 <= ramps.initial_mw <= unit.max_mw + 1e-6
    if unit.initial_h > 0 and not is_inside:
        raise row.error(
            f"initial_mw ({ramps.initial_mw:g}) is outside min_mw to max_mw, though the "
            "unit is on. Bring it inside, or leave it out."
        )


def _warn_of_slow_ramps(problem: ucev.Problem) -> None:
    """A ramp that takes days is most likely a share of the capacity, or is by the minute."""
    units = problem[UNITS]
    range_mw = (units.max_mw - units.min_mw)[:, 0]
    is_slow = {key: problem.column(Ramps, key)[:, 0] * SLOWEST_RAMP_H < range_mw for key in RAMPS}
    slow_keys = [key for key in is_slow if is_slow[key].any()]
    if not slow_keys:
        return
    count = (is_slow["ramp_up_mw_per_h"] | is_slow["ramp_down_mw_per_h"]).sum()
    first = int(is_slow[slow_keys[0]].argmax())
    ramp = problem.column(Ramps, slow_keys[0])[first, 0]
    if ramp == 0:
        takes = "can never move"
        meaning, entry = "0 means no limit", '{ replace = { "0" = inf } }'
    else:
        takes = f"takes {range_mw[first] / ramp / 24:,.1f} days"
        meaning, entry = f"it is in another unit, such as {RAMP_UNITS}", f"{{ {OPEN_UNIT} }}"
    entries = ", ".join(f"{key} = {entry}" for key in slow_keys)
    problem.warn(
        f"{units.rows[first].place}: {slow_keys[0]} is {ramp:g} MW an hour, so the unit {takes} "
        f"from min_mw to max_mw, which is implausible ({count} of {len(range_mw)} units are that "
        f"slow). If {meaning}, correct it. For a file of units, put this line beside file, or add "
        "what it says to the columns that is there:\n"
        f"columns = {{ {entries} }}"
    )
