"""What each trip takes: a distance, an energy or a share of the battery."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.logs.log_keys import unit_named
from ucev_plugins.vehicles.travel.trips.trip_columns import Chosen
from ucev_plugins.vehicles.travel.trips.trip_keys import AMOUNTS

_KM_IN = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1.0),
    **dict.fromkeys(("miles", "mile", "mi"), 1.609344),
    **dict.fromkeys(("m", "metres", "meters"), 0.001),
}
# No trip by road goes past these, so a number that does is a code.
_MOST = {"distance": 3000.0, "energy": 3000.0, "soc_used": 5.0}
_MOST_AN_HOUR = {"distance": 250.0, "energy": 500.0}
_ROUNDING_H = 0.25  # by which diaries may understate a trip's length
_USUAL_CODES = (997, 998, 999, 999.9, 999.99, 9997, 9998, 9999, 9999.9, 9999.99, 99_999, 999_999)


def read_amounts(
    table: ucev.Table, columns: dict[str, Chosen], length_h: Array
) -> tuple[str, Array, str]:
    """The `Trips.measure`, each row's amount or NaN, and the end of a remark on its unit."""
    name = next(name for name in AMOUNTS if name in columns)
    (at,), keys = columns[name].positions, columns[name].keys
    written = table.numbers(at)
    if name == "distance":
        unit = keys.unit or next((one for one in table.headers[at].words if one in _KM_IN), None)
        if unit is not None and unit.lower() not in _KM_IN:
            raise ucev.InputError(
                f'{table.path}: the unit of the distance is {unit!r}. Write "km", "miles" or "m".'
            )
        amount = written * _KM_IN[(unit or "km").lower()]
        reading = f", in {unit}" if unit else ", in km (assumed)"
    elif name == "energy":
        if keys.unit and getattr(unit_named(keys.unit), "measures", None) != "energy":
            raise ucev.InputError(
                f'{table.path}: the unit of the energy is {keys.unit!r}. Write "kWh" or "Wh".'
            )
        amount = table.numbers(at, "kWh", keys.unit)
        own = unit_named(keys.unit) if keys.unit else table.unit_of(at)
        reading = f", in {own.symbol}" if own else ", in kWh (assumed)"
    else:
        amount = written / (100 if keys.unit == "%" or np.nanmedian(written) > 1 else 1)
        reading = ", as a share of the battery" + (", from full" if name == "soc_left" else "")
    amount = amount * keys.scale
    is_code = np.isin(written, keys.missing) | ~(amount >= 0)
    if name == "soc_left":
        name, amount = "soc_used", 1 - amount
    # In metres or Wh, 999 is an ordinary amount.
    is_code |= np.isin(written, _USUAL_CODES) & (amount >= _USUAL_CODES[0])
    most = np.fmin(_MOST[name], _MOST_AN_HOUR.get(name, np.inf) * (length_h + _ROUNDING_H))
    is_too_much = ~is_code & (amount > most)
    if is_too_much.sum() > (~is_code).sum() / 2 and "assumed" in reading:
        raise ucev.InputError(
            f"{table.path}: {table.headers[at].text!r} is typically {np.nanmedian(written):,.0f}, "
            f"which is too much for its trips. Give its unit, as in "
            f'columns.{name} = {{ unit = "{"m" if name == "distance" else "Wh"}" }}.'
        )
    return name, np.where(is_code | is_too_much | (amount < 0), np.nan, amount).round(9), reading
