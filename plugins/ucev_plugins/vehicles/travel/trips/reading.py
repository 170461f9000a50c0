"""From a fleet's `trips` to its usable trips, with what was dropped and why."""

import contextlib
from collections.abc import Mapping

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.logs.dropping import usable_rows
from ucev_plugins.vehicles.travel.trips import simbev, stored, trip_columns
from ucev_plugins.vehicles.travel.trips.surveys import Survey, survey_of
from ucev_plugins.vehicles.travel.trips.trip_amounts import read_amounts
from ucev_plugins.vehicles.travel.trips.trip_columns import Chosen
from ucev_plugins.vehicles.travel.trips.trip_keys import HOME, TripKeys
from ucev_plugins.vehicles.travel.trips.trip_times import (
    read_times,
    read_weekdays,
    weekdays_of_days,
)
from ucev_plugins.vehicles.travel.trips.trips import Trips, days_at_rest

_NOT_DRIVING = "the person is not the driver"
_LONGEST_USUAL_TRIP_H = 6
_WORDS_FOR_HOME = ("depot", "base", "zuhause", "nach hause")


def read_trips(problem: ucev.Problem, keys: TripKeys, first_weekday: int | None) -> Trips:
    """The usable trips. Warnings, and how the file was read, go to `problem`."""
    if stored.is_stored(keys.file):
        trips = stored.read_stored(keys.file)
    elif keys.file.is_dir():
        trips = _chosen(keys, *simbev.read_simbev(problem, keys, simbev.files_in(keys.file)), {})
    else:
        table = ucev.read_table(
            keys.file, lambda one: trip_columns.knows(one) or simbev.knows(one), keys
        )
        if simbev.has_events(table):
            trips = _chosen(keys, *simbev.read_simbev(problem, keys, [keys.file]), {})
        else:
            survey = survey_of(table)
            trips, vehicles = _read_table(problem, table, keys, survey)
            _warn_of_doubts(problem, keys, trips)
            trips = _chosen(keys, trips, vehicles, survey.purposes if survey else {})
    return attrs.evolve(trips, first_weekday=first_weekday)


def _warn_of_doubts(problem: ucev.Problem, keys: TripKeys, trips: Trips) -> None:
    if (typical_h := np.median(trips.length_h)) > _LONGEST_USUAL_TRIP_H:
        problem.warn(
            f"{keys.file}: its trips typically last {typical_h:.0f} h. If its rows are stays at a "
            "charger, name it under log, not trips."
        )
    codes = {_code(text) for text in trips.destination.tolist()}
    for purpose in (one for one in keys.purposes or () if _code(one) not in codes):
        problem.warn(
            f"{keys.file}: no trip has the purpose {purpose!r}. {ucev.suggest(purpose, codes)}"
        )


def _chosen(keys: TripKeys, trips: Trips, vehicles: Array, usual: Mapping[str, str]) -> Trips:
    """Those of the chosen weekdays, with places for purposes. `vehicles` is of the driven trips."""
    is_driven = np.arange(len(trips.day)) < len(vehicles)
    if (weekdays := keys.weekday_numbers) is not None:
        is_kept = np.isin(trips.weekday, weekdays)
        if not is_kept[is_driven].any():
            raise ucev.InputError(
                f"{keys.file}: no trip is known to be on the chosen weekdays. Choose others, or "
                "name the column in columns.weekday."
            )
        trips, vehicles, is_driven = (
            trips.only(is_kept),
            vehicles[is_kept[is_driven]],
            is_driven[is_kept],
        )
    total = {"distance": "km", "energy": "kwh", "soc_used": "full_batteries"}[trips.measure]
    summary = {
        "trips": len(vehicles),
        "vehicles_used": len(np.unique(vehicles)),
        "days": len(np.unique(trips.day)),
        total: round(float(trips.amount.sum()), 6),
    }
    places = _places(keys, trips.destination, is_driven, usual)
    return attrs.evolve(trips, destination=places, summary=summary | dict(trips.summary))


def _places(keys: TripKeys, purposes: Array, is_driven: Array, usual: Mapping[str, str]) -> Array:
    codes = {text: _code(text) for text in set(purposes.tolist())}
    given = {_code(purpose): place.casefold() for purpose, place in (keys.purposes or {}).items()}
    known = {**usual, **given}
    if HOME not in {known.get(codes[text], codes[text]) for text in set(purposes[is_driven])}:
        known = dict.fromkeys(_WORDS_FOR_HOME, HOME) | known
    places = np.array([known.get(codes[text], codes[text]) for text in purposes], dtype=object)
    if not (places[is_driven] == HOME).any():
        values, counts = np.unique(places[is_driven].astype(str), return_counts=True)
        commonest = values[np.argsort(-counts, kind="stable")[:8]].tolist()
        raise ucev.InputError(
            f"{keys.file}: no trip is known to go home. Its commonest destinations are "
            f"{', '.join(map(repr, commonest))}. Say which is home, as in "
            f'purposes = {{ "{commonest[0]}" = "home" }}.'
        )
    return places


def _code(text: str) -> str:
    """Programs write the code 1 as 1, 01 or 1.0."""
    with contextlib.suppress(ValueError):
        if len(text) < 16 and (number := float(text.replace(",", "."))).is_integer():
            return str(int(number))
    return text.strip().casefold()


def _read_table(
    problem: ucev.Problem, table: ucev.Table, keys: TripKeys, survey: Survey | None
) -> tuple[Trips, Array]:
    """The trips, with the days at rest last; and the vehicle of each that is really driven."""
    columns = trip_columns.choose(table, keys, survey)
    driver = (
        [at for at in survey.present(table, "driver") if at not in table.filters] if survey else []
    )
    table.load([*driver, *(at for one in columns.values() for at in one.positions)], lenient=True)
    times = read_times(table, columns, keys.timezone)
    measure, amount, amount_reading = read_amounts(table, columns, times.length_h)
    vehicle = _vehicles(table, columns["vehicle"])
    weight, weekday = np.ones(len(table)), np.full(len(table), -1)
    if "weight" in columns:
        weight = table.numbers(columns["weight"].positions[0])
        weight[np.isin(weight, columns["weight"].keys.missing)] = np.nan
    if times.day is not None:
        weekday = weekdays_of_days(np.nan_to_num(times.day)).astype(int)
    elif "weekday" in columns:
        monday = survey.monday if survey and keys.monday is None else keys.monday
        weekday = read_weekdays(table, columns["weekday"].positions[0], monday)
    day = weekday if times.day is None else np.nan_to_num(times.day)
    what = "distance" if measure == "distance" else "energy"
    rules = {
        _NOT_DRIVING: table.numbers(driver[0]) == 1 if driver else np.ones(len(table), dtype=bool),
        "the vehicle is missing": vehicle >= 0,
        "a time is missing or unreadable": np.isfinite(times.start_h + times.length_h),
        "it ends before it starts": times.length_h >= 0,
        "it lasts over a day": times.length_h <= 24,
        f"the {what} is missing, or a code for that": np.isfinite(amount),
        "the weight is not above 0": (weight > 0) & np.isfinite(weight),
    }
    is_usable = np.logical_and.reduce(list(rules.values()))
    alike = np.column_stack([is_usable, vehicle, day, times.start_h, times.length_h, amount])
    is_first = np.zeros(len(table), dtype=bool)
    is_first[np.unique(np.nan_to_num(alike), axis=0, return_index=True)[1]] = True
    rules["it repeats a trip of the same vehicle"] = is_first | (times.length_h == 0)
    is_usable, dropped = usable_rows(
        table, rules, "Check trips.columns.", rules[_NOT_DRIVING].sum()
    )

    texts = table.texts(columns["destination"].positions[0]) if "destination" in columns else None
    trips = Trips(
        path=table.path,
        day=np.unique(np.column_stack([vehicle, day]), axis=0, return_inverse=True)[1].ravel(),
        start_h=times.start_h,
        length_h=times.length_h,
        amount=amount,
        measure=measure,
        destination=np.array(texts or [HOME] * len(table), dtype=object),
        weight=weight,
        weekday=weekday,
        summary={"rows_read": len(table), "rows_dropped": dropped},
    ).only(is_usable)
    if times.day is not None:  # a day whose trips are all dropped is not one of rest
        is_dated = np.isfinite(times.day) & np.isin(vehicle, vehicle[is_usable])
        rows, days = days_at_rest(vehicle[is_dated], day[is_dated])
        resting_weight = np.where(is_usable, weight, trips.weight.mean())[is_dated][rows]
        trips = trips.with_days_at_rest(resting_weight, weekdays_of_days(days).astype(int))
    endings = {"start": times.reading, measure: amount_reading, "soc_left": amount_reading}
    problem.understood(
        table,
        *([f"read as {survey.name}"] if survey else []),
        *(
            f"{name} from {_headers(table, one)}{endings.get(name, '')}"
            for name, one in columns.items()
        ),
        *([] if texts else ["every trip ends at home, as no column names a destination"]),
        f"{int(is_usable.sum()):,} of {len(table):,} rows are usable",
    )
    return trips, vehicle[is_usable]


def _headers(table: ucev.Table, column: Chosen) -> str:
    return " and ".join(repr(table.headers[at].text) for at in column.positions)


def _vehicles(table: ucev.Table, column: Chosen) -> Array:
    """A number for each row's vehicle, or -1. The last of its columns may hold a code for none."""
    names = list(zip(*(table.texts(at) for at in column.positions), strict=True))
    missing = {"", "na", "nan", *(_code(str(code)) for code in np.ravel(column.keys.missing))}
    numbers = {name: at for at, name in enumerate(dict.fromkeys(names))}
    for name in numbers:
        code = _code(name[-1])
        if code in missing or (code.startswith("-") and code[1:].isdecimal() and len(code) < 4):
            numbers[name] = -1
    return np.array([numbers[name] for name in names])
